//! Turns the furthest failure into a short message.

use super::furthest::Furthest;
use super::{Grammar, Node, RuleId, Tag, Yield, display, text};
use crate::{Diagnostic, Location};

/// Longer lists are summarised by the names of rules.
const LONGEST_LIST: usize = 6;
const MORE: &str = "more text";
const END: &str = "the end of the text";

/// One thing that could have come next.
struct Wanted {
    description: String,
    within: Option<Tag>,
}

impl Furthest {
    /// The message for this failure in `input`; `locate` finds a range of it in its source.
    pub fn explain<V>(
        &self,
        grammar: &Grammar<V>,
        input: &[u8],
        locate: &dyn Fn(std::ops::Range<usize>) -> Location,
    ) -> Diagnostic {
        let position = self.position as usize;
        let found = found_at(grammar, &input[position..]);
        // A message about the end of the text is more use on the last line than after it.
        let place = match found {
            [] if input.ends_with(b"\n") => input.trim_ascii_end().len(),
            _ => position,
        };
        let here = locate(place..place + found.len());
        let is_binary = here.source().is_binary();
        let mut diagnostic = match self.reasons.first() {
            Some(reason) => reason.clone().at(reason.location.clone().unwrap_or(here)),
            None => self.mismatch(grammar, input, found, locate).at(here),
        };
        if is_binary && let Some((byte, _)) = text::decode(found) {
            let offset = text::chars(&input[..position]).count();
            diagnostic.notes.push(format!("that is the byte 0x{byte:02X}, at offset {offset}"));
        }
        let crlf = !is_binary && ends_in_crlf(input, place);
        diagnostic.notes.extend(crlf.then(|| "the line ends in CRLF, as Windows saves it".into()));
        diagnostic
    }

    /// What was expected, and what was found.
    fn mismatch<V>(
        &self,
        grammar: &Grammar<V>,
        input: &[u8],
        found: &[u8],
        locate: &dyn Fn(std::ops::Range<usize>) -> Location,
    ) -> Diagnostic {
        let shown = if found.is_empty() { END.into() } else { describe_text(found) };
        let mut wanted = self.wanted(grammar);
        // At the end of the text, a string or comment needs only its closer.
        if found.is_empty() && wanted.len() > 1 && wanted.iter().any(|one| one.description == MORE)
        {
            wanted.retain(|one| one.description != MORE);
            wanted.drain(..wanted.len().saturating_sub(1));
        }
        let mut list = summarise(&wanted, grammar);
        // What is tried last is what the rule cannot do without.
        let others = Vec::from_iter(list.drain(..list.len().saturating_sub(LONGEST_LIST)));
        match others.as_slice() {
            [] => {}
            [only] => list.insert(0, only.clone()),
            _ => list.push(format!("one of {} others", others.len())),
        }
        let mut diagnostic = match list.as_slice() {
            [] if found.is_empty() => Diagnostic::error("the text ends too soon"),
            [] => Diagnostic::error(format!("{shown} is not allowed here")),
            [only] => Diagnostic::error(format!("expected {only}, found {shown}")),
            [most @ .., last] => {
                Diagnostic::error(format!("expected {} or {last}, found {shown}", most.join(", ")))
            }
        };
        if others.len() > 1 {
            diagnostic.notes.push(format!("the others are {}", others.join(", ")));
        }
        if let Some(opener) = self.unclosed(grammar, input) {
            let message = format!("this {} is not closed", display::quoted(&input[opener.clone()]));
            diagnostic = diagnostic.with_label(locate(opener), message);
        }
        let keywords = self.literals(grammar).into_iter().filter(|word| word.len() > 2);
        let keywords = keywords.filter(|word| word.chars().all(char::is_alphabetic));
        diagnostic.suggesting(&String::from_utf8_lossy(found), keywords)
    }

    fn wanted<V>(&self, grammar: &Grammar<V>) -> Vec<Wanted> {
        let mut wanted = Vec::new();
        self.walk(grammar, |rule, within, _| match describe(grammar, rule) {
            Some(description) => {
                wanted.push(Wanted { description, within });
                false
            }
            None => true,
        });
        wanted
    }
}

