//! A shortcut through a token that is small, is not recursive and calls no function. Whenever there
//! is something to say about a failure inside the token, the matcher goes the long way instead.
//!
//! The token `{[0-9]+ {"." [0-9]+}?}` becomes `Sequence[Run, Repeat{Sequence[Literal, Run]}]`, which
//! runs by plain recursion, with no frames and no list of what was expected. It notes only the
//! furthest place at which a part has failed:
//!
//! | text | ends at | furthest failure | so |
//! |---|---|---|---|
//! | `12.5;` | 4 | none | the match stands |
//! | `12;` | 2 | 2, for `"."` | it stands: what follows the token will fail there or later |
//! | `12.;` | 2 | 3, for a digit | the long way is taken, to learn that a digit was expected at 3 |

use std::rc::Rc;

use super::first::First;
use super::{Class, Grammar, Node, RuleId, UNBOUNDED, text};

/// Bounds the native stack too.
const MOST_PARTS: u32 = 300;

pub(super) enum Scan {
    Literal {
        text: Rc<[u8]>,
        keyword: bool,
    },
    Run {
        class: Rc<Class>,
        min: usize,
    },
    Class(Rc<Class>),
    Sequence(Box<[Scan]>),
    Choice {
        any: First,
        options: Box<[(First, Scan)]>,
    },
    Repeat {
        body: Box<Scan>,
        min: u32,
        max: u32,
    },
    Ahead {
        body: Box<Scan>,
        wanted: bool,
    },
    /// A link that no text had reached when this was made.
    Unbound,
}

impl<V> Grammar<V> {
    /// The shortcut for the inside of a token, if it can have one.
    pub(super) fn scan(&self, rule: RuleId) -> Option<Scan> {
        self.scan_within(rule, &mut { MOST_PARTS })
    }

    fn scan_within(&self, rule: RuleId, parts: &mut u32) -> Option<Scan> {
        *parts = parts.checked_sub(1)?;
        let mut scan = |part: RuleId| self.scan_within(part, parts);
        Some(match *self.node(rule) {
            Node::Literal { ref text, keyword } => Scan::Literal { text: text.clone(), keyword },
            Node::Class(ref class) => Scan::Class(class.clone()),
            Node::Sequence(ref items) if items.len() == 1 => scan(items[0])?,
            Node::Sequence(ref items) => {
                Scan::Sequence(items.iter().map(|&item| scan(item)).collect::<Option<_>>()?)
            }
            Node::Choice(ref options) => {
                let options =
                    options.iter().map(|&option| Some((self.first(option), scan(option)?)));
                Scan::Choice { options: options.collect::<Option<_>>()?, any: self.first(rule) }
            }
            Node::Repeat { rule, min, max } => match scan(rule)? {
                Scan::Class(class) if min <= 1 && max == UNBOUNDED => {
                    Scan::Run { class, min: min as usize }
                }
                body => Scan::Repeat { body: Box::new(body), min, max },
            },
            Node::Ahead { rule, wanted } => Scan::Ahead { body: Box::new(scan(rule)?), wanted },
            Node::Link { target: Some(rule), .. }
            | Node::Token(rule)
            | Node::Hidden(rule)
            | Node::Called { rule, .. } => scan(rule)?,
            Node::Link { target: None, .. } => Scan::Unbound,
            _ => return None,
        })
    }
}

impl Scan {
    /// Where a match from `at` ends. `furthest` gets the furthest place at which a part has
    /// failed, or the end of all places if the rule is faulty or has to be looked at again.
    #[inline(always)]
    pub fn run(&self, input: &[u8], at: usize, furthest: &mut usize) -> Option<usize> {
        let rest = &input[at..];
        let length = match self {
            Self::Literal { text, keyword } => text::match_literal(text, *keyword, rest),
            Self::Class(class) => class.matches(rest),
            Self::Run { class, min } => Some(class.span(rest)).filter(|length| length >= min),
            _ => return self.run_parts(input, at, furthest),
        };
        if length.is_none() {
            *furthest = at.max(*furthest);
        }
        length.map(|length| at + length)
    }

    fn run_parts(&self, input: &[u8], at: usize, furthest: &mut usize) -> Option<usize> {
        let end = match self {
            Self::Sequence(items) => {
                items.iter().try_fold(at, |at, item| item.run(input, at, furthest))
            }
            Self::Choice { any, options } => {
                let next = input.get(at).map_or(256, |&byte| usize::from(byte));
                let viable = if any.allows(next) { &options[..] } else { &[] };
                viable
                    .iter()
                    .filter(|(first, _)| first.allows(next))
                    .find_map(|(_, option)| option.run(input, at, furthest))
            }
            Self::Repeat { body, min, max } => {
                let (mut end, mut count) = (at, 0);
                while count < *max
                    && let Some(next) = body.run(input, end, furthest)
                {
                    if next == end {
                        *furthest = usize::MAX;
                        return None;
                    }
                    (end, count) = (next, count + 1);
                }
                (count >= *min).then_some(end)
            }
            Self::Ahead { body, wanted } => {
                let mut inside = 0;
                let matched = body.run(input, at, &mut inside).is_some();
                if *wanted || inside == usize::MAX {
                    *furthest = inside.max(*furthest);
                }
                (matched == *wanted).then_some(at)
            }
            _ => {
                *furthest = usize::MAX;
                None
            }
        };
        if end.is_none() {
            *furthest = at.max(*furthest);
        }
        end
    }
}
