//! What is known of the variables of the output.

use navel_runtime::{Kind, Value};

use super::Simplifier;
use crate::ir::{Atom, FunctionId, Ir, Var};
use crate::primitive::Primitive;

/// How far into branches to look for the kind of their result.
const DEEPEST_LOOK: u32 = 6;

#[derive(Clone)]
pub enum Fact<'h> {
    Unknown,
    Kind(Kind),
    Pair(Atom<'h>, Atom<'h>),
    /// The content, and the tag.
    Field(Atom<'h>, Atom<'h>),
    Closure(FunctionId, Vec<Atom<'h>>),
    Thunk,
    /// A boolean that, if it is true, shows these variables to be of these kinds.
    Test(Vec<(Var, Kind)>),
}

impl<'h> Simplifier<'_, 'h> {
    pub(super) fn fact(&self, atom: Atom<'h>) -> &Fact<'h> {
        match atom {
            Atom::Local(variable) => &self.facts[variable as usize],
            _ => &Fact::Unknown,
        }
    }

    /// The kinds that variables must have if `test` is true.
    pub(super) fn shown_by(&self, test: &Ir<'h>) -> Vec<(Var, Kind)> {
        const MOST: usize = 8;
        match test {
            Ir::Atom(atom) => {
                if let Fact::Test(shown) = self.fact(*atom) {
                    shown.clone()
                } else {
                    Vec::new()
                }
            }
            Ir::Operate(primitive, operands, _) => match (primitive.kind(), &operands[..]) {
                (Some(kind), [Ir::Atom(Atom::Local(variable))]) => vec![(*variable, kind)],
                _ => Vec::new(),
            },
            Ir::If(parts, _) if parts[2].as_value() == Some(Value::FALSE) => {
                let last = if let Ir::Block(_, result) = &parts[1] { result } else { &parts[1] };
                let last = Some(last).filter(|last| !matches!(last, Ir::If(..)));
                [&parts[0]]
                    .into_iter()
                    .chain(last)
                    .flat_map(|part| self.shown_by(part))
                    .take(MOST)
                    .collect()
            }
            _ => Vec::new(),
        }
    }

    pub(super) fn fact_about(&self, ir: &Ir<'h>) -> Fact<'h> {
        let shown = self.shown_by(ir);
        match ir {
            _ if !shown.is_empty() && self.result_kind(ir, 0) == Some(Kind::Boolean) => {
                Fact::Test(shown)
            }
            Ir::Closure(function, _) if self.catalogue.function(*function).arity == 0 => {
                Fact::Thunk
            }
            Ir::Closure(function, captures) => Fact::Closure(*function, captures.clone()),
            Ir::Operate(primitive, operands, _) => match (primitive, &operands[..]) {
                (Primitive::Pair, [Ir::Atom(head), Ir::Atom(tail)]) => Fact::Pair(*head, *tail),
                (Primitive::MakeField, [Ir::Atom(content), Ir::Atom(tag)]) => {
                    Fact::Field(*content, *tag)
                }
                _ => self.result_kind(ir, 0).map_or(Fact::Unknown, Fact::Kind),
            },
            _ => self.result_kind(ir, 0).map_or(Fact::Unknown, Fact::Kind),
        }
    }

    pub(super) fn kind_of(&self, atom: Atom<'h>) -> Option<Kind> {
        match (atom, self.fact(atom)) {
            (Atom::Value(value), _) => Some(value.kind()),
            (Atom::This, _) | (_, Fact::Closure(..)) => Some(Kind::Function),
            (_, Fact::Kind(kind)) => Some(*kind),
            (_, Fact::Test(_)) => Some(Kind::Boolean),
            (_, Fact::Pair(..)) => Some(Kind::Pair),
            (_, Fact::Field(..)) => Some(Kind::Field),
            (_, Fact::Unknown | Fact::Thunk) => None,
        }
    }

    /// `Internal` stands for no result at all, which agrees with any kind.
    fn result_kind(&self, ir: &Ir<'h>, depth: u32) -> Option<Kind> {
        use Primitive::{Add, Divide, Multiply, Subtract};
        match ir {
            Ir::Atom(atom) => self.kind_of(*atom),
            Ir::Block(_, result) => self.result_kind(result, depth),
            Ir::If(parts, _) if depth < DEEPEST_LOOK => {
                match (
                    self.result_kind(&parts[1], depth + 1)?,
                    self.result_kind(&parts[2], depth + 1)?,
                ) {
                    (Kind::Internal, kind) | (kind, Kind::Internal) => Some(kind),
                    (yes, no) => (yes == no).then_some(yes),
                }
            }
            Ir::Operate(primitive, ..) if primitive.is_test() => Some(Kind::Boolean),
            Ir::Operate(..) if ir.is_dead_end() => Some(Kind::Internal),
            Ir::Operate(Add | Subtract | Multiply | Divide, operands, _) => {
                let is_float = |one| self.result_kind(one, depth) == Some(Kind::Float);
                operands.iter().any(is_float).then_some(Kind::Float)
            }
            _ => None,
        }
    }

    /// Changes what is known, and gives what would change it back.
    pub(super) fn assume(&mut self, facts: Vec<(Var, Fact<'h>)>) -> Vec<(Var, Fact<'h>)> {
        let swap = |(variable, fact)| {
            (variable, std::mem::replace(&mut self.facts[variable as usize], fact))
        };
        let mut before: Vec<_> = facts.into_iter().map(swap).collect();
        before.reverse();
        before
    }
}
