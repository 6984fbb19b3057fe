//! The one place where bytes become text, however they were saved.

use std::io::Read;
use std::path::Path;

use navel_core::engine::text;
use navel_core::{Diagnostic, Failure, FailureKind, Source};
use navel_os::{Mode, Patient};

use crate::encoding::Encoding;

/// How to read a file. By default it is UTF-8, UTF-16 or UTF-32, with or without a byte-order mark,
/// and its line ends become LF.
#[derive(Clone, Copy, Debug, Default)]
pub struct Decoding {
    encoding: Option<Encoding>,
    passes_bytes: bool,
    keeps_lone_returns: bool,
    is_binary: bool,
}

impl Decoding {
    /// Leaves a file as it is, unless a byte-order mark says that it is text.
    pub(crate) const BYTES: Self = Self { passes_bytes: true, ..Self::DATA };

    /// Makes each byte the character with that code.
    pub(crate) const BINARY: Self = Self { is_binary: true, ..Self::DATA };

    /// For what a program reads or writes, in which a lone CR is never a line end.
    #[doc(hidden)]
    pub const DATA: Self =
        Self { encoding: None, passes_bytes: false, keeps_lone_returns: true, is_binary: false };

    /// Reads files with no byte-order mark in the encoding that has this WHATWG label, if any, or
    /// in `utf-32le` or `utf-32be`.
    pub fn named(label: &str) -> Option<Self> {
        Some(Self { encoding: Some(Encoding::named(label)?), ..Self::default() })
    }

    /// Reads a file.
    pub fn read(self, path: impl AsRef<Path>) -> Result<Source, Failure> {
        let (path, name) = (path.as_ref(), path.as_ref().display().to_string());
        let file = navel_os::open(path, Mode::Read).map_err(|error| unreadable(&name, &error))?;
        Ok(self.read_from(&name, Patient(file))?.with_path(Some(path.into())))
    }

    /// Reads all of a stream, as a source called `name`.
    pub fn read_from(self, name: &str, stream: impl Read) -> Result<Source, Failure> {
        let mut bytes = Vec::new();
        stream
            .take(Source::MAX_LEN as u64 + 1)
            .read_to_end(&mut bytes)
            .map_err(|error| unreadable(name, &error))?;
        self.decode(name, bytes)
    }

    /// Turns bytes into a source called `name`.
    pub fn decode(self, name: &str, bytes: Vec<u8>) -> Result<Source, Failure> {
        let (encoding, mark) = match Encoding::marked(&bytes) {
            _ if bytes.len() > Source::MAX_LEN => return checked(name, bytes),
            _ if self.is_binary => {
                let text = String::from_iter(bytes.into_iter().map(char::from));
                return checked(name, text.into()).map(|source| source.with_binary(true));
            }
            Some(marked) => marked,
            None if self.passes_bytes => return checked(name, bytes),
            None => (self.encoding.unwrap_or_else(|| Encoding::guessed(&bytes)), 0),
        };
        let (text, is_whole) = match String::from_utf8(bytes) {
            Ok(text) if encoding == Encoding::UTF_8 && mark == 0 => (text, true),
            Ok(text) => encoding.decode_prefix(&text.as_bytes()[mark..]),
            Err(error) => encoding.decode_prefix(&error.as_bytes()[mark..]),
        };
        let text = self.with_plain_line_ends(text);
        if is_whole {
            return checked(name, text.into());
        }
        let place = Source::new(name, format!("{text}\u{fffd}")).at(text.len()..usize::MAX);
        let error = Diagnostic::error(format!("this is not {} text", encoding.name())).with_help(
            "save the file as UTF-8, or name its encoding, as in --encoding windows-1252",
        );
        Err(Failure::new(FailureKind::Rejected, [error.at(place)]))
    }

    /// The bytes of a file that would be read as `text`.
    #[doc(hidden)]
    pub fn encode(self, text: &[u8]) -> Vec<u8> {
        if self.is_binary {
            text::chars(text).map(|code| code as u8).collect()
        } else {
            text.into()
        }
    }

    /// `text` as it would be saved in the encoding and with the line ends of the file `old`.
    #[doc(hidden)]
    pub fn encode_like(old: &[u8], text: &str) -> Vec<u8> {
        let (encoding, mark) = Encoding::marked(old).unwrap_or_else(|| (Encoding::guessed(old), 0));
        let (old_text, _) = encoding.decode_prefix(&old[mark..]);
        let [both, returns, feeds] = ["\r\n", "\r", "\n"].map(|end| old_text.matches(end).count());
        let end = match () {
            _ if returns - both > feeds => "\r",
            _ if 2 * both > feeds => "\r\n",
            _ => "\n",
        };
        [&old[..mark], &encoding.encode(&text.replace('\n', end))].concat()
    }

    /// Lone CRs are line ends if most lines end so. Otherwise one may be meant, as in a string.
    #[doc(hidden)]
    pub fn with_plain_line_ends(self, text: String) -> String {
        if !text.contains('\r') {
            return text;
        }
        let text = text.replace("\r\n", "\n");
        let is_usual = text.matches('\r').count() > text.matches('\n').count();
        if is_usual && !self.keeps_lone_returns { text.replace('\r', "\n") } else { text }
    }
}

fn checked(name: &str, bytes: Vec<u8>) -> Result<Source, Failure> {
    let source = Source::new(name, bytes);
    source.check_length().map(|()| source)
}

pub(crate) fn unreadable(name: &str, error: &std::io::Error) -> Failure {
    let Some(limit) = navel_os::limit_in(error) else {
        let reason = navel_os::reason(error);
        return Failure::unusable(Diagnostic::error(format!("cannot read `{name}`: {reason}")));
    };
    let mut failure = Failure::from(limit);
    failure.diagnostics[0].notes.push(format!("it was waiting for `{name}`"));
    failure
}

/// What would reject a program makes a definition unusable.
pub(crate) fn as_unusable(mut failure: Failure) -> Failure {
    if failure.kind == FailureKind::Rejected {
        failure.kind = FailureKind::Unusable;
    }
    failure
}
