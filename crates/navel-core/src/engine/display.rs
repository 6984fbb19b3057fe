//! Users' text as it is shown: safe to send to a terminal, and with nothing in it hidden.

use super::text;

/// Whether a terminal would obey `character`, or rearrange the line around it.
pub fn is_unsafe(character: char) -> bool {
    character.is_control() && character != '\t'
        || matches!(
            character,
            '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
        )
}

/// One character for one, so that columns stay where they are.
pub fn character(code: u32) -> char {
    const CONTROL_PICTURES: u32 = 0x2400;
    match char::from_u32(code) {
        Some(plain) if !is_unsafe(plain) => plain,
        _ if code < 0x20 => char::from_u32(CONTROL_PICTURES + code).unwrap_or('?'),
        _ => char::REPLACEMENT_CHARACTER,
    }
}

/// A text that must stay on one line.
pub fn line(bytes: impl AsRef<[u8]>) -> String {
    text::chars(bytes.as_ref()).map(character).collect()
}

/// A text that may have line ends.
pub fn lines(bytes: impl AsRef<[u8]>) -> String {
    bytes.as_ref().split(|byte| *byte == b'\n').map(line).collect::<Vec<_>>().join("\n")
}

/// As [`lines`], with each invisible character replaced by its name.
pub fn spelt_out(bytes: &[u8]) -> String {
    let spell = |character| invisible(character).map_or(character.into(), |it| format!("<{it}>"));
    lines(bytes).chars().map(spell).collect()
}

/// Text for a message: in backquotes, on one line, and short. A lone character that is hard to
/// recognise is named too.
pub fn quoted(bytes: &[u8]) -> String {
    const LONGEST: usize = 40;
    let mut shown = String::from("`");
    for (count, code) in text::chars(bytes).enumerate() {
        match char::from_u32(code) {
            _ if count == LONGEST => return shown + "…`",
            Some(control) if control.is_control() => shown.extend(control.escape_default()),
            Some(hidden) if invisible(hidden).is_some() => shown.extend(hidden.escape_unicode()),
            Some(character) => shown.push(character),
            None => shown += &format!("\\x{:02x}", code - text::STRAY),
        }
    }
    let lone = std::str::from_utf8(bytes).ok().and_then(|text| text.parse().ok());
    match lone.and_then(oddity) {
        Some(oddity) => format!("{shown}` ({oddity})"),
        None => shown + "`",
    }
}

/// What to call a character that cannot be seen, or that passes for one of ASCII's signs.
pub fn oddity(character: char) -> Option<String> {
    let name = invisible(character).or(sign_like(character))?;
    Some(format!("{} {name}, U+{:04X}", article(name), u32::from(character)))
}

/// The first thing that makes a name of several characters other than it looks.
pub fn oddity_in(name: &str) -> Option<String> {
    name.chars().nth(1)?;
    let is_latin = name.contains(|letter: char| letter.is_ascii_alphabetic());
    name.chars().find_map(|character| {
        let letter = letter_like(character).filter(|_| is_latin);
        let letter = letter.map(|script| format!("a {script} letter, U+{:04X}", character as u32));
        letter.or_else(|| oddity(character))
    })
}

fn article(name: &str) -> &'static str {
    if name.starts_with(['a', 'e', 'i', 'o']) { "an" } else { "a" }
}

fn invisible(character: char) -> Option<&'static str> {
    Some(match character {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => "no-break space",
        '\u{ad}' => "soft hyphen",
        '\u{200b}' | '\u{180e}' => "zero-width space",
        '\u{200c}' => "zero-width non-joiner",
        '\u{200d}' => "zero-width joiner",
        '\u{2028}' => "line separator",
        '\u{2029}' => "paragraph separator",
        '\u{2060}' => "word joiner",
        '\u{3000}' => "ideographic space",
        '\u{feff}' => "byte-order mark",
        '\u{34f}' | '\u{115f}' | '\u{1160}' | '\u{2061}'..='\u{2064}' | '\u{2800}' | '\u{3164}' => {
            "invisible character"
        }
        '\u{fe00}'..='\u{fe0f}' => "variation selector",
        _ if character.is_control() || character.is_ascii() => return None,
        _ if is_unsafe(character) => "direction mark",
        _ if character.is_whitespace() => "typographic space",
        _ => return None,
    })
}

fn sign_like(character: char) -> Option<&'static str> {
    Some(match character {
        '\u{2018}'..='\u{201f}' => "curly quote",
        '\u{b4}' => "acute accent",
        '\u{2032}' | '\u{2033}' => "prime",
        '\u{2010}' | '\u{2011}' => "typographic hyphen",
        '\u{2012}' | '\u{2013}' => "en dash",
        '\u{2014}' | '\u{2015}' => "em dash",
        '\u{2212}' => "typographic minus",
        '\u{2026}' => "ellipsis",
        '\u{d7}' => "multiplication sign",
        '\u{2044}' | '\u{2215}' => "typographic slash",
        '\u{2217}' => "typographic asterisk",
        '\u{37e}' => "Greek question mark",
        '\u{ff01}'..='\u{ff5e}' => "full-width character",
        _ => return None,
    })
}

fn letter_like(character: char) -> Option<&'static str> {
    [("Cyrillic", "аеіјорсухѕАВЕІЈКМНОРСТХЅ"), ("Greek", "οΑΒΕΖΗΙΚΜΝΟΡΤΥΧ")]
        .into_iter()
        .find_map(|(script, letters)| letters.contains(character).then_some(script))
}

/// A string as Navel source.
pub fn quote_text(bytes: &[u8]) -> String {
    quote(text::chars(bytes), '"')
}

/// A character as Navel source.
pub fn quote_character(code: u32) -> String {
    quote([code].into_iter(), '\'')
}

/// Characters between two of `mark`, with Navel's escapes.
pub fn quote(codes: impl Iterator<Item = u32>, mark: char) -> String {
    let mut quoted = String::from(mark);
    for code in codes {
        match char::from_u32(code) {
            Some('\n') => quoted += "\\n",
            Some('\t') => quoted += "\\t",
            Some('\r') => quoted += "\\r",
            Some(special) if special == mark || special == '\\' => quoted.extend(['\\', special]),
            Some(control) if control.is_control() => quoted += &format!("\\u{{{code:x}}}"),
            Some(plain) => quoted.push(plain),
            None => quoted += &format!("\\x{:02x}", code as u8),
        }
    }
    quoted.push(mark);
    quoted
}
