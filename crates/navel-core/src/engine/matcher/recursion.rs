//! Left recursion grows a seed, after Medeiros, Mascarenhas and Ierusalimschy, "Left recursion in
//! parsing expression grammars".
//!
//! A call that meets itself at the same position is answered with its *seed*: its best match so
//! far. The call is then made again, for as long as that gives a longer match. With
//! `e = {e "-" n | n}` on `7-2-1`:
//!
//! | round | the inner `e` gives | the outer `e` matches |
//! |---|---|---|
//! | 1 | a failure | `7`, by the second option |
//! | 2 | `7` | `7-2` |
//! | 3 | `7-2` | `7-2-1` |
//! | 4 | `7-2-1` | nothing longer, so the result is that of round 3 |
//!
//! Two things save work. Round 1 has shown that the option `n` does not use the seed, so later
//! rounds leave it out (`independent`, `based`). And once the choice has a table, round 4 is not
//! begun, as the next byte is no `-` (`may_grow`). A call between the two `e`s has a result that
//! depends on the seed, so it is `provisional` and is not memoised.

use rustc_hash::FxHashSet;

use super::frame::{Call, Frame};
use super::{Machine, Matcher, Next};
use crate::engine::progress::Success;
use crate::engine::{Grammar, Node, RuleId, Tag, Trees};

/// The longest match so far of the left-recursive call in a frame.
pub(super) struct Seed<V> {
    frame: usize,
    pub best: Option<Success<V>>,
    /// If the rule is a choice, the options after the last one that asked for the seed.
    independent: u32,
    /// Whether the first match came from those options, which then have no more to give.
    based: bool,
    /// Only the options that the choice's table knows of have asked for the seed.
    is_direct: bool,
}

impl<V> Seed<V> {
    pub fn value_mut(&mut self) -> Option<&mut V> {
        self.best.as_mut()?.value_mut()
    }
}

impl<V: Clone> Matcher<V> {
    fn seed_of(&self, frame: usize) -> Option<usize> {
        self.seeds.iter().rposition(|seed| seed.frame == frame)
    }

    /// Notes that the choice on top of the stack is falling back on the options `untried`.
    #[inline]
    pub(super) fn fall_back(&mut self, untried: u32) {
        if let Some(seed) = self.seeds.last_mut()
            && seed.frame + 1 == self.frames.len()
            && seed.best.is_none()
        {
            seed.based |= seed.independent == untried;
        }
    }

    /// Whether a call made now is the last item of an option that started with the seed of `head`.
    /// Such a call must not grow, or `e "-" e` would group to the right.
    pub(super) fn is_right_operand(&self, head: usize, start: u32) -> bool {
        let grown = self.seed_of(head).is_some_and(|seed| self.seeds[seed].best.is_some());
        grown
            && self.frames[head + 1..].iter().rev().all(|frame| match *frame {
                Frame::Call(Call { mark, .. }) | Frame::Action { mark, .. } => {
                    mark.position == start
                }
                // A choice with one option left has no frame, so one with a frame cannot count.
                Frame::Choice { .. } => true,
                Frame::Option(_)
                | Frame::Attempt(_)
                | Frame::Describe { .. }
                | Frame::Opened { .. } => true,
                _ => false,
            })
    }
}

