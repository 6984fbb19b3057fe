//! Everything that holds values, and so the roots of a collection.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::rc::Rc;

use navel_core::engine::RuleId;
use navel_runtime::{Found, Heap, Roots, Trace, Tracer, Value};

use crate::code::Store;
use crate::parsing::Parsing;
use crate::program::Program;
use crate::stack::Stack;
use crate::traces::Traces;

pub struct Machine<'h> {
    pub program: Program<'h>,
    pub code: Store<'h>,
    pub stack: Stack<'h>,
    pub parsing: Parsing<'h>,
    pub handles: Handles<'h>,
    pub traces: Traces<'h>,
}

impl Roots for Machine<'static> {
    type At<'h> = Machine<'h>;
}

impl<'h> Machine<'h> {
    pub fn new(heap: Heap<'h>) -> Self {
        Self {
            program: Program::default(),
            code: Store::default(),
            stack: Stack::default(),
            parsing: Parsing::new(heap),
            handles: Handles(Vec::new()),
            traces: Traces::default(),
        }
    }

    /// Values hold rules and code, and those hold values, so each is followed until none grows.
    fn keep_what_is_used(&mut self, mut rules: Vec<RuleId>, tracer: &mut Tracer<'h>) {
        let (code, grammar) = (&mut self.code, &mut self.parsing.grammar);
        let points = self.stack.frames(code).map(|frame| frame.caller).chain([self.stack.at]);
        let mut waiting = Vec::new();
        for block in points.map(|point| code.point(point).block) {
            // Deep recursion has the same few over and over.
            waiting.extend(
                Some(block).filter(|block| !waiting.iter().rev().take(8).any(|it| it == block)),
            );
        }
        let mut marks = code.unmarked();
        waiting
            .into_iter()
            .chain(self.traces.blocks.iter().copied())
            .for_each(|block| code.mark_block(block, &mut marks, tracer));
        loop {
            grammar.mark(std::mem::take(&mut rules), |root| tracer.keep(root));
            let found = tracer.follow();
            if found.is_empty() {
                break;
            }
            for one in found {
                match one {
                    Found::Rule(rule) => rules.push(rule),
                    Found::Routine(routine) => code.mark_routine(routine, &mut marks, tracer),
                    Found::Pin(block) => code.mark_block(block, &mut marks, tracer),
                }
            }
        }
        code.sweep(&marks);
        grammar.sweep();
        self.parsing.rules_at_collection = grammar.size();
    }
}

// SAFETY: each of the six parts has its values kept, but for those that sweeping drops. The only
// ones that are looked at are the numbers of points, which are not in the heap.
unsafe impl<'h> Trace<'h> for Machine<'h> {
    fn trace(&mut self, tracer: &mut Tracer<'h>) -> usize {
        let Self { program, code, stack, parsing, handles, traces } = self;
        let mut keep = |root: &mut Value<'h>| tracer.keep(root);
        handles.living().chain(&mut traces.constants.all).for_each(&mut keep);
        for word in traces.pending_values() {
            // SAFETY: these words are values, and a value is nothing but its word.
            keep(unsafe { &mut *std::ptr::from_mut(word).cast() });
        }
        stack.cut(code.largest_frame).iter_mut().for_each(&mut keep);
        program.globals.values.iter_mut().chain(&mut program.literals).for_each(&mut keep);
        let mut rules = parsing.made_outside.kept.clone();
        rules.push(parsing.program_layout);
        parsing.matches.iter_mut().for_each(|active| active.trace(&mut rules, &mut keep));
        parsing.matches_at_collection = parsing.matches.len();
        if tracer.is_full() {
            self.keep_what_is_used(rules, tracer);
        } else {
            let roots = parsing.grammar.values_mut().chain(code.constants.all_mut());
            roots.for_each(|root| tracer.keep(root));
        }
        self.stack.top * size_of::<Value>() + self.parsing.size()
    }
}

/// A Navel value that lasts as long as it is held. It is only an index, and so of no use without
/// the machine that gave it.
#[derive(Clone)]
pub struct Handle(Rc<Cell<usize>>);

pub struct Handles<'h>(Vec<(Handle, Value<'h>)>);

impl<'h> Handles<'h> {
    pub fn hold(&mut self, value: Value<'h>) -> Handle {
        let handle = Handle(Rc::new(Cell::new(self.0.len())));
        self.0.push((handle.clone(), value));
        handle
    }

    pub fn get(&self, handle: &Handle) -> Value<'h> {
        match self.0.get(handle.0.get()) {
            Some((own, value)) if Rc::ptr_eq(&own.0, &handle.0) => *value,
            _ => panic!("this handle is another machine's"),
        }
    }

    fn living(&mut self) -> impl Iterator<Item = &mut Value<'h>> {
        self.0.retain(|(handle, _)| Rc::strong_count(&handle.0) > 1);
        self.0.iter_mut().enumerate().map(|(index, (handle, value))| {
            handle.0.set(index);
            value
        })
    }
}
