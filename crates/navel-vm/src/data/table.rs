//! Mutable hash tables, with linear probing in an array of keys and values.

use std::cell::Cell;

use crate::Vm;
use crate::heap::Heap;
use crate::run::Outcome;
use crate::value::{Class, Value};

const FIRST_CAPACITY: usize = 8;

type Entries<'heap> = &'heap [[Cell<Value>; 2]];

#[inline(always)]
fn entries_of<'heap>(array: Value) -> Entries<'heap> {
    array.slots(Class::Array).unwrap_or(&[]).as_chunks().0
}

/// The count and the array.
#[inline(always)]
fn parts<'heap>(table: Value) -> &'heap [Cell<Value>] {
    table.slots(Class::Table).unwrap_or(&[])
}

/// Small integers are their own hash, so keys that count up never collide.
#[inline(always)]
pub(super) fn hash_of_small(key: Value) -> u64 {
    let bits = key.bits() >> 2;
    bits.wrapping_add((bits >> 6).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32)
}

/// For a table and a small integer, the entry that has it or the empty one where it would go.
#[inline(always)]
fn entry_at_a_glance<'heap>(table: Value, key: Value) -> Option<&'heap [Cell<Value>; 2]> {
    let entries = entries_of(table.slots(Class::Table).filter(|_| key.is_small())?.get(1)?.get());
    let mut index = hash_of_small(key) as usize;
    loop {
        let entry = entries.get(index & entries.len().wrapping_sub(1))?;
        if entry[0].get() == key || entry[0].get() == Value::UNSET {
            return Some(entry);
        }
        index += 1;
    }
}

/// The common case of `lookup`, if this is it.
#[inline(always)]
pub fn lookup_at_a_glance(table: Value, key: Value) -> Option<Option<Value>> {
    Some(Some(entry_at_a_glance(table, key)?[1].get()).filter(|value| *value != Value::UNSET))
}

/// The common case of `store` in a table, if this is it.
#[inline(always)]
pub fn store_at_a_glance(heap: &mut Heap, table: Value, key: Value, value: Value) -> Option<()> {
    let (entry, [count, array]) = (entry_at_a_glance(table, key)?, parts(table)) else {
        return None;
    };
    if entry[0].get() == Value::UNSET {
        let more = count.get().small() as usize + 1;
        if is_crowded(more, entries_of(array.get())) {
            return None;
        }
        count.set(Value::count(more));
        entry[0].set(key);
    }
    heap.write(&entry[1], value);
    Some(())
}

#[inline(always)]
fn is_crowded(count: usize, entries: Entries) -> bool {
    4 * count > 3 * entries.len()
}

impl Vm {
    pub(crate) fn empty_table(&mut self) -> Value {
        let array = self.heap.slots(Class::Array, 2 * FIRST_CAPACITY, []);
        self.heap.slots(Class::Table, 2, [Value::ZERO, array])
    }

    /// The entry that has `key`, or the empty one where it would go.
    #[inline]
    fn probe(&mut self, entries: Entries, key: Value) -> Outcome<usize> {
        let mask = entries.len() - 1;
        let mut index = self.hash(key)? as usize & mask;
        loop {
            let other = entries[index][0].get();
            if other == key || other == Value::UNSET || !key.is_small() && self.equal(other, key)? {
                return Ok(index);
            }
            index = (index + 1) & mask;
        }
    }

    #[inline]
    pub(crate) fn table_lookup(&mut self, table: Value, key: Value) -> Outcome<Option<Value>> {
        let entries = entries_of(parts(table)[1].get());
        Ok(Some(entries[self.probe(entries, key)?][1].get()).filter(|value| *value != Value::UNSET))
    }

    pub(crate) fn table_size(&self, table: Value) -> usize {
        parts(table)[0].get().small() as usize
    }

    pub(crate) fn table_store(&mut self, table: Value, key: Value, value: Value) -> Outcome<()> {
        let entries = entries_of(parts(table)[1].get());
        let entry = &entries[self.probe(entries, key)?];
        if entry[0].get() == Value::UNSET {
            let count = self.table_size(table) + 1;
            if is_crowded(count, entries) {
                let larger = self.heap.slots(Class::Array, 4 * entries.len(), []);
                for (key, value) in self.table_entries(table) {
                    let entry = &entries_of(larger)[self.probe(entries_of(larger), key)?];
                    entry[0].set(key);
                    entry[1].set(value);
                }
                self.heap.write(&parts(table)[1], larger);
                return self.table_store(table, key, value);
            }
            parts(table)[0].set(Value::count(count));
            self.heap.write(&entry[0], key);
        }
        self.heap.write(&entry[1], value);
        Ok(())
    }

    /// Removes a key, moving back the entries that had to step over it.
    pub(crate) fn table_delete(&mut self, table: Value, key: Value) -> Outcome<()> {
        let entries = entries_of(parts(table)[1].get());
        let (mask, mut hole) = (entries.len() - 1, self.probe(entries, key)?);
        if entries[hole][0].get() == Value::UNSET {
            return Ok(());
        }
        let mut next = (hole + 1) & mask;
        while entries[next][0].get() != Value::UNSET {
            let home = self.hash(entries[next][0].get())? as usize;
            if next.wrapping_sub(home) & mask >= next.wrapping_sub(hole) & mask {
                entries[hole]
                    .iter()
                    .zip(&entries[next])
                    .for_each(|(to, from)| self.heap.write(to, from.get()));
                hole = next;
            }
            next = (next + 1) & mask;
        }
        entries[hole].iter().for_each(|slot| slot.set(Value::UNSET));
        parts(table)[0].set(Value::count(self.table_size(table) - 1));
        Ok(())
    }

    /// The keys and values, in no particular order.
    pub(crate) fn table_entries(&self, table: Value) -> Vec<(Value, Value)> {
        let entries =
            entries_of(parts(table)[1].get()).iter().map(|[key, value]| (key.get(), value.get()));
        entries.filter(|(key, _)| *key != Value::UNSET).collect()
    }
}
