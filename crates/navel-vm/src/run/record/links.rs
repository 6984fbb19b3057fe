//! Ending a trace at a station that others may share.
//!
//! The state must *fit* the station's shape: what that counts on is guarded, and what it takes as a
//! leaf is made. If no shape fits, the state is *blurred* until it says no more than the last shape
//! and it have in common, and that becomes a new one. For a loop that adds to a list:
//!
//! | round | state | station |
//! |---|---|---|
//! | 1 | `0`, and a virtual pair of `0` and a leaf | the first: just that |
//! | 2 | `0`, and a virtual pair of `1` and a virtual pair | the second: `0`, and a virtual pair of two leaves |
//! | 3 | the same, with other leaves | the second again, so the trace is a loop |

use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::rc::Rc;

use navel_compiler::Handler;
use navel_compiler::bytecode::{HEADER, Op as Code};
use navel_native::{Binary, End, Var};
use navel_runtime::layout::THUNK;
use navel_runtime::{Closure, Value};
use navel_syntax::deeper;
use rustc_hash::{FxHashSet, FxHasher};

use super::Recorder;
use super::items::{Item, Sym, offset};
use super::landmarks::is_place;
use super::shapes::Delivery;
use crate::traces::shape::{Class, Node, NodeId, Shape};
use crate::traces::{HeadId, Role, StationId};

const MOST_VERSIONS: usize = 4;
/// A state with more leaves or objects than this has its objects made before it is passed on.
const MOST_LEAVES: usize = 40;
const MOST_OBJECTS: usize = 40;
/// A hidden frame takes at least this part of the room of those that it stands for, so that endless
/// recursion runs out of stack before it runs out of memory.
const LEAST_ROOM: usize = 3;

/// What each node of a shape stands for now, and which do not fit.
struct Fitting {
    syms: Vec<Option<Sym>>,
    misfits: Vec<(Sym, NodeId)>,
}

