//! Sets of characters, written as in regular expressions.

use regex_syntax::hir::{Class as HirClass, HirKind};

use super::text;

/// A set of characters.
#[derive(Debug)]
pub struct Class {
    written: Box<str>,
    ascii: [bool; 128],
    /// Inclusive, sorted and disjoint.
    ranges: Box<[(u32, u32)]>,
}

impl Class {
    /// Reads `[a-z_]`, `[^"\\]`, `[\p{L}\d]` or `.`, which is any character.
    pub fn parse(written: &str) -> Result<Self, String> {
        let pattern = if written == "." { "(?s).".into() } else { without_set_operators(written) };
        let hir = regex_syntax::parse(&pattern).map_err(|error| match error {
            regex_syntax::Error::Parse(error) => error.kind().to_string(),
            regex_syntax::Error::Translate(error) => error.kind().to_string(),
            other => other.to_string(),
        })?;
        let ranges = match hir.kind() {
            HirKind::Class(HirClass::Unicode(class)) => {
                class.iter().map(|range| (range.start().into(), range.end().into())).collect()
            }
            HirKind::Literal(one) if text::chars(&one.0).count() == 1 => {
                text::chars(&one.0).map(|code| (code, code)).collect()
            }
            _ => return Err("it must be a set of single characters, and not empty".into()),
        };
        Ok(Self::from_ranges(written, ranges))
    }

    /// The characters of a text.
    pub fn of_characters(all: &[u8]) -> Self {
        let codes = std::collections::BTreeSet::from_iter(text::chars(all));
        let written = format!("[{}]", String::from_utf8_lossy(all));
        Self::from_ranges(&written, codes.into_iter().map(|code| (code, code)).collect())
    }

    pub(crate) fn from_ranges(written: &str, ranges: Box<[(u32, u32)]>) -> Self {
        let mut class = Self { written: written.into(), ascii: [false; 128], ranges };
        class.ascii = std::array::from_fn(|code| class.contains(code as u32));
        class
    }

    /// The class as its author wrote it.
    pub fn written(&self) -> &str {
        &self.written
    }

    pub(crate) fn ranges(&self) -> &[(u32, u32)] {
        &self.ranges
    }

    /// Whether the character is a member. A stray byte counts as U+FFFD.
    pub fn contains(&self, code: u32) -> bool {
        let code = char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER).into();
        let index = self.ranges.partition_point(|&(_, last)| last < code);
        self.ranges.get(index).is_some_and(|&(first, _)| first <= code)
    }

    /// The length of the member that `bytes` starts with.
    #[inline]
    pub(crate) fn matches(&self, bytes: &[u8]) -> Option<usize> {
        match self.ascii.get(usize::from(*bytes.first()?)) {
            Some(member) => member.then_some(1),
            None => text::decode(bytes).filter(|(code, _)| self.contains(*code)).map(|(_, n)| n),
        }
    }

    /// The length of the run of members that `bytes` starts with.
    #[inline]
    pub(crate) fn span(&self, bytes: &[u8]) -> usize {
        let mut end = 0;
        while let Some(&byte) = bytes.get(end) {
            match self.ascii.get(usize::from(byte)) {
                Some(true) => end += 1,
                Some(false) => break,
                None => match self.matches(&bytes[end..]) {
                    Some(length) => end += length,
                    None => break,
                },
            }
        }
        end
    }

    /// Whether a member can start with this byte.
    pub(crate) fn may_start_with(&self, byte: u8) -> bool {
        match self.ascii.get(usize::from(byte)) {
            Some(member) => *member,
            None => self.ranges.last().is_some_and(|&(_, last)| last >= 128),
        }
    }
}

/// Grammars list punctuation in classes all the time, so `[`, `&&` and `~~` mean themselves.
fn without_set_operators(written: &str) -> String {
    let mut pattern = String::new();
    let mut escaped = false;
    for (offset, character) in written.char_indices() {
        if offset > 0 && !escaped && "[&~".contains(character) {
            pattern.push('\\');
        }
        escaped = !escaped && character == '\\';
        pattern.push(character);
    }
    pattern
}
