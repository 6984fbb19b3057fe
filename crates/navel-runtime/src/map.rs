//! Persistent maps, as in Bagwell, "Ideal hash trees".
//!
//! A node is an array: a bitmap of the branches in use, then two slots for each. They hold a key
//! and its value, or `UNSET` and a deeper node. Below the last bits of the hash, a node is a list.

use crate::equal::equal;
use crate::hash::hash;
use crate::heap::Heap;
use crate::layout::Form;
use crate::object::Slot;
use crate::snag::Outcome;
use crate::value::Value;

const BITS: u32 = 4;
const HASH_BITS: u32 = 32;

type Entry<'h> = (Value<'h>, Value<'h>);

#[derive(Clone, Copy)]
pub struct Map<'h> {
    size: usize,
    root: Value<'h>,
}

impl<'h> Value<'h> {
    #[inline]
    pub fn as_map(self) -> Option<Map<'h>> {
        let [size, root] = self.slots(Form::Map)? else { return None };
        Some(Map { size: size.get().small() as usize, root: root.get() })
    }
}

impl<'h> Map<'h> {
    pub fn empty(heap: Heap<'h>) -> Self {
        Self { size: 0, root: heap.array(&[Value::ZERO]) }
    }

    #[inline]
    pub fn into_value(self, heap: Heap<'h>) -> Value<'h> {
        heap.slots(Form::Map, 2, |index| [Value::count(self.size), self.root][index])
    }

    pub fn size(self) -> usize {
        self.size
    }

    #[inline(always)]
    pub fn lookup(self, heap: Heap<'h>, key: Value<'h>) -> Outcome<'h, Option<Value<'h>>> {
        // Any other key may have parts that a lookup evaluates.
        if self.size == 0 && key.is(Form::Text) { Ok(None) } else { self.search(heap, key) }
    }

    fn search(self, heap: Heap<'h>, key: Value<'h>) -> Outcome<'h, Option<Value<'h>>> {
        let (hash, mut node, mut shift) = (hash(heap, key)?, self.root, 0);
        loop {
            match place(heap, node, (key, hash), shift)?.entry {
                Some((Value::UNSET, deeper)) => (node, shift) = (deeper, shift + BITS),
                Some((other, value)) => return Ok(equal(heap, other, key)?.then_some(value)),
                None => return Ok(None),
            }
        }
    }

    /// For each node on the way to `key`, the index of its slot and whether that is in use. `None` if
    /// the way leads to a list.
    pub fn route(self, heap: Heap<'h>, key: Value<'h>) -> Option<Vec<(usize, bool)>> {
        let (hash, mut node, mut route) = (hash(heap, key).ok()?, self.root, Vec::new());
        for shift in (0..HASH_BITS).step_by(BITS as usize) {
            let Place { index, entry, .. } = place(heap, node, (key, hash), shift).ok()?;
            route.push((index, entry.is_some()));
            let Some((Value::UNSET, deeper)) = entry else { return Some(route) };
            node = deeper;
        }
        None
    }

    /// The map with `key` bound to `value`, or without `key` if there is no value.
    pub fn with(
        self,
        heap: Heap<'h>,
        key: Value<'h>,
        value: Option<Value<'h>>,
    ) -> Outcome<'h, Self> {
        let mut size = self.size;
        let root = update(heap, self.root, (key, hash(heap, key)?), value, 0, &mut size)?;
        Ok(Self { size, root })
    }

    /// Adds the keys and values that stand at the same places in both, and are not one word. False
    /// if the maps have other shapes, or differ at many places.
    pub(crate) fn pair_with(self, other: Self, pairs: &mut Vec<Entry<'h>>) -> bool {
        const MOST_NODES: usize = 32;
        let mut nodes = vec![(self.root, other.root)];
        for _ in 0..MOST_NODES {
            let Some((own, its)) = nodes.pop() else { return true };
            let (own, its) = (slots(own), slots(its));
            if own.len() != its.len() || own[0].get() != its[0].get() {
                return false;
            }
            for index in (1..own.len()).filter(|&it| own[it].get() != its[it].get()) {
                let is_node = index % 2 == 0
                    && own[index - 1].get() == Value::UNSET
                    && its[index - 1].get() == Value::UNSET;
                if is_node { &mut nodes } else { &mut *pairs }
                    .push((own[index].get(), its[index].get()));
            }
        }
        false
    }

