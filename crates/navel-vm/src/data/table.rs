//! Mutable hash tables, with linear probing in an array of keys and values.

use std::cell::Cell;

use crate::Vm;
use crate::run::Outcome;
use crate::value::{Class, Value};

const FIRST_CAPACITY: usize = 4;

type Entries<'heap> = &'heap [[Cell<Value>; 2]];

#[inline]
fn entries_of<'heap>(array: Value) -> Entries<'heap> {
    array.slots(Class::Array).unwrap_or(&[]).as_chunks().0
}

/// The count and the array.
#[inline]
fn parts<'heap>(table: Value) -> &'heap [Cell<Value>] {
    table.slots(Class::Table).unwrap_or(&[])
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
            if 4 * count > 3 * entries.len() {
                let larger = self.heap.slots(Class::Array, 4 * entries.len(), []);
                for (key, value) in self.table_entries(table) {
                    let entry = &entries_of(larger)[self.probe(entries_of(larger), key)?];
                    entry[0].set(key);
                    entry[1].set(value);
                }
                parts(table)[1].set(larger);
                return self.table_store(table, key, value);
            }
            parts(table)[0].set(Value::count(count));
            entry[0].set(key);
        }
        entry[1].set(value);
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
                entries[hole].iter().zip(&entries[next]).for_each(|(to, from)| to.set(from.get()));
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
