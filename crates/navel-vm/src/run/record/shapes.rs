//! Between what the recorder knows and a shape: one trace describes its state, and the next begins
//! with that.

use std::ops::Range;

use navel_compiler::Meaning;
use navel_compiler::bytecode::HEADER;
use navel_native::{Binary, Exit, ExitId, Op, Passage, Test, Var};
use navel_runtime::Value;
use navel_runtime::layout::{Form, THUNK};
use navel_syntax::deeper;
use rustc_hash::FxHashMap;

use super::items::{Item, Sym, offset};
use super::landmarks::is_landmark;
use super::{Frame, Recorder};
use crate::traces::shape::{self, Class, Fact, Found, Leaf, Node, NodeId, Shape};
use crate::traces::{Role, StationId, field};

/// How far into a value to look for parts of the program.
pub const DEEPEST_FACT: usize = 4;

/// How leaves get to a station.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Delivery {
    /// Each is put in the passage once, when a guard first needs it, and stays there. So an exit has
    /// nothing to do, and the leaves need no registers.
    InPlace,
    /// In a row in the passage.
    InPassage,
    /// In a row in a hidden frame, and so as values.
    OnStack,
}

struct Description {
    shape: Shape,
    leaves: Vec<Sym>,
    nodes: FxHashMap<Sym, NodeId>,
    delivery: Delivery,
}

