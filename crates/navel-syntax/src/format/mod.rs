//! The formatter. It changes only what lies between tokens.
//!
//! Where to end a line is mostly the author's choice, and is kept. The formatter chooses blanks and
//! indentation, joins a line that ends where none may, and ends one that is too long or hides the
//! structure. `gaps` says what may happen between each two tokens, and `lines` makes the text.

mod gaps;
mod lines;
mod words;

use navel_core::{Diagnostic, Source};

use words::Words;

/// One line end can call for another on an earlier line, so the text is set until it stays the same.
const MOST_PASSES: usize = 30;

/// The file as it should be laid out, or its syntax error.
pub fn format(source: &Source) -> Result<String, Box<Diagnostic>> {
    let original = String::from_utf8_lossy(source.bytes());
    let mut text = one_pass(source)?;
    for _ in 0..MOST_PASSES {
        let again = one_pass(&Source::new(source.name(), text.as_str()))?;
        if again == std::mem::replace(&mut text, again.clone()) {
            break;
        }
    }
    let fault =
        || Diagnostic::error("formatting would change this file's meaning").at(source.at(0..0));
    spelling(&original).eq(spelling(&text)).then_some(()).ok_or_else(fault)?;
    Ok(text)
}

fn one_pass(source: &Source) -> Result<String, Box<Diagnostic>> {
    let (items, text) = (crate::parse(source)?, String::from_utf8_lossy(source.bytes()));
    let words = Words::of(&text);
    Ok(lines::set(&words, gaps::between(&words, &items)))
}

fn spelling(text: &str) -> impl Iterator<Item = (crate::Token, &str)> {
    crate::tokens(text).into_iter().map(|(token, span)| (token, text[span].trim_end()))
}
