//! Mutable hash tables, with linear probing in an array of keys and values.

use crate::equal::{equal, hash, hash_of_small};
use crate::heap::Heap;
use crate::layout::Form;
use crate::object::Slot;
use crate::snag::Outcome;
use crate::value::Value;

const FIRST_CAPACITY: usize = 8;

type Entry<'h> = [Slot<'h>; 2];

/// The count, and the array.
#[derive(Clone, Copy)]
pub struct Table<'h>(&'h [Slot<'h>; 2]);

impl<'h> Value<'h> {
    #[inline(always)]
    pub fn as_table(self) -> Option<Table<'h>> {
        self.slots(Form::Table)?.first_chunk().map(Table)
    }
}

#[inline(always)]
fn entries_of<'h>(array: Value<'h>) -> &'h [Entry<'h>] {
    array.as_array().unwrap_or(&[]).as_chunks().0
}

fn empty_entries(heap: Heap<'_>, capacity: usize) -> Value<'_> {
    heap.array_with(2 * capacity, |_| Value::UNSET)
}

#[inline(always)]
fn value_in<'h>(entry: &Entry<'h>) -> Option<Value<'h>> {
    Some(entry[1].get()).filter(|value| *value != Value::UNSET)
}

/// The entry that has `key`, or the empty one where it would go.
#[inline]
fn probe<'h>(heap: Heap<'h>, entries: &[Entry<'h>], key: Value<'h>) -> Outcome<'h, usize> {
    let mask = entries.len() - 1;
    let mut index = hash(heap, key)? as usize & mask;
    loop {
        let other = entries[index][0].get();
        if other == key || other == Value::UNSET || !key.is_small() && equal(heap, other, key)? {
            return Ok(index);
        }
        index = (index + 1) & mask;
    }
}

impl<'h> Table<'h> {
    /// A new, empty table.
    pub fn make(heap: Heap<'h>) -> Value<'h> {
        let parts = [Value::ZERO, empty_entries(heap, FIRST_CAPACITY)];
        heap.slots(Form::Table, 2, |index| parts[index])
    }

    #[inline(always)]
    pub fn size(self) -> usize {
        self.0[0].get().small() as usize
    }

    #[inline(always)]
    fn slots(self) -> &'h [Entry<'h>] {
        entries_of(self.0[1].get())
    }

    /// As `probe`, if the key is a small integer.
    #[inline(always)]
    fn entry_at_a_glance(self, key: Value<'h>) -> Option<&'h Entry<'h>> {
        let (entries, mut index) =
            (self.slots(), key.is_small().then(|| hash_of_small(key))? as usize);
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
    pub fn lookup_at_a_glance(self, key: Value<'h>) -> Option<Option<Value<'h>>> {
        self.entry_at_a_glance(key).map(value_in)
    }

    #[inline]
    pub fn lookup(self, heap: Heap<'h>, key: Value<'h>) -> Outcome<'h, Option<Value<'h>>> {
        Ok(value_in(&self.slots()[probe(heap, self.slots(), key)?]))
    }

    /// The common case of `store`, if this is it.
    #[inline(always)]
    pub fn store_at_a_glance(self, heap: Heap<'h>, key: Value<'h>, value: Value<'h>) -> Option<()> {
        self.fill(heap, self.entry_at_a_glance(key)?, key, value)
    }

    /// Uses an entry, unless it is new and the table is crowded.
    #[inline(always)]
    fn fill(
        self,
        heap: Heap<'h>,
        entry: &'h Entry<'h>,
        key: Value<'h>,
        value: Value<'h>,
    ) -> Option<()> {
        if entry[0].get() == Value::UNSET {
            if 4 * (self.size() + 1) > 3 * self.slots().len() {
                return None;
            }
            self.0[0].0.set(Value::count(self.size() + 1));
            heap.write(&entry[0], key);
        }
        heap.write(&entry[1], value);
        Some(())
    }

    pub fn store(self, heap: Heap<'h>, key: Value<'h>, value: Value<'h>) -> Outcome<'h, ()> {
        while self.fill(heap, &self.slots()[probe(heap, self.slots(), key)?], key, value).is_none()
        {
            let larger = empty_entries(heap, 2 * self.slots().len());
            for (key, value) in self.entries() {
                let entry = &entries_of(larger)[probe(heap, entries_of(larger), key)?];
                heap.write(&entry[0], key);
                heap.write(&entry[1], value);
            }
            heap.write(&self.0[1], larger);
        }
        Ok(())
    }

    /// Removes a key, moving back the entries that had to step over it.
    pub fn delete(self, heap: Heap<'h>, key: Value<'h>) -> Outcome<'h, ()> {
        let entries = self.slots();
        let (mask, mut hole) = (entries.len() - 1, probe(heap, entries, key)?);
        if entries[hole][0].get() == Value::UNSET {
            return Ok(());
        }
        let mut next = (hole + 1) & mask;
        while entries[next][0].get() != Value::UNSET {
            let home = hash(heap, entries[next][0].get())? as usize;
            if next.wrapping_sub(home) & mask >= next.wrapping_sub(hole) & mask {
                let moves = entries[hole].iter().zip(&entries[next]);
                moves.for_each(|(to, from)| heap.write(to, from.get()));
                hole = next;
            }
            next = (next + 1) & mask;
        }
        entries[hole].iter().for_each(|slot| heap.write(slot, Value::UNSET));
        heap.write(&self.0[0], Value::count(self.size() - 1));
        Ok(())
    }

    /// The keys and values, in no particular order.
    pub fn entries(self) -> Vec<(Value<'h>, Value<'h>)> {
        let entries = self.slots().iter().map(|[key, value]| (key.get(), value.get()));
        entries.filter(|(key, _)| *key != Value::UNSET).collect()
    }
}
