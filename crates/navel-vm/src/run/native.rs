//! Going into machine code, and coming back.
//!
//! A door slows every call of its function, so each function has a *credit*, counted in calls. It
//! gains those that machine code makes, and pays for looking, entering and rebuilding. If `eval` has
//! a head for one loop that has ended, and is then called 25,000 times on other trees, it has paid
//! 2 each time and owes more than the most allowed. Its doors close, until a scout finds it again.

#![allow(unsafe_code)]

use std::time::Instant;

use navel_compiler::ir::FunctionId;
use navel_core::Limit;
use navel_runtime::Value;

use super::{Interpreter, record};
use crate::code::PointId;
use crate::profile::Work;
use crate::stack::{Frame, Next};
use crate::stop::{Outcome, Stop};
use crate::traces::shape::Shape;
use crate::traces::{HeadId, RAISED, Role, StationId, UPDATED};

/// The calls between checks, which take about as long as the interpreter's far fewer.
const INTERVAL: u32 = 200_000;
/// The visits that make a station hot. One that a trace ends at is known to be on a hot way.
const HOT_GUARD: u32 = 40;
const HOT_END: u32 = 10;
/// In calls: what it costs to look at a function's doors, and to go in and out of machine code.
const COST_OF_LOOKING: i64 = 2;
const COST_OF_ENTERING: i64 = 5;
/// Rebuilding this many nodes of a shape takes about as long as a call saves.
const NODES_A_CALL: i64 = 2;
const MOST_CREDIT: i64 = 50_000;
/// Constants may keep garbage alive, so the traces are dropped each time that the heap has grown
/// by this factor beyond this size.
const GROWTH: usize = 4;
const LEAST_SUSPECT_HEAP: usize = 256 << 20;
/// Beyond this size they are also dropped if they have stopped earning their keep.
const LEAST_LARGE_HEAP: usize = 32 << 20;
const MOST_FRAMES_TO_FORGET: usize = 10_000;

impl<'h> Interpreter<'_, '_, 'h> {
    /// At a sample, whether to look for a loop that starts at or after the frame that is starting.
    pub(super) fn is_time_to_scout(&mut self) -> bool {
        !self.job.tracing && !self.starting().is_thunk() && self.traces.budget.is_time_to_scout()
    }

