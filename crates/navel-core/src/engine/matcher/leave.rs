//! What each frame does when its part has succeeded or failed, or the host has replied.

use super::frame::Frame;
use super::memo::WORTH_REMEMBERING;
use super::{Machine, Next, Step, act_request};
use crate::Diagnostic;
use crate::engine::progress::Mark;
use crate::engine::{Node, Reply, Request, RuleFault, RuleId, Trees, UNBOUNDED};

impl<T: Trees> Machine<'_, T> {
    #[inline(always)]
    pub(super) fn succeed(&mut self) -> Step<T::Value> {
        let Some(frame) = self.matcher.frames.pop() else {
            self.matcher.succeeded = true;
            return Err(Box::new(Request::Finished(true)));
        };
        let position = self.matcher.progress.position;
        match frame {
            Frame::Sequence { rule, next, opener } => return Ok(self.sequence(rule, next, opener)),
            Frame::Repeat { rule, start, count, mark } => {
                if position == mark.position
                    && matches!(self.grammar.node(rule), Node::Repeat { max: UNBOUNDED, .. })
                {
                    return Err(self.fault(rule, RuleFault::EmptyRepeat));
                }
                self.grammar.visit(rule);
                return Ok(self.round(rule, start, count + 1));
            }
            Frame::Call(call) => return Ok(self.call_succeeded(call)),
            Frame::Token { start, items, outer, .. } => {
                self.matcher.mode = outer;
                if self.matcher.furthest_in_token.position > position && !outer.lexical {
                    self.matcher.blame_token(self.input, position);
                }
                self.matcher.progress.items.truncate(items as usize);
                self.matcher.consume(self.trees, self.input, start, position);
            }
            Frame::Ahead { wanted, mark, outer } => {
                self.matcher.mode = outer;
                self.matcher.progress.rewind(mark);
                if !wanted {
                    let start = self.start().unwrap_or(mark.position);
                    self.matcher.expect(RuleId::FAIL, start, None);
                    return Ok(Next::Fail);
                }
            }
            Frame::Restore(outer) => self.set_mode(outer),
            Frame::Hidden(mark) => self.matcher.progress.hide_since(mark),
            Frame::Action { rule, mark, expected, outer } => {
                self.matcher.mode = outer;
                return self.act(rule, mark, expected);
            }
            Frame::Skipping { mark, start, error, outer } => {
                self.matcher.mode = outer;
                return Ok(self.skipped(mark, start, error));
            }
            Frame::Passing { rule, mark, from, error, outer } => {
                return Ok(self.pass(rule, mark, error, outer, position > from));
            }
            Frame::Layout { retry, mark, piece, has_effects, outer } => {
                self.matcher.mode = outer;
                let state = self.matcher.progress.state;
                let has_effects = has_effects || state != mark.state;
                return Ok(self.after_layout(
                    retry,
                    Mark { state, ..mark },
                    piece..position,
                    has_effects,
                ));
            }
            Frame::Option(rule) => self.matcher.taken.extend([self.grammar.origin(rule)]),
            Frame::Attempt(index) => {
                self.matcher.attempt_depth -= 1;
                self.matcher.attempts[index as usize].end = Some(position);
            }
            Frame::Finish => return Ok(Next::Enter(RuleId::END)),
            Frame::Choice { .. }
            | Frame::Opened { .. }
            | Frame::Describe { .. }
            | Frame::Recover { .. }
            | Frame::Function { .. }
            | Frame::Acting { .. } => {}
        }
        Ok(Next::Succeed)
    }

    #[inline(always)]
    pub(super) fn fail(&mut self) -> Step<T::Value> {
        let Some(frame) = self.matcher.frames.pop() else { return self.pass_failed() };
        match frame {
            Frame::Choice { rule, untried, mark } => {
                self.matcher.progress.rewind(mark);
                self.matcher.fall_back(untried);
                return Ok(self.option(rule, untried));
            }
            Frame::Repeat { rule, start, count, mark } => {
                self.matcher.progress.rewind(mark);
                return Ok(self.end_repeat(rule, start, count));
            }
            Frame::Call(call) => return self.call_failed(call),
            Frame::Token { rule, start, outer, .. } => {
                self.matcher.mode = outer;
                if !outer.lexical && !self.matcher.blame_token(self.input, start) {
                    self.matcher.expect(rule, start, None);
                }
            }
            Frame::Ahead { wanted, mark, outer } => {
                self.matcher.mode = outer;
                if !wanted {
                    self.matcher.progress.rewind(mark);
                    return Ok(Next::Succeed);
                }
            }
            Frame::Describe { rule, position, expected } => {
                if self.matcher.failed_at_start(self.input, position) {
                    self.matcher.expect_instead(rule, expected);
                }
            }
            Frame::Opened { rule, opener, expected } => {
                let (closer, tracker) = (self.grammar.last_of(rule), self.matcher.tracker());
                let since = tracker.since(expected);
                for wanted in tracker.expected[since..].iter_mut().filter(|it| it.rule == closer) {
                    wanted.opener.get_or_insert(opener);
                }
            }
            Frame::Function { rule } => {
                let start = self.start().unwrap_or_else(|piece| piece);
                self.matcher.expect(rule, start, None);
            }
            Frame::Restore(outer) | Frame::Action { outer, .. } | Frame::Skipping { outer, .. } => {
                self.set_mode(outer);
            }
            Frame::Recover { rule, mark } => return Ok(self.recover(rule, mark)),
            Frame::Passing { rule, mark, error, outer, .. } => {
                self.matcher.progress.rewind(mark);
                return Ok(self.pass(rule, mark, error, outer, false));
            }
            Frame::Layout { retry, mark, piece, has_effects, outer } => {
                self.matcher.mode = outer;
                self.matcher.blame_token(self.input, piece);
                return Ok(self.after_layout(retry, mark, piece..piece, has_effects));
            }
            Frame::Attempt(_) => self.matcher.attempt_depth -= 1,
            Frame::Sequence { .. }
            | Frame::Hidden(_)
            | Frame::Acting { .. }
            | Frame::Option(_)
            | Frame::Finish => {}
        }
        Ok(Next::Fail)
    }

    fn act(&mut self, rule: RuleId, mark: Mark, expected: u32) -> Step<T::Value> {
        let request = act_request(self.grammar, rule, &self.matcher.progress, mark, self.trees);
        self.matcher.frames.push(Frame::Acting { mark, expected });
        request.map_or(Ok(Next::Fail), |request| Err(Box::new(request)))
    }

    /// Takes the host's reply to the last request.
    pub(super) fn accept(&mut self, reply: Reply<T::Value>) -> Next {
        let (mark, expected) = match self.matcher.frames.last() {
            Some(&Frame::Acting { mark, expected }) => (mark, expected),
            Some(Frame::Function { .. }) => {
                (self.matcher.progress.mark(), self.matcher.tracker().count())
            }
            _ => return self.matcher.next,
        };
        // The host's work is unknown, and its effects are best not repeated.
        self.matcher.work = self.matcher.work.wrapping_add(WORTH_REMEMBERING);
        let layout_end = self.start().unwrap_or_else(|piece| piece);
        let building = self.matcher.mode.building;
        let progress = &mut self.matcher.progress;
        let start = progress.span_since(mark).start;
        let next = match reply {
            Reply::Failed => return Next::Fail,
            Reply::Refused(reason) => return self.refuse(*reason, start, expected),
            Reply::Rule(rule) => Next::Enter(rule),
            reply => {
                progress.take(reply, mark, layout_end);
                Next::Succeed
            }
        };
        if !building {
            progress.items.truncate(mark.items as usize);
        }
        self.matcher.frames.pop();
        next
    }

    /// Fails at `start`, forgetting what the refused match went on to expect.
    fn refuse(&mut self, reason: Diagnostic, start: u32, expected: u32) -> Next {
        if !self.matcher.mode.quiet {
            let tracker = self.matcher.tracker();
            if tracker.position > start && tracker.since(expected) == 0 {
                tracker.reset(start);
            }
            if tracker.reach(start) {
                tracker.reasons.push(reason);
            }
        }
        Next::Fail
    }
}
