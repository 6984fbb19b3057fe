//! Structural equality, and the hash and order that agree with it.

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hasher};

use rustc_hash::{FxBuildHasher, FxHasher};

use crate::heap::Heap;
use crate::layout::{FLOAT, OBJECT, PAIR};
use crate::number::Number;
use crate::print::print;
use crate::snag::{Need, Outcome, Snag};
use crate::value::{Kind, Value};
use crate::{list, string};

/// Whether two values are equal, if that needs no look at what they contain.
#[inline(always)]
pub fn equal_at_a_glance<'h>(left: Value<'h>, right: Value<'h>) -> Option<bool> {
    let may_contain = |value: Value| matches!(value.tag(), PAIR | OBJECT);
    if left.tag() == FLOAT && right.tag() == FLOAT {
        Some(left.short_float() == right.short_float())
    } else if left == right || !may_contain(left) || !may_contain(right) {
        Some(left == right)
    } else {
        match left.as_text().zip(right.as_text()) {
            Some((left, right)) => {
                Some(left.span.len() == right.span.len() && same_bytes(left.bytes(), right.bytes()))
            }
            None => (left.kind() != right.kind()).then_some(false),
        }
    }
}

/// Most texts that are compared are names, for which a call to compare them costs more.
#[inline(always)]
fn same_bytes(left: &[u8], right: &[u8]) -> bool {
    if left.len() > 8 { left == right } else { left.iter().zip(right).all(|(a, b)| a == b) }
}

#[inline(always)]
pub fn equal<'h>(heap: Heap<'h>, left: Value<'h>, right: Value<'h>) -> Outcome<'h, bool> {
    equal_at_a_glance(left, right).map_or_else(|| equal_within(heap, left, right), Ok)
}

fn equal_within<'h>(heap: Heap<'h>, left: Value<'h>, right: Value<'h>) -> Outcome<'h, bool> {
    let (mut next, mut pending, mut in_map) = (Some((left, right)), Vec::new(), false);
    while let Some((a, b)) = next.take().or_else(|| pending.pop()) {
        heap.meter().tick()?;
        heap.meter().check_memory(pending.len() * 32)?;
        let (Some(a), Some(b)) = (a.settled(), b.settled()) else {
            // The prelude goes through lists and fields in this same order, but not maps.
            let delayed = if a.settled().is_none() { a } else { b };
            return Err(if in_map {
                Snag::Force(delayed)
            } else {
                Snag::Settle(Need::Comparison, heap.pair(left, right))
            });
        };
        let same = match (equal_at_a_glance(a, b), a.kind()) {
            (Some(same), _) => same,
            (_, kind) if kind != b.kind() => false,
            (_, Kind::Pair) => {
                let ((a, a_tail), (b, b_tail)) = (
                    list::split(heap, a).unwrap_or((a, a)),
                    list::split(heap, b).unwrap_or((b, b)),
                );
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
            _ => match a.as_map().zip(b.as_map()) {
                Some((a, b)) => {
                    in_map = true;
                    for (key, value) in a.entries() {
                        pending.push((value, b.lookup(heap, key)?.unwrap_or(Value::UNSET)));
                    }
                    a.size() == b.size()
                }
                None => false,
            },
        };
        if !same {
            return Ok(false);
        }
    }
    Ok(true)
}

/// A hash of a key. It looks at only the start of a list, and not at what has an identity,
/// whose address changes.
#[inline(always)]
pub fn hash<'h>(heap: Heap<'h>, key: Value<'h>) -> Outcome<'h, u64> {
    match key.as_text() {
        Some(text) => Ok(hash_of_text(text.bytes())),
        None if key.is_small() => Ok(hash_of_small(key)),
        None => hash_within(heap, key, 3),
    }
}

#[inline(always)]
fn hash_of_text(bytes: &[u8]) -> u64 {
    let mut hasher = FxHasher::default();
    hasher.write(bytes);
    hasher.finish()
}

fn hash_within<'h>(heap: Heap<'h>, key: Value<'h>, depth: u32) -> Outcome<'h, u64> {
    const ITEMS: usize = 8;
    let key = key.forced()?;
    Ok(match key.kind() {
        Kind::Pair => match string::slice(heap, key)? {
            Some(text) => hash_of_text(text.bytes()),
            None if depth == 0 => 0,
            None => {
                let (mut hash, mut rest) = (0, key);
                for _ in 0..ITEMS {
                    let (head, tail) = list::split(heap, rest).unwrap_or((rest, Value::NIL));
                    hash = FxBuildHasher.hash_one((hash, hash_within(heap, head, depth - 1)?));
                    rest = tail.forced()?;
                }
                hash
            }
        },
        Kind::Field if depth > 0 => match key.as_field() {
            Some((tag, content)) => {
                FxBuildHasher.hash_one((tag, hash_within(heap, content, depth - 1)?))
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
pub fn sort_by_key<'h>(
    heap: Heap<'h>,
    entries: Vec<(Value<'h>, Value<'h>)>,
) -> Outcome<'h, Vec<(Value<'h>, Value<'h>)>> {
    let mut keyed = Vec::with_capacity(entries.len());
    for entry in entries {
        let number = Number::of(entry.0).filter(|number| number.compare(number).is_some());
        let text = match string::slice(heap, entry.0)? {
            Some(text) => (false, text.bytes().to_vec()),
            None if number.is_some() => (false, Vec::new()),
            None => (true, print(heap, entry.0, Some(100))?),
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

/// Integers that differ only in these low bits are neighbours: in one node of a map.
pub const RUN_BITS: u32 = 4;
pub const SCATTER: u64 = 0x9E37_79B9_7F4A_7C15;

#[inline(always)]
pub(crate) fn hash_of_small(key: Value) -> u64 {
    let bits = key.bits() >> 2;
    bits.wrapping_add((bits >> RUN_BITS).wrapping_mul(SCATTER) >> 32)
}
