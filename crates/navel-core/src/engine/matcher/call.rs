//! Following a link, and making a field of what it matched.

use super::frame::{Call, Frame};
use super::{Machine, Next, Step, yield_alone};
use crate::engine::progress::Mark;
use crate::engine::{RuleFault, RuleId, Tag, Trees, Yield};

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
            // A comment that is wanted as an item does not start with itself by being layout too.
            let mut between = self.matcher.frames[outer_caller as usize..].iter();
            if head.mark.position == mark.position
                && !(self.matcher.mode.lexical
                    && between.any(|it| matches!(it, Frame::Layout { .. })))
            {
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
        if !operand && let Some(succeeded) = matcher.recall(target, tag, mark) {
            return Ok(if succeeded { Next::Succeed } else { Next::Fail });
        }
        if let Some(costs) = &mut matcher.costs {
            costs.enter(target, self.grammar.origin(target), mark.position);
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

    #[inline(always)]
    pub(super) fn wrap(&mut self, mark: Mark, tag: Option<Tag>, target: RuleId) {
        if let Some(tag) = tag.filter(|_| self.matcher.mode.building) {
            self.matcher.progress.wrap(mark, tag, yield_alone(self.grammar, target), self.trees);
        }
    }

    #[inline(always)]
    pub(super) fn call_succeeded(&mut self, mut call: Call) -> Next {
        if (call.recursive || call.deferred && self.plant_seed(&mut call))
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

    pub(super) fn call_failed(&mut self, call: Call) -> Step<T::Value> {
        if call.recursive {
            if self.settle(&call) {
                return Ok(self.complete(&call));
            }
            if let Some(cycle) = self.grammar.cycle_without_base(call.target) {
                return Err(self.fault(call.target, RuleFault::NoBase(cycle)));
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
