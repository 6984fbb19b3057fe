//! The hash of a key, which agrees with equality.

use std::hash::{BuildHasher, Hash, Hasher};

use rustc_hash::{FxBuildHasher, FxHasher};

use crate::heap::Heap;
use crate::snag::Outcome;
use crate::value::{Kind, Value};
use crate::{Map, list, string};

/// A key may be endless, or share its parts over and over.
const MOST_PARTS: usize = 4096;
/// Of maps inside maps, which bounds the native stack.
const DEEPEST: u32 = 16;

/// Integers that differ only in these low bits are neighbours: in one node of a map.
pub const RUN_BITS: u32 = 4;
pub const SCATTER: u64 = 0x9E37_79B9_7F4A_7C15;

#[inline(always)]
pub fn hash<'h>(heap: Heap<'h>, key: Value<'h>) -> Outcome<'h, u64> {
    match key.as_text() {
        Some(text) => Ok(hash_of_text(text.bytes())),
        None if key.is_small() => Ok(hash_of_small(key)),
        None => hash_of_other(heap, key),
    }
}

#[inline(always)]
pub(crate) fn hash_of_small(key: Value) -> u64 {
    let bits = key.bits() >> 2;
    bits.wrapping_add((bits >> RUN_BITS).wrapping_mul(SCATTER) >> 32)
}

#[inline(always)]
fn hash_of_text(bytes: &[u8]) -> u64 {
    let mut hasher = FxHasher::default();
    hasher.write(bytes);
    hasher.finish()
}

fn hash_of_other<'h>(heap: Heap<'h>, key: Value<'h>) -> Outcome<'h, u64> {
    let key = key.forced()?;
    match if key.kind() == Kind::Pair { string::bytes(heap, key)? } else { None } {
        Some(text) => Ok(hash_of_text(text)),
        None => hash_of_parts(heap, key, MOST_PARTS, DEEPEST),
    }
}

fn hash_of_parts<'h>(heap: Heap<'h>, key: Value<'h>, most: usize, depth: u32) -> Outcome<'h, u64> {
    let (mut hasher, mut next, mut pending) = (FxHasher::default(), Some(key), Vec::new());
    for used in 1..=most {
        let Some(part) = next.take().or_else(|| pending.pop()) else { break };
        let part = part.forced()?;
        (part.kind() as u8).hash(&mut hasher);
        if let Some((head, tail)) = list::split(heap, part) {
            next = Some(head);
            pending.push(tail);
        } else if let Some((tag, content)) = part.as_field() {
            tag.hash(&mut hasher);
            next = Some(content);
        } else if let Some(map) = part.as_map() {
            // A share of what is left, as a key may hold many maps.
            hash_of_map(heap, map, (most - used) / (used + 1), depth)?.hash(&mut hasher);
        } else if let Some(float) = part.as_float() {
            // Adding zero makes -0.0 into 0.0, which it equals.
            (float + 0.0).to_bits().hash(&mut hasher);
        } else if part.is_pointer() {
            (part.as_big(), heap.identity(part)).hash(&mut hasher);
        } else {
            part.hash(&mut hasher);
        }
    }
    Ok(FxBuildHasher.hash_one(hasher.finish()))
}

/// Equal maps may hold their entries in different orders.
fn hash_of_map<'h>(heap: Heap<'h>, map: Map<'h>, most: usize, depth: u32) -> Outcome<'h, u64> {
    let (share, mut sum) = (most / map.size().max(1), map.size() as u64);
    if share > 0 && depth > 0 {
        for (key, value) in map.entries() {
            sum =
                sum.wrapping_add(hash_of_parts(heap, heap.pair(key, value), share + 2, depth - 1)?);
        }
    }
    Ok(sum)
}
