//! What is known of a document, in bytes and with no trace of the protocol.

use std::ops::Range;

use navel_core::{Diagnostic, Location, Source};

/// How a piece of text is highlighted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Keyword,
    Operator,
    Number,
    String,
    Comment,
    Variable,
    Function,
    Property,
}

impl Style {
    /// The protocol's names, in the order above.
    pub const NAMES: [&str; 8] =
        ["keyword", "operator", "number", "string", "comment", "variable", "function", "property"];
}

#[derive(Default)]
pub struct Analysis {
    pub diagnostics: Vec<Diagnostic>,
    /// In order, and not overlapping.
    pub styles: Vec<(Range<usize>, Style)>,
    pub folds: Vec<Range<usize>>,
    /// Each use of a name, with its declaration.
    pub references: Vec<(Location, Location)>,
    /// What the definition has to say of parts of the text.
    pub annotations: Vec<(Location, String)>,
}

impl Analysis {
    /// Markdown for the smallest annotated part that holds `offset`.
    pub fn annotation_at(&self, offset: usize) -> Option<String> {
        let around = self.annotations.iter().filter(|(place, _)| place.span().contains(&offset));
        around.min_by_key(|(place, _)| place.span().len()).map(|(_, text)| code_block(text))
    }
}

/// The languages' side of the server.
pub trait Service {
    fn analyse(&mut self, document: &Source) -> Analysis;

    /// The keywords and names that could start at `offset`.
    fn complete(&mut self, document: &Source, offset: usize) -> Vec<(String, Style)>;

    /// Markdown about the name that covers `span`, which is declared at `declaration` if known.
    fn describe(
        &mut self,
        document: &Source,
        span: Range<usize>,
        declaration: Option<&Location>,
    ) -> Option<String>;
}

/// The word that `offset` is in, or at the end of.
pub fn word_at(document: &Source, offset: usize) -> Range<usize> {
    let is_part = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_' || !byte.is_ascii();
    let (before, after) = document.bytes().split_at(offset);
    offset - before.iter().rev().take_while(is_part).count()
        ..offset + after.iter().take_while(is_part).count()
}

/// Text as a Markdown block that it cannot break out of.
pub fn code_block(text: &str) -> String {
    let longest_run = text.split(|character| character != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest_run.max(2) + 1);
    format!("{fence}\n{text}\n{fence}")
}
