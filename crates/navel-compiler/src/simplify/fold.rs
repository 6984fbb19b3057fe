//! What primitives give when something is known of their operands.

use navel_runtime::equal::equal_at_a_glance;
use navel_runtime::{Kind, Value};

use super::{Fact, Simplifier};
use crate::ir::{Atom, Ir, Place};
use crate::primitive::Primitive;

impl<'h> Simplifier<'_, 'h> {
    /// The result of a primitive, if it needs no code.
    pub(super) fn fold(&self, primitive: Primitive, operands: &[Atom<'h>]) -> Option<Ir<'h>> {
        let truth = |truth| Some(Ir::value(Value::boolean(truth)));
        match (primitive, operands) {
            (Primitive::HasTag, &[atom, tag]) => match self.as_field(atom) {
                Some((_, own)) => truth(own == tag),
                None => self.kind_of(atom).filter(|kind| *kind != Kind::Field).and(truth(false)),
            },
            (Primitive::Content, &[atom]) => Some(Ir::Atom(self.as_field(atom)?.0)),
            (Primitive::Head, &[atom]) => self.evaluated(self.as_pair(atom)?.0),
            (Primitive::Tail, &[atom]) => self.evaluated(self.as_pair(atom)?.1),
            (Primitive::Fetch, &[Atom::Value(later)]) => {
                Some(later.as_later()?.get()).filter(|it| *it != Value::UNSET).map(Ir::value)
            }
            (Primitive::Equal, &[left, right]) => {
                self.fold_equal(left, right).or_else(|| self.fold_equal(right, left))
            }
            (_, &[atom]) => truth(primitive.kind()? == self.kind_of(atom)?),
            (_, &[Atom::Value(a), Atom::Value(b)]) if !a.is_pointer() && !b.is_pointer() => {
                let heap = self.running.heap();
                match primitive.comparison() {
                    Some(comparison) => truth(comparison.holds(heap, a, b).ok()?),
                    None => {
                        primitive.arithmetic()?.apply(heap, a, b).ok()?.immediate().map(Ir::value)
                    }
                }
            }
            _ => None,
        }
    }

    fn fold_equal(&self, left: Atom<'h>, right: Atom<'h>) -> Option<Ir<'h>> {
        let kind = self.kind_of(left)?;
        let equal = match (left, right) {
            _ if kind != self.kind_of(right)? => false,
            (Atom::Value(left), Atom::Value(right)) => equal_at_a_glance(left, right)?,
            (_, Atom::Value(Value::TRUE)) => return Some(Ir::Atom(left)),
            (_, Atom::Value(Value::FALSE)) => {
                return Some(Ir::choose(Ir::Atom(left), Ir::FALSE, Ir::TRUE, Place::NOWHERE));
            }
            _ => return None,
        };
        Some(Ir::value(Value::boolean(equal)))
    }

    fn as_pair(&self, atom: Atom<'h>) -> Option<(Atom<'h>, Atom<'h>)> {
        match (atom, self.fact(atom)) {
            (Atom::Value(value), _) => {
                value.as_pair().map(|(a, b)| (Atom::Value(a), Atom::Value(b)))
            }
            (_, Fact::Pair(head, tail)) => Some((*head, *tail)),
            _ => None,
        }
    }

    fn as_field(&self, atom: Atom<'h>) -> Option<(Atom<'h>, Atom<'h>)> {
        match (atom, self.fact(atom)) {
            (Atom::Value(value), _) => value.as_field().map(|(tag, inner)| {
                (Atom::Value(inner), Atom::Value(Value::count(tag.0 as usize)))
            }),
            (_, Fact::Field(content, tag)) => Some((*content, *tag)),
            _ => None,
        }
    }

    /// A half of a pair, unless it is still delayed.
    fn evaluated(&self, half: Atom<'h>) -> Option<Ir<'h>> {
        match (half, self.fact(half)) {
            (Atom::Value(value), _) => value.settled().map(Ir::value),
            (_, Fact::Thunk) => None,
            _ => Some(Ir::Atom(half)),
        }
    }
}
