//! The service for a defined language. It needs nothing but the `Language` interface.

use std::collections::HashSet;
use std::ops::Range;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use navel_core::{
    Diagnostic, Failure, Language, Limit, Limits, Location, ParseOptions, Source, Tree,
};
use navel_workbench::Plugin;

use crate::analysis::{Analysis, Service, Style, code_block, word_at};

/// A definition that takes longer over one request is taken to be looping.
const PATIENCE: Duration = Duration::from_secs(2);

/// One of these is likely to have the shape of a language's names.
const UNKNOWN_NAMES: [&str; 3] = ["zqzq", "ZQZQ", "9753"];

pub enum Defined {
    /// With when each of its files was changed, if it has been loaded.
    InNavel {
        path: PathBuf,
        loaded: Option<(Box<Plugin>, Vec<Option<SystemTime>>)>,
    },
    InRust(Box<dyn Language>),
}

fn limits() -> Limits {
    let mut limits = Limits::default();
    limits.time = Some(PATIENCE);
    limits
}

fn everything() -> ParseOptions {
    let mut options = ParseOptions::with_tree();
    options.annotations = true;
    options
}

fn stamps(plugin: &Plugin) -> Vec<Option<SystemTime>> {
    plugin
        .package()
        .paths()
        .iter()
        .map(|path| path.metadata().and_then(|file| file.modified()).ok())
        .collect()
}

impl Defined {
    /// The language, loaded again if its files have changed.
    fn language(&mut self) -> Result<&mut dyn Language, Failure> {
        let language: &mut dyn Language = match self {
            Self::InRust(language) => &mut **language,
            Self::InNavel { path, loaded } => {
                let plugin = match loaded.take().filter(|(plugin, then)| stamps(plugin) == *then) {
                    Some(unchanged) => unchanged,
                    None => {
                        let plugin = Box::new(Plugin::builder().limits(limits()).open(path)?);
                        let now = stamps(&plugin);
                        (plugin, now)
                    }
                };
                &mut *loaded.insert(plugin).0
            }
        };
        language.limit(limits());
        Ok(language)
    }

    /// The names that the text before `offset` does not tell of, as they are declared later or are
    /// checked in `prepare`. An unknown name is put there, and the message about it has them.
    fn later_names(&mut self, document: &Source, offset: usize) -> Option<Vec<String>> {
        let (before, after) = document.bytes().split_at(offset);
        let after = &after[word_at(document, offset).end - offset..];
        UNKNOWN_NAMES.into_iter().find_map(|name| {
            let text = Source::new(document.name(), [before, name.as_bytes(), after].concat());
            let messages = self.language().ok()?.check(&text, &everything()).ok()?.diagnostics;
            let is_about_it = |it: &Diagnostic| {
                it.location.as_ref().is_some_and(|place| place.span().start == offset)
                    && !it.candidates.is_empty()
            };
            Some(messages.into_iter().find(is_about_it)?.candidates.into())
        })
    }
}

impl Service for Defined {
    fn analyse(&mut self, document: &Source) -> Analysis {
        let parse =
            match self.language().and_then(|language| language.check(document, &everything())) {
                Ok(parse) => parse,
                Err(failure) => {
                    return Analysis {
                        diagnostics: blame_definition(failure),
                        styles: guessed_styles(document),
                        ..Analysis::default()
                    };
                }
            };
        let named = parse.references.iter().map(|(usage, _)| usage.span().start).collect();
        let spans = parse
            .tree
            .iter()
            .flat_map(Tree::walk)
            .filter(|(depth, node)| *depth > 0 && node.tag().is_some());
        Analysis {
            folds: spans.map(|(_, node)| node.location().span()).collect(),
            styles: parse
                .tree
                .as_ref()
                .map_or_else(|| guessed_styles(document), |tree| styles(tree, &named)),
            diagnostics: parse.diagnostics,
            references: parse.references,
            annotations: parse.annotations,
        }
    }

