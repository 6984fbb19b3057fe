//! Characters of UTF-8 text in which stray bytes survive.
//!
//! A byte that is not UTF-8 reads as the code U+DC00 plus the byte, and is written back as the
//! byte. No valid text holds those codes.

pub(super) const STRAY: u32 = 0xDC00;

/// The first character of `bytes` and its length.
#[inline]
pub fn decode(bytes: &[u8]) -> Option<(u32, usize)> {
    let first = *bytes.first()?;
    Some(if first.is_ascii() { (u32::from(first), 1) } else { decode_wide(bytes) })
}

fn decode_wide(bytes: &[u8]) -> (u32, usize) {
    let window = &bytes[..bytes.len().min(4)];
    match window.utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next()) {
        Some(character) => (u32::from(character), character.len_utf8()),
        None => (STRAY + u32::from(bytes[0]), 1),
    }
}

/// Appends one character.
pub fn encode(code: u32, bytes: &mut Vec<u8>) {
    match char::from_u32(code) {
        Some(character) => bytes.extend(character.encode_utf8(&mut [0; 4]).as_bytes()),
        None => bytes.push(code as u8),
    }
}

/// Whether `code` is a character or stands for a stray byte.
pub fn is_character(code: u32) -> bool {
    char::from_u32(code).is_some() || (STRAY + 0x80..=STRAY + 0xFF).contains(&code)
}

/// Every character of `bytes`.
pub fn chars(mut bytes: &[u8]) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let (code, length) = decode(bytes)?;
        bytes = &bytes[length..];
        Some(code)
    })
}

/// Whether `bytes` starts with a character of a name, and so would continue a keyword.
#[inline]
pub fn continues_word(bytes: &[u8]) -> bool {
    decode(bytes).and_then(|(code, _)| char::from_u32(code)).is_some_and(|character| {
        unicode_ident::is_xid_continue(character) || character.is_alphanumeric()
    })
}

/// The length of `text`, if `rest` starts with it; and, for a keyword, with no more of a word.
#[inline(always)]
pub fn match_literal(text: &[u8], keyword: bool, rest: &[u8]) -> Option<usize> {
    // Most terminals are a byte or two, for which a call to compare them costs more.
    let same = rest.len() >= text.len() && text.iter().zip(rest).all(|(a, b)| a == b);
    (same && !(keyword && continues_word(&rest[text.len()..]))).then_some(text.len())
}

/// The run of characters of a name that `bytes` starts with.
pub fn first_word(bytes: &[u8]) -> &[u8] {
    let mut end = 0;
    while let Some((_, length)) = decode(&bytes[end..]).filter(|_| continues_word(&bytes[end..])) {
        end += length;
    }
    &bytes[..end]
}
