//! The one place where bytes become text, however they were saved.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use navel_core::{Diagnostic, Failure, FailureKind, Source};

/// How to read a file. By default it is UTF-8 or UTF-16, with or without a byte-order mark, and
/// CRLF becomes LF.
#[derive(Clone, Copy, Debug, Default)]
pub struct Decoding {
    encoding: Option<&'static Encoding>,
    passes_bytes: bool,
}

impl Decoding {
    /// Leaves a file as it is, unless a byte-order mark says that it is text.
    pub(crate) const BYTES: Self = Self { encoding: None, passes_bytes: true };

    /// Reads files with no byte-order mark in the encoding that has this WHATWG label, if any.
    pub fn named(label: &str) -> Option<Self> {
        let encoding = Encoding::for_label_no_replacement(label.as_bytes())?;
        Some(Self { encoding: Some(encoding), passes_bytes: false })
    }

    /// Reads a file.
    pub fn read(self, path: impl AsRef<Path>) -> Result<Source, Failure> {
        let name = path.as_ref().display().to_string();
        self.read_from(&name, File::open(path).map_err(|error| unreadable(&name, &error))?)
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
        check_size(name, &bytes)?;
        let (encoding, mark) = match Encoding::for_bom(&bytes) {
            Some(marked) => marked,
            None if self.passes_bytes => return Ok(Source::new(name, bytes)),
            None => (self.encoding.or(unmarked_utf_16(&bytes)).unwrap_or(UTF_8), 0),
        };
        let (text, is_whole) = match String::from_utf8(bytes) {
            Ok(text) if encoding == UTF_8 && mark == 0 => (text, true),
            Ok(text) => decode_prefix(encoding, &text.as_bytes()[mark..]),
            Err(error) => decode_prefix(encoding, &error.as_bytes()[mark..]),
        };
        let text = if text.contains('\r') { text.replace("\r\n", "\n") } else { text };
        check_size(name, text.as_bytes())?;
        if is_whole {
            return Ok(Source::new(name, text));
        }
        let place = Source::new(name, format!("{text}\u{fffd}")).at(text.len()..usize::MAX);
        let error = Diagnostic::error(format!("this is not {} text", encoding.name())).with_help(
            "save the file as UTF-8, or name its encoding, as in --encoding windows-1252",
        );
        Err(Failure::new(FailureKind::Rejected, [error.at(place)]))
    }
}

pub(crate) fn unreadable(name: &str, error: &std::io::Error) -> Failure {
    let reason = error.to_string();
    let reason = reason.split(" (os error").next().unwrap_or(&reason);
    Failure::unusable(Diagnostic::error(format!("cannot read `{name}`: {reason}")))
}

fn check_size(name: &str, bytes: &[u8]) -> Result<(), Failure> {
    if bytes.len() <= Source::MAX_LEN {
        return Ok(());
    }
    let error = Diagnostic::error("this file is too large: the limit is 256 MiB");
    Err(Failure::new(FailureKind::Rejected, [error.at(Source::new(name, "").at(0..0))]))
}

/// Text that is mostly ASCII has, in UTF-16, a zero in every other byte.
fn unmarked_utf_16(bytes: &[u8]) -> Option<&'static Encoding> {
    let (units, odd) = bytes.as_chunks::<2>();
    let start = &units[..units.len().min(64)];
    let mostly = |zero: usize| {
        4 * start.iter().filter(|unit| unit[zero] == 0 && unit[1 - zero] != 0).count()
            >= 3 * start.len()
    };
    let candidates = [(UTF_16LE, 1), (UTF_16BE, 0)].into_iter();
    candidates
        .filter(|_| odd.is_empty() && start.len() > 1)
        .find(|(_, zero)| mostly(*zero))
        .map(|(encoding, _)| encoding)
}

/// The text up to the first bad byte, and whether that is all of it.
fn decode_prefix(encoding: &'static Encoding, bytes: &[u8]) -> (String, bool) {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut text = String::with_capacity(
        decoder.max_utf8_buffer_length_without_replacement(bytes.len()).unwrap_or(0),
    );
    let (result, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
    (text, result == DecoderResult::InputEmpty)
}
