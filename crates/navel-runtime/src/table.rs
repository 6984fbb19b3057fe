//! Mutable tables. Keys that count up from 0 or 1 index a *row*, as in Ierusalimschy, de Figueiredo
//! and Celes, "The implementation of Lua 5.0". The others are hashed, with linear probing.

use crate::equal::equal;
use crate::hash::{hash, hash_of_small};
use crate::heap::Heap;
use crate::layout::Form;
use crate::object::Slot;
use crate::snag::Outcome;
use crate::value::Value;

const FIRST_CAPACITY: usize = 8;

type Entry<'h> = [Slot<'h>; 2];

/// How many keys are hashed; an array of those and their values; how many are in the row; the row.
#[derive(Clone, Copy)]
pub struct Table<'h>(&'h [Slot<'h>; 4]);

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
fn value_in<'h>(slot: &Slot<'h>) -> Option<Value<'h>> {
    Some(slot.get()).filter(|value| *value != Value::UNSET)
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

fn recount(count: &Slot, change: isize) {
    count.0.set(Value::count((count.get().small() as usize).wrapping_add_signed(change)));
}

impl<'h> Table<'h> {
    /// A new, empty table.
    pub fn make(heap: Heap<'h>) -> Value<'h> {
        let parts =
            [Value::ZERO, empty_entries(heap, FIRST_CAPACITY), Value::ZERO, heap.array(&[])];
        heap.slots(Form::Table, parts.len(), |index| parts[index])
    }

    #[inline(always)]
    pub fn size(self) -> usize {
        (self.0[0].get().small() + self.0[2].get().small()) as usize
    }

    #[inline(always)]
    fn slots(self) -> &'h [Entry<'h>] {
        entries_of(self.0[1].get())
    }

