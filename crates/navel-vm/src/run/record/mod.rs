//! Specialising a definition to the program that it runs, by *meta-tracing*: after Bolz, Cuni,
//! Fijałkowski and Rigo, "Tracing the meta-level", but with no hints from the definition's author.
//!
//! The recorder is a second interpreter of bytecode. It runs the program for real, and beside each
//! value it keeps what would be known of it on any later run along the same way. That may be:
//!
//! - which it is. A tree that `rule … of` looks at is *promoted* to a constant, by a guard on its
//!   identity, and then all that depends on it alone is worked out here and leaves no code;
//! - what it is made of. A new pair, field, closure, cell or map is *virtual*: it is not made
//!   unless it escapes. Nor are frames;
//! - its class, and the word or bare float that the trace has for it.
//!
//! What is left is a straight line of guards, arithmetic, loads and stores. For `while i < 9 do
//! i := i + 1` in a direct semantics, some 900 instructions of `execute` and `value` come to:
//!
//! ```text
//! head   execute, for the tree `while …` and a map that is not made, in which "i" is input 0
//!        guard i < 9;  j = i + 1, which must not overflow;  again with j
//! ```
//!
//! A guard that fails leads to a station, from which another trace is recorded if that happens often.
//!
//! | module | job |
//! |---|---|
//! | `control` | instructions, calls, returns, thunks and `raise` |
//! | `items`, `objects` | what is known of values, and of their parts |
//! | `operations`, `numbers`, `keyed` | primitives |
//! | `landmarks`, `heads` | which values are the program, and where a trace ends |
//! | `shapes`, `links` | what one trace tells the next |
//! | `counting` | what a profile adds |

#![allow(unsafe_code)]

mod control;
mod counting;
mod heads;
mod items;
mod keyed;
mod landmarks;
mod links;
mod numbers;
mod objects;
mod operations;
mod shapes;

use std::rc::Rc;

use heads::Entry;
pub use heads::pass_to_door;
use items::{Item, Sym};
use navel_compiler::bytecode::Instruction;
use navel_native::{Binary, End, Exit, ExitId, Op, Passage, Test, Trace, Var};
use navel_runtime::Heap;
use rustc_hash::FxHashSet;
use shapes::Delivery;

use super::Interpreter;
use crate::code::PointId;
use crate::stack::Next;
use crate::stop::{Outcome, Stop};
use crate::traces::{Body, HeadId, Role, StationId, Tier, field};

/// After this many failures at one place, a guard is left to the interpreter.
const MOST_RETRIES: u8 = 32;

struct Frame {
    /// One of the VM's own has none, nor has one that a scout has found on the stack.
    body: Option<Rc<Body>>,
    pc: *const Instruction,
    base: usize,
    callee: Sym,
    registers: Vec<Option<Sym>>,
}

impl Frame {
    fn instruction(&self, offset: usize) -> Instruction {
        // SAFETY: the code has been verified, so its jumps and captures are inside it. It is kept by
        // the traces or by a frame of the stack, and no collection happens while recording.
        unsafe { *self.pc.add(offset) }
    }

    fn point(&self) -> PointId {
        PointId(self.instruction(0).point)
    }

    fn get(&self, register: u16) -> Sym {
        self.registers[usize::from(register)]
            .unwrap_or_else(|| unreachable!("the code has been verified"))
    }

    fn set(&mut self, register: u16, sym: Sym) {
        let index = usize::from(register);
        self.registers.resize(self.registers.len().max(index + 1), None);
        self.registers[index] = Some(sym);
    }
}

/// Why recording ends. The instruction that the last frame is at has not been done.
enum Halt<'h> {
    Ended(End),
    /// A trace cannot do it.
    Stuck,
    /// It has been tried, and must not be tried again until this has been dealt with.
    Stopped(Stop<'h>),
    /// A scout has found what it was looking for, which is new or not.
    Scouted(bool),
}

type Step<'h, T = ()> = Result<T, Halt<'h>>;