impl<'h> Recorder<'_, '_, '_, 'h> {
    /// The registers of a frame that are still needed.
    pub(super) fn needed(&self, index: usize) -> Vec<(u16, Sym)> {
        let (frame, is_waiting) = (&self.frames[index], index + 1 < self.frames.len());
        let all =
            (0..).zip(&frame.registers).filter_map(|(register, sym)| Some((register, (*sym)?)));
        let Some(body) = &frame.body else { return all.collect() };
        let (needed, window) = match frame.instruction(0).meaning() {
            Meaning::Call { .. } if is_waiting => {
                (body.needed_at(frame.pc.wrapping_add(1)), frame.instruction(0).c)
            }
            _ => (body.needed_at(frame.pc), u16::MAX),
        };
        let is_result = |register| {
            window < u16::MAX && register == frame.instruction(0).a && register >= body.arity.into()
        };
        all.filter(|&(register, _)| {
            register < window && !is_result(register) && needed.binary_search(&register).is_ok()
        })
        .collect()
    }

    /// The closure and the needed registers of each of these frames.
    pub(super) fn roots(&self, frames: Range<usize>) -> Vec<Sym> {
        frames
            .flat_map(|at| {
                [self.frames[at].callee]
                    .into_iter()
                    .chain(self.needed(at).into_iter().map(|it| it.1))
            })
            .collect()
    }

    /// The shape of some frames, and its leaves.
    pub(super) fn describe(
        &mut self,
        frames: Range<usize>,
        delivery: Delivery,
    ) -> (Shape, Vec<Sym>) {
        let mut it = Description {
            shape: Shape::default(),
            leaves: Vec::new(),
            nodes: FxHashMap::default(),
            delivery,
        };
        it.shape.call = self.call.filter(|_| frames.end == self.frames.len());
        for index in frames {
            let Frame { ref body, pc, callee, .. } = self.frames[index];
            let (body, callee) = (body.clone(), self.node(callee, &mut it));
            let registers = self
                .needed(index)
                .into_iter()
                .map(|(at, sym)| (at, self.node(sym, &mut it)))
                .collect();
            it.shape.frames.push(shape::Frame { body, pc, callee, registers });
        }
        self.described += it.shape.nodes.len();
        (it.shape, it.leaves)
    }

    fn node(&mut self, sym: Sym, it: &mut Description) -> NodeId {
        let sym = self.resolve(sym);
        if let Some(&node) = it.nodes.get(&sym) {
            return node;
        }
        let node = match self[sym] {
            Item { is_constant: true, value, .. } => match value.immediate() {
                Some(value) => Node::Immediate(value),
                None => Node::Constant(self.vm.traces.constants.number(value)),
            },
            // It may lead back to itself, so it gets its number first.
            Item { is_virtual: true, value, ref parts, .. } => {
                let (parts, id) = (parts.clone(), it.shape.nodes.len());
                it.nodes.insert(sym, id as NodeId);
                it.shape.nodes.push(Node::Immediate(Value::NIL));
                let parts = deeper(|| {
                    parts.into_iter().flatten().map(|part| self.node(part, it)).collect()
                });
                it.shape.nodes[id] =
                    Node::Object { tag: value.tag(), header: value.raw_header(), parts };
                return id as NodeId;
            }
            Item { word: None, float: None, origin: Some((whole, part)), .. } => {
                Node::Part(deeper(|| self.node(whole, it)), part)
            }
            Item { value, class, is_spelt, float, slot, .. } => {
                let spelling = is_spelt.then(|| self.vm.traces.constants.number(value));
                let facts = self.facts(sym, 1..DEEPEST_FACT + 1);
                let is_bare = float.is_some() || slot.is_some_and(|(_, is_float)| is_float);
                let (number, is_float) = match it.delivery {
                    Delivery::InPlace => slot.unwrap_or_else(|| self.put_in_place(sym)),
                    delivery => {
                        it.shape.floats.push(delivery == Delivery::InPassage && is_bare);
                        (it.leaves.len(), it.shape.floats[it.leaves.len()])
                    }
                };
                it.leaves.push(sym);
                Node::Leaf(Box::new(Leaf { number, is_float, class, spelling, facts }))
            }
        };
        it.shape.nodes.push(node);
        *it.nodes.entry(sym).or_insert(it.shape.nodes.len() as NodeId - 1)
    }

    fn put_in_place(&mut self, sym: Sym) -> (usize, bool) {
        let slot = (self.next_slot..).find(|slot| !self.inherited.contains(slot)).unwrap_or(0);
        let (is_float, var) = (self[sym].word.is_none(), self[sym].word.or(self[sym].float));
        self.trace.store(self.passage, Passage::offset(slot), var.unwrap_or(self.base));
        self.next_slot = slot + 1;
        *self[sym].slot.insert((slot, is_float))
    }

    pub(super) fn leaf_vars(&mut self, shape: &Shape, leaves: &[Sym]) -> Vec<Var> {
        leaves
            .iter()
            .zip(&shape.floats)
            .map(|(&sym, &is_float)| if is_float { self.float(sym) } else { self.word(sym) })
            .collect()
    }

    /// The parts of the program that a value is known to lead to, by paths of these lengths.
    pub(super) fn facts(&mut self, sym: Sym, lengths: Range<usize>) -> Vec<Fact> {
        let (mut facts, mut pending) = (Vec::new(), vec![(sym, Vec::new())]);
        while let Some((sym, path)) = pending.pop() {
            let sym = self.resolve(sym);
            let Item { value, is_constant, class, ref parts, .. } = self[sym];
            match class {
                _ if is_constant && path.len() >= lengths.start && is_landmark(value) => facts
                    .push(Fact {
                        path,
                        end: Found::Constant(self.vm.traces.constants.number(value)),
                    }),
                _ if is_constant => {}
                Some(class @ (Class::Pair | Class::Closure(..) | Class::Object(Form::Field)))
                    if path.len() + 1 < lengths.end =>
                {
                    let known =
                        (0..).zip(parts).filter_map(|(number, part)| Some((number, (*part)?)));
                    let is_promising = |part: Sym| self[self.resolve(part)].value.is_pointer();
                    pending.extend(
                        known
                            .filter(|it| is_promising(it.1))
                            .map(|(number, part)| (part, [&path[..], &[(class, number)]].concat())),
                    );
                }
                _ => {}
            }
        }
        facts
    }

    /// Makes a fact known, which holds this time: by guards, or because whoever came here has checked.
    pub(super) fn learn(&mut self, mut sym: Sym, fact: &Fact, is_checked: bool) {
        let know = |it: &mut Self, sym: Sym, class| {
            if is_checked { it.require(sym, class) } else { it[sym].class = Some(class) }
        };
        for &(class, number) in &fact.path {
            know(self, sym, class);
            let part = self.part(sym, number);
            sym = self.settle(part, is_checked);
            if !is_checked {
                // What has a class is described as a leaf, and so must have a word.
                self.word(sym);
            }
        }
        match fact.end {
            Found::Class(class) => know(self, sym, class),
            Found::Constant(_) if is_checked => self.promote(sym),
            Found::Constant(_) => self[sym].is_constant = true,
        }
    }

    /// Takes on the state of a station that has been reached.
    pub(super) fn begin(&mut self, station: StationId) {
        let values = self.vm.rebuild(station);
        let it = &self.vm.traces.stations[station];
        let (role, shape, waiting) = (it.role, it.shape.clone(), it.waiting());
        (self.trace.inputs, self.uncounted) = (it.inputs().to_vec(), it.calls);
        let inputs = Vec::from_iter(
            (0..self.trace.inputs.len()).map(|index| self.trace.push(Op::Input(index))),
        );
        match role {
            Role::Guard { retries } => self.retries = retries,
            _ => self.check_limits(station, &inputs),
        }
        if let Some(point) = waiting {
            let size = usize::from(self.vm.code.point(point).window) + HEADER;
            self.base = self.trace.with(Binary::Subtract, self.base, offset(0, size).into());
        }
        let syms = self.take_on(&shape, &values, |it, number| match waiting {
            Some(_) => Some(it.trace.load(it.base, offset(0, number))),
            None => inputs.get(number).copied(),
        });
        let mut base = self.vm.stack.base;
        for frame in &shape.frames {
            let (body, callee) = (frame.body.clone(), syms[frame.callee as usize]);
            let mut new = Frame { body, pc: frame.pc, base, callee, registers: Vec::new() };
            frame
                .registers
                .iter()
                .for_each(|&(register, node)| new.set(register, syms[node as usize]));
            base += usize::from(self.vm.code.point(frame.point()).window) + HEADER;
            self.frames.push(new);
            // A guard at the start of a function has come before it was noted.
            self.call = shape.call.filter(|_| {
                self.frames.len() == shape.frames.len() && matches!(role, Role::Guard { .. })
            });
            if self.call.is_none() {
                self.note_entry(0);
            }
        }
        if waiting.is_some() {
            let value = self.variable(self.vm.passed_value(), inputs[0], None);
            match role {
                Role::Raised(_) => drop(self.raise(value)),
                _ if self.top().instruction(0).forces() => {}
                _ => self.receive(value),
            }
        }
    }

    /// An item for each node of a shape. A leaf that has no variable is in place.
    fn take_on(
        &mut self,
        shape: &Shape,
        values: &[Value<'h>],
        leaf_var: impl Fn(&mut Self, usize) -> Option<Var>,
    ) -> Vec<Sym> {
        let syms = Vec::from_iter(values.iter().map(|&value| self.item(value)));
        for (node, &sym) in shape.nodes.iter().zip(&syms) {
            match *node {
                Node::Immediate(_) | Node::Constant(_) => self[sym].is_constant = true,
                Node::Object { tag, header, ref parts } => {
                    let (class, item) = (self.class_now(sym), &mut self[sym]);
                    item.parts = header
                        .map(|_| None)
                        .into_iter()
                        .chain(parts.iter().map(|&it| Some(syms[it as usize])))
                        .collect();
                    (item.is_virtual, item.class, item.may_be_thunk) = (true, class, tag == THUNK);
                }
                Node::Part(whole, number) => {
                    (self[sym].origin, self[sym].may_be_thunk) =
                        (Some((syms[whole as usize], number)), true);
                }
                Node::Leaf(ref leaf) => {
                    let var = leaf_var(self, leaf.number);
                    self.inherited.extend(var.is_none().then_some(leaf.number));
                    let item = &mut self[sym];
                    item.slot = var.is_none().then_some((leaf.number, leaf.is_float));
                    *if leaf.is_float { &mut item.float } else { &mut item.word } = var;
                    (item.class, item.is_spelt, item.may_be_thunk) =
                        (leaf.class, leaf.spelling.is_some(), leaf.class.is_none());
                    leaf.facts.iter().for_each(|fact| self.learn(sym, fact, false));
                }
            }
        }
        syms
    }

    /// Leaves, with nothing changed, if it is time to check the limits, the stack or the heap.
    fn check_limits(&mut self, station: StationId, inputs: &[Var]) {
        let cell = std::ptr::from_ref(&self.vm.traces.context.leaving) as usize;
        self.trace.exits.push(Exit {
            cell,
            number: station as u64,
            base: self.base,
            values: inputs.into(),
        });
        let (fuel, zero) = (self.trace.load(self.passage, field!(fuel)), self.trace.word(0));
        self.trace.push(Op::Guard(Test::Less, fuel, zero, false, ExitId(0)));
        let limit = self.trace.load(self.passage, field!(limit));
        self.trace.push(Op::Guard(Test::Below, limit, self.base, false, ExitId(0)));
    }

    pub(super) fn count_calls(&mut self) {
        let fuel = self.trace.load(self.passage, field!(fuel));
        let left = self.trace.with(Binary::Subtract, fuel, (self.calls + self.uncounted).into());
        self.trace.store(self.passage, field!(fuel), left);
    }
}
