//! The interpreter. `dispatch` does the common case of each instruction, `slow` does the rest, and
//! this file deals with whatever has stopped one.

mod calls;
mod continuations;
mod dispatch;
mod driver;
mod explain;
mod fuel;
mod helpers;
mod hidden;
mod matching;
mod measure;
mod native;
mod record;
mod slow;
mod tiers;
mod unwind;

use dispatch::Pause;
pub use driver::Driver;
use fuel::Fuel;
use navel_core::Limit;
use navel_runtime::{Heap, Need, Value};

use crate::code::{Own, Store};
use crate::job::{Ended, Job};
use crate::machine::{Handles, Machine};
use crate::parsing::Parsing;
use crate::program::Program;
use crate::stack::Stack;
use crate::stop::{Outcome, Stop};
use crate::traces::Traces;

/// The machine at work on a job, from one collection to the next.
pub struct Interpreter<'a, 'j, 'h> {
    pub heap: Heap<'h>,
    pub program: &'a mut Program<'h>,
    pub code: &'a mut Store<'h>,
    pub stack: &'a mut Stack<'h>,
    pub parsing: &'a mut Parsing<'h>,
    pub handles: &'a mut Handles<'h>,
    pub job: &'a mut Job<'j>,
    pub traces: &'a mut Traces<'h>,
    fuel: &'a mut Fuel,
    /// What has stopped a primitive, until the inner loop or machine code has left.
    stopped: Option<Stop<'h>>,
}

/// Why the interpreter has left off, though nothing is wrong.
enum Break {
    /// The bottom frame has its result.
    Halt,
    Collect {
        fully: bool,
    },
}

impl<'a, 'j, 'h> Interpreter<'a, 'j, 'h> {
    fn new(
        heap: Heap<'h>,
        machine: &'a mut Machine<'h>,
        fuel: &'a mut Fuel,
        job: &'a mut Job<'j>,
    ) -> Self {
        let Machine { program, code, stack, parsing, handles, traces } = machine;
        Self { heap, program, code, stack, parsing, handles, job, traces, fuel, stopped: None }
    }

    /// What the bottom frame has been given.
    fn result(&self) -> Value<'h> {
        self.stack[1]
    }

    /// Goes on from something that has had this `outcome`.
    fn proceed(&mut self, mut outcome: Outcome<'h, ()>) -> Result<Break, Ended> {
        loop {
            outcome = match outcome {
                Ok(()) => match self.run_common_cases() {
                    Pause::Entry => self.enter(),
                    Pause::Slow(_) if self.stack.at == Own::Halt.point() => return Ok(Break::Halt),
                    Pause::Slow(instruction) => self.slow(instruction),
                },
                Err(Stop::Collect(registers)) => {
                    self.stack.top = self.stack.base + usize::from(registers);
                    // Only a full collection frees rules, code, and what machine code has held.
                    let fully = std::mem::take(&mut self.traces.has_let_go)
                        || self.parsing.has_many_new_rules(self.heap)
                        || self.code.wants_sweep();
                    return Ok(Break::Collect { fully });
                }
                Err(Stop::Force(thunk)) => self.force(thunk),
                Err(Stop::Settle(need, value)) => self.settle(need, value),
                Err(Stop::Match(active)) => {
                    self.own_frame().and_then(|()| self.begin_match(active))
                }
                Err(Stop::Delimit { label, body }) => self.delimit(label, body),
                Err(Stop::Suspend { label, value }) => self.suspend(label, value),
                Err(Stop::Resume { continuation, value }) => self.resume(continuation, value),
                Err(Stop::Raise(value)) => self.raise(value),
                Err(Stop::PassOn(problem)) => self.pass_on(problem),
                Err(Stop::Fault(fault))
                    if fault.limit == Some(Limit::Interrupt) && self.job.raises_interrupts =>
                {
                    self.raise(self.heap.named_field("interrupted", Value::NIL))
                }
                Err(Stop::Fault(fault)) if self.is_intercepted(&fault) => self.intercept(&fault),
                Err(stop @ (Stop::Exit(_) | Stop::Fault(_))) => return Err(self.end(stop)),
            };
        }
    }

    /// Has the prelude evaluate what an instruction needs, and then tries that again.
    fn settle(&mut self, need: Need, value: Value<'h>) -> Outcome<'h, ()> {
        let function = self.settler(need);
        self.own_frame()?;
        self.call_from(Own::Retry, function, &[value])
    }

    fn settler(&self, need: Need) -> Value<'h> {
        self.program.globals.prelude(match need {
            Need::Everything => "force",
            Need::Items => "strict",
            Need::Characters => "_force_characters",
            Need::Entries => "_force_entries",
            Need::Comparison => "_compare",
            Need::Item => "_reach",
            Need::Field => "_reach_field",
        })
    }
}
