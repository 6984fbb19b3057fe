//! Calls in general, safe points, and unwinding.

use navel_core::{Host, Limit};

use super::dispatch::Pc;
use super::{Outcome, Stop};
use crate::compile::bytecode::{APPLY_REST, HALT, Op, RETRY};
use crate::value::{CLOSURE, Kind, THUNK, Value};
use crate::{Ended, Vm};

impl Vm {
    pub(crate) fn apply_from_rust(
        &mut self,
        function: Value,
        arguments: &[Value],
        host: &mut dyn Host,
    ) -> Result<Value, Ended> {
        self.run_from_rust(host, |vm| vm.call_from(&HALT, function, arguments))
    }

    /// Runs what `start` begins in the bottom frame, or the match that it stops with.
    pub(crate) fn run_from_rust(
        &mut self,
        host: &mut dyn Host,
        start: impl FnOnce(&mut Self) -> Outcome<()>,
    ) -> Result<Value, Ended> {
        self.stack.reset();
        self.stack.pc = Pc::inside(&HALT);
        if let Err(stop) = self.make_room().and_then(|()| start(self)) {
            self.handle(stop)?;
        }
        self.execute(host)
    }

    /// Calls `function` on behalf of one of the VM's own frames, whose code is `code`.
    pub(super) fn call_from(
        &mut self,
        code: &'static [crate::compile::bytecode::Instruction; 2],
        function: Value,
        arguments: &[Value],
    ) -> Outcome<()> {
        self.stack.push(code[0].c, Pc::inside(code), function);
        self.make_room()?;
        (0..).zip(arguments).for_each(|(register, argument)| self.stack[register] = *argument);
        self.apply(arguments.len())
    }

    /// Starts the running frame, which holds a callee of any kind and `count` arguments.
    pub(super) fn apply(&mut self, mut count: usize) -> Outcome<()> {
        self.make_room()?;
        let mut callee = self.stack.callee();
        let base = self.stack.base;
        if let Some(code) = callee.as_code().filter(|code| code.routine().is_partial()) {
            let earlier = code.captures().len() - 1;
            let words = &mut self.stack.words_mut()[base - 1..];
            words.copy_within(1..=count, 1 + earlier);
            words.iter_mut().zip(code.captures()).for_each(|(word, value)| *word = value);
            (callee, count) = (words[0], count + earlier);
        }
        let arity = match callee.as_code() {
            Some(code) if callee.tag() == CLOSURE => usize::from(code.routine().arity),
            _ if callee.kind() == Kind::Rule => 1,
            _ => {
                return Err(Stop::fault(format!(
                    "{} is not a function or a rule, so it cannot be applied",
                    self.describe(callee)
                )));
            }
        };
        let words = &self.stack.words()[base - 1..base + count];
        if count < arity {
            let partial = self.heap.closure(self.program.partial(), words);
            self.leave_with(partial);
        } else if count > arity {
            let (first, rest) = (words[1..=arity].to_vec(), self.heap.array(&words[arity + 1..]));
            self.stack.set_callee(Value::ZERO);
            self.stack[1] = rest;
            return self.call_from(&APPLY_REST, callee, &first);
        } else if let Some(rule) = callee.as_rule() {
            return self.apply_rule(rule);
        } else {
            self.budget.fuel -= 1;
            return self.check_entry();
        }
        Ok(())
    }

    pub(super) fn leave_with(&mut self, result: Value) {
        let caller = self.stack.pop();
        self.stack[caller.a] = result;
    }

    pub(super) fn make_room(&mut self) -> Outcome<()> {
        if self.stack.make_room(self.program.largest_frame) {
            return self.budget.check_memory(self.stack.base * size_of::<Value>());
        }
        Err(Limit::Depth.into())
    }

    /// The safe point at the start of a closure or thunk, where only its arguments are in use.
    pub(super) fn check_entry(&mut self) -> Outcome<()> {
        self.make_room()?;
        let Some(code) = self.stack.callee().as_code() else {
            unreachable!("only routines are entered")
        };
        if self.budget.fuel < 0 {
            self.budget.refuel(self.heap.stress > 0)?;
            if self.stack.callee().tag() == CLOSURE {
                self.sample(self.stack.callee(), code)?;
                self.make_room()?;
            }
        }
        let routine = code.routine();
        if self.heap.wants_collection {
            self.collect_below(self.stack.base + usize::from(routine.arity))?;
        }
        self.stack.pc = Pc::start_of(routine);
        Ok(())
    }

    pub(super) fn collect_below(&mut self, top: usize) -> Outcome<()> {
        let needed = self.collect(top);
        self.budget.check_memory(needed)
    }

    /// Deals with an instruction that has stopped, or ends the run.
    pub(super) fn handle(&mut self, mut stop: Stop) -> Result<(), Ended> {
        loop {
            let window = self.stack.pc.running().map_or(0, |instruction| instruction.c);
            let outcome = match stop {
                Stop::Force(thunk) => self.force(thunk, window),
                Stop::Settle(function, argument) => {
                    self.stack.push(window, self.stack.pc, Value::ZERO);
                    let function = self.globals.prelude(function);
                    self.make_room().and_then(|()| self.call_from(&RETRY, function, &[argument]))
                }
                Stop::Match(active) => {
                    self.stack.push(window, self.stack.pc, Value::ZERO);
                    self.begin_match(active)
                }
                Stop::Raise(value) => self.raise(value),
                Stop::Interrupt if self.raises_interrupts => {
                    let interrupted = self.heap.field(self.grammar.tag("interrupted"), Value::NIL);
                    self.raise(interrupted)
                }
                Stop::Interrupt | Stop::Exit(_) | Stop::Fault(_) => return Err(self.end(stop)),
            };
            match outcome {
                Ok(()) => return Ok(()),
                Err(next) => stop = next,
            }
        }
    }

    fn force(&mut self, thunk: Value, window: u16) -> Outcome<()> {
        let Some(code) = thunk.as_code().filter(|code| code.count() == 0) else {
            return Err(Stop::fault("this value depends on itself"));
        };
        code.set_count(1);
        self.stack.push(window, self.stack.pc, thunk);
        self.check_entry()
    }

    fn raise(&mut self, value: Value) -> Outcome<()> {
        let catcher =
            self.stack.frames().find(|frame| frame.made_by.is_some_and(|(_, by)| by.op == Op::Try));
        let Some(catcher) = catcher else {
            return Err(Stop::fault(format!(
                "{} was raised, and nothing caught it",
                self.describe(value)
            )));
        };
        self.abandon(catcher.base);
        let raised = self.heap.field(self.grammar.tag("raised"), value);
        self.leave_with(raised);
        Ok(())
    }

    /// Gives up the frames from `base` on, and makes that one the running frame.
    pub(super) fn abandon(&mut self, base: usize) {
        for frame in self.stack.frames().take_while(|frame| frame.base >= base) {
            let callee = self.stack.words()[frame.base - 1];
            if let Some(thunk) = callee.as_code().filter(|_| callee.tag() == THUNK) {
                thunk.set_count(0);
            }
        }
        self.matches.truncate(self.matches.partition_point(|active| active.base < base));
        self.stack.base = base;
    }
}