impl<T: Trees> Machine<'_, T> {
    /// Answers a left-recursive call with the seed of the call in frame `head`.
    pub(super) fn recurse(&mut self, head: usize, tag: Option<Tag>, target: RuleId) -> Next {
        let matcher = &mut *self.matcher;
        for (offset, frame) in matcher.frames[head..].iter_mut().enumerate() {
            match frame {
                Frame::Call(call) if offset > 0 => call.provisional = true,
                Frame::Call(call) if !call.recursive => {
                    call.recursive = true;
                    matcher.seeds.push(Seed {
                        frame: head,
                        best: None,
                        independent: 0,
                        based: false,
                        is_direct: false,
                    });
                }
                _ => {}
            }
        }
        let Some(seed) = matcher.seed_of(head).map(|index| &mut matcher.seeds[index]) else {
            return Next::Fail;
        };
        let Some(seed) = seed.best.clone() else {
            seed.based = false;
            seed.independent = match matcher.frames.get(head + 1) {
                Some(&Frame::Choice { rule, untried, .. }) if rule == target => untried,
                _ => 0,
            };
            return Next::Fail;
        };
        let mark = matcher.progress.mark();
        matcher.replay(seed);
        self.wrap(mark, tag, target);
        Next::Succeed
    }

    /// The left-recursive options of a choice, unless the next byte rules out that they go on.
    #[inline(always)]
    fn may_grow(&mut self, choice: RuleId) -> Option<u32> {
        let dispatch = self.grammar.slot(choice).dispatch.as_ref()?;
        match self.start() {
            Ok(start)
                if !dispatch.may_grow(self.byte_at(start)) && self.matcher.errors.is_empty() =>
            {
                for rest in self.grammar.after_recursion(choice) {
                    self.matcher.expect(rest[0], start, None);
                }
                None
            }
            _ => Some(dispatch.recursive),
        }
    }

    /// Starts another round of a left-recursive call if this one did better than the last.
    /// Otherwise leaves the best match in place.
    pub(super) fn grow(&mut self, call: Call) -> Option<Next> {
        let matcher = &mut *self.matcher;
        let seed = matcher.seed_of(matcher.frames.len())?;
        let best = matcher.seeds[seed].best.as_ref();
        if best.is_none_or(|best| matcher.progress.position > best.end) && !call.operand {
            if best.is_some()
                && matcher.seeds[seed].is_direct
                && self.may_grow(call.target).is_none()
            {
                self.matcher.seeds.remove(seed);
                return None;
            }
            let matcher = &mut *self.matcher;
            matcher.seeds[seed].best = Some(matcher.progress.success_since(call.mark));
            matcher.progress.rewind(call.mark);
            matcher.frames.push(Frame::Call(call));
            return Some(match matcher.seeds[seed] {
                Seed { based: true, independent, .. } => self.option(call.target, !independent),
                _ => Next::Enter(call.target),
            });
        }
        self.settle(&call);
        None
    }

    /// Drops the seed of a left-recursive call, and replays its best match if it has one.
    pub(super) fn settle(&mut self, call: &Call) -> bool {
        let matcher = &mut *self.matcher;
        let seed = matcher.seed_of(matcher.frames.len());
        let Some(best) = seed.and_then(|seed| matcher.seeds.remove(seed).best) else {
            return false;
        };
        matcher.progress.rewind(call.mark);
        matcher.replay(best);
        true
    }

    /// Makes a call whose left-recursive options were deferred grow, if the next byte lets it.
    #[inline(always)]
    pub(super) fn plant_seed(&mut self, call: &mut Call) -> bool {
        if !call.operand
            && let Some(recursive) = self.may_grow(call.target)
        {
            let frame = self.matcher.frames.len();
            self.matcher.seeds.push(Seed {
                frame,
                best: None,
                independent: !recursive,
                based: true,
                is_direct: true,
            });
            call.recursive = true;
        }
        call.recursive
    }
}

impl<V> Grammar<V> {
    /// The names on a way from `start` back to itself, if it can begin in no other way.
    pub fn cycle_without_base(&self, start: RuleId) -> Option<Vec<String>> {
        let (mut seen, mut pending) = (FxHashSet::default(), vec![(start, Vec::new())]);
        let mut cycle = None;
        while let Some((rule, mut names)) = pending.pop() {
            if !seen.insert(rule) {
                cycle = cycle.or((rule == start).then_some(names));
                continue;
            }
            let leading: Vec<RuleId> = match *self.node(rule) {
                Node::Choice(ref options) => options.to_vec(),
                Node::Sequence(ref items) => items.first().copied().into_iter().collect(),
                Node::Repeat { rule, min: 1.., .. } => vec![rule],
                ref node => node.wrapped().into_iter().collect(),
            };
            if leading.is_empty() {
                return None;
            }
            if let Node::Link { tag: Some(tag), .. } = *self.node(rule) {
                names.push(self.tag_name(tag).to_string());
            }
            pending.extend(leading.into_iter().rev().map(|part| (part, names.clone())));
        }
        let mut names = cycle?;
        names.insert(0, names.last().cloned().unwrap_or("the rule".into()));
        Some(names)
    }
}
