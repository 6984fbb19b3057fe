//! Where a trace ends: finding the loops of the program, among those of its interpreter.
//!
//! A function that starts again before it has returned is not yet a loop of the program: `value`
//! does so for each operand, and `fold` for each statement. It is one if it is given the same part
//! of the program again. So each start has a *pattern*, of the trees and staged closures that are
//! known to be in its arguments:
//!
//! ```text
//! execute `while i < 9 do …`      first seen: the trace runs through it
//!   value `i < 9`                 and through these, which return
//!   fold  `i := i + 1`:
//!   fold  ()                      the rest of a list of trees is no repeat
//! execute `while i < 9 do …`      the first pattern again: this is a head
//! ```

use std::rc::Rc;

use navel_compiler::ir::FunctionId;
use navel_runtime::Value;
use navel_runtime::layout::Form;

use super::items::{Item, Sym};
use super::landmarks::{is_place, is_program};
use super::shapes::DEEPEST_FACT;
use super::{Frame, Halt, Recorder, Step};
use crate::traces::shape::{self, Class, Fact, Found, Leaf, Node, Shape};
use crate::traces::{Head, HeadId, Role};

/// A trace is ended at the next function once it has this much of anything.
const MOST_STEPS: usize = 60_000;
const MOST_OPS: usize = 6000;
const MOST_DESCRIBED: usize = 200_000;
const MOST_SLOTS: usize = navel_native::Passage::ROOM / 2;
const MOST_FRAMES: usize = 200;
const MOST_BYTES: usize = 8 << 20;
/// How many rounds are run through: of a search for a name; of a walk along a list that is known, or
/// of a driver between places; and of any loop by a scout, which may yet see it look at the program.
const LONGEST_SEARCH: u32 = 48;
const LONGEST_WALK: u32 = 32;
const LONGEST_DOUBT: u32 = 12;
/// A scout that has run for fewer steps cannot say that no program is being looked at.
const LEAST_SEEN: usize = 100;
const LONGEST_PEELED: usize = 12;
const MOST_COMPARED: usize = 200;
const MOST_HEADS: usize = 256;
/// Until a head has this many bridges, each runs on alone. Then they join the ways that exist.
const LONE_BRIDGES: u32 = 4;
/// A trace that is shorter than this does not stop at a join.
const LEAST_BEFORE_JOINING: usize = 200;

type Pattern = Vec<(u16, Fact)>;

/// The start of a function.
#[derive(Clone)]
pub struct Entry {
    function: FunctionId,
    pub base: usize,
    /// The closure, and then the arguments.
    syms: Vec<Sym>,
    /// How often the program had been looked at.
    landmarks: u32,
    /// How many times in a row it has been run through, though it was like the start before.
    rounds: u32,
}

/// Puts a closure and its arguments where the door with this shape takes them from.
pub fn pass_to_door(door: &Shape, values: &[Value], passage: &mut [u64]) {
    for (node, value) in door.nodes.iter().zip(values) {
        if let Node::Leaf(leaf) = node {
            passage[leaf.number] = value.bits();
        }
    }
}