struct Recorder<'r, 'a, 'j, 'h> {
    vm: &'r mut Interpreter<'a, 'j, 'h>,
    heap: Heap<'h>,
    /// A scout has none. It only looks for a loop, and its trace is thrown away.
    origin: Option<StationId>,
    head: HeadId,
    trace: Trace,
    /// The address of the passage, and of the first frame.
    passage: Var,
    base: Var,
    items: Vec<Item<'h>>,
    frames: Vec<Frame>,
    /// If the last frame has yet to start, the call that has made it.
    call: Option<PointId>,
    /// Words that can change, and what they are known to hold.
    memory: Vec<(Sym, u16, Sym)>,
    /// The starts of the functions that have not returned.
    entries: Vec<Entry>,
    /// The way out of the instruction that is being recorded, once it needs one.
    exit: Option<ExitId>,
    /// How many guards have failed at the origin's place, until an instruction has needed an exit.
    retries: u8,
    /// The calls since the origin, and those before it that have not been counted.
    calls: u32,
    uncounted: u32,
    steps: usize,
    heap_at_start: usize,
    /// The nodes of all the shapes so far.
    described: usize,
    /// The places in the passage that the origin has left something in, and the next to try.
    inherited: FxHashSet<usize>,
    next_slot: usize,
    /// How many times a part of the program has been looked at.
    landmarks: u32,
    /// The places that have been run through, at which other traces could join.
    passed: Vec<u64>,
}

/// Runs on from the frame that is starting until a loop is found, and opens a door to that.
pub fn scout<'h>(vm: &mut Interpreter<'_, '_, 'h>) -> Outcome<'h, ()> {
    let mut recorder = Recorder::new(vm, None);
    if recorder.begin_scouting().is_none() {
        return Ok(());
    }
    let halt = recorder.run();
    let is_fruitful =
        if let Halt::Scouted(is_new) = halt { is_new } else { recorder.open_outermost() };
    recorder.vm.traces.budget.rest(is_fruitful);
    recorder.hand_over(halt)
}

/// Runs on from a station that has been reached, and gives it a trace of that.
pub fn record<'h>(vm: &mut Interpreter<'_, '_, 'h>, station: StationId) -> Outcome<'h, ()> {
    let mut recorder = Recorder::new(vm, Some(station));
    recorder.begin(station);
    let halt = recorder.run();
    let end = if let Halt::Ended(end) = &halt { Some(end.clone()) } else { recorder.give_up() };
    recorder.install(station, end);
    recorder.hand_over(halt)
}

impl<'r, 'a, 'j, 'h> Recorder<'r, 'a, 'j, 'h> {
    fn new(vm: &'r mut Interpreter<'a, 'j, 'h>, origin: Option<StationId>) -> Self {
        vm.traces.constants.refresh(vm.heap);
        let mut trace = Trace::default();
        Self {
            heap: vm.heap,
            heap_at_start: vm.heap.size(),
            head: origin.map_or(HeadId::MAX, |station| vm.traces.stations[station].head),
            vm,
            origin,
            passage: trace.push(Op::Passage),
            base: trace.push(Op::Base),
            trace,
            items: Vec::new(),
            frames: Vec::new(),
            call: None,
            memory: Vec::new(),
            entries: Vec::new(),
            exit: None,
            retries: 0,
            calls: 0,
            uncounted: 0,
            steps: 0,
            described: 0,
            inherited: FxHashSet::default(),
            next_slot: 0,
            landmarks: 0,
            passed: Vec::new(),
        }
    }

    fn top(&self) -> &Frame {
        &self.frames[self.frames.len() - 1]
    }

    fn top_mut(&mut self) -> &mut Frame {
        let last = self.frames.len() - 1;
        &mut self.frames[last]
    }