    #[inline(always)]
    fn row(self) -> &'h [Slot<'h>] {
        self.0[3].get().as_array().unwrap_or(&[])
    }

    /// The slot of a key that belongs in the row.
    #[inline(always)]
    pub fn in_row(self, key: Value<'h>) -> Option<&'h Slot<'h>> {
        self.row().get(key.as_small()? as usize)
    }

    /// As `probe`, if the key is a small integer.
    #[inline(always)]
    pub fn entry_at_a_glance(self, key: Value<'h>) -> Option<&'h Entry<'h>> {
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

    /// The numbers of the entries that a search for a hashed `key` looks at.
    pub fn route(self, heap: Heap<'h>, key: Value<'h>) -> Option<impl Iterator<Item = usize>> {
        let (home, mask) = (hash(heap, key).ok()? as usize, self.slots().len() - 1);
        let further = probe(heap, self.slots(), key).ok()?.wrapping_sub(home) & mask;
        Some((0..=further).map(move |step| home.wrapping_add(step) & mask))
    }

    /// Whether one more hashed key would make it grow.
    #[inline(always)]
    pub fn is_crowded(self) -> bool {
        4 * (self.0[0].get().small() as usize + 1) > 3 * self.slots().len()
    }

    /// The common case of `lookup`, if this is it.
    #[inline(always)]
    pub fn lookup_at_a_glance(self, key: Value<'h>) -> Option<Option<Value<'h>>> {
        self.in_row(key).or_else(|| Some(&self.entry_at_a_glance(key)?[1])).map(value_in)
    }

    #[inline]
    pub fn lookup(self, heap: Heap<'h>, key: Value<'h>) -> Outcome<'h, Option<Value<'h>>> {
        match self.in_row(key) {
            Some(slot) => Ok(value_in(slot)),
            None => Ok(value_in(&self.slots()[probe(heap, self.slots(), key)?][1])),
        }
    }

    /// The common case of `store`, if this is it.
    #[inline(always)]
    pub fn store_at_a_glance(self, heap: Heap<'h>, key: Value<'h>, value: Value<'h>) -> Option<()> {
        let Some(slot) = self.in_row(key) else {
            return self.fill(heap, self.entry_at_a_glance(key)?, key, value);
        };
        recount(&self.0[2], (slot.get() == Value::UNSET).into());
        heap.write(slot, value);
        Some(())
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
            if self.is_crowded() {
                return None;
            }
            recount(&self.0[0], 1);
            heap.write(&entry[0], key);
        }
        heap.write(&entry[1], value);
        Some(())
    }

    pub fn store(self, heap: Heap<'h>, key: Value<'h>, value: Value<'h>) -> Outcome<'h, ()> {
        loop {
            let stored = match key.is_small() {
                true => self.store_at_a_glance(heap, key, value),
                false => {
                    self.fill(heap, &self.slots()[probe(heap, self.slots(), key)?], key, value)
                }
            };
            if stored.is_some() {
                return Ok(());
            }
            self.grow(heap)?;
        }
    }

    /// Makes the row as long as it can be with a quarter of it in use, and hashes the rest again.
    fn grow(self, heap: Heap<'h>) -> Outcome<'h, ()> {
        let (hashed, row) = (Vec::from_iter(self.hashed()), self.row());
        let mut numbers =
            Vec::from_iter(hashed.iter().filter_map(|it| usize::try_from(it.0.as_small()?).ok()));
        numbers.sort_unstable();
        let lengths = numbers
            .iter()
            .zip(self.0[2].get().small() as usize + 1..)
            .map(|(number, count)| ((number + 1).next_power_of_two(), count));
        let length = lengths
            .filter(|&(length, count)| 4 * count > length && count > 4)
            .map(|it| it.0)
            .max()
            .unwrap_or(row.len());
        let index_of = |key: Value| key.as_small().map(|it| it as usize).filter(|it| *it < length);
        let left = hashed.iter().filter(|it| index_of(it.0).is_none()).count();
        let entries = empty_entries(heap, (2 * left + 1).next_power_of_two().max(FIRST_CAPACITY));
        let longer = match length > row.len() {
            true => heap.array_with(length, |index| row.get(index).map_or(Value::UNSET, Slot::get)),
            false => self.0[3].get(),
        };
        // Comparing keys may stop, so the table itself is changed last.
        for &(key, value) in &hashed {
            if let Some((index, row)) = index_of(key).zip(longer.as_array()) {
                heap.write(&row[index], value);
            } else {
                let entry = &entries_of(entries)[probe(heap, entries_of(entries), key)?];
                heap.write(&entry[0], key);
                heap.write(&entry[1], value);
            }
        }
        let parts = [Value::count(left), entries, Value::count(self.size() - left), longer];
        self.0.iter().zip(parts).for_each(|(slot, part)| heap.write(slot, part));
        Ok(())
    }

    /// Removes a key, moving back the entries that had to step over it.
    pub fn delete(self, heap: Heap<'h>, key: Value<'h>) -> Outcome<'h, ()> {
        if let Some(slot) = self.in_row(key) {
            recount(&self.0[2], -isize::from(slot.get() != Value::UNSET));
            heap.write(slot, Value::UNSET);
            return Ok(());
        }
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
        recount(&self.0[0], -1);
        Ok(())
    }

    fn hashed(self) -> impl Iterator<Item = (Value<'h>, Value<'h>)> {
        self.slots().iter().filter_map(|[key, value]| Some((key.get(), value_in(value)?)))
    }

    /// Where a walk through the table is after `key`, if it has a slot for that.
    pub fn place_after(self, heap: Heap<'h>, key: Value<'h>) -> Outcome<'h, Option<usize>> {
        if self.in_row(key).is_some() {
            return Ok(Some(key.small() as usize + 1));
        }
        let index = probe(heap, self.slots(), key)?;
        Ok(value_in(&self.slots()[index][0]).map(|_| self.row().len() + index + 1))
    }

    /// The first key and value from a place in that walk.
    pub fn entry_from(self, place: usize) -> Option<(Value<'h>, Value<'h>)> {
        let (row, hashed) =
            (self.row(), self.slots().iter().skip(place.saturating_sub(self.row().len())));
        let mut in_row =
            (place..row.len()).filter_map(|it| Some((Value::count(it), value_in(&row[it])?)));
        in_row
            .next()
            .or_else(|| { hashed }.find_map(|[key, value]| Some((key.get(), value_in(value)?))))
    }

    /// The keys and values, in no particular order.
    pub fn entries(self) -> Vec<(Value<'h>, Value<'h>)> {
        let row = self.row().iter().enumerate();
        row.filter_map(|(index, slot)| Some((Value::count(index), value_in(slot)?)))
            .chain(self.hashed())
            .collect()
    }
}
