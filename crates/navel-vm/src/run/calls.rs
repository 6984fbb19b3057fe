//! Calls in general, and the safe point at the start of each.

use navel_core::Limit;
use navel_runtime::print::describe;
use navel_runtime::{Closure, Kind, Value};

use super::Interpreter;
use crate::code::{Own, PARTIAL};
use crate::profile::Work;
use crate::stack::Next;
use crate::stop::{Outcome, Stop};

/// The count of a thunk that is being evaluated, and of one whose evaluation has been suspended.
pub const RUNNING: u16 = 1;
pub const SUSPENDED: u16 = 2;

impl<'h> Interpreter<'_, '_, 'h> {
    /// Makes a frame for the VM itself, whose result is that of the running instruction.
    pub(super) fn own_frame(&mut self) -> Outcome<'h, ()> {
        self.stack.push(self.code, self.stack.at, Value::ZERO);
        self.make_room()
    }

    /// Calls `function` from one of the VM's own frames.
    pub fn call_from(
        &mut self,
        own: Own,
        function: Value<'h>,
        arguments: &[Value<'h>],
    ) -> Outcome<'h, ()> {
        self.stack.push(self.code, own.point(), function);
        (0..).zip(arguments).for_each(|(register, argument)| self.stack[register] = *argument);
        self.apply(arguments.len())
    }

    /// Starts the running frame, which holds a callee of any kind and `count` arguments.
    pub(super) fn apply(&mut self, mut count: usize) -> Outcome<'h, ()> {
        self.make_room()?;
        let (heap, base) = (self.heap, self.stack.base);
        if let Some(partial) = self.stack.callee().as_closure().filter(|it| it.routine() == PARTIAL)
        {
            let earlier = partial.captures().len() - 1;
            let words = &mut self.stack.words_mut()[base - 1..];
            words.copy_within(1..=count, 1 + earlier);
            words.iter_mut().zip(partial.captures()).for_each(|(word, value)| *word = value);
            count += earlier;
        }
        let callee = self.stack.callee();
        let arity = match callee.as_closure() {
            Some(closure) if !closure.is_thunk() => {
                usize::from(self.code.routine_of(closure).arity)
            }
            _ if callee.kind() == Kind::Rule => 1,
            _ => {
                let callee = describe(heap, callee);
                return Err(Stop::fault(format!(
                    "{callee} is not a function or a rule, so it cannot be applied"
                )));
            }
        };
        let words = &self.stack.words()[base - 1..base + count];
        if count < arity {
            let partial = self.partial(words);
            self.stack.leave_with(self.code, partial);
            Ok(())
        } else if count > arity {
            let (first, rest) = (words[1..=arity].to_vec(), heap.array(&words[arity + 1..]));
            self.stack.set_callee(Value::ZERO);
            self.stack[0] = rest;
            self.call_from(Own::ApplyRest, callee, &first)
        } else if let Some(rule) = callee.as_rule() {
            self.apply_rule(rule)
        } else {
            self.fuel.calls -= 1;
            self.enter()
        }
    }

    /// A function with its first arguments.
    pub(super) fn partial(&self, parts: &[Value<'h>]) -> Value<'h> {
        self.heap.closure_with(PARTIAL, false, parts.len() as u16, |index| parts[index])
    }

    pub(super) fn apply_rest(&mut self) -> Outcome<'h, ()> {
        let arguments = self.stack[0].as_array().unwrap_or(&[]);
        self.stack.set_callee(self.stack[1]);
        (0..).zip(arguments).for_each(|(register, argument)| self.stack[register] = argument.get());
        self.apply(arguments.len())
    }

    pub(super) fn force(&mut self, thunk: Value<'h>) -> Outcome<'h, ()> {
        let message = match thunk.as_closure() {
            Some(closure) if closure.count() == 0 => {
                closure.set_count(RUNNING);
                self.stack.push(self.code, self.stack.at, thunk);
                return self.enter();
            }
            Some(closure) if closure.count() == SUSPENDED => {
                "this value is needed while the work on it is suspended"
            }
            _ => "this value depends on itself",
        };
        Err(Stop::fault(message))
    }

    #[inline]
    pub fn make_room(&mut self) -> Outcome<'h, ()> {
        if !self.stack.make_room(self.code.largest_frame) {
            return Err(Limit::Depth.into());
        }
        Ok(self.heap.meter().check_memory(self.stack.base * size_of::<Value>())?)
    }

    /// The closure or thunk of a frame that is about to start.
    pub(super) fn starting(&self) -> Closure<'h> {
        self.stack.callee().as_closure().unwrap_or_else(|| unreachable!("only routines start"))
    }

    /// The safe point at the start of a closure or thunk, where only its arguments are in use.
    pub(super) fn enter(&mut self) -> Outcome<'h, ()> {
        self.stack.next = Next::Start;
        if self.fuel.calls < 0 {
            self.fuel.refuel(self.heap, self.traces.budget.tier.is_eager())?;
            if self.fuel.is_time_to_flush() {
                self.job.host.flush().ok();
            }
            self.take_sample(Work::Bytecode);
            self.sample()?;
            if self.is_time_to_scout() {
                self.make_room()?;
                return self.scout();
            }
            if self.fuel.is_time_to_age() {
                self.heap.age();
            }
        }
        self.make_room()?;
        self.collect_if_wanted(self.code.routine_of(self.starting()).arity.into())
    }

    /// The last thing to do at a safe point, with this many registers in use.
    #[inline]
    pub(super) fn collect_if_wanted(&self, registers: u16) -> Outcome<'h, ()> {
        if self.heap.wants_collection() { Err(Stop::Collect(registers)) } else { Ok(()) }
    }
}
