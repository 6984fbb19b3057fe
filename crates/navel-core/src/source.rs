//! Named texts, and places in them.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use crate::engine::{display, text};
use crate::{Diagnostic, Failure, FailureKind};

/// A named text: a program, or one file of a definition. Clones share the text.
///
/// The text is UTF-8, but stray bytes are kept, so that a language can pass them through.
#[derive(Clone)]
pub struct Source(Arc<Shared>);

#[derive(Clone)]
struct Shared {
    name: String,
    path: Option<PathBuf>,
    bytes: Vec<u8>,
    is_binary: bool,
    is_sibling: bool,
    line_starts: OnceLock<Vec<usize>>,
    /// Offsets, each with the number of characters before it.
    milestones: OnceLock<Vec<(usize, usize)>>,
}

const STRIDE: usize = 256;

impl Source {
    /// The longest text that can be parsed, in bytes.
    pub const MAX_LEN: usize = (256 << 20) - 1;

    /// A source that messages call `name`.
    pub fn new(name: impl Into<String>, text: impl Into<Vec<u8>>) -> Self {
        let (name, bytes): (String, _) = (name.into(), text.into());
        Self(Arc::new(Shared {
            path: Some(name.clone().into()),
            name,
            bytes,
            is_binary: false,
            is_sibling: false,
            line_starts: OnceLock::new(),
            milestones: OnceLock::new(),
        }))
    }

    /// What messages call this source, usually its path.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Which file this is, or `None` if it is built into Navel. A name cannot tell: it is text,
    /// which a path need not be, and any file can have any name.
    #[doc(hidden)]
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_path(self, path: Option<PathBuf>) -> Self {
        Self(Arc::new(Shared { path, ..Arc::unwrap_or_clone(self.0) }))
    }

    /// Whether this defines a language in which each byte is a character, or is a program of one.
    #[doc(hidden)]
    pub fn is_binary(&self) -> bool {
        self.0.is_binary
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_binary(self, is_binary: bool) -> Self {
        Self(Arc::new(Shared { is_binary, ..Arc::unwrap_or_clone(self.0) }))
    }

    /// Whether it is one of a program's other files.
    #[doc(hidden)]
    pub fn is_sibling(&self) -> bool {
        self.0.is_sibling
    }

    #[doc(hidden)]
    #[must_use]
    pub fn into_sibling(self) -> Self {
        Self(Arc::new(Shared { is_sibling: true, ..Arc::unwrap_or_clone(self.0) }))
    }

    /// Whether both are readings of one file.
    #[doc(hidden)]
    pub fn is_same_file(&self, other: &Self) -> bool {
        (self.name(), self.path()) == (other.name(), other.path())
    }

    /// Rejects a text that is longer than [`Self::MAX_LEN`].
    #[doc(hidden)]
    pub fn check_length(&self) -> Result<(), Failure> {
        if self.bytes().len() <= Self::MAX_LEN {
            return Ok(());
        }
        let error = Diagnostic::error("this file is too large: the limit is 256 MiB");
        // Showing a place in the text itself would mean going through all of it.
        Err(Failure::new(FailureKind::Rejected, [error.at(Self::new(self.name(), "").at(0..0))]))
    }

    /// The whole text.
    pub fn bytes(&self) -> &[u8] {
        &self.0.bytes
    }

    /// Where the text starts after any `#!` line, which is for the system and not the language.
    #[doc(hidden)]
    pub fn start(&self) -> usize {
        let is_marked = self.bytes().starts_with(b"#!/") || self.bytes().starts_with(b"#! /");
        if is_marked && !self.is_binary() {
            self.line_span(2).map_or(self.bytes().len(), |line| line.start)
        } else {
            0
        }
    }

    /// The place that covers `span`, a range of bytes, cut to fit the text.
    pub fn at(&self, span: Range<usize>) -> Location {
        let end = span.end.min(self.bytes().len());
        Location { source: self.clone(), span: span.start.min(end)..end }
    }

    /// The line, counted from 1, that a byte offset is on.
    pub fn line_of(&self, offset: usize) -> usize {
        self.line_starts().partition_point(|&start| start <= offset)
    }

    /// The line and column of a byte offset. Both count from 1, columns in characters.
    pub fn line_and_column(&self, offset: usize) -> (usize, usize) {
        let offset = offset.min(self.bytes().len());
        let line = self.line_of(offset);
        let start = self.line_starts()[line - 1];
        let column = match offset - start {
            ..STRIDE => text::chars(&self.bytes()[start..offset]).count(),
            _ => self.characters_before(offset) - self.characters_before(start),
        };
        (line, column + 1)
    }

    /// Counts from a milestone, as a whole file may be one line.
    fn characters_before(&self, offset: usize) -> usize {
        let milestones = self.0.milestones.get_or_init(|| {
            let (mut milestones, mut at, mut count) = (vec![(0, 0)], 0, 0);
            while let Some((_, length)) = text::decode(&self.bytes()[at..]) {
                (at, count) = (at + length, count + 1);
                milestones.extend((count % STRIDE == 0).then_some((at, count)));
            }
            milestones
        });
        let (from, count) = milestones[milestones.partition_point(|&(at, _)| at <= offset) - 1];
        count + text::chars(&self.bytes()[from..offset]).count()
    }

    /// The bytes of a line, counted from 1, without its line end.
    pub fn line_span(&self, line: usize) -> Option<Range<usize>> {
        let start = *self.line_starts().get(line.checked_sub(1)?)?;
        Some(start..self.line_starts().get(line).map_or(self.bytes().len(), |next| next - 1))
    }

    fn line_starts(&self) -> &[usize] {
        self.0.line_starts.get_or_init(|| {
            let line_ends = self.bytes().iter().enumerate().filter(|(_, byte)| **byte == b'\n');
            std::iter::once(0).chain(line_ends.map(|(offset, _)| offset + 1)).collect()
        })
    }
}

/// Two sources are equal when one is a clone of the other.
impl PartialEq for Source {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Source {}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Source").field(&self.name()).finish()
    }
}

/// A stretch of a [`Source`]. It displays as `name:line:column`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    source: Source,
    span: Range<usize>,
}

impl Location {
    /// The text that this place is in.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The range of bytes covered.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// The text covered.
    pub fn text(&self) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(&self.source.bytes()[self.span()])
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (line, column) = self.source.line_and_column(self.span.start);
        write!(f, "{}:{line}:{column}", display::line(self.source.name()))
    }
}
