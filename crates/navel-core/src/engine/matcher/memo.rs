//! Memoisation.
//!
//! Two calls are the same when rule, name, position, context and mode are. A result is remembered
//! only if finding it took real work, so doing the rest again costs a bounded factor, and a parse
//! that never backtracks never consults the table.
//!
//! Take `s = {e ";" | e "."}` on a long expression that ends in `.`:
//!
//! 1. The first `e` matches bytes 0 to 90 in 500 steps, so its end, context and tree are kept.
//!    `reach` becomes 1, and the count of work goes back to what it was before the call: the caller
//!    is not worth remembering merely for having called something that now costs one step.
//! 2. `";"` fails, and the choice goes back to 0.
//! 3. The second `e` starts before `reach`, is looked up, and is replayed. Any call from position 1
//!    on makes no lookup at all.
//!
//! Once no frame can go back to 0, `prune` may drop the result.

use rustc_hash::FxHashMap;

use super::Matcher;
use super::frame::{Call, Frame, Mode};
use crate::engine::progress::{Mark, State, Success};
use crate::engine::{RuleId, Tag};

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

pub(super) struct Memo<V> {
    results: FxHashMap<Key, Option<Success<V>>>,
    /// Every key's position is before this.
    reach: u32,
    next_pruning: usize,
}

impl<V> Default for Memo<V> {
    fn default() -> Self {
        Self { results: FxHashMap::default(), reach: 0, next_pruning: FIRST_PRUNING }
    }
}

impl<V> Memo<V> {
    pub fn trace(&mut self, rules: &mut Vec<RuleId>, visit: impl FnMut(&mut V)) {
        rules.extend(self.results.keys().flat_map(|key| [key.rule, key.mode.layout]));
        self.results.values_mut().flatten().filter_map(Success::value_mut).for_each(visit);
    }

    pub fn size(&self) -> usize {
        self.results.capacity() * size_of::<(Key, Option<Success<V>>)>()
    }
}

impl<V: Clone> Matcher<V> {
    fn key(&self, rule: RuleId, tag: Option<Tag>, mark: Mark) -> Key {
        Key { rule, tag, position: mark.position, state: mark.state, mode: self.mode }
    }

    pub(super) fn replay(&mut self, mut success: Success<V>) {
        success.item.take_if(|_| !self.mode.building);
        self.progress.replay(success);
    }

    #[inline]
    pub(super) fn finish_call(&mut self, call: &Call, succeeded: bool) {
        if let Some(costs) = &mut self.costs {
            costs.leave();
        }
        let worthwhile = self.work.wrapping_sub(call.work) >= WORTH_REMEMBERING;
        if worthwhile && !call.provisional && !call.operand {
            self.remember(call, succeeded);
        }
    }

    fn remember(&mut self, call: &Call, succeeded: bool) {
        let result = succeeded.then(|| self.progress.success_since(call.mark));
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

    /// Replays what is remembered of a call, and says whether it succeeded.
    #[inline(always)]
    pub(super) fn recall(&mut self, rule: RuleId, tag: Option<Tag>, mark: Mark) -> Option<bool> {
        if mark.position >= self.memo.reach {
            return None;
        }
        let result = self.memo.results.get(&self.key(rule, tag, mark))?.clone();
        Some(result.map(|success| self.replay(success)).is_some())
    }
}
