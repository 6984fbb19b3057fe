//! What operations give when something is known of their operands.

use super::{Fact, Optimiser};
use crate::compile::ir::{Atom, Ir, Operation, SiteId, Var};
use crate::primitives::never_returns;
use crate::value::{Class, Kind, Value};

/// How far into branches to look for the kind of their result.
const DEEPEST_LOOK: u32 = 6;

impl Optimiser<'_> {
    pub(super) fn fact(&self, atom: Atom) -> &Fact {
        match atom {
            Atom::Local(variable) => &self.facts[variable as usize],
            _ => &Fact::Unknown,
        }
    }

    /// The kinds that variables must have if `test` is true.
    pub(super) fn shown_by(&self, test: &Ir) -> Vec<(Var, Kind)> {
        const MOST: usize = 8;
        match test {
            Ir::Atom(atom) => {
                if let Fact::Test(shown) = self.fact(*atom) {
                    shown.clone()
                } else {
                    Vec::new()
                }
            }
            Ir::Operate(Operation::Is(kind), operands, _) => match operands[..] {
                [Ir::Atom(Atom::Local(variable))] => vec![(variable, *kind)],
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

    pub(super) fn fact_about(&self, ir: &Ir) -> Fact {
        let shown = self.shown_by(ir);
        match ir {
            _ if !shown.is_empty() && self.result_kind(ir, 0) == Some(Kind::Boolean) => {
                Fact::Test(shown)
            }
            Ir::Closure(function, _) if self.vm.program.routine(*function).is_thunk => Fact::Thunk,
            Ir::Closure(function, captures) => Fact::Closure(*function, captures.clone()),
            Ir::Operate(operation, operands, _) => match (operation, &operands[..]) {
                (Operation::Pair, [Ir::Atom(head), Ir::Atom(tail)]) => Fact::Pair(*head, *tail),
                (Operation::Field(tag), [Ir::Atom(content)]) => Fact::Field(*tag, *content),
                _ => self.result_kind(ir, 0).map_or(Fact::Unknown, Fact::Kind),
            },
            _ => self.result_kind(ir, 0).map_or(Fact::Unknown, Fact::Kind),
        }
    }

    pub(super) fn kind_of(&self, atom: Atom) -> Option<Kind> {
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
    fn result_kind(&self, ir: &Ir, depth: u32) -> Option<Kind> {
        use Operation::*;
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
            Ir::Operate(operation, ..) if operation.is_test() => Some(Kind::Boolean),
            Ir::Operate(Primitive(index), ..) if never_returns(*index) => Some(Kind::Internal),
            Ir::Operate(Add | Subtract | Multiply | Divide, operands, _) => {
                let is_float = |one| self.result_kind(one, depth) == Some(Kind::Float);
                operands.iter().any(is_float).then_some(Kind::Float)
            }
            _ => None,
        }
    }

    /// The result of an operation, if it needs no code.
    pub(super) fn fold(&mut self, operation: Operation, operands: &[Atom]) -> Option<Ir> {
        let truth = |truth| Some(Ir::value(Value::boolean(truth)));
        match (operation, operands) {
            (Operation::Is(kind), &[atom]) => truth(self.kind_of(atom)? == kind),
            (Operation::HasTag(tag), &[atom]) => match self.as_field(atom) {
                Some((own, _)) => truth(own == tag),
                None => self.kind_of(atom).filter(|kind| *kind != Kind::Field).and(truth(false)),
            },
            (Operation::Content, &[atom]) => {
                self.as_field(atom).map(|(_, content)| Ir::Atom(content))
            }
            (Operation::Head, &[atom]) => self.evaluated(self.as_pair(atom)?.0),
            (Operation::Tail, &[atom]) => self.evaluated(self.as_pair(atom)?.1),
            (Operation::Recall, &[Atom::Value(later)]) => Some(later.slots(Class::Later)?[0].get())
                .filter(|v| *v != Value::UNSET)
                .map(Ir::value),
            (Operation::Equal, &[left, right]) => {
                self.fold_equal(left, right).or_else(|| self.fold_equal(right, left))
            }
            (
                Operation::Add
                | Operation::Subtract
                | Operation::Multiply
                | Operation::Divide
                | Operation::Remainder
                | Operation::Less
                | Operation::LessEqual
                | Operation::Greater
                | Operation::GreaterEqual,
                &[Atom::Value(left), Atom::Value(right)],
            ) if !left.is_pointer() && !right.is_pointer() => {
                let result = self.vm.calculate(operation, left, right).ok()?;
                (!result.is_pointer()).then_some(Ir::value(result))
            }
            _ => None,
        }
    }

    fn fold_equal(&self, left: Atom, right: Atom) -> Option<Ir> {
        let kind = self.kind_of(left)?;
        let equal = match (left, right) {
            _ if kind != self.kind_of(right)? => false,
            (Atom::Value(left), Atom::Value(right)) => crate::data::equal_at_a_glance(left, right)?,
            (_, Atom::Value(Value::TRUE)) => return Some(Ir::Atom(left)),
            (_, Atom::Value(Value::FALSE)) => {
                return Some(Ir::choose(Ir::Atom(left), Ir::FALSE, Ir::TRUE, SiteId::default()));
            }
            _ => return None,
        };
        Some(Ir::value(Value::boolean(equal)))
    }

    fn as_pair(&self, atom: Atom) -> Option<(Atom, Atom)> {
        match (atom, self.fact(atom)) {
            (Atom::Value(value), _) => {
                value.as_pair().map(|(a, b)| (Atom::Value(a), Atom::Value(b)))
            }
            (_, Fact::Pair(head, tail)) => Some((*head, *tail)),
            _ => None,
        }
    }

    fn as_field(&self, atom: Atom) -> Option<(navel_core::engine::Tag, Atom)> {
        match (atom, self.fact(atom)) {
            (Atom::Value(value), _) => {
                value.as_field().map(|(tag, inner)| (tag, Atom::Value(inner)))
            }
            (_, Fact::Field(tag, content)) => Some((*tag, *content)),
            _ => None,
        }
    }

    /// A half of a pair, unless it is still delayed.
    fn evaluated(&self, half: Atom) -> Option<Ir> {
        match (half, self.fact(half)) {
            (Atom::Value(value), _) => value.settled().map(Ir::value),
            (_, Fact::Thunk) => None,
            _ => Some(Ir::Atom(half)),
        }
    }
}
