//! The intermediate form: functions with flat closures, and no patterns.
//!
//! What lowering makes has the lifetime `'static`, which no heap has, so it holds no pointer. What
//! is optimised for a heap may hold its values, and is gone before the next collection.

use navel_core::engine::Tag;
use navel_runtime::Value;
use navel_syntax::deeper;

use crate::primitive::{Effects, Primitive};

/// An index into the catalogue's sites. 0 is nowhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SiteId(pub u32);

/// A site, and the inlined call that it is in: an index from 1 into a list of those, or else 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub site: SiteId,
    pub within: u32,
    /// It is a tail call as written. Inlining may give that a frame, which traces pass over.
    pub is_tail: bool,
}

impl Place {
    pub const NOWHERE: Self = Self { site: SiteId(0), within: 0, is_tail: false };
}

/// An index into the catalogue's functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FunctionId(pub u32);

/// A local variable. The parameters come first.
pub type Var = u32;

/// Each is evaluated in turn, and perhaps given a name.
pub type Steps<'h> = Vec<(Option<Var>, Ir<'h>)>;

/// A function, or the body of a thunk if it has no parameters.
#[derive(Debug)]
pub struct Function<'h> {
    pub arity: u8,
    pub variables: u32,
    pub body: Ir<'h>,
    /// The number of nodes in the body.
    pub size: u32,
    /// It only applies a primitive to its parameters, so it is always inlined.
    pub is_builtin: bool,
}

/// An operand that needs no evaluation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Atom<'h> {
    Value(Value<'h>),
    Local(Var),
    Capture(u32),
    /// The closure that is running.
    This,
}

#[derive(Debug)]
pub enum Ir<'h> {
    Atom(Atom<'h>),
    /// A constant that is in the heap, by its number.
    Literal(u32),
    Global(u32, Place),
    Block(Steps<'h>, Box<Self>),
    /// A test, which must be a boolean, and two branches.
    If(Box<[Self; 3]>, Place),
    /// A function and then its arguments, evaluated from left to right.
    Call(Vec<Self>, Place),
    Operate(Primitive, Vec<Self>, Place),
    /// A closure or thunk, with the values that it captures.
    Closure(FunctionId, Vec<Atom<'h>>),
}

impl<'h> Ir<'h> {
    pub const NIL: Self = Self::value(Value::NIL);
    pub const TRUE: Self = Self::value(Value::TRUE);
    pub const FALSE: Self = Self::value(Value::FALSE);

    pub const fn value(value: Value<'h>) -> Self {
        Self::Atom(Atom::Value(value))
    }

    pub fn count(number: usize) -> Self {
        Self::value(Value::count(number))
    }

    pub fn tag(tag: Tag) -> Self {
        Self::count(tag.0 as usize)
    }

    pub fn local(variable: Var) -> Self {
        Self::Atom(Atom::Local(variable))
    }

    pub fn choose(test: Self, yes: Self, no: Self, place: Place) -> Self {
        Self::If(Box::new([test, yes, no]), place)
    }

    pub fn block(steps: Steps<'h>, result: Self) -> Self {
        if steps.is_empty() { result } else { Self::Block(steps, Box::new(result)) }
    }

    pub fn as_value(&self) -> Option<Value<'h>> {
        match self {
            Self::Atom(Atom::Value(value)) => Some(*value),
            _ => None,
        }
    }

    /// Whether leaving this out, if its operands are atoms, changes nothing but its value.
    pub fn is_needless(&self) -> bool {
        match self {
            Self::Operate(primitive, ..) => {
                (Effects::MAKES | Effects::READS).contains(primitive.effects())
            }
            _ => matches!(self, Self::Atom(_) | Self::Closure(..)),
        }
    }

    /// Whether this certainly ends by stopping the computation.
    pub fn is_dead_end(&self) -> bool {
        match self {
            Self::Block(_, result) => result.is_dead_end(),
            Self::Operate(primitive, ..) => primitive.effects().contains(Effects::ENDS),
            _ => false,
        }
    }

    /// This node and all inside it.
    pub fn nodes(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let node = pending.pop()?;
            match node {
                Self::Block(steps, result) => {
                    pending.extend(steps.iter().map(|(_, step)| step).chain([&**result]));
                }
                Self::If(parts, _) => pending.extend(&**parts),
                Self::Call(parts, _) | Self::Operate(_, parts, _) => pending.extend(parts),
                _ => {}
            }
            Some(node)
        })
    }

    /// For the body of a function.
    pub fn mark_tail_calls(&mut self) {
        deeper(|| match self {
            Self::Call(_, place) => place.is_tail = true,
            Self::If(parts, _) => parts[1..].iter_mut().for_each(Self::mark_tail_calls),
            Self::Block(steps, result) => match (steps.last_mut(), &mut **result) {
                (Some((Some(last), step)), Self::Atom(Atom::Local(given))) if last == given => {
                    step.mark_tail_calls()
                }
                (_, result) => result.mark_tail_calls(),
            },
            _ => {}
        })
    }

    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::NIL)
    }
}

impl Drop for Ir<'_> {
    fn drop(&mut self) {
        match self {
            Self::Block(steps, result) => deeper(|| drop((std::mem::take(steps), result.take()))),
            Self::If(parts, _) => deeper(|| parts.iter_mut().for_each(|part| drop(part.take()))),
            Self::Call(parts, _) | Self::Operate(_, parts, _) => deeper(|| parts.clear()),
            _ => {}
        }
    }
}
