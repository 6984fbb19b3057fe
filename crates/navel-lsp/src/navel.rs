//! The service for Navel's own files.

use std::ops::Range;

use navel_core::{Location, Source};
use navel_syntax::Token;
use navel_workbench::tools::EditedFile;

use crate::analysis::{Analysis, Service, Style, code_block};

pub struct Navel;

pub fn style_of(token: Token) -> Option<Style> {
    Some(match token {
        _ if token.is_keyword() => Style::Keyword,
        Token::Name | Token::Binder => Style::Variable,
        Token::Integer | Token::Float => Style::Number,
        Token::Text | Token::Quoted | Token::Class => Style::String,
        Token::Comment => Style::Comment,
        Token::Unknown | Token::Comma | Token::Semicolon => return None,
        _ if token.opens() || token.closes() => return None,
        _ => Style::Operator,
    })
}

impl Service for Navel {
    fn analyse(&mut self, document: &Source) -> Analysis {
        let tokens = navel_syntax::tokens(&String::from_utf8_lossy(document.bytes()));
        let styles = tokens.iter().enumerate().filter_map(|(index, (token, span))| {
            let style = match (index.checked_sub(1).map(|before| tokens[before].0), token) {
                (Some(Token::Def), Token::Name) => Style::Function,
                (Some(Token::Caret | Token::OpenSquare), Token::Name) => Style::Property,
                _ => style_of(*token)?,
            };
            Some((span.clone(), style))
        });
        let studied = EditedFile::study(document);
        Analysis {
            annotations: Vec::new(),
            styles: styles.collect(),
            folds: navel_syntax::parse(document)
                .unwrap_or_default()
                .iter()
                .map(|item| item.span.range())
                .collect(),
            references: studied.references(),
            diagnostics: studied.faults(),
        }
    }

    fn complete(&mut self, document: &Source, _: usize) -> Vec<(String, Style)> {
        let text = String::from_utf8_lossy(document.bytes());
        let written =
            navel_syntax::tokens(&text).into_iter().filter(|(token, _)| *token == Token::Name);
        let names =
            EditedFile::study(document).names().into_iter().map(|name| (name, Style::Function));
        let keywords = navel_syntax::keywords().map(|word| (word.to_owned(), Style::Keyword));
        names
            .chain(keywords)
            .chain(written.map(|(_, span)| (text[span].to_owned(), Style::Variable)))
            .collect()
    }

    fn describe(
        &mut self,
        document: &Source,
        span: Range<usize>,
        _: Option<&Location>,
    ) -> Option<String> {
        let (heading, comment) = EditedFile::study(document).explanation(&document.at(span))?;
        Some(format!("{}\n{comment}", code_block(&heading)))
    }
}
