//! Repeats.
//!
//! A repeat that is tried at each place of a long run, as `"a"+` is in `{"a"+ "b" | .}*`, would go
//! through the rest of that run each time. So one that starts inside its own last long run is matched
//! as its *twin*, `t = {"a" t | }`, whose results are remembered like those of any other link.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::frame::Frame;
use super::{Machine, Next};
use crate::engine::{Node, RuleId, Trees, UNBOUNDED};

/// In bytes, and in rounds.
const LONG: u32 = 64;

#[derive(Default)]
pub(super) struct Runs {
    /// The last long run of each repeat or token.
    last: FxHashMap<RuleId, Range<u32>>,
    /// They all end by here.
    reach: u32,
    twins: FxHashMap<RuleId, RuleId>,
}

impl Runs {
    #[inline(always)]
    pub fn note(&mut self, rule: RuleId, start: u32, end: u32) {
        if end >= start + LONG {
            self.last.insert(rule, start..end);
            self.reach = self.reach.max(end);
        }
    }

    #[inline(always)]
    pub fn is_inside(&self, rule: RuleId, position: u32) -> bool {
        position < self.reach
            && self.last.get(&rule).is_some_and(|run| run.start < position && position < run.end)
    }

    pub fn rules(&self) -> impl Iterator<Item = RuleId> {
        self.twins.iter().flat_map(|(repeat, twin)| [*repeat, *twin])
    }
}

impl<T: Trees> Machine<'_, T> {
    #[inline(always)]
    pub(super) fn first_round(&mut self, rule: RuleId) -> Next {
        let (matcher, start) = (&*self.matcher, self.matcher.progress.position);
        if let Node::Repeat { rule: body, min: min @ (0 | 1), max: UNBOUNDED } =
            *self.grammar.node(rule)
        {
            if matcher.runs.is_inside(rule, start) {
                return Next::Enter(self.twin(rule, body, min));
            }
            if let Node::Class(class) = self.grammar.node(body)
                && matcher.mode.lexical
                && !matcher.mode.building
            {
                let end = start + class.span(&self.input[start as usize..]) as u32;
                self.matcher.progress.position = end;
                self.matcher.runs.note(rule, start, end);
                if end - start < min {
                    self.matcher.expect(body, end, None);
                    return Next::Fail;
                }
                return Next::Succeed;
            }
        }
        self.grammar.visit(rule);
        self.round(rule, start, 0)
    }

    /// Tries the body of a repeat that has matched `count` times since `start`.
    #[inline(always)]
    pub(super) fn round(&mut self, rule: RuleId, start: u32, count: u32) -> Next {
        let Node::Repeat { rule: body, max, .. } = *self.grammar.node(rule) else {
            return Next::Fail;
        };
        if count == max || self.viable(rule) == 0 {
            return self.end_repeat(rule, start, count);
        }
        let mark = self.matcher.progress.mark();
        self.matcher.frames.push(Frame::Repeat { rule, start, count, mark });
        Next::Enter(body)
    }

    #[inline(always)]
    pub(super) fn end_repeat(&mut self, rule: RuleId, start: u32, count: u32) -> Next {
        if count >= LONG {
            self.matcher.runs.note(rule, start, self.matcher.progress.position);
        }
        match *self.grammar.node(rule) {
            Node::Repeat { min, .. } if count >= min => Next::Succeed,
            _ => Next::Fail,
        }
    }

    #[cold]
    fn twin(&mut self, repeat: RuleId, body: RuleId, min: u32) -> RuleId {
        let (origin, grammar) = (self.grammar.origin(repeat), &mut *self.grammar);
        *self.matcher.runs.twins.entry(repeat).or_insert_with(|| {
            let any = grammar.add(Node::Link { tag: None, source: None, target: None }, origin);
            let some = grammar.add(Node::Sequence([body, any].into()), origin);
            let choice = grammar.add(Node::Choice([some, RuleId::EMPTY].into()), origin);
            grammar.bind(any, choice);
            if min == 0 { any } else { some }
        })
    }
}
