//! Reading the escapes of strings and characters.

use std::ops::Range;

use navel_core::engine::text;

/// The bytes that a quoted token stands for, or the range of a bad escape in it. In a binary
/// language `\xHH` is the character with that code, and in any other it is a byte of UTF-8.
pub(crate) fn unquote(token: &str, is_binary: bool) -> Result<Vec<u8>, Range<usize>> {
    let mut bytes = Vec::new();
    let mut rest = &token[1..token.len() - 1];
    while let Some((plain, escape)) = rest.split_once('\\') {
        bytes.extend(plain.as_bytes());
        let start = token.len() - escape.len() - 2;
        let bad = start..start + 1 + escape.chars().next().map_or(0, char::len_utf8);
        let (code, length) = read_escape(escape).ok_or(bad)?;
        let is_byte = is_binary && escape.starts_with('x');
        text::encode(if is_byte { code & 0xFF } else { code }, &mut bytes);
        rest = &escape[length..];
    }
    bytes.extend(rest.as_bytes());
    Ok(bytes)
}

fn read_escape(escape: &str) -> Option<(u32, usize)> {
    let character = match escape.chars().next()? {
        'n' => '\n',
        't' => '\t',
        'r' => '\r',
        '0' => '\0',
        same @ ('\\' | '"' | '\'') => same,
        'x' => {
            return text::decode(&[u8::from_str_radix(escape.get(1..3)?, 16).ok()?])
                .map(|(c, _)| (c, 3));
        }
        'u' => {
            let (digits, _) = escape.strip_prefix("u{")?.split_once('}')?;
            let character = char::from_u32(u32::from_str_radix(digits, 16).ok()?)?;
            return Some((character.into(), digits.len() + 3));
        }
        _ => return None,
    };
    Some((character.into(), 1))
}