    pub(super) fn scout(&mut self) -> Outcome<'h, ()> {
        let started = Instant::now();
        let outcome =
            self.timing(|it| if it.traces.has_room() { record::scout(it) } else { Ok(()) });
        self.traces.budget.scouted += started.elapsed();
        outcome
    }

    fn timing(&mut self, work: impl FnOnce(&mut Self) -> Outcome<'h, ()>) -> Outcome<'h, ()> {
        let started = Instant::now();
        let outcome = self.measuring(Work::Compiling, work);
        self.traces.budget.spend(started.elapsed());
        self.ask_for_safe_point();
        outcome
    }

    pub(super) fn set_doors(&mut self, function: FunctionId, are_open: bool) {
        let doors = self.traces.doors.entry(function).or_default();
        if std::mem::replace(&mut doors.are_open, are_open) != are_open {
            doors.credit = 0;
            self.code.set_doors(|other| (other == function).then_some(are_open));
        }
    }

    /// Whether a closure and its arguments are what a head is for.
    pub(super) fn suits(&self, head: HeadId, values: impl Fn(u16) -> Value<'h>) -> bool {
        let mut pattern = self.traces.heads[head].pattern.iter();
        pattern.all(|(position, fact)| {
            fact.holds(values(*position), &self.traces.constants.all, self.code)
        })
    }

    /// Starts a function that has heads, in machine code if one of them suits.
    pub(super) fn try_doors(&mut self) -> Outcome<'h, ()> {
        let routine = self.code.routine_of(self.starting());
        let (function, start) = (routine.function, routine.start);
        let values = &self.stack.words()[self.stack.base - 1..][..=routine.arity.into()];
        let heads = self
            .traces
            .doors
            .get(&function)
            .filter(|_| !self.job.tracing)
            .map_or(&[][..], |it| &it.heads);
        let suitable = heads.iter().filter(|&&head| self.suits(head, |at| values[usize::from(at)]));
        let Some(head) = suitable.max_by_key(|&&head| self.traces.heads[head].pattern.len()) else {
            self.stack.next = Next::At(start);
            self.credit(function, -COST_OF_LOOKING);
            return Ok(());
        };
        let (door, before) = (self.traces.heads[*head].door, self.traces.budget.saved);
        record::pass_to_door(
            &self.traces.stations[door].shape,
            values,
            &mut self.traces.context.passage.values,
        );
        let outcome = self.visit(door);
        self.credit(function, self.traces.budget.saved - before);
        outcome
    }

    fn credit(&mut self, function: FunctionId, gain: i64) {
        if let Some(doors) = self.traces.doors.get_mut(&function) {
            doors.credit = (doors.credit + gain).min(MOST_CREDIT);
            if doors.credit < -MOST_CREDIT {
                self.set_doors(function, false);
            }
        }
    }

    /// Gives a value that is returned or raised to the hidden frame below the running one.
    pub(super) fn give_to_hidden(&mut self, value: Value<'h>, is_raised: bool) -> Outcome<'h, ()> {
        self.traces.context.passage.values[0] = value.bits();
        self.visit(self.traces.hidden[&self.stack.caller().0] + usize::from(is_raised))
    }

    /// Goes on from a station, whose inputs are in the passage, until the interpreter is needed.
    fn visit(&mut self, mut station: StationId) -> Outcome<'h, ()> {
        while self.traces.stations[station].has_code {
            if let Err(stop) = self.check_natively() {
                return self.leave_at(station, Some(stop));
            }
            if self.heap.wants_collection() {
                // The station has the real callee. This one may be long gone, and hold a stream.
                self.stack.set_callee(Value::ZERO);
                self.traces.pending = Some(station);
                return Err(Stop::Collect(0));
            }
            let before = self.traces.context.used();
            let number = self.measuring(Work::MachineCode, |it| it.run_machine_code(station));
            self.traces.budget.saved += self.traces.context.used() - before - COST_OF_ENTERING;
            station = match self.stack.caller() {
                _ if number < RAISED => number as usize,
                caller if self.code.point(caller).is_hidden => {
                    self.traces.hidden[&caller.0] + usize::from(number == RAISED)
                }
                _ if number == UPDATED => {
                    self.stack.pop(self.code, Next::Again);
                    return Ok(());
                }
                _ => {
                    self.stack.leave_with(self.code, self.passed_value());
                    // From here a scout is likeliest to see the loop around the one that has ended.
                    if self.traces.budget.is_about_to_scout() {
                        self.fuel.stop_soon();
                    }
                    return Ok(());
                }
            };
        }
        let stopped = self.stopped.take();
        let it = &mut self.traces.stations[station];
        it.visits = it.visits.saturating_add(1);
        let patience = if let Role::Guard { .. } = it.role { HOT_GUARD } else { HOT_END };
        if it.visits >= self.traces.budget.patience(patience) {
            let is_hopeful = !it.is_hopeless
                && !matches!(it.role, Role::Overrun | Role::Terminus | Role::Stopped);
            if is_hopeful && self.traces.budget.can_afford() && self.traces.has_room() {
                return self.timing(|it| record::record(it, station));
            }
            self.note_leaving(station);
        }
        self.leave_at(station, stopped)
    }

    /// Goes on after a collection, which has had this outcome.
    pub(super) fn after_collection(&mut self, outcome: Result<(), Limit>) -> Outcome<'h, ()> {
        let is_suspect =
            self.heap.size() > LEAST_SUSPECT_HEAP.max(GROWTH * self.traces.heap_at_start);
        let is_shallow = || self.stack.frames(self.code).nth(MOST_FRAMES_TO_FORGET).is_none();
        let is_idle = self.heap.size() > LEAST_LARGE_HEAP && self.traces.has_been_idle();
        let must_forget = (is_suspect || is_idle || self.traces.is_full())
            && self.traces.assembler.is_some()
            && is_shallow();
        let outcome = match (self.traces.pending.take(), outcome) {
            (Some(station), Ok(())) if !must_forget => return self.visit(station),
            (Some(station), outcome) => self.leave_at(station, outcome.err().map(Stop::from)),
            (None, outcome) => outcome.map_err(Stop::from),
        };
        if must_forget && outcome.is_ok() && self.traces.pending.is_none() {
            self.reveal_innermost(usize::MAX);
            self.traces.forget(self.code);
            self.traces.heap_at_start = self.heap.size();
            self.traces.has_let_go = true;
        }
        outcome
    }

    fn check_natively(&mut self) -> Outcome<'h, ()> {
        let context = &mut *self.traces.context;
        if context.fuel < 0 {
            let used = context.used();
            context.granted = self.heap.meter().allowance(INTERVAL).into();
            (context.fuel, context.primitives) = (context.granted, 0);
            self.heap.meter().spend(used as u32)?;
            if self.fuel.is_time_to_flush() {
                self.job.host.flush().ok();
            }
        }
        self.make_room()
    }

    /// Gives the number that it has left with.
    fn run_machine_code(&mut self, station: StationId) -> u64 {
        self.traces.cover(self.code.points.all().len());
        let (bottom, old) =
            (self.stack.words_mut().as_mut_ptr() as usize, self.heap.old_addresses());
        let (code, word) = (self.traces.stations[station].code.get(), size_of::<Value>());
        let Some(enter) = self.traces.assembler.as_ref().map(|it| it.entrance()) else {
            unreachable!("a station has code")
        };
        let context = &mut *self.traces.context;
        (context.old_start, context.old_bytes) = (old.start, old.len());
        context.limit = bottom + self.stack.limit * word;
        context.routines = self.code.routines.all().as_ptr() as usize;
        context.continuations = self.traces.continuations.as_ptr() as usize;
        let (base, context) = (bottom + self.stack.base * word, std::ptr::from_mut(context));
        // SAFETY: the passage holds the station's inputs, and the stack has room for any hidden frame.
        // The recorder has guarded every access of a trace, and nothing moves while it runs.
        unsafe {
            (*context).interpreter = std::ptr::from_mut(self).cast();
            enter(&raw mut (*context).passage, base, code);
        }
        self.stack.base = (self.traces.context.passage.base - bottom) / word;
        self.traces.context.passage.number
    }

    /// What has been returned or raised.
    pub(super) fn passed_value(&self) -> Value<'h> {
        // SAFETY: that is the one input of the stations that ask, and a collection updates it.
        unsafe { Value::from_bits(self.traces.context.passage.values[0]) }
    }

    /// The value of each node of a station that has been reached. The stack's base becomes that of
    /// its first frame.
    pub(super) fn rebuild(&mut self, station: StationId) -> Vec<Value<'h>> {
        let station = &self.traces.stations[station];
        self.fuel.calls -= station.calls as i32;
        let Some(caller) = station.waiting() else {
            let (constants, leaves) =
                (&self.traces.constants.all, &self.traces.context.passage.values);
            // SAFETY: whatever has led to the station has put them there.
            return unsafe { station.shape.rebuild(self.heap, constants, leaves) };
        };
        self.stack.base = self.base_below(Frame { base: self.stack.base, caller });
        self.rebuild_hidden(&station.shape, self.stack.base)
    }

    /// Makes a frame real. It takes the place of the running one, or is called from `waiting`.
    pub(super) fn write_frame(
        &mut self,
        waiting: Option<PointId>,
        callee: Value<'h>,
        registers: impl Iterator<Item = (u16, Value<'h>)>,
    ) {
        match waiting {
            Some(point) => self.stack.push(self.code, point, callee),
            None => self.stack.set_callee(callee),
        }
        // Being too deep is for the next call to find.
        self.stack.make_room(self.code.largest_frame);
        registers.for_each(|(register, value)| self.stack[register] = value);
    }

    /// Makes the state of a station real, for the interpreter to go on or to deal with `stop`.
    fn leave_at(&mut self, station: StationId, stop: Option<Stop<'h>>) -> Outcome<'h, ()> {
        let values = self.rebuild(station);
        let (role, shape) =
            (self.traces.stations[station].role, self.traces.stations[station].shape.clone());
        let Shape { frames, call, nodes, .. } = &*shape;
        self.traces.budget.saved +=
            i64::from(self.traces.stations[station].calls) - nodes.len() as i64 / NODES_A_CALL;
        let mut waiting = None;
        for frame in frames {
            let registers =
                frame.registers.iter().map(|&(register, node)| (register, values[node as usize]));
            self.write_frame(waiting, values[frame.callee as usize], registers);
            waiting = Some(frame.point());
        }
        let last = &frames[frames.len() - 1];
        self.ask_for_safe_point();
        match (role, *call) {
            (Role::Returned(_), _) if last.instruction().forces() => {
                self.stack.go_on(last.point(), Next::Again)
            }
            (Role::Returned(_) | Role::Raised(_), _) => {
                self.stack.go_on(last.point(), Next::After);
                if let (Role::Raised(_), None) = (role, &stop) {
                    self.stack.push(self.code, last.point(), Value::ZERO);
                    return Err(Stop::Raise(self.passed_value()));
                }
                let result = self.code.point(last.point()).result;
                self.stack[result] = self.passed_value();
            }
            // Going through the door again would get nowhere.
            (Role::Head, Some(call))
                if self.traces.heads[self.traces.stations[station].head].door == station =>
            {
                self.stack.go_on(call, Next::At(self.code.routine_of(self.starting()).start))
            }
            (_, Some(call)) => self.stack.go_on(call, Next::Start),
            (Role::Stopped, _) => self.stack.go_on(last.point(), Next::After),
            _ => self.stack.go_on(last.point(), Next::At(last.pc)),
        }
        stop.map_or(Ok(()), Err)
    }
}
