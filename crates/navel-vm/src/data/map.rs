//! Persistent maps, as in Bagwell, "Ideal hash trees".
//!
//! A node is an array: a bitmap of the branches in use, then two slots for each. They hold a key
//! and its value, or `UNSET` and a deeper node. Below the last bits of the hash, a node is a list.

use std::cell::Cell;

use crate::Vm;
use crate::run::Outcome;
use crate::value::{Class, Value};

const BITS: u32 = 4;
const HASH_BITS: u32 = 32;

#[inline]
fn slots<'heap>(node: Value) -> &'heap [Cell<Value>] {
    node.slots(Class::Array).unwrap_or(&[])
}

/// The count and the root.
fn parts(map: Value) -> (usize, Value) {
    match map.slots(Class::Map) {
        Some([count, root]) => (count.get().small() as usize, root.get()),
        _ => (0, Value::NIL),
    }
}

/// Where a key is, or would go, in one node.
struct Place {
    index: usize,
    bit: usize,
    entry: Option<(Value, Value)>,
}

impl Vm {
    pub(crate) fn empty_map(&mut self) -> Value {
        let root = self.heap.array(&[Value::ZERO]);
        self.heap.slots(Class::Map, 2, [Value::ZERO, root])
    }

    pub(crate) fn map_size(&self, map: Value) -> usize {
        parts(map).0
    }

    fn place(&mut self, node: Value, key: Value, hash: u64, shift: u32) -> Outcome<Place> {
        let slots = slots(node);
        let entry = |index: usize| (slots[index].get(), slots[index + 1].get());
        if shift >= HASH_BITS {
            for index in (1..slots.len()).step_by(2) {
                if self.equal(slots[index].get(), key)? {
                    return Ok(Place { index, bit: 0, entry: Some(entry(index)) });
                }
            }
            return Ok(Place { index: slots.len(), bit: 0, entry: None });
        }
        let (bitmap, bit) =
            (slots[0].get().small() as usize, 1 << (hash >> shift & ((1 << BITS) - 1)));
        let index = 1 + 2 * (bitmap & (bit - 1)).count_ones() as usize;
        Ok(Place { index, bit, entry: (bitmap & bit != 0).then(|| entry(index)) })
    }

    pub(crate) fn map_lookup(&mut self, map: Value, key: Value) -> Outcome<Option<Value>> {
        let (hash, mut node, mut shift) = (self.hash(key)?, parts(map).1, 0);
        loop {
            match self.place(node, key, hash, shift)?.entry {
                Some((Value::UNSET, deeper)) => (node, shift) = (deeper, shift + BITS),
                Some((other, value)) => return Ok(self.equal(other, key)?.then_some(value)),
                None => return Ok(None),
            }
        }
    }

    /// The map with `key` bound to `value`, or without `key` if there is no value.
    pub(crate) fn map_update(&mut self, map: Value, key: Value, value: Option<Value>) -> Outcome {
        let ((mut count, root), hash) = (parts(map), self.hash(key)?);
        let root = self.update_node(root, (key, hash), value, 0, &mut count)?;
        Ok(self.heap.slots(Class::Map, 2, [Value::count(count), root]))
    }

    fn update_node(
        &mut self,
        node: Value,
        (key, hash): (Value, u64),
        value: Option<Value>,
        shift: u32,
        count: &mut usize,
    ) -> Outcome {
        let Place { index, bit, entry } = self.place(node, key, hash, shift)?;
        let replacement = match (entry, value) {
            (Some((Value::UNSET, deeper)), _) => {
                let deeper = self.update_node(deeper, (key, hash), value, shift + BITS, count)?;
                (slots(deeper).len() > 1).then_some([Value::UNSET, deeper])
            }
            (Some((other, _)), _) if self.equal(other, key)? => {
                *count -= usize::from(value.is_none());
                value.map(|value| [key, value])
            }
            (_, None) => return Ok(node),
            (Some((other, its_value)), Some(_)) => {
                let (empty, other) = (self.heap.array(&[Value::ZERO]), (other, self.hash(other)?));
                let deeper =
                    self.update_node(empty, other, Some(its_value), shift + BITS, &mut 0)?;
                Some([
                    Value::UNSET,
                    self.update_node(deeper, (key, hash), value, shift + BITS, count)?,
                ])
            }
            (None, Some(value)) => {
                *count += 1;
                Some([key, value])
            }
        };
        let old = slots(node);
        let bitmap =
            old[0].get().small() as usize & !bit | if replacement.is_some() { bit } else { 0 };
        let (before, after) = (&old[1..index], &old[index + if entry.is_some() { 2 } else { 0 }..]);
        let middle = replacement.as_ref().map_or(&[][..], |both| both);
        let new = self.heap.slots(
            Class::Array,
            1 + before.len() + middle.len() + after.len(),
            [Value::count(bitmap)],
        );
        let (front, back) = slots(new)[1..].split_at(before.len() + middle.len());
        front
            .iter()
            .zip(before)
            .chain(back.iter().zip(after))
            .for_each(|(to, from)| to.set(from.get()));
        front[before.len()..].iter().zip(middle).for_each(|(to, from)| to.set(*from));
        Ok(new)
    }

    /// The keys and values, in no particular order.
    pub(crate) fn map_entries(&self, map: Value) -> Vec<(Value, Value)> {
        let (mut entries, mut pending) = (Vec::new(), vec![parts(map).1]);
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
