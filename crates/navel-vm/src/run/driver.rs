//! Runs the interpreter to the end of a piece of work, collecting whenever it asks.

use navel_core::Limits;
use navel_runtime::{Arena, Value};

use super::{Break, Fuel, Interpreter};
use crate::code::Own;
use crate::job::{Ended, Job};
use crate::machine::{Handle, Machine};
use crate::stop::Outcome;

pub struct Driver {
    pub arena: Arena<Machine<'static>>,
    fuel: Fuel,
}

impl Driver {
    pub fn new() -> Self {
        Self { arena: Arena::new(|heap| Machine::new(heap)), fuel: Fuel::default() }
    }

    pub fn limit(&mut self, limits: Limits) {
        self.arena.limit(limits);
        self.fuel = Fuel::default();
        self.arena.enter(|_, it| (it.traces.context.fuel, it.traces.context.granted) = (0, 0));
    }

    fn enter<T>(
        &mut self,
        job: &mut Job,
        work: impl for<'h> FnOnce(&mut Interpreter<'_, '_, 'h>) -> T,
    ) -> T {
        self.arena
            .enter(|heap, machine| work(&mut Interpreter::new(heap, machine, &mut self.fuel, job)))
    }

    /// Does work on values that needs no Navel code to be run.
    pub fn natively<T>(
        &mut self,
        job: &mut Job,
        work: impl for<'h> FnOnce(&mut Interpreter<'_, '_, 'h>) -> Outcome<'h, T>,
    ) -> Result<T, Ended> {
        self.enter(job, |it| work(it).map_err(|stop| it.end(stop)))
    }

    /// Runs what `start` begins from the bottom frame, and gives its result to `finish`.
    pub fn run<T>(
        &mut self,
        job: &mut Job,
        start: impl for<'h> FnOnce(&mut Interpreter<'_, '_, 'h>) -> Outcome<'h, ()>,
        finish: impl for<'h> FnOnce(&mut Interpreter<'_, '_, 'h>, Value<'h>) -> Outcome<'h, T>,
    ) -> Result<T, Ended> {
        let mut pause = self.enter(job, |it| {
            it.stack.reset();
            // The last result would be kept alive, and may be the start of a long lazy list.
            it.stack[1] = Value::ZERO;
            let started = it.make_room().and_then(|()| start(it));
            it.proceed(started)
        })?;
        while let Break::Collect { fully } = pause {
            let needed = self.arena.collect(fully);
            pause = self.enter(job, |it| {
                let outcome = it.after_collection(it.heap.meter().check_memory(needed));
                it.proceed(outcome)
            })?;
        }
        self.natively(job, |it| {
            it.stack.reset();
            finish(it, it.result())
        })
    }

    /// Applies the first of the values that `parts` gives to the others.
    pub fn apply(
        &mut self,
        job: &mut Job,
        parts: impl for<'h> FnOnce(&Interpreter<'_, '_, 'h>) -> Vec<Value<'h>>,
    ) -> Result<Handle, Ended> {
        self.run(
            job,
            |it| {
                let parts = parts(it);
                it.call_from(Own::Halt, parts[0], &parts[1..])
            },
            |it, result| Ok(it.handles.hold(result)),
        )
    }

    pub fn apply_prelude(
        &mut self,
        job: &mut Job,
        name: &str,
        argument: &Handle,
    ) -> Result<Handle, Ended> {
        self.apply(job, |it| vec![it.program.globals.prelude(name), it.handles.get(argument)])
    }

    /// The value of what may be a thunk.
    pub fn evaluate(&mut self, job: &mut Job, value: Handle) -> Result<Handle, Ended> {
        let settled = self
            .arena
            .enter(|_, it| it.handles.get(&value).settled().map(|value| it.handles.hold(value)));
        settled.map_or_else(
            || {
                self.apply(job, |it| {
                    vec![
                        it.program.globals.prelude("_first"),
                        it.heap.pair(it.handles.get(&value), Value::NIL),
                    ]
                })
            },
            Ok,
        )
    }
}