    fn complete(&mut self, document: &Source, offset: usize) -> Vec<(String, Style)> {
        let start = Source::new(document.name(), &document.bytes()[..offset]);
        let next = self
            .language()
            .and_then(|language| language.syntax().completions(&start))
            .unwrap_or_default();
        let names =
            next.names.into_iter().chain(self.later_names(document, offset).into_iter().flatten());
        let keywords =
            next.literals.into_iter().filter(|word| word.starts_with(char::is_alphabetic));
        keywords
            .map(|word| (word, Style::Keyword))
            .chain(names.map(|name| (name, Style::Variable)))
            .collect()
    }

    fn describe(
        &mut self,
        document: &Source,
        _: Range<usize>,
        declaration: Option<&Location>,
    ) -> Option<String> {
        let (line, _) = document.line_and_column(declaration?.span().start);
        let text: String =
            document.at(document.line_span(line)?).text().trim().chars().take(200).collect();
        Some(format!("Declared on line {line}:\n{}", code_block(&text)))
    }
}

fn blame_definition(Failure { mut diagnostics, limit, .. }: Failure) -> Vec<Diagnostic> {
    for Diagnostic { message, .. } in &mut diagnostics {
        *message = match limit {
            Some(Limit::Time(time)) => {
                format!("the language's definition did not finish in {time:?}; it may be looping")
            }
            _ => format!("the language's definition has failed: {message}"),
        };
    }
    diagnostics
}

/// A token that is all of its field is a name or a literal; any other is part of the notation.
/// What lies between tokens is layout, or was left out of the tree.
fn styles(tree: &Tree, named: &HashSet<usize>) -> Vec<(Range<usize>, Style)> {
    let (source, mut tokens) = (tree.location().source(), Vec::new());
    for (_, parent) in tree.walk() {
        for token in parent
            .children()
            .iter()
            .filter(|child| child.tag().is_none() && !child.location().span().is_empty())
        {
            let (span, tag) = (token.location().span(), parent.tag().unwrap_or(""));
            let is_name = named.contains(&span.start)
                || parent.children().len() == 1
                    && ["name", "word", "ident", "var"].iter().any(|hint| tag.contains(hint));
            tokens.extend(
                (tag != "error")
                    .then(|| (span.clone(), style_of(&source.bytes()[span.clone()], is_name)))
                    .or(Some((span, None))),
            );
        }
    }
    tokens.sort_by_key(|(span, _)| (span.start, span.end));
    let (mut styles, mut end) = (Vec::new(), 0);
    for (span, style) in
        tokens.into_iter().chain([(source.bytes().len()..source.bytes().len(), None)])
    {
        if span.start >= end {
            styles.extend(comment_in(source.bytes(), end..span.start));
            end = span.end;
            styles.extend(style.map(|style| (span, style)));
        }
    }
    styles
}

fn style_of(text: &[u8], is_name: bool) -> Option<Style> {
    Some(match text {
        [b'"' | b'\'', ..] => Style::String,
        [b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..] => Style::Number,
        [first, ..] if first.is_ascii_alphabetic() || *first == b'_' || !first.is_ascii() => {
            if is_name {
                Style::Variable
            } else {
                Style::Keyword
            }
        }
        _ if text.iter().all(|byte| b"()[]{},; \n\t".contains(byte)) => return None,
        _ => Style::Operator,
    })
}

/// A comment starts with punctuation and holds more than that.
fn comment_in(bytes: &[u8], gap: Range<usize>) -> Option<(Range<usize>, Style)> {
    let skipped =
        bytes[gap.clone()].iter().take_while(|byte| b")]},; \n\t\r".contains(byte)).count();
    let text = bytes[gap.start + skipped..gap.end].trim_ascii_end();
    let is_comment = text.len() > 2
        && text[0].is_ascii_punctuation()
        && !text.iter().all(u8::is_ascii_punctuation);
    is_comment.then(|| (gap.start + skipped..gap.start + skipped + text.len(), Style::Comment))
}

/// With no tree, strings and numbers are still told by their looks.
fn guessed_styles(document: &Source) -> Vec<(Range<usize>, Style)> {
    let tokens = navel_syntax::tokens(&String::from_utf8_lossy(document.bytes())).into_iter();
    let literals = tokens.filter_map(|(token, span)| Some((span, crate::navel::style_of(token)?)));
    literals.filter(|(_, style)| matches!(style, Style::String | Style::Number)).collect()
}