/// Whether the line that `place` is on has kept a carriage return, as only undecoded text does.
fn ends_in_crlf(input: &[u8], place: usize) -> bool {
    let length = input[place..].iter().position(|byte| *byte == b'\n');
    length.is_some_and(|length| input[..place + length].ends_with(b"\r"))
}

/// What to call `rule`, unless it is better described by its parts.
fn describe<V>(grammar: &Grammar<V>, rule: RuleId) -> Option<String> {
    Some(match *grammar.node(rule) {
        Node::Literal { ref text, .. } if !text.is_empty() => describe_text(text),
        Node::Class(ref class) => match class.written() {
            "[0-9]" | "[1-9]" | r"[\d]" => "a digit".into(),
            "[a-zA-Z]" | "[A-Za-z]" | r"[\p{L}]" => "a letter".into(),
            written if written == "." || written.starts_with("[^") => MORE.into(),
            written => format!("one of {written}"),
        },
        Node::Words(_) => "a known name".into(),
        Node::End => END.into(),
        Node::Called { ref name, .. } => name.to_string(),
        Node::Link { tag: Some(tag), target: Some(target), .. } if is_opaque(grammar, target) => {
            with_article(&grammar.tag_name(tag))
        }
        _ => return None,
    })
}

/// Whether `rule` is a token or function with no better name than the one it is used by.
fn is_opaque<V>(grammar: &Grammar<V>, mut rule: RuleId) -> bool {
    loop {
        match grammar.node(rule) {
            Node::Token(_) | Node::Function(_) => return true,
            Node::Called { .. } | Node::Link { .. } => return false,
            node => match node.wrapped() {
                Some(inner) if grammar.yields(rule) != Yield::Items => rule = inner,
                _ => return false,
            },
        }
    }
}

fn describe_text(text: &[u8]) -> String {
    match text {
        b"\n" => "a line end".into(),
        b" " => "a blank".into(),
        _ => display::quoted(text),
    }
}

fn with_article(name: &str) -> String {
    let article = if name.starts_with(['a', 'e', 'i', 'o']) { "an" } else { "a" };
    let plural = name.ends_with('s') && !name.ends_with("ss");
    if plural { name.replace('_', " ") } else { format!("{article} {}", name.replace('_', " ")) }
}

fn summarise<V>(wanted: &[Wanted], grammar: &Grammar<V>) -> Vec<String> {
    let list = |by_name: bool| {
        let mut list: Vec<String> = Vec::new();
        for one in wanted {
            let name = one.within.filter(|&name| {
                by_name && wanted.iter().filter(|other| other.within == Some(name)).count() > 2
            });
            let description =
                name.map_or(one.description.clone(), |tag| with_article(&grammar.tag_name(tag)));
            if !description.is_empty() && !list.contains(&description) {
                list.push(description);
            }
        }
        list
    };
    Some(list(false)).filter(|all| all.len() <= LONGEST_LIST).unwrap_or(list(true))
}

/// The name, the word or else the character that `rest` starts with.
fn found_at<'a, V>(grammar: &Grammar<V>, rest: &'a [u8]) -> &'a [u8] {
    let word = text::first_word(rest).len();
    let spelt = |rule| grammar.scan(spelling_of_name(grammar, rule)?)?.run(rest, 0, &mut 0);
    let name = grammar.rules().take_while(|_| word > 0).filter_map(spelt).max().unwrap_or(0);
    &rest[..word.max(name).max(text::decode(rest).map_or(0, |(_, length)| length))]
}

/// For a token that is called "a name" and starts by ruling out keywords, the rest of it.
fn spelling_of_name<V>(grammar: &Grammar<V>, rule: RuleId) -> Option<RuleId> {
    let Node::Called { name, rule } = grammar.node(rule) else { return None };
    let mut inside = std::iter::successors(Some(*rule), |&it| grammar.node(it).wrapped()).take(3);
    inside.find_map(|it| match grammar.node(it) {
        Node::Sequence(items) if &**name == "a name" => match items[..] {
            [guard, spelling] if matches!(grammar.node(guard), Node::Ahead { .. }) => {
                Some(spelling)
            }
            _ => None,
        },
        _ => None,
    })
}
