//! Between bytes and the protocol's JSON, in which columns count units of UTF-16.

use std::ops::Range;
use std::path::PathBuf;

use navel_core::{Diagnostic, Location, Source};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use serde_json::{Value, json};

use crate::analysis::Style;

const NOT_IN_PATH: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

/// The path of a file, or else the URI itself.
fn path_of(uri: &str) -> PathBuf {
    let path = uri.strip_prefix("file://").map(|path| Vec::from_iter(percent_decode_str(path)));
    path.map_or(uri.into(), |path| navel_os::path_of(&path))
}

fn units(bytes: &[u8]) -> usize {
    bytes.iter().map(|byte| usize::from(byte & 0xC0 != 0x80) + usize::from(*byte >= 0xF0)).sum()
}

/// An open document. Its source has LF for every line end and no byte-order mark, as every program has.
pub struct Document {
    pub uri: String,
    pub source: Source,
    /// The units that the editor has before the source on the first line.
    margin: usize,
}

impl Document {
    pub fn new(uri: &str, text: &str) -> Self {
        let bare = text.strip_prefix('\u{feff}').unwrap_or(text);
        let (path, lines) = (path_of(uri), bare.replace("\r\n", "\n").replace('\r', "\n"));
        let source = Source::new(path.to_string_lossy(), lines).with_path(Some(path));
        Self { uri: uri.into(), source, margin: usize::from(bare.len() < text.len()) }
    }

    pub fn offset(&self, position: &Value) -> usize {
        let number = |key: &str| position[key].as_u64().unwrap_or(0) as usize;
        let Some(line) = self.source.line_span(number("line").saturating_add(1)) else {
            return self.source.bytes().len();
        };
        let mut left =
            number("character").saturating_sub(if line.start == 0 { self.margin } else { 0 });
        let text = self.source.at(line.clone()).text().into_owned();
        let past = text.char_indices().find(|(_, character)| {
            left.checked_sub(character.len_utf16()).map(|fewer| left = fewer).is_none()
        });
        past.map_or(line.end, |(index, _)| line.start + index)
    }

    fn holds(&self, location: &Location) -> bool {
        location.source().is_same_file(&self.source)
    }

    fn point(&self, source: &Source, offset: usize) -> Value {
        let line = source.line_of(offset);
        let start = source.line_span(line).map_or(offset, |span| span.start);
        let margin = if line == 1 && source.is_same_file(&self.source) { self.margin } else { 0 };
        json!({ "line": line - 1, "character": margin + units(&source.bytes()[start..offset]) })
    }

    pub fn range(&self, location: &Location) -> Value {
        json!({ "start": self.point(location.source(), location.span().start), "end": self.point(location.source(), location.span().end) })
    }

    /// A place that the editor can open.
    pub fn location(&self, location: &Location) -> Option<Value> {
        let uri = match self.holds(location) {
            true => self.uri.clone(),
            false => format!(
                "file://{}",
                percent_encode(
                    location.source().path()?.canonicalize().ok()?.as_os_str().as_encoded_bytes(),
                    NOT_IN_PATH
                )
            ),
        };
        Some(json!({ "uri": uri, "range": self.range(location) }))
    }

    /// A message about another file is shown at the start of this one.
    pub fn diagnostic(&self, diagnostic: &Diagnostic) -> Value {
        let (own, other): (Vec<_>, Vec<_>) =
            diagnostic.location.iter().partition(|place| self.holds(place));
        let labels =
            diagnostic.labels.iter().map(|label| (&label.location, label.message.as_str()));
        let place = own
            .first()
            .copied()
            .or(labels.clone().map(|(place, _)| place).find(|place| self.holds(place)));
        let related = labels.chain(other.iter().map(|place| (*place, "here")));
        let related = related.filter_map(|(place, message)| {
            Some(json!({ "location": self.location(place)?, "message": message }))
        });
        let lines = [diagnostic.message.clone()]
            .into_iter()
            .chain(other.iter().map(|place| format!("at {place}")));
        json!({
            "range": self.range(place.unwrap_or(&self.source.at(0..0))),
            "severity": if diagnostic.is_error() { 1 } else { 2 },
            "source": "navel",
            "message": lines.chain(diagnostic.notes.clone()).chain(diagnostic.help.clone()).collect::<Vec<_>>().join("\n"),
            "relatedInformation": Value::from_iter(related),
        })
    }

    /// Five numbers for each styled piece of a line, each placed relative to the one before.
    pub fn semantic_tokens(&self, styles: &[(Range<usize>, Style)]) -> Vec<usize> {
        let (bytes, mut data) = (self.source.bytes(), Vec::new());
        let (mut line, mut previous) = (1, 0);
        for (span, style) in styles {
            let mut start = span.start;
            for piece in bytes[span.clone()].split(|byte| *byte == b'\n') {
                if !piece.is_empty() {
                    let here = self.source.line_of(start);
                    let from = if here == line {
                        previous
                    } else {
                        self.source.line_span(here).map_or(start, |line| line.start)
                    };
                    let margin = if data.is_empty() && here == 1 { self.margin } else { 0 };
                    data.extend([
                        here - line,
                        margin + units(&bytes[from..start]),
                        units(piece),
                        *style as usize,
                        0,
                    ]);
                    (line, previous) = (here, start);
                }
                start += piece.len() + 1;
            }
        }
        data
    }

    /// The longest fold from each line.
    pub fn folding_ranges(&self, folds: &[Range<usize>]) -> Value {
        let mut lines: Vec<_> = folds
            .iter()
            .map(|span| {
                (
                    self.source.line_of(span.start) - 1,
                    self.source.line_of(span.end.saturating_sub(1)) - 1,
                )
            })
            .collect();
        lines.retain(|(start, end)| start < end);
        lines.sort_by_key(|&(start, end)| (start, std::cmp::Reverse(end)));
        lines.dedup_by_key(|(start, _)| *start);
        lines
            .into_iter()
            .map(|(start, end)| json!({ "startLine": start, "endLine": end }))
            .collect()
    }
}
