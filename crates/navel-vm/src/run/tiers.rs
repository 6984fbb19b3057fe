//! When to compile, and how hard.
//!
//! A routine is compiled with little effort when it first runs. Every few thousand calls the
//! closure that is starting is sampled. A function that is found twice is compiled again with small
//! callees inlined, and a closure that is found twice gets code of its own.

use std::rc::Rc;

use navel_compiler::bytecode::Code;
use navel_compiler::ir::FunctionId;
use navel_compiler::{Effort, Running};
use navel_runtime::{Closure, Heap, Value};
use rustc_hash::FxHashSet;

use super::Interpreter;
use crate::code::Store;
use crate::program::{Globals, Program};
use crate::stack::Next;
use crate::stop::{Outcome, Stop};
use crate::traces::{Body, Tier};

const HOT: u32 = 2;
/// While this many instructions of hot code are alive, no more is made.
const MOST_HOT_CODE: usize = 1 << 20;

/// In instructions times registers.
const LARGEST_BODY: usize = 1 << 20;

struct View<'a, 'h> {
    heap: Heap<'h>,
    globals: &'a mut Globals<'h>,
    literals: &'a [Value<'h>],
    code: &'a Store<'h>,
}

impl<'h> Running<'h> for View<'_, 'h> {
    fn heap(&self) -> Heap<'h> {
        self.heap
    }

    fn literal(&self, number: u32) -> Value<'h> {
        self.literals[number as usize]
    }

    fn assume_global(&mut self, slot: u32) -> Option<Value<'h>> {
        self.globals.assume(slot)
    }

    fn function_of(&self, closure: Closure<'h>) -> Option<FunctionId> {
        self.code.function_of(closure)
    }
}

impl<'h> Interpreter<'_, '_, 'h> {
    fn code_for(&mut self, function: FunctionId, effort: Effort<'h>) -> Option<Code<'h>> {
        let Program { catalogue, globals, literals, .. } = &mut *self.program;
        let view = &mut View { heap: self.heap, globals, literals, code: self.code };
        navel_compiler::compile(catalogue, view, function, effort)
    }

    /// The code that traces of a function are recorded from, unless it is too large.
    pub(super) fn body(&mut self, function: FunctionId) -> Option<Rc<Body>> {
        if !self.traces.bodies.contains_key(&function) {
            let is_small =
                |code: &Code| code.instructions.len() * usize::from(code.registers) < LARGEST_BODY;
            let body = self.code_for(function, Effort::Cold).filter(is_small).map(|code| {
                let (arity, block) =
                    (code.arity, self.code.add_block(&self.program.catalogue, code, false));
                self.traces.blocks.push(block);
                Rc::new(Body::new(function, arity, self.code.instructions(block)))
            });
            self.traces.bodies.insert(function, body);
        }
        self.traces.bodies[&function].clone()
    }

    fn compile(&mut self, routine: u32, effort: Effort<'h>) -> Outcome<'h, ()> {
        let code = self.code_for(self.code.routines[routine].function, effort);
        let catalogue = &self.program.catalogue;
        let too_large = || Stop::fault("this function is too large; split it into smaller ones");
        self.code.install(catalogue, routine, code.ok_or_else(too_large)?, effort != Effort::Cold);
        if self.code.wants_sweep() {
            self.heap.ask_for_collection();
        }
        Ok(())
    }

    /// Gives code to the frame that is starting.
    pub(super) fn compile_cold(&mut self) -> Outcome<'h, ()> {
        self.compile(self.starting().routine(), Effort::Cold)?;
        self.stack.next = Next::Start;
        self.make_room()
    }

    /// Compiling a function gives routines to those inside it. One that is too large is a fault only
    /// when it is called.
    fn compile_all(&mut self) {
        let mut tried = FxHashSet::default();
        loop {
            let mut routines = self.code.uncompiled();
            routines.retain(|&routine| tried.insert(routine));
            if routines.is_empty() {
                return;
            }
            routines.into_iter().for_each(|routine| drop(self.compile(routine, Effort::Cold)));
        }
    }

    /// A staged interpreter is a tree of closures. Its leaves are found first; once they are
    /// inlined in a parent only the parent is found, so whole loops end up as flat code.
    pub(super) fn sample(&mut self) -> Outcome<'h, ()> {
        if std::mem::take(&mut self.program.compiles_ahead) {
            self.compile_all();
        }
        let (closure, is_full) = (self.starting(), self.code.hot_size > MOST_HOT_CODE);
        let routine = &mut self.code.routines[closure.routine()];
        if closure.is_thunk()
            || routine.is_specialised
            || is_full
            || self.traces.budget.tier == Tier::Cold
        {
            return Ok(());
        }
        routine.samples = routine.samples.saturating_add(1);
        closure.set_count(closure.count().saturating_add(1));
        // A function whose closures come and go has to wait longer for each specialisation.
        let patience = HOT + u32::from(routine.specialisations) / 16;
        if closure.captures().len() > 0 && u32::from(closure.count()) >= patience {
            routine.specialisations = routine.specialisations.saturating_add(1);
            let specialised = self.code.specialised(closure.routine());
            self.compile(specialised, Effort::For(self.stack.callee()))?;
            closure.set_routine(specialised);
        } else if routine.samples == HOT {
            self.compile(closure.routine(), Effort::Hot)?;
        }
        Ok(())
    }

    /// A function as the optimiser leaves it for this closure, and then its bytecode.
    pub fn listing(&mut self, closure: Value<'h>) -> Option<String> {
        let Program { catalogue, globals, literals, .. } = &mut *self.program;
        let view = &mut View { heap: self.heap, globals, literals, code: self.code };
        let (function, effort) =
            (self.code.function_of(closure.as_closure()?)?, Effort::For(closure));
        let (optimised, _) = navel_compiler::optimise(catalogue, view, function, effort);
        Some(format!(
            "{optimised}\n\n{}",
            navel_compiler::compile(catalogue, view, function, effort)?
        ))
    }
}
