//! Between offsets in bytes and the protocol's positions, in which a column counts units of UTF-16
//! and a lone CR ends a line too.

use std::ops::Range as Span;

use gen_lsp_types::{FoldingRange, Position, Range, SemanticToken};
use navel_core::Source;
use navel_workbench::tools::Styles;

pub struct Lines {
    source: Source,
    starts: Vec<usize>,
    /// The units that the editor has before the source on the first line: a byte-order mark.
    margin: u32,
}

fn units(bytes: &[u8]) -> u32 {
    bytes.iter().map(|byte| u32::from(byte & 0xC0 != 0x80) + u32::from(*byte >= 0xF0)).sum()
}

impl Lines {
    pub fn of(source: &Source, margin: u32) -> Self {
        let bytes = source.bytes();
        let ends = bytes.iter().enumerate().filter(|(_, byte)| b"\r\n".contains(byte));
        let starts = [0].into_iter().chain(ends.map(|(at, _)| at + 1)).collect();
        Self { source: source.clone(), starts, margin }
    }

    fn line_of(&self, offset: usize) -> usize {
        self.starts.partition_point(|&start| start <= offset) - 1
    }

    fn margin_of(&self, line: usize) -> u32 {
        if line == 0 { self.margin } else { 0 }
    }

    /// A position past the end of a line is at its end.
    pub fn offset(&self, position: Position) -> usize {
        let (bytes, line) = (self.source.bytes(), position.line as usize);
        let Some(&start) = self.starts.get(line) else { return bytes.len() };
        let end = self.starts.get(line + 1).map_or(bytes.len(), |next| next - 1);
        let mut left = position.character.saturating_sub(self.margin_of(line));
        let is_past =
            |at: &usize| left.checked_sub(units(&bytes[*at..=*at])).map(|it| left = it).is_none();
        (start..end).find(is_past).unwrap_or(end)
    }

    fn position(&self, offset: usize) -> Position {
        let offset = offset.min(self.source.bytes().len());
        let line = self.line_of(offset);
        let before = &self.source.bytes()[self.starts[line]..offset];
        Position { line: line as u32, character: self.margin_of(line) + units(before) }
    }

    pub fn range(&self, span: Span<usize>) -> Range {
        Range { start: self.position(span.start), end: self.position(span.end) }
    }

    /// One for each styled piece of a line, each placed relative to the one before.
    pub fn semantic_tokens(&self, styles: &Styles) -> Vec<SemanticToken> {
        let (bytes, mut tokens) = (self.source.bytes(), Vec::new());
        let (mut line, mut previous) = (0, 0);
        for (span, style) in styles {
            let mut start = span.start;
            for piece in bytes[span.clone()].split(|byte| b"\r\n".contains(byte)) {
                if !piece.is_empty() {
                    let here = self.line_of(start);
                    let from = if here == line { previous } else { self.starts[here] };
                    let margin = if tokens.is_empty() { self.margin_of(here) } else { 0 };
                    tokens.push(SemanticToken {
                        delta_line: (here - line) as u32,
                        delta_start: margin + units(&bytes[from..start]),
                        length: units(piece),
                        token_type: *style as u32,
                        token_modifiers_bitset: 0,
                    });
                    (line, previous) = (here, start);
                }
                start += piece.len() + 1;
            }
        }
        tokens
    }

    /// The longest fold from each line.
    pub fn folding_ranges(&self, folds: &[Span<usize>]) -> Vec<FoldingRange> {
        let line = |offset| self.line_of(offset) as u32;
        let mut lines =
            Vec::from_iter(folds.iter().map(|it| (line(it.start), line(it.end.saturating_sub(1)))));
        lines.retain(|(start, end)| start < end);
        lines.sort_by_key(|&(start, end)| (start, std::cmp::Reverse(end)));
        lines.dedup_by_key(|(start, _)| *start);
        let fold =
            |(start_line, end_line)| FoldingRange { start_line, end_line, ..Default::default() };
        lines.into_iter().map(fold).collect()
    }
}
