//! Following links: fields, memoisation and left recursion.
//!
//! Two calls are the same when rule, name, position, context and mode are. A result is remembered
//! only if finding it took real work, so doing the rest again costs a bounded factor, and a parse
//! that never backtracks never consults the table.
//!
//! Left recursion grows a seed, after Medeiros, Mascarenhas and Ierusalimschy, "Left recursion in
//! parsing expression grammars".

use rustc_hash::{FxHashMap, FxHashSet};

use super::frame::{Call, Frame, Mode};
use super::{Machine, Matcher, Next, Step, yield_alone};
use crate::engine::progress::{Item, Mark, State};
use crate::engine::{Fault, Grammar, Node, RuleId, Tag, Trees, Yield};

/// The steps that a call must take before its result is kept.
pub(super) const WORTH_REMEMBERING: u32 = 48;
const FIRST_PRUNING: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    rule: RuleId,
    tag: Option<Tag>,
    position: u32,
    state: State,
    mode: Mode,
}

/// A match that can be replayed.
#[derive(Clone)]
struct Success<V> {
    end: u32,
    state: State,
    item: Option<Item<V>>,
}

pub(super) struct Memo<V> {
    results: FxHashMap<Key, Option<Success<V>>>,
    /// Every key's position is before this.
    reach: u32,
    next_pruning: usize,
}

/// The longest match so far of the left-recursive call in a frame.
pub(super) struct Seed<V> {
    frame: usize,
    best: Option<Success<V>>,
    /// If the rule is a choice, the options after the last one that asked for the seed.
    independent: u32,
    /// Whether the first match came from those options, which then have no more to give.
    based: bool,
    /// Only the options that the choice's table knows of have asked for the seed.
    is_direct: bool,
}

impl<V> Seed<V> {
    pub fn value_mut(&mut self) -> Option<&mut V> {
        self.best.as_mut()?.item.as_mut()?.value_mut()
    }
}

impl<V> Default for Memo<V> {
    fn default() -> Self {
        Self { results: FxHashMap::default(), reach: 0, next_pruning: FIRST_PRUNING }
    }
}

impl<V> Memo<V> {
    pub fn trace(&mut self, rules: &mut Vec<RuleId>, visit: impl FnMut(&mut V)) {
        rules.extend(self.results.keys().flat_map(|key| [key.rule, key.mode.layout]));
        let items = self.results.values_mut().flatten().filter_map(|result| result.item.as_mut());
        items.filter_map(Item::value_mut).for_each(visit);
    }

    pub fn size(&self) -> usize {
        self.results.capacity() * size_of::<(Key, Option<Success<V>>)>()
    }
}

impl<V: Clone> Matcher<V> {
    fn key(&self, rule: RuleId, tag: Option<Tag>, mark: Mark) -> Key {
        Key { rule, tag, position: mark.position, state: mark.state, mode: self.mode }
    }

    fn success_since(&mut self, mark: Mark) -> Success<V> {
        let item = self.progress.share(mark);
        Success { end: self.progress.position, state: self.progress.state, item }
    }

    fn replay(&mut self, success: Success<V>) {
        (self.progress.position, self.progress.state) = (success.end, success.state);
        self.progress.items.extend(success.item.filter(|_| self.mode.building));
    }

    #[inline]
    fn finish_call(&mut self, call: &Call, succeeded: bool) {
        let worthwhile = self.work.wrapping_sub(call.work) >= WORTH_REMEMBERING;
        if worthwhile && !call.provisional && !call.operand {
            self.remember(call, succeeded);
        }
    }

    fn remember(&mut self, call: &Call, succeeded: bool) {
        let result = succeeded.then(|| self.success_since(call.mark));
        self.memo.results.insert(self.key(call.target, call.tag, call.mark), result);
        self.memo.reach = self.memo.reach.max(call.mark.position + 1);
        self.work = call.work;
        if self.memo.results.len() > self.memo.next_pruning {
            self.prune();
        }
    }

    /// Forgets the results and contexts that no backtracking can reach.
    fn prune(&mut self) {
        let floor = self.frames.iter().find_map(Frame::retreat).unwrap_or(self.progress.position);
        self.memo.results.retain(|key, _| key.position >= floor);
        let results = self.memo.results.values().flatten();
        let results = results.chain(self.seeds.iter().filter_map(|seed| seed.best.as_ref()));
        let states: Vec<State> = (results.map(|result| result.state))
            .chain(self.frames.iter().filter_map(Frame::state))
            .chain(self.failures().flat_map(|failure| &failure.expected).map(|e| e.state))
            .collect();
        self.progress.keep_contexts(states.into_iter());
        let cost = self.frames.len() / 4 + self.progress.context_count() / 32;
        self.memo.next_pruning = 2 * self.memo.results.len() + cost + FIRST_PRUNING;
    }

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
    fn is_right_operand(&self, head: usize, start: u32) -> bool {
        let grown = self.seed_of(head).is_some_and(|seed| self.seeds[seed].best.is_some());
        grown
            && self.frames[head + 1..].iter().rev().all(|frame| match *frame {
                Frame::Choice { mark, .. } | Frame::Call(Call { mark, .. }) => {
                    mark.position == start
                }
                Frame::Option(_) | Frame::Attempt(_) | Frame::Describe { .. } => true,
                Frame::Action { mark, .. } => mark.position == start,
                _ => false,
            })
    }
}

