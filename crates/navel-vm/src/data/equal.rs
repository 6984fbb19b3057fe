//! Structural equality, and the hash and order that agree with it.

use std::cmp::Ordering;
use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::Vm;
use crate::run::{Outcome, Stop};
use crate::value::{FLOAT, Kind, OBJECT, PAIR, Value};

/// Whether two values are equal, if that needs no look at what they contain.
#[inline(always)]
pub fn equal_at_a_glance(left: Value, right: Value) -> Option<bool> {
    let may_contain = |value: Value| matches!(value.tag(), PAIR | OBJECT);
    if left.tag() == FLOAT && right.tag() == FLOAT {
        Some(left.short_float() == right.short_float())
    } else if left == right || !may_contain(left) || !may_contain(right) {
        Some(left == right)
    } else {
        Some(left.as_text()?.bytes() == right.as_text()?.bytes())
    }
}

impl Vm {
    pub(crate) fn equal(&mut self, left: Value, right: Value) -> Outcome<bool> {
        if let Some(equal) = equal_at_a_glance(left, right) {
            return Ok(equal);
        }
        let (mut next, mut pending, mut in_map) = (Some((left, right)), Vec::new(), false);
        while let Some((a, b)) = next.take().or_else(|| pending.pop()) {
            self.budget.tick()?;
            self.budget.check_memory(pending.len() * 32)?;
            let (Some(a), Some(b)) = (a.settled(), b.settled()) else {
                // The prelude goes through lists and fields in this same order, but not maps.
                let delayed = if a.settled().is_none() { a } else { b };
                return Err(if in_map {
                    Stop::Force(delayed)
                } else {
                    Stop::Settle("_compare", self.heap.pair(left, right))
                });
            };
            let same = match (equal_at_a_glance(a, b), a.kind()) {
                (Some(same), _) => same,
                (_, kind) if kind != b.kind() => false,
                (_, Kind::Pair) => {
                    let ((a, a_tail), (b, b_tail)) =
                        (self.split(a).unwrap_or((a, a)), self.split(b).unwrap_or((b, b)));
                    pending.push((a_tail, b_tail));
                    next = Some((a, b));
                    true
                }
                (_, Kind::Field) => a.as_field().zip(b.as_field()).is_some_and(|(a, b)| {
                    next = Some((a.1, b.1));
                    a.0 == b.0
                }),
                (_, Kind::Integer) => a.as_big() == b.as_big(),
                (_, Kind::Float) => a.as_float() == b.as_float(),
                (_, Kind::Map) => {
                    in_map = true;
                    let entries = self.map_entries(a);
                    for &(key, value) in &entries {
                        pending.push((value, self.map_lookup(b, key)?.unwrap_or(Value::UNSET)));
                    }
                    entries.len() == self.map_size(b)
                }
                _ => false,
            };
            if !same {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A hash of a key. It looks at only the start of a list, and not at what has an identity,
    /// whose address changes.
    #[inline]
    pub(crate) fn hash(&mut self, key: Value) -> Outcome<u64> {
        if key.is_small() { Ok(super::table::hash_of_small(key)) } else { self.hash_within(key, 3) }
    }

    fn hash_within(&mut self, key: Value, depth: u32) -> Outcome<u64> {
        const ITEMS: usize = 8;
        let key = key.settled().ok_or(Stop::Force(key))?;
        Ok(match key.kind() {
            Kind::Pair => match self.as_slice(key)? {
                Some(text) => FxBuildHasher.hash_one(text.bytes()),
                None if depth == 0 => 0,
                None => {
                    let (mut hash, mut rest) = (0, key);
                    for _ in 0..ITEMS {
                        let (head, tail) = self.split(rest).unwrap_or((rest, Value::NIL));
                        hash = FxBuildHasher.hash_one((hash, self.hash_within(head, depth - 1)?));
                        rest = tail.settled().ok_or(Stop::Force(tail))?;
                    }
                    hash
                }
            },
            Kind::Field if depth > 0 => match key.as_field() {
                Some((tag, content)) => {
                    FxBuildHasher.hash_one((tag, self.hash_within(content, depth - 1)?))
                }
                None => 0,
            },
            // Adding zero makes -0.0 into 0.0, which it equals.
            Kind::Float => FxBuildHasher.hash_one(key.as_float().map(|x| (x + 0.0).to_bits())),
            _ if key.is_pointer() => FxBuildHasher.hash_one(key.as_big()),
            _ => FxBuildHasher.hash_one(key),
        })
    }

    /// Puts entries in a fixed order: numbers, then strings, then the rest as they are printed.
    pub(crate) fn sort_by_key(
        &mut self,
        entries: Vec<(Value, Value)>,
    ) -> Outcome<Vec<(Value, Value)>> {
        let mut keyed = Vec::with_capacity(entries.len());
        for entry in entries {
            let number =
                super::Number::of(entry.0).filter(|number| number.compare(number).is_some());
            let text = match self.as_slice(entry.0)? {
                Some(text) => (false, text.bytes().to_vec()),
                None if number.is_some() => (false, Vec::new()),
                None => (true, self.print(entry.0, Some(100))?),
            };
            keyed.push((number, text, entry));
        }
        keyed.sort_by(|a, b| match (&a.0, &b.0) {
            (Some(a), Some(b)) => {
                a.to_float().total_cmp(&b.to_float()).then(a.to_integer().cmp(&b.to_integer()))
            }
            (Some(_), None) => Ordering::Less,
            (None, Some(_)) => Ordering::Greater,
            (None, None) => a.1.cmp(&b.1),
        });
        Ok(keyed.into_iter().map(|(_, _, entry)| entry).collect())
    }
}
