//! The intermediate form: functions with flat closures, and no patterns.

use navel_core::engine::Tag;
use navel_syntax::deeper;

use crate::value::{Kind, Value};

/// A place in Navel source: an index into `Program::sites`. 0 is nowhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SiteId(pub u32);

/// An index into `Program::functions`, and into `Program::routines` for the function's own code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FunctionId(pub u32);

/// A local variable. The parameters come first.
pub type Var = u32;

/// A function, or the body of a thunk if it has no parameters.
#[derive(Debug)]
pub struct Function {
    pub arity: u32,
    pub variables: u32,
    pub body: Ir,
    /// The number of nodes in the body.
    pub size: u32,
    /// It only applies an operation to its parameters, so it is always inlined.
    pub is_builtin: bool,
}

/// An operand that needs no evaluation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Atom {
    /// In a stored function this is never a pointer, as the collector does not look here.
    Value(Value),
    Local(Var),
    Capture(u32),
    /// The closure that is running.
    This,
}

#[derive(Debug)]
pub enum Ir {
    Atom(Atom),
    /// An index into `Program::constants`.
    Constant(u32),
    Global(u32, SiteId),
    /// Binds or just evaluates each step, then gives the result.
    Block(Vec<(Option<Var>, Ir)>, Box<Ir>),
    /// A test, which must be a boolean, and two branches.
    If(Box<[Ir; 3]>, SiteId),
    /// A function and then its arguments, evaluated from left to right.
    Call(Vec<Ir>, SiteId),
    Operate(Operation, Vec<Ir>, SiteId),
    /// A closure or thunk, with the values that it captures.
    Closure(FunctionId, Vec<Atom>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Equal,
    Is(Kind),
    HasTag(Tag),
    Pair,
    Head,
    Tail,
    Field(Tag),
    Content,
    Index,
    Store,
    Lookup,
    Array,
    Get,
    Set,
    /// Reads a `Later`.
    Recall,
    /// Calls a function with `()`, and stops what it raises.
    Try,
    /// An index into the table of primitives.
    Primitive(u16),
}

impl Operation {
    pub fn is_test(self) -> bool {
        use Operation::*;
        matches!(self, Less | LessEqual | Greater | GreaterEqual | Equal | Is(_) | HasTag(_))
    }
}

impl Ir {
    pub const NIL: Self = Self::value(Value::NIL);
    pub const TRUE: Self = Self::value(Value::TRUE);
    pub const FALSE: Self = Self::value(Value::FALSE);

    pub const fn value(value: Value) -> Self {
        Self::Atom(Atom::Value(value))
    }

    pub fn local(variable: Var) -> Self {
        Self::Atom(Atom::Local(variable))
    }

    pub fn choose(test: Self, yes: Self, no: Self, site: SiteId) -> Self {
        Self::If(Box::new([test, yes, no]), site)
    }

    pub fn block(steps: Vec<(Option<Var>, Self)>, result: Self) -> Self {
        if steps.is_empty() { result } else { Self::Block(steps, Box::new(result)) }
    }

    pub fn as_value(&self) -> Option<Value> {
        match self {
            Self::Atom(Atom::Value(value)) => Some(*value),
            _ => None,
        }
    }

    /// Whether leaving this out, if its operands are atoms, changes nothing but its value.
    pub fn is_pure(&self) -> bool {
        use Operation::*;
        matches!(self, Self::Atom(_) | Self::Closure(..))
            || matches!(self, Self::Operate(Pair | Field(_) | Is(_) | HasTag(_), ..))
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

    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::NIL)
    }
}

impl Drop for Ir {
    fn drop(&mut self) {
        match self {
            Self::Block(steps, result) => deeper(|| drop((std::mem::take(steps), result.take()))),
            Self::If(parts, _) => deeper(|| parts.iter_mut().for_each(|part| drop(part.take()))),
            Self::Call(parts, _) | Self::Operate(_, parts, _) => deeper(|| parts.clear()),
            _ => {}
        }
    }
}
