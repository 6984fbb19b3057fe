//! The answers to questions about a document. One that is not open has none.

use std::rc::Rc;

use gen_lsp_types::{self as lsp, TextDocumentPositionParams as At};
use navel_core::{Location, Source};
use navel_workbench::tools::Style;

use crate::analysis::{Analysis, Suggestion, Symbol, View, is_same_place, word_at};
use crate::documents::Documents;

/// A place in a document.
pub struct Cursor {
    pub source: Source,
    pub offset: usize,
    pub analysis: Rc<Analysis>,
}

impl Cursor {
    /// The name here, and its declaration.
    pub fn name(&self) -> Option<(&Location, &Location)> {
        self.analysis.name_at(&self.source, self.offset)
    }
}

impl Documents {
    pub fn cursor(&mut self, at: &At) -> Option<Cursor> {
        let (analysis, document) =
            (self.analysis(&at.text_document.uri)?, self.get(&at.text_document.uri)?);
        Some(Cursor {
            source: document.source.clone(),
            offset: document.lines.offset(at.position),
            analysis,
        })
    }

    pub fn semantic_tokens(
        &mut self,
        params: lsp::SemanticTokensParams,
    ) -> Option<lsp::SemanticTokens> {
        let (uri, analysis) =
            (&params.text_document.uri, self.analysis(&params.text_document.uri)?);
        Some(lsp::SemanticTokens {
            result_id: None,
            data: self.get(uri)?.lines.semantic_tokens(&analysis.styles),
        })
    }

    pub fn folding_ranges(
        &mut self,
        params: lsp::FoldingRangeParams,
    ) -> Option<Vec<lsp::FoldingRange>> {
        let analysis = self.analysis(&params.text_document.uri)?;
        Some(self.get(&params.text_document.uri)?.lines.folding_ranges(&analysis.folds))
    }

    pub fn symbols(
        &mut self,
        params: lsp::DocumentSymbolParams,
    ) -> Option<Vec<lsp::DocumentSymbol>> {
        let (analysis, document) =
            (self.analysis(&params.text_document.uri)?, self.get(&params.text_document.uri)?);
        let symbol = |Symbol { name, whole, style }: &Symbol| {
            let kind = if *style == Style::Function {
                lsp::SymbolKind::Function
            } else {
                lsp::SymbolKind::Variable
            };
            let (text, lines) =
                (document.source.at(name.clone()).text().into_owned(), &document.lines);
            lsp::DocumentSymbol::new(
                text,
                None,
                kind,
                None,
                None,
                lines.range(whole.clone()),
                lines.range(name.clone()),
                None,
            )
        };
        Some(analysis.symbols.iter().map(symbol).collect())
    }

    pub fn formatting(
        &mut self,
        params: lsp::DocumentFormattingParams,
    ) -> Option<Vec<lsp::TextEdit>> {
        let document = self.get(&params.text_document.uri)?;
        let (old, text) = (document.source.bytes(), self.service.format(&document.source)?);
        let is_new = old != text.as_bytes();
        let new_text =
            if document.has_carriage_returns() { text.replace('\n', "\r\n") } else { text };
        Some(Vec::from_iter(
            is_new.then(|| lsp::TextEdit { range: document.lines.range(0..old.len()), new_text }),
        ))
    }

    pub fn hover(&mut self, at: &At) -> Option<lsp::Hover> {
        let (cursor, open) = (self.cursor(at)?, &self.sources());
        let Cursor { source, offset, analysis } = &cursor;
        let is_name = |(span, style): &(std::ops::Range<usize>, Style)| {
            (span.start..=span.end).contains(offset)
                && matches!(style, Style::Variable | Style::Function)
        };
        let (word, declaration) =
            (source.at(word_at(source, *offset)), cursor.name().map(|it| it.1));
        let described = (declaration.is_some() || analysis.styles.iter().any(is_name))
            .then(|| self.service.describe(View { source, open }, &word.text(), declaration));
        let parts = analysis.annotation_at(source, *offset).into_iter().chain(described.flatten());
        let value = parts.reduce(|first, second| format!("{first}\n{second}"))?;
        let contents = lsp::MarkupContent { kind: lsp::MarkupKind::Markdown, value }.into();
        Some(lsp::Hover { contents, range: None })
    }

    pub fn completions(&mut self, at: &At) -> Option<Vec<lsp::CompletionItem>> {
        let (Cursor { source, offset, analysis }, open) = (&self.cursor(at)?, &self.sources());
        if analysis.is_in_comment(source, *offset) {
            return Some(Vec::new());
        }
        let mut found = self.service.complete(View { source, open }, *offset);
        found.sort_by(|a, b| a.text.cmp(&b.text));
        found.dedup_by(|later, earlier| later.text == earlier.text);
        let lines = &self.get(&at.text_document.uri)?.lines;
        let item = |Suggestion { start, text, style }| lsp::CompletionItem {
            kind: Some(match style {
                Style::Function => lsp::CompletionItemKind::Function,
                Style::Keyword => lsp::CompletionItemKind::Keyword,
                Style::Operator => lsp::CompletionItemKind::Operator,
                _ => lsp::CompletionItemKind::Variable,
            }),
            text_edit: Some(
                lsp::TextEdit { range: lines.range(start..*offset), new_text: text.clone() }.into(),
            ),
            label: text,
            ..Default::default()
        };
        Some(found.into_iter().map(item).collect())
    }

    pub fn definition(&mut self, at: &At) -> Option<lsp::Location> {
        let cursor = self.cursor(at)?;
        self.location(cursor.name()?.1)
    }

    pub fn references(&mut self, params: lsp::ReferenceParams) -> Option<Vec<lsp::Location>> {
        let cursor = self.cursor(&params.text_document_position_params)?;
        let Some((_, declaration)) = cursor.name() else { return Some(Vec::new()) };
        let mut uses = self.uses_of(&cursor, declaration).places;
        uses.retain(|place| {
            params.context.include_declaration || !is_same_place(place, declaration)
        });
        Some(uses.iter().filter_map(|place| self.location(place)).collect())
    }
}
