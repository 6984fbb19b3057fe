//! Structural equality, and an order that agrees with it.

use std::cmp::Ordering;

use crate::heap::Heap;
use crate::layout::{FLOAT, OBJECT, PAIR};
use crate::number::Number;
use crate::print::sketch;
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
            None => (true, sketch(heap, entry.0)?),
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
