//! Layout, terminals, and the record of those that failed.

use std::ops::Range;

use super::frame::{Frame, Mode};
use super::{Machine, Matcher, Next};
use crate::engine::first::Gap;
use crate::engine::furthest::Expected;
use crate::engine::progress::Mark;
use crate::engine::{Node, RuleId, Trees, text};

/// In bytes. A failure further into a token is its own.
const LONGEST_WORD: usize = 40;

impl<V> Node<V> {
    /// For a terminal, the length of its match at the start of `rest`.
    #[inline(always)]
    pub(super) fn match_terminal(&self, rest: &[u8]) -> Option<usize> {
        match self {
            Self::Literal { text, keyword } => text::match_literal(text, *keyword, rest),
            Self::Class(class) => class.matches(rest),
            Self::Words(words) => words.matches(rest),
            _ => rest.is_empty().then_some(0),
        }
    }
}

impl<V: Clone> Matcher<V> {
    /// Where the layout from `from` ends, or else where the layout rule must be asked.
    #[inline(always)]
    pub(super) fn skip_layout(&self, input: &[u8], from: u32) -> Result<u32, u32> {
        if self.mode.lexical {
            return Ok(from);
        }
        let mut position = from;
        while let Some(&byte) = input.get(position as usize) {
            match self.spacing.gaps[usize::from(byte)] {
                Gap::Stop => break,
                Gap::Skip if !self.goal.cover => position += 1,
                Gap::Skip | Gap::AskRule => {
                    let known = self.gap.filter(|&(start, end)| start == from || end == from);
                    return known.map(|(_, end)| end).ok_or(position);
                }
            }
        }
        Ok(position)
    }

    /// Records that `rule` could have matched at `position`.
    #[inline(always)]
    pub(super) fn expect(&mut self, rule: RuleId, position: u32, opener: Option<(u32, u16)>) {
        let (state, quiet) = (self.progress.state, self.mode.quiet);
        let tracker = self.tracker();
        if !quiet && tracker.reach(position) {
            tracker.expected.push(Expected { rule, within: None, opener, state });
        }
    }

    /// Whether nothing but layout lies between `from` and the furthest failure.
    pub(super) fn failed_at_start(&mut self, input: &[u8], from: u32) -> bool {
        let furthest = self.tracker().position;
        let is_next = || {
            self.skip_layout(input, from) == Ok(furthest)
                || self.taken_gap == Some((from, furthest))
        };
        !self.mode.quiet && (furthest == from || is_next())
    }

    /// Replaces what has been expected since `count` by `rule`.
    pub(super) fn expect_instead(&mut self, rule: RuleId, count: u32) {
        let tracker = self.tracker();
        tracker.expected.truncate(tracker.since(count));
        let position = tracker.position;
        self.expect(rule, position, None);
    }

    /// Accepts the text from `start` to `end` as one item.
    #[inline(always)]
    pub(super) fn consume<T>(&mut self, trees: &mut T, input: &[u8], start: u32, end: u32)
    where
        T: Trees<Value = V>,
    {
        self.progress.position = end;
        if self.mode.building {
            self.progress.push(start, trees.token(input, start..end));
        }
    }

    /// Makes the failures inside a token that began at `start` count, if it got anywhere. To fail in
    /// the middle of its first word, as `r"…"` does on `return`, is to get nowhere.
    pub(super) fn blame_token(&mut self, input: &[u8], start: u32) -> bool {
        let inside = &self.furthest_in_token;
        let in_first_word = || {
            let word = text::first_word(
                &input[start as usize..input.len().min(start as usize + LONGEST_WORD)],
            );
            word.len() > (inside.position - start) as usize && !word[0].is_ascii_digit()
        };
        let progressed = inside.position > start && !in_first_word() || !inside.reasons.is_empty();
        if progressed && !self.mode.quiet {
            self.furthest.absorb(inside, None);
        }
        progressed
    }
}

impl<T: Trees> Machine<'_, T> {
    #[inline(always)]
    pub(super) fn terminal(&mut self, rule: RuleId) -> Next {
        let start = match self.start() {
            Ok(start) => start,
            Err(piece) => return self.ask_layout(rule, piece),
        };
        let node = self.grammar.node(rule);
        match node.match_terminal(&self.input[start as usize..]) {
            Some(_) if matches!(node, Node::End) => self.matcher.progress.position = start,
            Some(length) => {
                self.matcher.consume(self.trees, self.input, start, start + length as u32);
            }
            None => {
                self.matcher.expect(rule, start, None);
                return Next::Fail;
            }
        }
        Next::Succeed
    }

    /// The byte at `position`, or 256 at the end.
    #[inline(always)]
    pub(super) fn byte_at(&self, position: u32) -> usize {
        self.input.get(position as usize).map_or(256, |&byte| usize::from(byte))
    }

    /// Where the next terminal starts; see [`Matcher::skip_layout`].
    #[inline(always)]
    pub(super) fn start(&self) -> Result<u32, u32> {
        self.matcher.skip_layout(self.input, self.matcher.progress.position)
    }

    /// Matches one piece of layout at `piece`, in order to try `retry` again afterwards.
    #[cold]
    pub(super) fn ask_layout(&mut self, retry: RuleId, piece: u32) -> Next {
        let mark = self.matcher.progress.mark();
        self.ask_layout_from(retry, mark, piece, false)
    }

    fn ask_layout_from(
        &mut self,
        retry: RuleId,
        mark: Mark,
        piece: u32,
        has_effects: bool,
    ) -> Next {
        let outer = self.matcher.mode;
        self.matcher.frames.push(Frame::Layout { retry, mark, piece, has_effects, outer });
        self.matcher.mode = Mode { lexical: true, building: false, ..outer };
        self.matcher.furthest_in_token.reset(piece);
        self.matcher.progress.position = piece;
        Next::Enter(outer.layout)
    }

    /// Goes on after the layout rule has matched `piece`. Layout that has changed the state is taken
    /// now, for the terminal that has asked: if that fails, going back undoes it.
    pub(super) fn after_layout(
        &mut self,
        retry: RuleId,
        mark: Mark,
        piece: Range<u32>,
        has_effects: bool,
    ) -> Next {
        // Asking may have bound links, and so improved the table.
        self.matcher.spacing = self.grammar.spacing(self.matcher.mode.layout);
        let end = match self.matcher.skip_layout(self.input, piece.end) {
            _ if piece.is_empty() => piece.end,
            Ok(end) => end,
            Err(next) => return self.ask_layout_from(retry, mark, next, has_effects),
        };
        let position = if has_effects { end } else { mark.position };
        self.matcher.gap = Some((position, end));
        self.matcher.taken_gap = has_effects.then_some((mark.position, end));
        self.matcher.progress.rewind(Mark { position, ..mark });
        Next::Enter(retry)
    }
}
