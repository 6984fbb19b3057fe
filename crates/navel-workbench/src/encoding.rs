//! The encodings of text, and how to tell them apart when no mark says which is used.

use encoding_rs::{DecoderResult, UTF_8, UTF_16BE, UTF_16LE};

/// How many bytes are looked at to tell.
const SAMPLE: usize = 8 << 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    Web(&'static encoding_rs::Encoding),
    /// encoding_rs has only what browsers have.
    Utf32 {
        is_big: bool,
    },
}

impl Encoding {
    pub const UTF_8: Self = Self::Web(UTF_8);

    pub fn named(label: &str) -> Option<Self> {
        match &*label.to_ascii_lowercase() {
            "utf-32" | "utf-32le" => Some(Self::Utf32 { is_big: false }),
            "utf-32be" => Some(Self::Utf32 { is_big: true }),
            _ => encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).map(Self::Web),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Web(encoding) => encoding.name(),
            Self::Utf32 { .. } => "UTF-32",
        }
    }

    /// What a byte-order mark says, and its length.
    pub fn marked(bytes: &[u8]) -> Option<(Self, usize)> {
        match bytes {
            [0xFF, 0xFE, 0, 0, ..] => Some((Self::Utf32 { is_big: false }, 4)),
            [0, 0, 0xFE, 0xFF, ..] => Some((Self::Utf32 { is_big: true }, 4)),
            _ => encoding_rs::Encoding::for_bom(bytes).map(|(it, length)| (Self::Web(it), length)),
        }
    }

    pub fn guessed(bytes: &[u8]) -> Self {
        unmarked_utf_32(bytes).or_else(|| unmarked_utf_16(bytes)).unwrap_or(Self::UTF_8)
    }

    /// For one that can be marked or guessed.
    pub fn encode(self, text: &str) -> Vec<u8> {
        let (wide, narrow) = (text.chars().map(u32::from), text.encode_utf16());
        match self {
            Self::Utf32 { is_big: true } => wide.flat_map(u32::to_be_bytes).collect(),
            Self::Utf32 { is_big: false } => wide.flat_map(u32::to_le_bytes).collect(),
            Self::Web(it) if it == UTF_16BE => narrow.flat_map(u16::to_be_bytes).collect(),
            Self::Web(it) if it == UTF_16LE => narrow.flat_map(u16::to_le_bytes).collect(),
            Self::Web(_) => text.into(),
        }
    }

    /// The text up to the first bad byte, and whether that is all of it.
    pub fn decode_prefix(self, bytes: &[u8]) -> (String, bool) {
        match self {
            Self::Web(encoding) => {
                let mut decoder = encoding.new_decoder_without_bom_handling();
                let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
                let mut text = String::with_capacity(room.unwrap_or(0));
                let (end, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
                (text, end == DecoderResult::InputEmpty)
            }
            Self::Utf32 { is_big } => {
                let text: String = wide_units(bytes, is_big).map_while(char::from_u32).collect();
                let is_whole = 4 * text.chars().count() == bytes.len();
                (text, is_whole)
            }
        }
    }
}

fn wide_units(bytes: &[u8], is_big: bool) -> impl Iterator<Item = u32> + Clone {
    let read = if is_big { u32::from_be_bytes } else { u32::from_le_bytes };
    bytes.as_chunks().0.iter().map(move |unit| read(*unit))
}

/// A control character that no text has.
fn is_alien(code: u32) -> bool {
    code < 0x20 && !b"\t\n\x0c\r\x1b".contains(&(code as u8))
}

/// An ASCII character has three zero bytes here, as it has in no other encoding.
fn unmarked_utf_32(bytes: &[u8]) -> Option<Encoding> {
    let fits = |is_big: &bool| {
        let mut units = wide_units(bytes, *is_big).take(SAMPLE / 4);
        units.clone().all(|unit| char::from_u32(unit).is_some() && !is_alien(unit))
            && units.any(|unit| unit < 0x80)
    };
    let is_big = [false, true].into_iter().find(fits).filter(|_| bytes.len().is_multiple_of(4))?;
    Some(Encoding::Utf32 { is_big })
}

/// Almost any bytes can be read as UTF-16, so they must also make poor UTF-8. They do: every
/// program has some ASCII, with a zero beside each character, and most alphabets have a control
/// byte beside each letter. `Вы 1` is `12 04 4B 04 20 00 31 00`.
fn unmarked_utf_16(bytes: &[u8]) -> Option<Encoding> {
    let sample = &bytes[..bytes.len().min(SAMPLE)];
    let pairs = sample.as_chunks::<2>().0;
    let odd_pairs =
        pairs.iter().filter(|[a, b]| is_alien(*a as u32) || is_alien(*b as u32)).count();
    let is_mostly_odd = 2 * odd_pairs > pairs.len();
    if !is_mostly_odd && !sample.contains(&0) {
        return None;
    }
    let count = |is_big: bool, test: fn(u32) -> bool| {
        let read = if is_big { u16::from_be_bytes } else { u16::from_le_bytes };
        pairs.iter().filter(|pair| test(read(**pair).into())).count()
    };
    let is_ascii = |unit| unit < 0x80 && !is_alien(unit);
    // Failing ASCII, the byte that names the alphabet tells which end is which.
    let likeness = |is_big| (count(is_big, is_ascii), count(is_big, |unit| unit < 0x800));
    let is_big = likeness(true) > likeness(false);
    let ascii = count(is_big, is_ascii);

    let line_ends = sample.iter().filter(|byte| b"\r\n".contains(byte)).count();
    let has_wide_line_ends = 2 * count(is_big, |unit| matches!(unit, 0x0A | 0x0D)) > line_ends;
    let is_poor_utf_8 = is_mostly_odd
        || ascii > 1 && has_wide_line_ends
        || ascii > 0 && str::from_utf8(sample).is_err_and(|error| error.error_len().is_some());
    let is_text = 8 * count(is_big, is_alien) <= ascii;
    (pairs.len() > 1 && bytes.len().is_multiple_of(2) && is_poor_utf_8 && is_text)
        .then_some(Encoding::Web(if is_big { UTF_16BE } else { UTF_16LE }))
}