impl<'h> Recorder<'_, '_, '_, 'h> {
    /// Takes on the frame that is starting.
    pub(super) fn begin_scouting(&mut self) -> Option<()> {
        let body = self.vm.body(self.vm.code.function_of(self.vm.starting())?)?;
        let (base, callee) = (self.vm.stack.base, self.item(self.vm.stack.callee()));
        let registers =
            (0..body.arity.into()).map(|it| Some(self.item(self.vm.stack[it]))).collect();
        self.frames.push(Frame { pc: body.entry, body: Some(body), base, callee, registers });
        self.call = Some(self.vm.stack.at);
        self.identify(callee, Vec::new()).ok().map(drop)
    }

    pub(super) fn is_too_long(&self) -> bool {
        self.steps > if self.origin.is_some() { MOST_STEPS } else { MOST_STEPS / 5 }
            || self.heap.size() > self.heap_at_start + MOST_BYTES
            || self.trace.ops.len() > MOST_OPS
            || self.described > MOST_DESCRIBED
            || self.next_slot > MOST_SLOTS
            || self.frames.len() > MOST_FRAMES
            || self.vm.traces.constants.is_nearly_full()
    }

    /// The start of the last frame, as far as its registers still show it.
    fn entry(&self, rounds: u32) -> Option<Entry> {
        let Frame { body, base, callee, registers, .. } = self.top();
        let body = body.as_ref()?;
        let arguments = registers.get(..body.arity.into())?.iter().copied();
        let syms = [Some(*callee)].into_iter().chain(arguments).collect::<Option<_>>()?;
        Some(Entry {
            function: body.function,
            base: *base,
            syms,
            landmarks: self.landmarks,
            rounds,
        })
    }

    pub(super) fn note_entry(&mut self, rounds: u32) {
        self.entries.extend(self.entry(rounds));
    }

    /// The parts of the program that are nearest to the surface of some arguments.
    fn pattern(&mut self, syms: &[Sym]) -> Pattern {
        let mut pattern = Pattern::new();
        for depth in 0..=DEEPEST_FACT {
            for (position, &sym) in (0..).zip(syms) {
                match self.class(sym) {
                    // The function says all that there is to say.
                    Some(Class::Closure(_, 0)) if position == 0 => {}
                    Some(class @ Class::Closure(..))
                        if position > 0 && depth == 0 && !self[sym].is_constant =>
                    {
                        pattern
                            .push((position, Fact { path: Vec::new(), end: Found::Class(class) }))
                    }
                    _ => pattern.extend(
                        self.facts(sym, depth..depth + 1).into_iter().map(|it| (position, it)),
                    ),
                }
            }
            if self.has_place(&pattern) {
                return pattern;
            }
        }
        // Names that are deep in data say nothing of where the run is.
        pattern.retain(|(_, fact)| fact.path.len() <= 1);
        pattern
    }

    fn constants_of<'p>(&'p self, pattern: &'p Pattern) -> impl Iterator<Item = Value<'h>> + 'p {
        pattern.iter().filter_map(|(_, fact)| match fact.end {
            Found::Constant(constant) => Some(self.vm.traces.constants.all[constant as usize]),
            Found::Class(_) => None,
        })
    }

    fn has_place(&self, pattern: &Pattern) -> bool {
        self.constants_of(pattern).any(is_place)
    }

    fn holds(&self, (position, fact): &(u16, Fact), syms: &[Sym]) -> bool {
        fact.holds(
            self[syms[usize::from(*position)]].value,
            &self.vm.traces.constants.all,
            self.vm.code,
        )
    }

    /// At the start of a function, ends the trace or notes that it runs through.
    pub(super) fn arrive(&mut self) -> Step<'h> {
        let entry = self.entry(0).ok_or(Halt::Stuck)?;
        let has_place =
            entry.syms.iter().any(|&it| self[it].is_constant && is_place(self[it].value));
        self.landmarks +=
            u32::from(self[entry.syms[0]].is_constant && is_place(self[entry.syms[0]].value));
        // A jump would be most of the cost of a return that leads straight to another call.
        let is_returned =
            self.origin.is_some_and(|it| self.vm.traces.stations[it].waiting().is_some());
        if is_returned && entry.syms.len() > 1 && self.calls == 1 && self.steps < LONGEST_PEELED {
            self.note_entry(0);
            self.call = None;
            return Ok(());
        }
        if let Some(head) = self.known_head(&entry) {
            return Err(self.end_at(head, false));
        }
        let rounds = match self.repeat(&entry) {
            Ok(rounds) => rounds,
            Err(pattern) => {
                let (head, is_new) =
                    self.head_for(entry.function, pattern, true).ok_or(Halt::Stuck)?;
                return Err(self.end_at(head, is_new));
            }
        };
        if self.is_too_long() {
            let place = self.origin.map(|_| self.place(0..self.frames.len()));
            let is_shallow = self.frames.len() <= MOST_FRAMES;
            if let Some(end) = place.filter(|_| is_shallow).and_then(|place| self.join(place)) {
                return Err(Halt::Ended(end));
            }
            let pattern = self.origin.map(|_| self.pattern(&entry.syms)).ok_or(Halt::Stuck)?;
            let (head, _) = self.head_for(entry.function, pattern, false).ok_or(Halt::Stuck)?;
            return Err(self.end_at(head, false));
        }
        if has_place && self.steps > 0 && self.origin.is_some() {
            self.consider_joining()?;
        }
        self.note_entry(rounds);
        self.call = None;
        Ok(())
    }

    fn end_at(&mut self, head: HeadId, is_new: bool) -> Halt<'h> {
        if self.origin.is_some() {
            return self.go_to_head(head).map_or(Halt::Stuck, Halt::Ended);
        }
        self.vm.set_doors(self.vm.traces.heads[head].function, true);
        // What leads to a loop that is known may be hot too.
        Halt::Scouted(is_new || self.open_outermost())
    }

    /// A head that is known to recur, and that would forget nothing about where the run is.
    fn known_head(&mut self, entry: &Entry) -> Option<HeadId> {
        let heads = self.vm.traces.doors.get(&entry.function)?.heads.iter().copied();
        let suitable = Vec::from_iter(heads.filter(|&head| {
            self.vm.traces.heads[head].is_loop
                && self.vm.suits(head, |at| self[entry.syms[usize::from(at)]].value)
        }));
        let own = (!suitable.is_empty()).then(|| self.pattern(&entry.syms))?;
        suitable.into_iter().rfind(|&head| {
            let pattern = &self.vm.traces.heads[head].pattern;
            match self.has_place(pattern) {
                true => self
                    .constants_of(&own)
                    .filter(|it| is_place(*it))
                    .all(|place| self.constants_of(pattern).any(|it| it == place)),
                false => {
                    head == self.head && !self.has_place(&own) && !self.is_driver(entry.function)
                }
            }
        })
    }

    /// The pattern of an earlier start that this one repeats; or else how many rounds it is into
    /// something that is run through.
    fn repeat(&mut self, entry: &Entry) -> Result<u32, Pattern> {
        let latest = self.entries.iter().rfind(|it| it.function == entry.function).cloned();
        let Some(latest) = latest else { return Ok(0) };
        let (rounds, walk) = (latest.rounds + 1, self.longest_walk(&latest, entry));
        if walk.is_some_and(|most| rounds <= most) {
            return Ok(rounds);
        }
        let (has_looked, is_tail) = (latest.landmarks != self.landmarks, latest.base == entry.base);
        if has_looked && is_tail && walk.is_none() {
            self.vm.traces.doors.entry(entry.function).or_default().is_driver = true;
        }
        let earlier =
            (0..self.entries.len()).rev().filter(|&it| self.entries[it].function == entry.function);
        for index in Vec::from_iter(earlier.take(MOST_COMPARED)) {
            let differs = |(&old, &new): (&Sym, &Sym)| {
                self[old].is_constant
                    && self[old].value != self[new].value
                    && is_place(self[old].value)
            };
            if !self.entries[index].syms.iter().zip(&entry.syms).any(differs) {
                let pattern = self.pattern(&self.entries[index].syms.clone());
                if self.has_place(&pattern) && pattern.iter().all(|it| self.holds(it, &entry.syms))
                {
                    return Err(pattern);
                }
            }
        }
        // With no place to go by, only a function that goes on and on is a loop.
        let mut pattern = self.pattern(&latest.syms);
        if self.has_place(&pattern) && walk.is_none() || has_looked && !is_tail {
            return Ok(0);
        }
        let known = pattern.len();
        pattern.retain(|it| self.holds(it, &entry.syms));
        let most = match () {
            _ if self.constants_of(&pattern).any(|it| it.is(Form::Text)) => LONGEST_SEARCH,
            _ if pattern.len() < known || self.is_driver(entry.function) => LONGEST_WALK,
            _ if self.origin.is_none() => LONGEST_DOUBT,
            _ => 0,
        };
        if rounds > most { Err(pattern) } else { Ok(rounds) }
    }

    fn is_driver(&self, function: FunctionId) -> bool {
        self.vm.traces.doors.get(&function).is_some_and(|it| it.is_driver)
    }

    /// If a start has the rest of a list that the one before had, how many such rounds to run through.
    fn longest_walk(&self, before: &Entry, entry: &Entry) -> Option<u32> {
        let rest = |list: Sym| self[list].value.as_pair()?.1.settled();
        let walked = before
            .syms
            .iter()
            .zip(&entry.syms)
            .filter(|&(&old, &new)| rest(old) == Some(self[new].value));
        let most = |list: &Item| match is_program(list.value) {
            true if list.is_constant => u32::MAX,
            false if !list.is_constant && !list.is_virtual => 0,
            _ => LONGEST_WALK,
        };
        walked.map(|(&old, _)| most(&self[old])).max()
    }

    /// The head with a pattern, and whether it is new.
    fn head_for(
        &mut self,
        function: FunctionId,
        pattern: Pattern,
        is_loop: bool,
    ) -> Option<(HeadId, bool)> {
        let body = self.vm.body(function)?;
        let (traces, code) = (&mut *self.vm.traces, &*self.vm.code);
        let doors = traces.doors.entry(function).or_default();
        if let Some(&head) = doors.heads.iter().find(|&&head| traces.heads[head].pattern == pattern)
        {
            let is_new = is_loop && !std::mem::replace(&mut traces.heads[head].is_loop, true);
            return Some((head, is_new));
        }
        if doors.heads.len() >= MOST_HEADS || traces.constants.has_overflowed {
            return None;
        }
        let (head, call) = (traces.heads.len(), self.call.unwrap_or(self.frames.last()?.point()));
        doors.heads.push(head);
        traces.blocks.push(code.point(call).block);
        let mut door = Shape { call: Some(call), ..Shape::default() };
        for position in 0..=u16::from(body.arity) {
            let facts =
                Vec::from_iter(pattern.iter().filter(|it| it.0 == position).map(|it| it.1.clone()));
            door.nodes.push(match &facts[..] {
                [Fact { path, end: Found::Constant(constant) }] if path.is_empty() => {
                    Node::Constant(*constant)
                }
                _ => {
                    door.floats.push(false);
                    let class = (position == 0 && body.arity > 0).then_some(Class::Function);
                    Node::Leaf(Box::new(Leaf {
                        number: door.floats.len() - 1,
                        is_float: false,
                        class,
                        spelling: None,
                        facts,
                    }))
                }
            });
        }
        let registers = (0..body.arity.into()).zip(1..).collect();
        door.frames.push(shape::Frame { pc: body.entry, body: Some(body), callee: 0, registers });
        let door = traces.add_station(Role::Head, Rc::new(door), head, 0);
        traces.heads.push(Head {
            function,
            pattern,
            door,
            versions: Vec::new(),
            is_loop,
            bridges: 0,
        });
        self.vm.set_doors(function, true);
        Some((head, true))
    }

    /// Opens a door at the outermost start that a scout has seen, and says whether that is new.
    pub(super) fn open_outermost(&mut self) -> bool {
        for index in 0..self.entries.len() {
            let (function, syms) = (self.entries[index].function, self.entries[index].syms.clone());
            let pattern = self.pattern(&syms);
            // With no place, a door would let in every part of the program.
            if self.has_place(&pattern)
                || self.landmarks == 0 && self.steps > LEAST_SEEN && syms.len() > 1
            {
                self.vm.set_doors(function, true);
                return self.head_for(function, pattern, false).is_some_and(|(_, is_new)| is_new);
            }
        }
        false
    }

    /// Without joins, each `if` in a loop would double its traces.
    fn consider_joining(&mut self) -> Step<'h> {
        let place = self.place(0..self.frames.len());
        let traces = &self.vm.traces;
        let is_bridge =
            self.origin.is_some_and(|it| matches!(traces.stations[it].role, Role::Guard { .. }));
        let is_wanted = match is_bridge {
            true => {
                traces.heads[self.head].bridges >= LONE_BRIDGES && traces.passed.contains(&place)
            }
            false => {
                self.trace.ops.len() > LEAST_BEFORE_JOINING && traces.meetings.contains_key(&place)
            }
        };
        self.passed.push(place);
        is_wanted.then(|| self.join(place)).flatten().map_or(Ok(()), |end| Err(Halt::Ended(end)))
    }
}
