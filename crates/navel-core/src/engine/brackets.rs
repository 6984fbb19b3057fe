//! Which bracket, quote or keyword a failed parse has left open.
//!
//! The matcher notes the opener when its sequence leads to the closer. Other brackets are found in the
//! text, as is whether a closer comes later. That is a guess, so it decides only a label.

use std::ops::Range;

use super::furthest::{Expected, Furthest};
use super::{Grammar, Node, RuleId, text};

const BRACKETS: [(u8, u8); 3] = [(b'(', b')'), (b'[', b']'), (b'{', b'}')];
/// In bytes, on either side of the failure.
const FURTHEST_LOOK: usize = 1 << 18;

impl Furthest {
    pub(super) fn unclosed<V>(&self, grammar: &Grammar<V>, input: &[u8]) -> Option<Range<usize>> {
        let position = self.position as usize;
        let rest = &input[position..input.len().min(position + FURTHEST_LOOK)];
        let noted = self.expected.iter().rev().find_map(|it| noted_opener(it, grammar, input));
        let (opener, closer) = noted.or_else(|| {
            let (start, closer) = innermost_open(&input[..position])?;
            let is_wanted = self.literals(grammar).iter().any(|it| it.as_bytes() == [closer]);
            is_wanted.then(|| (start..start + 1, vec![closer]))
        })?;
        (!is_closed(&input[opener.clone()], &closer, rest)).then_some(opener)
    }
}

impl<V> Grammar<V> {
    /// The part that every match of `rule` ends with, as far as that is plain.
    pub(super) fn last_of(&self, rule: RuleId) -> RuleId {
        const DEEPEST: usize = 16;
        let last = |&rule: &RuleId| match self.node(rule) {
            Node::Sequence(items) => items.last().copied(),
            node => node.wrapped(),
        };
        std::iter::successors(Some(rule), last).take(DEEPEST).last().unwrap_or(rule)
    }
}

/// The opener that the matcher has noted for an expected closer, if they look like a pair.
fn noted_opener<V>(
    expected: &Expected,
    grammar: &Grammar<V>,
    input: &[u8],
) -> Option<(Range<usize>, Vec<u8>)> {
    let (start, length) = expected.opener?;
    let span = start as usize..start as usize + usize::from(length);
    let Node::Literal { text: closer, keyword } = grammar.node(expected.rule) else { return None };
    let opener = &input[span.clone()];
    let mut pairs = BRACKETS.into_iter().chain([(b'<', b'>'), (b'*', b'*')]);
    let is_bracket = pairs.any(|(open, close)| opener.contains(&open) && closer.contains(&close));
    let is_quote = closer.iter().all(|byte| b"\"'`".contains(byte)) && opener.ends_with(closer);
    let is_pair = is_bracket || is_quote || *keyword && text::continues_word(opener);
    (is_pair && !closer.is_empty()).then(|| (span, closer.to_vec()))
}

/// The offsets in `text` that are outside strings in double quotes on one line.
fn outside_strings(text: &[u8]) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(0), |&at| {
        let mut end = at + 1;
        while text.get(at) == Some(&b'"')
            && let Some(&byte) = text.get(end).filter(|it| **it != b'\n')
        {
            end += if byte == b'\\' { 2 } else { 1 };
            if byte == b'"' {
                return Some(end);
            }
        }
        Some(at + 1)
    })
    .take_while(|&at| at < text.len())
}

/// The last bracket in `before` that nothing there closes, and its closer.
fn innermost_open(before: &[u8]) -> Option<(usize, u8)> {
    let (from, mut open) = (before.len().saturating_sub(FURTHEST_LOOK), Vec::new());
    for at in outside_strings(&before[from..]).map(|at| from + at) {
        open.pop_if(|(_, closer)| *closer == before[at]);
        open.extend(BRACKETS.iter().find(|it| it.0 == before[at]).map(|it| (at, it.1)));
    }
    open.pop()
}

/// Whether `rest` has a closer to spare.
fn is_closed(opener: &[u8], closer: &[u8], rest: &[u8]) -> bool {
    let line = rest.split(|byte| *byte == b'\n').next().unwrap_or(&[]);
    let is_on_line = line.windows(closer.len()).any(|it| it == closer);
    // What is found in place of a closer tends to end something; anything else is a fault inside.
    if opener.ends_with(closer) || is_on_line && !b")]};".contains(&line[0]) {
        return is_on_line;
    }
    // Of `$(` or `f(`, any `(` counts.
    let bracket = BRACKETS.iter().find(|it| opener.ends_with(&[it.0]) && closer == [it.1]);
    let opener = bracket.map_or(opener, |it| std::slice::from_ref(&it.0));
    let stands = |part: &[u8], at: usize| {
        let is_word = text::continues_word(part);
        text::match_literal(part, is_word, &rest[at..]).is_some()
            && !(is_word && at > 0 && text::continues_word(&rest[at - 1..]))
    };
    let mut depth = 1;
    outside_strings(rest).any(|at| {
        depth += i64::from(stands(opener, at)) - i64::from(stands(closer, at));
        depth == 0
    })
}