impl<T: Trees> Machine<'_, T> {
    #[inline(always)]
    pub(super) fn call(
        &mut self,
        link: RuleId,
        tag: Option<Tag>,
        target: RuleId,
    ) -> Step<T::Value> {
        let mark = self.matcher.progress.mark();
        let outer_caller = self.grammar.slot(target).caller.get();
        let mut operand = false;
        if let Some(&Frame::Call(head)) = self.matcher.frames.get(outer_caller as usize)
            && head.target == target
        {
            if head.mark.position == mark.position {
                return Ok(self.recurse(outer_caller as usize, tag, target));
            }
            operand = head.recursive
                && self.matcher.is_right_operand(outer_caller as usize, head.mark.position);
        }
        if let Some(tag) = tag
            && self.matcher.goal.trace
            && self.grammar.yields(target) != Yield::Field(tag)
        {
            self.observe_attempt(tag);
        }
        let matcher = &mut *self.matcher;
        if mark.position < matcher.memo.reach
            && !operand
            && let Some(result) = matcher.memo.results.get(&matcher.key(target, tag, mark))
        {
            let Some(success) = result.clone() else { return Ok(Next::Fail) };
            matcher.replay(success);
            return Ok(Next::Succeed);
        }
        self.grammar.slot(target).caller.set(matcher.frames.len() as u32);
        let (work, expected) = (matcher.work, matcher.tracker().count());
        matcher.frames.push(Frame::Call(Call {
            link,
            target,
            tag,
            mark,
            work,
            expected,
            outer_caller,
            recursive: false,
            deferred: false,
            provisional: false,
            operand,
        }));
        Ok(Next::Enter(target))
    }

    /// Answers a left-recursive call with the seed of the call in frame `head`.
    fn recurse(&mut self, head: usize, tag: Option<Tag>, target: RuleId) -> Next {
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

    #[inline(always)]
    fn wrap(&mut self, mark: Mark, tag: Option<Tag>, target: RuleId) {
        if let Some(tag) = tag.filter(|_| self.matcher.mode.building) {
            self.matcher.progress.wrap(mark, tag, yield_alone(self.grammar, target), self.trees);
        }
    }

    #[inline(always)]
    pub(super) fn call_succeeded(&mut self, mut call: Call) -> Next {
        if call.deferred
            && !call.recursive
            && !call.operand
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
        if call.recursive
            && let Some(next) = self.grow(call)
        {
            return next;
        }
        self.complete(&call)
    }

    #[inline(always)]
    fn complete(&mut self, call: &Call) -> Next {
        self.grammar.slot(call.target).caller.set(call.outer_caller);
        self.wrap(call.mark, call.tag, call.target);
        self.matcher.finish_call(call, true);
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
    fn grow(&mut self, call: Call) -> Option<Next> {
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
            matcher.seeds[seed].best = Some(matcher.success_since(call.mark));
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
    fn settle(&mut self, call: &Call) -> bool {
        let matcher = &mut *self.matcher;
        let seed = matcher.seed_of(matcher.frames.len());
        let Some(best) = seed.and_then(|seed| matcher.seeds.remove(seed).best) else {
            return false;
        };
        matcher.progress.rewind(call.mark);
        matcher.replay(best);
        true
    }

    pub(super) fn call_failed(&mut self, call: Call) -> Step<T::Value> {
        if call.recursive {
            if self.settle(&call) {
                return Ok(self.complete(&call));
            }
            if let Some(cycle) = self.grammar.cycle_without_base(call.target) {
                return Err(self.fault(call.target, Fault::NoBase(cycle)));
            }
        }
        self.grammar.slot(call.target).caller.set(call.outer_caller);
        let matcher = &mut *self.matcher;
        if call.tag.is_some() && matcher.failed_at_start(self.input, call.mark.position) {
            if yield_alone(self.grammar, call.target) == Yield::Items {
                let tracker = matcher.tracker();
                let since = tracker.since(call.expected);
                tracker.expected[since..]
                    .iter_mut()
                    .for_each(|expected| expected.within = call.tag);
            } else {
                matcher.expect_instead(call.link, call.expected);
            }
        }
        matcher.finish_call(&call, false);
        Ok(Next::Fail)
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