    fn run(&mut self) -> Halt<'h> {
        loop {
            if self.exit.take().is_some() {
                self.retries = 0;
            }
            let before = self.trace.ops.len();
            let step = if self.call.is_some() { self.arrive() } else { self.step() };
            if let Err(halt) = step {
                return halt;
            }
            self.count_operations(self.trace.ops.len() - before);
            self.steps += 1;
        }
    }

    /// Whether guards have failed here so often that the trace should count on less.
    fn is_wary(&self, retries: u8) -> bool {
        self.retries >= retries
    }

    /// The way back to the start of the instruction that is being recorded. So an instruction must
    /// have all of its guards before it changes anything.
    fn exit(&mut self) -> ExitId {
        if let Some(exit) = self.exit {
            return exit;
        }
        let role = if self.is_wary(MOST_RETRIES) {
            Role::Overrun
        } else {
            Role::Guard { retries: self.retries + 1 }
        };
        let exit = self.new_exit(role);
        if self.vm.traces.budget.tier == Tier::Shaky {
            self.fail_at_random(exit);
        }
        *self.exit.insert(exit)
    }

    fn new_exit(&mut self, role: Role) -> ExitId {
        if self.origin.is_none() {
            return ExitId(0);
        }
        let (shape, _) = self.describe(0..self.frames.len(), Delivery::InPlace);
        let station = self.vm.traces.add_station(
            role,
            Rc::new(shape),
            self.head,
            self.calls + self.uncounted,
        );
        self.exit_to(station, self.base, Vec::new())
    }

    fn exit_to(&mut self, station: StationId, base: Var, values: Vec<Var>) -> ExitId {
        let cell = self.vm.traces.stations[station].code.as_ptr() as usize;
        self.trace.exits.push(Exit { cell, number: station as u64, base, values });
        ExitId(self.trace.exits.len() as u32 - 1)
    }

    fn guard(&mut self, test: Test, left: Var, right: Var, outcome: bool) {
        let exit = self.exit();
        self.trace.push(Op::Guard(test, left, right, outcome, exit));
    }

    /// Guards that a word is `wanted`, or that it is not.
    fn expect(&mut self, word: Var, is: bool, wanted: u64) {
        let exit = self.exit();
        self.trace.expect(word, is, wanted, exit);
    }

    fn fail_at_random(&mut self, exit: ExitId) {
        let old = self.trace.load(self.passage, field!(random));
        let product = self.trace.with(Binary::Multiply, old, 6_364_136_223_846_793_005);
        let new = self.trace.with(Binary::Add, product, 1);
        self.trace.store(self.passage, field!(random), new);
        let draw = self.trace.with(Binary::ShiftDown, new, 59);
        self.trace.expect(draw, false, 0, exit);
    }

    fn install(&mut self, station: StationId, end: Option<End>) {
        let traces = &mut *self.vm.traces;
        let is_sound = !traces.constants.has_overflowed && self.next_slot <= Passage::ROOM;
        let code = end
            .filter(|_| is_sound)
            .and_then(|end| traces.assembler.as_mut()?.assemble(&self.trace, &end));
        let it = &mut traces.stations[station];
        let Some(code) = code else { return it.is_hopeless = true };
        it.code.set(code);
        it.has_code = true;
        match it.role {
            Role::Returned(point) => traces.continuation(point)[0] = code,
            Role::Raised(point) => traces.continuation(point)[1] = code,
            Role::Guard { .. } => traces.heads[self.head].bridges += 1,
            _ => {}
        }
        traces.profiles.extend(self.vm.job.profile.clone());
        traces.passed.extend(&self.passed);
    }

    /// Makes the frames real, for the interpreter to go on.
    fn hand_over(self, halt: Halt<'h>) -> Outcome<'h, ()> {
        let Self { vm, frames, items, call, calls, .. } = self;
        let value = |sym: Sym| items[sym.0 as usize].value;
        let mut waiting = None;
        vm.stack.base = frames[0].base;
        for frame in &frames {
            let registers =
                (0..).zip(&frame.registers).filter_map(|(it, sym)| Some((it, value((*sym)?))));
            vm.write_frame(waiting, value(frame.callee), registers);
            waiting = Some(frame.point());
        }
        vm.fuel.calls -= calls as i32;
        let last = &frames[frames.len() - 1];
        if let Halt::Stopped(stop) = halt {
            vm.stack.go_on(last.point(), Next::After);
            return Err(stop);
        }
        vm.stack
            .go_on(call.unwrap_or(last.point()), call.map_or(Next::At(last.pc), |_| Next::Start));
        Ok(())
    }
}
