//! A grammar does not know that `print` is a function. So where a short program fails in a new way,
//! each word that the definition has in a string is tried in place of the nearest name.

use std::ops::Range;

use navel_core::engine::text;
use navel_core::{Diagnostic, Failure, Language, ParseOptions, Source};
use navel_syntax::ast::Kind;

use crate::Plugin;

const MOST_WORDS: usize = 200;
/// In bytes.
const LONGEST_REPAIRED: usize = 40;
const MOST_REPAIRED: usize = 40;
const REPAIRS_OF_A_KIND: usize = 20;

#[derive(Default)]
pub struct Repairer {
    words: Vec<Vec<u8>>,
    /// The messages of the faults that the words have been tried on, without the name.
    repaired: Vec<String>,
}

impl Repairer {
    pub fn new(plugin: &Plugin) -> Self {
        Self { words: words_of(plugin), repaired: Vec::new() }
    }

    /// Valid variations on a program that has had this run-time error.
    pub fn repairs(
        &mut self,
        language: &mut dyn Language,
        program: &Source,
        fault: &Diagnostic,
    ) -> Result<Vec<Source>, Failure> {
        let text = program.bytes();
        if text.len() > LONGEST_REPAIRED || self.repaired.len() == MOST_REPAIRED {
            return Ok(Vec::new());
        }
        let mut with = |span: &Range<usize>, word: &[u8]| {
            let changed = Source::new(
                program.name(),
                [&text[..span.start], word, &text[span.end..]].concat(),
            );
            language
                .check(&changed, &ParseOptions::default())
                .map(|parse| parse.is_valid().then_some(changed))
        };
        let place = fault.location.as_ref().filter(|place| place.source() == program);
        let mut spans = words_in(text);
        spans.sort_by_key(|span| span.start.abs_diff(place.map_or(0, |it| it.span().start)));
        for span in spans {
            let name = &text[span.clone()];
            // A keyword cannot be made longer.
            if with(&span, &[name, name].concat())?.is_none() {
                continue;
            }
            let kind = fault.message.replace(&format!("`{}`", String::from_utf8_lossy(name)), "");
            if self.repaired.iter().filter(|it| **it == kind).count() == REPAIRS_OF_A_KIND {
                break;
            }
            self.repaired.push(kind);
            return self.words.iter().filter_map(|word| with(&span, word).transpose()).collect();
        }
        Ok(Vec::new())
    }
}

fn words_in(text: &[u8]) -> Vec<Range<usize>> {
    let (mut spans, mut at) = (Vec::new(), 0);
    while at < text.len() {
        let length = text::first_word(&text[at..]).len();
        spans.extend((length > 0 && !text[at].is_ascii_digit()).then_some(at..at + length));
        at += length.max(1);
    }
    spans
}

/// The strings in a definition that could be names.
fn words_of(plugin: &Plugin) -> Vec<Vec<u8>> {
    let mut words = Vec::new();
    for file in plugin.study() {
        for (_, expression) in file.expressions() {
            if let Kind::Text(word) = &expression.kind
                && word.len() > 1
                && text::first_word(word) == word
                && !words.contains(word)
            {
                words.push(word.clone());
            }
        }
    }
    words.truncate(MOST_WORDS);
    words
}