impl<'h> Recorder<'_, '_, '_, 'h> {
    /// A hash of where in the program some frames are.
    pub(super) fn place(&mut self, frames: Range<usize>) -> u64 {
        let mut hasher = FxHasher::default();
        (frames.end == self.frames.len()).hash(&mut hasher);
        self.frames[frames.clone()].iter().for_each(|frame| frame.pc.hash(&mut hasher));
        for sym in self.roots(frames) {
            if self[sym].is_constant && is_place(self[sym].value) {
                let value = self[sym].value;
                self.vm.traces.constants.number(value).hash(&mut hasher);
            }
        }
        hasher.finish()
    }

    /// `None` if the frames are not even at the same instructions.
    fn try_on(&self, shape: &Shape, frames: Range<usize>) -> Option<Fitting> {
        let nodes = shape
            .frames
            .iter()
            .flat_map(|it| [it.callee].into_iter().chain(it.registers.iter().map(|it| it.1)));
        let (nodes, roots) = (Vec::from_iter(nodes), self.roots(frames.clone()));
        let are_alike =
            shape.frames.iter().map(|it| it.pc).eq(self.frames[frames].iter().map(|it| it.pc));
        let mut fitting = Fitting { syms: vec![None; shape.nodes.len()], misfits: Vec::new() };
        if !are_alike || nodes.len() != roots.len() {
            return None;
        }
        nodes
            .into_iter()
            .zip(roots)
            .for_each(|(node, sym)| self.compare(shape, node, sym, &mut fitting));
        // An object must not be made, and also stay virtual; nor may it become two.
        let placed = || (0..).zip(&fitting.syms).filter_map(|(node, sym)| Some(((*sym)?, node)));
        let is_object = |node: NodeId| matches!(shape.nodes[node as usize], Node::Object { .. });
        let mut taken = FxHashSet::from_iter(
            self.virtuals(placed().filter(|it| !is_object(it.1)).map(|it| it.0)),
        );
        let twice =
            Vec::from_iter(placed().filter(|&(sym, node)| is_object(node) && !taken.insert(sym)));
        fitting.misfits.extend(twice);
        Some(fitting)
    }

    fn compare(&self, shape: &Shape, node: NodeId, sym: Sym, fitting: &mut Fitting) {
        let (sym, constants, code) =
            (self.resolve(sym), &self.vm.traces.constants.all, &*self.vm.code);
        let Item { value, is_constant, is_virtual, origin, .. } = self[sym];
        let fits = match (fitting.syms[node as usize], &shape.nodes[node as usize]) {
            (_, Node::Immediate(wanted)) => is_constant && value.bits() == wanted.bits(),
            (Some(earlier), _) => self.are_same(earlier, sym),
            (_, &Node::Constant(wanted)) => {
                value == constants[wanted as usize]
                    && (is_constant || !is_virtual && is_place(value))
            }
            (_, Node::Object { tag, header, parts }) => {
                // A closure's class says which function it is of, so that must never become a leaf.
                let is_same_code = |closure: Closure| matches!(shape.nodes[parts[0] as usize], Node::Immediate(it) if it.small() == closure.routine().into());
                let fits = is_virtual
                    && value.tag() == *tag
                    && value.raw_header() == *header
                    && value.as_closure().is_none_or(is_same_code);
                fitting.syms[node as usize] = Some(sym);
                for (&node, &part) in
                    parts.iter().zip(self[sym].parts.iter().flatten()).filter(|_| fits)
                {
                    deeper(|| self.compare(shape, node, part, fitting));
                }
                fits
            }
            (_, &Node::Part(whole, number)) => origin
                .filter(|it| it.1 == number)
                .inspect(|it| self.compare(shape, whole, it.0, fitting))
                .is_some(),
            (_, Node::Leaf(leaf)) => {
                leaf.class
                    .is_none_or(|class| self.class_now(sym).is_some_and(|own| own.implies(class)))
                    && leaf.spelling.is_none_or(|text| {
                        are_spelt_alike(constants[text as usize], value) && self.can_be_spelt(sym)
                    })
                    && leaf.facts.iter().all(|fact| fact.holds(value, constants, code))
            }
        };
        fitting.syms[node as usize].get_or_insert(sym);
        if !fits {
            fitting.misfits.push((sym, node));
        }
    }

    /// Guards all that a shape counts on, and gives its leaves.
    fn put_on(&mut self, shape: &Shape, fitting: &Fitting) -> Vec<Var> {
        let mut leaves = Vec::new();
        for (node, sym) in
            shape.nodes.iter().zip(&fitting.syms).filter_map(|(node, sym)| Some((node, (*sym)?)))
        {
            match node {
                Node::Constant(_) => self.promote(sym),
                Node::Leaf(leaf) => {
                    leaf.class.inspect(|&class| self.require(sym, class));
                    leaf.spelling.inspect(|_| self.spell(sym));
                    leaf.facts.iter().for_each(|fact| self.learn(sym, fact, true));
                    leaves.push(sym);
                }
                _ => {}
            }
        }
        self.leaf_vars(shape, &leaves)
    }

    /// Makes a constant or a virtual object into a leaf, of which only its class is known.
    fn loosen(&mut self, sym: Sym) {
        let (class, value) = (self.class(sym), self[sym].value);
        match class {
            Some(Class::Float) => self[sym].float = Some(self.float(sym)),
            _ => self[sym].word = Some(self.word(sym)),
        }
        let is_spelt = self[sym].is_spelt || self[sym].is_constant && value.as_text().is_some();
        (self[sym].is_constant, self[sym].class, self[sym].is_spelt) = (false, class, false);
        self[sym].is_spelt = is_spelt && self.can_be_spelt(sym);
    }

    /// Forgets whatever is known now that a shape does not know too.
    fn blur(&mut self, shape: &Shape, fitting: Fitting) {
        let leaves = (0..)
            .zip(&fitting.syms)
            .filter(|it| matches!(shape.nodes[it.0 as usize], Node::Leaf(_)));
        for (sym, node) in
            leaves.filter_map(|(node, sym)| Some(((*sym)?, node))).chain(fitting.misfits)
        {
            let (constants, code) = (&self.vm.traces.constants.all, &*self.vm.code);
            let (class, text, facts) = match shape.nodes[node as usize] {
                Node::Immediate(value) => (Class::of(value, code), None, &[][..]),
                Node::Constant(it) => (Class::of(constants[it as usize], code), Some(it), &[][..]),
                Node::Leaf(ref leaf) => (leaf.class, leaf.spelling, &leaf.facts[..]),
                Node::Object { .. } | Node::Part(..) => (None, None, &[][..]),
            };
            let value = self[sym].value;
            let is_spelt =
                text.is_some_and(|text| are_spelt_alike(constants[text as usize], value));
            let keeps_facts =
                !facts.is_empty() && facts.iter().all(|fact| fact.holds(value, constants, code));
            self.loosen(sym);
            if self[sym].class != class {
                self.word(sym);
                (self[sym].class, self[sym].float, self[sym].slot) = (None, None, None);
            }
            self[sym].is_spelt &= is_spelt;
            if !keeps_facts {
                self[sym].parts.clear();
            }
        }
    }

    /// A new station for some frames as they are.
    fn new_station(&mut self, role: Role, frames: Range<usize>, head: HeadId) -> StationId {
        let delivery =
            if frames.end == self.frames.len() { Delivery::InPassage } else { Delivery::OnStack };
        let (mut shape, leaves) = self.describe(frames.clone(), delivery);
        let objects = self.virtuals(self.roots(frames.clone()));
        if leaves.len() > MOST_LEAVES || objects.len() > MOST_OBJECTS {
            objects.into_iter().for_each(|object| self.loosen(object));
            shape = self.describe(frames, delivery).0;
        }
        self.next_slot = self.next_slot.max(shape.floats.len());
        self.vm.traces.add_station(role, Rc::new(shape), head, 0)
    }

    /// The first of these stations that the frames fit, with its leaves.
    fn first_fit(
        &mut self,
        stations: &[StationId],
        frames: Range<usize>,
    ) -> Option<(StationId, Vec<Var>)> {
        stations.iter().find_map(|&station| {
            let shape = self.vm.traces.stations[station].shape.clone();
            let fitting = self.try_on(&shape, frames.clone()).filter(|it| {
                it.misfits.is_empty() && shape.floats.len() <= navel_native::Passage::ROOM
            })?;
            Some((station, self.put_on(&shape, &fitting)))
        })
    }

    /// A new station for what the frames have in common with the last of these, with its leaves.
    fn new_version(
        &mut self,
        stations: &[StationId],
        role: Role,
        frames: Range<usize>,
        head: HeadId,
    ) -> Option<(StationId, Vec<Var>)> {
        if let Some(shape) =
            stations.last().map(|&last| self.vm.traces.stations[last].shape.clone())
            && let Some(fitting) = self.try_on(&shape, frames.clone())
        {
            self.blur(&shape, fitting);
        }
        if role == Role::Head {
            self.learn_pattern(head);
        }
        let station = self.new_station(role, frames.clone(), head);
        self.first_fit(&[station], frames)
    }

    fn learn_pattern(&mut self, head: HeadId) {
        let roots = self.roots(self.frames.len() - 1..self.frames.len());
        for (position, fact) in self.vm.traces.heads[head].pattern.clone() {
            self.learn(roots[usize::from(position)], &fact, true);
        }
    }

    fn jump(&mut self, station: StationId, base: Var, values: Vec<Var>) -> End {
        self.count_calls();
        if self.origin == Some(station) {
            End::Again(base, values)
        } else {
            End::Exit(self.exit_to(station, base, values))
        }
    }

    /// Ends at a station for all the frames, unless this place has too many.
    pub(super) fn join(&mut self, place: u64) -> Option<End> {
        let (known, frames) = (
            self.vm.traces.meetings.get(&place).cloned().unwrap_or_default(),
            0..self.frames.len(),
        );
        let (station, values) = self.first_fit(&known, frames.clone()).or_else(|| {
            let new = (known.len() < MOST_VERSIONS)
                .then(|| self.new_version(&known, Role::Join, frames, self.head))??;
            self.vm.traces.meetings.entry(place).or_default().push(new.0);
            Some(new)
        })?;
        Some(self.jump(station, self.base, values))
    }

    /// Ends at a head that the last frame suits.
    pub(super) fn go_to_head(&mut self, head: HeadId) -> Option<End> {
        let last = self.frames.len() - 1..self.frames.len();
        self.separate();
        self.learn_pattern(head);
        let versions = self.vm.traces.heads[head].versions.clone();
        let mut found = self.first_fit(&versions, last.clone());
        // Only the loop itself knows what is worth keeping from one round to the next.
        if found.is_none() && head == self.head && versions.len() < MOST_VERSIONS {
            let is_number =
                |sym: &Sym| matches!(self.class(*sym), Some(Class::Small | Class::Float));
            Vec::from_iter(self.roots(last.clone()).into_iter().filter(is_number))
                .into_iter()
                .for_each(|it| self.loosen(it));
            found = self.new_version(&versions, Role::Head, last.clone(), head);
            self.vm.traces.heads[head].versions.extend(found.as_ref().map(|it| it.0));
        }
        let (station, values) =
            found.or_else(|| self.first_fit(&[self.vm.traces.heads[head].door], last))?;
        let base = self.hide()?;
        Some(self.jump(station, base, values))
    }

    /// Ends at an instruction that has not been recorded.
    pub(super) fn give_up(&mut self) -> Option<End> {
        // It may well be possible another time, as when a global has since been evaluated.
        if self.steps > 0
            || !matches!(self.vm.traces.stations[self.origin?].role, Role::Guard { .. })
        {
            return Some(End::Exit(self.new_exit(Role::Guard { retries: 0 })));
        }
        // Otherwise the interpreter gets just the last function, and the rest is returned to.
        let instruction = self.top().instruction(0);
        let leaves_callers = instruction.op == Code::Primitive
            && navel_compiler::Primitive::ALL[instruction.k as usize].gives_up_frames();
        if self.frames.len() == 1
            || self.top().body.is_none()
            || self[self.top().callee].value.tag() == THUNK
            || leaves_callers
        {
            return None;
        }
        self.separate();
        let last = self.frames.len() - 1..self.frames.len();
        let station = self.new_station(Role::Terminus, last.clone(), self.head);
        let (_, values) = self.first_fit(&[station], last)?;
        let base = self.hide()?;
        Some(self.jump(station, base, values))
    }

    /// Makes the objects that the last frame shares with the others, and the thunks that are running,
    /// which whatever gives up the frames must find.
    fn separate(&mut self) {
        let last = self.frames.len() - 1;
        for thunk in self.running_thunks(0) {
            self.word(thunk);
        }
        let below = FxHashSet::from_iter(self.virtuals(self.roots(0..last)));
        for shared in
            self.virtuals(self.roots(last..last + 1)).into_iter().filter(|it| below.contains(it))
        {
            self.word(shared);
        }
    }

    /// Puts all frames but the last on the stack as one hidden frame, and gives the base after it.
    fn hide(&mut self) -> Option<Var> {
        let frames = 0..self.frames.len() - 1;
        if frames.is_empty() {
            return Some(self.base);
        }
        let place = self.place(frames.clone());
        let known = self.vm.traces.meetings.get(&place).cloned().unwrap_or_default();
        let (station, values) = self.first_fit(&known, frames.clone()).or_else(|| {
            let new = self.new_version(&known, Role::Terminus, frames, self.head)?;
            self.make_waiting(new.0)?;
            self.vm
                .traces
                .meetings
                .entry(place)
                .or_default()
                .extend((known.len() < 2 * MOST_VERSIONS).then_some(new.0));
            Some(new)
        })?;
        let point = self.vm.traces.stations[station].waiting()?;
        let window = usize::from(self.vm.code.point(point).window);
        for (index, value) in values.into_iter().enumerate() {
            self.trace.store(self.base, offset(0, index), value);
        }
        let (nothing, number) =
            (self.trace.word(Value::ZERO.bits()), self.trace.word(point.to_value().bits()));
        self.trace.store(self.base, -offset(0, 1), nothing);
        self.trace.store(self.base, offset(0, window), number);
        Some(self.trace.with(Binary::Add, self.base, offset(0, window + HEADER).into()))
    }

    /// Makes the latest station into that of a hidden frame.
    fn make_waiting(&mut self, station: StationId) -> Option<()> {
        let (traces, code) = (&mut *self.vm.traces, &mut *self.vm.code);
        let (shape, room) = (
            traces.stations[station].shape.clone(),
            self.frames.last()?.base - self.frames[0].base,
        );
        let window =
            u16::try_from((shape.floats.len() + 1).max((room / LEAST_ROOM).saturating_sub(HEADER)))
                .ok()?;
        let point = code.add_hidden(window, shape.frames.iter().rev().map(|frame| frame.point()));
        traces.blocks.push(code.point(point).block);
        traces.stations[station].role = Role::Returned(point);
        traces.hidden.insert(point.0, station);
        let raised = traces.add_station(Role::Raised(point), shape, self.head, 0);
        debug_assert_eq!(raised, station + 1);
        if self.vm.handles(point, &Handler::OF_RAISES) {
            self.vm.traces.continuation(point)[1] = self.vm.traces.context.leaving;
        }
        Some(())
    }
}

fn are_spelt_alike<'h>(one: Value<'h>, other: Value<'h>) -> bool {
    one.as_text().zip(other.as_text()).is_some_and(|(one, other)| one.bytes() == other.bytes())
}
