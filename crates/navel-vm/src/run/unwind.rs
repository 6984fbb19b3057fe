//! Giving up frames: for a value that is raised, for a fault, and at the end of a run.

use navel_compiler::Handler;
use navel_compiler::bytecode::HEADER;
use navel_core::{Diagnostic, Failure};
use navel_runtime::print::describe;
use navel_runtime::{Value, string};

use super::Interpreter;
use crate::code::Own;
use crate::job::Ended;
use crate::parsing::MOST_SEARCHED;
use crate::stack::Frame;
use crate::stop::{Fault, Outcome, Stop};

impl<'h> Interpreter<'_, '_, 'h> {
    /// The nearest frame whose caller has one of these handlers. Suspended frames that are in the
    /// way are put back, twice as many each time.
    fn handled_frame(&mut self, handlers: &[Handler]) -> Option<Frame> {
        let mut chunks = 1;
        loop {
            let is_folded = |frame: &Frame| frame.caller == Own::Underflow.point();
            let frame = self
                .stack
                .frames(self.code)
                .find(|it| self.handles(it.caller, handlers) || is_folded(it))?;
            if !is_folded(&frame) {
                return Some(frame);
            }
            self.unfold(frame.base, chunks, self.code.largest_frame);
            chunks *= 2;
        }
    }

    /// Gives `[tag value]` to the nearest of these handlers, if there is one.
    fn deliver(&mut self, handlers: &[Handler], tag: &str, value: Value<'h>) -> Option<()> {
        let base = self.handled_frame(handlers)?.base;
        self.abandon(base);
        if self.code.point(self.stack.caller()).is_hidden {
            self.reveal_innermost(1);
            return self.deliver(handlers, tag, value);
        }
        self.stack.leave_with(self.code, self.heap.named_field(tag, value));
        Some(())
    }

    pub(super) fn raise(&mut self, value: Value<'h>) -> Outcome<'h, ()> {
        let Some(frame) = self.handled_frame(&Handler::OF_RAISES) else {
            let value = describe(self.heap, value);
            return Err(Stop::fault(format!("{value} was raised, and nothing caught it")));
        };
        self.abandon(frame.base);
        if self.code.point(frame.caller).is_hidden {
            return self.give_to_hidden(value, true);
        }
        self.stack.leave_with(self.code, self.heap.named_field("raised", value));
        Ok(())
    }

    pub(super) fn is_intercepted(&mut self, fault: &Fault) -> bool {
        fault.can_be_intercepted() && self.handled_frame(&[Handler::Faults]).is_some()
    }

    pub(super) fn intercept(&mut self, fault: &Fault<'h>) -> Outcome<'h, ()> {
        self.reveal_innermost(MOST_SEARCHED);
        let place = fault.place.or_else(|| self.piece_of_program()).unwrap_or(Value::NIL);
        let message = self.heap.text(fault.diagnostic.message.as_bytes()).unwrap_or(Value::NIL);
        self.pass_on(self.heap.pair(place, message))
    }

    /// A clean-up that has been suspended may be resumed where nothing intercepts any more.
    pub(super) fn pass_on(&mut self, problem: Value<'h>) -> Outcome<'h, ()> {
        if self.deliver(&[Handler::Faults, Handler::Cleanup], "faulted", problem).is_some() {
            return Ok(());
        }
        let (place, message) = problem.as_pair().unwrap_or((problem, Value::NIL));
        let message = String::from_utf8_lossy(string::bytes(self.heap, message)?.unwrap_or(&[]));
        Err(Diagnostic::error(message)
            .at(self.parsing.locator(&self.program.sources).locate(place))
            .into())
    }

    /// Gives up the frames from `base` on, and makes that one the running frame.
    fn abandon(&mut self, base: usize) {
        for frame in self.stack.frames(self.code).take_while(|frame| frame.base >= base) {
            let below = self.hidden_callees(frame).filter(|_| frame.base > base);
            for callee in below.chain([self.stack.words()[frame.base - 1]]) {
                callee.as_closure().filter(|it| it.is_thunk()).inspect(|thunk| thunk.set_count(0));
            }
        }
        let matches = &mut self.parsing.matches;
        matches.truncate(matches.partition_point(|active| active.base < base));
        self.stack.base = base;
    }

    /// Ends the run.
    pub fn end(&mut self, stop: Stop<'h>) -> Ended {
        // The message may need any of the frames.
        self.handled_frame(&[]);
        self.reveal_innermost(MOST_SEARCHED);
        let ended = match stop {
            Stop::Exit(status) => Ended::Exit(status),
            Stop::Fault(fault) => {
                let (kind, limit) = (fault.kind, fault.limit);
                let mut failure = Failure::new(kind, [self.explain(*fault)]);
                failure.limit = limit;
                failure.into()
            }
            _ => Failure::runtime(Diagnostic::error("this value has not been evaluated")).into(),
        };
        self.abandon(HEADER);
        self.stack.reset();
        ended
    }
}