    /// The keys and values, in no particular order.
    pub fn entries(self) -> Vec<Entry<'h>> {
        let (mut entries, mut pending) = (Vec::new(), vec![self.root]);
        while let Some(node) = pending.pop() {
            for entry in slots(node).rchunks_exact(2) {
                match (entry[0].get(), entry[1].get()) {
                    (Value::UNSET, deeper) => pending.push(deeper),
                    entry => entries.push(entry),
                }
            }
        }
        entries
    }
}

#[inline]
fn slots<'h>(node: Value<'h>) -> &'h [Slot<'h>] {
    node.as_array().unwrap_or(&[])
}

/// Where a key is, or would go, in one node.
struct Place<'h> {
    index: usize,
    bit: usize,
    entry: Option<Entry<'h>>,
}

#[inline(always)]
fn place<'h>(
    heap: Heap<'h>,
    node: Value<'h>,
    (key, hash): (Value<'h>, u64),
    shift: u32,
) -> Outcome<'h, Place<'h>> {
    let slots = slots(node);
    let entry = |index: usize| (slots[index].get(), slots[index + 1].get());
    if shift >= HASH_BITS {
        return place_in_list(heap, slots, key);
    }
    let (bitmap, bit) = (slots[0].get().small() as usize, 1 << (hash >> shift & ((1 << BITS) - 1)));
    let index = 1 + 2 * ones((bitmap & (bit - 1)) as u16);
    Ok(Place { index, bit, entry: (bitmap & bit != 0).then(|| entry(index)) })
}

/// Not every processor that Rust builds for can count bits.
#[inline(always)]
fn ones(bits: u16) -> usize {
    static IN_BYTE: [u8; 256] = {
        let (mut counts, mut byte) = ([0; 256], 0_usize);
        while byte < 256 {
            (counts[byte], byte) = (byte.count_ones() as u8, byte + 1);
        }
        counts
    };
    bits.to_le_bytes().iter().map(|&byte| usize::from(IN_BYTE[usize::from(byte)])).sum()
}

#[cold]
fn place_in_list<'h>(heap: Heap<'h>, slots: &[Slot<'h>], key: Value<'h>) -> Outcome<'h, Place<'h>> {
    for index in (1..slots.len()).step_by(2) {
        let entry = (slots[index].get(), slots[index + 1].get());
        if equal(heap, entry.0, key)? {
            return Ok(Place { index, bit: 0, entry: Some(entry) });
        }
    }
    Ok(Place { index: slots.len(), bit: 0, entry: None })
}

/// A copy of `node` with the change made. `size` follows the number of keys.
fn update<'h>(
    heap: Heap<'h>,
    node: Value<'h>,
    hashed @ (key, _): (Value<'h>, u64),
    value: Option<Value<'h>>,
    shift: u32,
    size: &mut usize,
) -> Outcome<'h> {
    let Place { index, bit, entry } = place(heap, node, hashed, shift)?;
    let replacement = match (entry, value) {
        (Some((Value::UNSET, deeper)), _) => {
            let deeper = update(heap, deeper, hashed, value, shift + BITS, size)?;
            (slots(deeper).len() > 1).then_some([Value::UNSET, deeper])
        }
        (Some((other, _)), _) if equal(heap, other, key)? => {
            *size -= usize::from(value.is_none());
            value.map(|value| [key, value])
        }
        (_, None) => return Ok(node),
        (Some((other, its_value)), Some(_)) => {
            let (empty, other) = (heap.array(&[Value::ZERO]), (other, hash(heap, other)?));
            let deeper = update(heap, empty, other, Some(its_value), shift + BITS, &mut 0)?;
            Some([Value::UNSET, update(heap, deeper, hashed, value, shift + BITS, size)?])
        }
        (None, Some(value)) => {
            *size += 1;
            Some([key, value])
        }
    };
    let old = slots(node);
    let bitmap = old[0].get().small() as usize & !bit | if replacement.is_some() { bit } else { 0 };
    let middle = replacement.as_ref().map_or(&[][..], |both| both);
    let after = &old[index + if entry.is_some() { 2 } else { 0 }..];
    Ok(heap.array_with(index + middle.len() + after.len(), |at| match at {
        0 => Value::count(bitmap),
        _ if at < index => old[at].get(),
        _ if at < index + middle.len() => middle[at - index],
        _ => after[at - index - middle.len()].get(),
    }))
}
