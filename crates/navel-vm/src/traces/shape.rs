//! What is known of the machine's state at a place in a trace, and how to rebuild the rest.
//!
//! A trace does not make frames or short-lived objects. Where it is left, a *shape* says what they
//! would have been, in terms of constants and of the few words that it passes on, the *leaves*.
//! In `execute c s`, after `bind s "x" n+1`, that might be:
//!
//! ```text
//! frame    execute, at instruction 41: r0 = the constant tree `x := n + 1`, r1 = #1
//! #1       a map that has not been made: size 2, root #2
//! #2       a node that has not been made: a bitmap, "x", leaf 0, and words 4 and 5 of leaf 1
//! leaf 0   a small integer
//! leaf 1   an array: the old root
//! ```

#![allow(unsafe_code)]

use std::rc::Rc;

use navel_compiler::bytecode::Instruction;
use navel_compiler::ir::FunctionId;
use navel_runtime::layout::{CLOSURE, Form, Header, PAIR};
use navel_runtime::{Heap, Kind, Value};

use super::Body;
use crate::code::{PointId, Store};

/// What a guard can show of a value, short of which one it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Small,
    Float,
    Character,
    Pair,
    Function,
    /// A closure of this function, with so many captures.
    Closure(FunctionId, u16),
    Object(Form),
}

impl Class {
    /// `None` for a thunk, and for the values that are each of their own kind, such as `()`.
    pub fn of(value: Value, code: &Store) -> Option<Self> {
        Some(match (value.tag(), value.kind()) {
            _ if value.is_small() => Self::Small,
            (PAIR, _) => Self::Pair,
            (CLOSURE, _) => {
                let closure = value.as_closure()?;
                Self::Closure(code.routine_of(closure).function, closure.captures().len() as u16)
            }
            (_, Kind::Float) => Self::Float,
            (_, Kind::Character) => Self::Character,
            _ => Self::Object(value.form()?),
        })
    }

    /// The same, but for which function a closure is of.
    pub fn roughly(self) -> Self {
        if let Self::Closure(..) = self { Self::Function } else { self }
    }

    pub fn implies(self, other: Self) -> bool {
        self == other || self.roughly() == other
    }
}

/// What is found by going through parts that never change, each of an object of a known class.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fact {
    pub path: Vec<(Class, u16)>,
    pub end: Found,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Found {
    Constant(u32),
    Class(Class),
}

impl Fact {
    pub fn holds<'h>(&self, value: Value<'h>, constants: &[Value<'h>], code: &Store) -> bool {
        let end = self.path.iter().try_fold(value, |value, &(class, part)| {
            (Class::of(value, code)? == class).then(|| value.part(part.into()).settled())?
        });
        end.is_some_and(|end| match self.end {
            Found::Constant(constant) => end == constants[constant as usize],
            Found::Class(class) => Class::of(end, code) == Some(class),
        })
    }
}

pub type NodeId = u32;

#[derive(Clone, Debug)]
pub enum Node {
    Immediate(Value<'static>),
    Constant(u32),
    /// One that has not been made: the tag of a pointer to it, and its words.
    Object {
        tag: u64,
        header: Option<Header>,
        parts: Box<[NodeId]>,
    },
    /// A word, which never changes, of an earlier node that exists.
    Part(NodeId, u16),
    Leaf(Box<Leaf>),
}

#[derive(Clone, Debug, Default)]
pub struct Leaf {
    /// Where it is in the passage, or in a hidden frame.
    pub number: usize,
    /// It is a bare float, and not a value.
    pub is_float: bool,
    pub class: Option<Class>,
    /// A constant that has the same text.
    pub spelling: Option<u32>,
    pub facts: Vec<Fact>,
}

#[derive(Clone, Debug)]
pub struct Frame {
    /// One of the VM's own frames has none.
    pub body: Option<Rc<Body>>,
    /// The instruction that waits or, in the last frame of a running trace, that is next.
    pub pc: *const Instruction,
    pub callee: NodeId,
    /// Those that are still needed.
    pub registers: Vec<(u16, NodeId)>,
}

impl Frame {
    pub fn instruction(&self) -> Instruction {
        // SAFETY: the code of a body lasts as long as the traces do.
        unsafe { *self.pc }
    }

    pub fn point(&self) -> PointId {
        PointId(self.instruction().point)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Shape {
    /// From the one that the trace has as its base.
    pub frames: Vec<Frame>,
    pub nodes: Vec<Node>,
    /// For each leaf, whether it is a bare float. A guard's leaves are scattered, and not listed.
    pub floats: Vec<bool>,
    /// If the last frame has yet to start, the call that has made it.
    pub call: Option<PointId>,
}

impl Shape {
    /// The value of each node.
    ///
    /// # Safety
    /// The leaves must be what a trace has passed on for this shape, as any collection has left them.
    pub unsafe fn rebuild<'h>(
        &self,
        heap: Heap<'h>,
        constants: &[Value<'h>],
        leaves: &[u64],
    ) -> Vec<Value<'h>> {
        let mut values: Vec<Value> = Vec::with_capacity(self.nodes.len());
        // SAFETY: each object gets the words that the recorder saw it have, before it is looked at.
        unsafe {
            for node in &self.nodes {
                values.push(match *node {
                    Node::Immediate(value) => Value::from_bits(value.bits()),
                    Node::Constant(constant) => constants[constant as usize],
                    Node::Object { tag, header, ref parts } => {
                        let words = parts.len() as u32 + u32::from(header.is_some());
                        Value::from_bits(heap.reserve(words) as u64 | tag)
                    }
                    Node::Part(whole, part) => values[whole as usize].part(part.into()),
                    Node::Leaf(ref leaf) if leaf.is_float => {
                        heap.float(f64::from_bits(leaves[leaf.number]))
                    }
                    Node::Leaf(ref leaf) => Value::from_bits(leaves[leaf.number]),
                });
            }
            for (node, value) in self.nodes.iter().zip(&values) {
                if let Node::Object { tag, header, parts } = node {
                    let parts = parts.iter().map(|&part| values[part as usize].bits());
                    for (index, word) in
                        header.map(Header::bits).into_iter().chain(parts).enumerate()
                    {
                        ((value.bits() - tag) as *mut u64).add(index).write(word);
                    }
                }
            }
        }
        values
    }
}
