//! The objects that traces refer to. They move, so machine code loads them from here.

use navel_runtime::{Heap, Value};
use rustc_hash::FxHashMap;

/// The table must not move, so it has this much room from the start.
const ROOM: usize = 1 << 16;

#[derive(Default)]
pub struct Constants<'h> {
    pub all: Vec<Value<'h>>,
    /// By address, as that was after so many collections.
    numbers: FxHashMap<u64, u32>,
    collections: u64,
    /// The pair that has been made of two constants, each as a number or as its own bits.
    pairs: FxHashMap<[Result<u32, u64>; 2], u32>,
    /// A number has been given that is wrong, so what has been recorded since must not be used.
    pub has_overflowed: bool,
}

impl<'h> Constants<'h> {
    /// Must come before any other use since the last collection.
    pub fn refresh(&mut self, heap: Heap<'h>) {
        if self.all.is_empty() {
            self.all.reserve_exact(ROOM);
        }
        if std::mem::replace(&mut self.collections, heap.collections()) != heap.collections() {
            self.numbers.clear();
            self.numbers.extend(self.all.iter().map(|value| value.bits()).zip(0..));
        }
    }

    pub fn is_nearly_full(&self) -> bool {
        self.all.len() > ROOM / 2
    }

    pub fn number(&mut self, value: Value<'h>) -> u32 {
        if self.all.len() == ROOM {
            self.has_overflowed = true;
            return 0;
        }
        *self.numbers.entry(value.bits()).or_insert_with(|| {
            self.all.push(value);
            self.all.len() as u32 - 1
        })
    }

    /// The one pair of these halves, so that a list of trees is the same constant in every trace.
    pub fn pair(&mut self, heap: Heap<'h>, head: Value<'h>, tail: Value<'h>) -> Value<'h> {
        let key = [head, tail]
            .map(|half| if half.is_pointer() { Ok(self.number(half)) } else { Err(half.bits()) });
        match self.pairs.get(&key) {
            Some(&known) if !self.has_overflowed => self.all[known as usize],
            _ => {
                let pair = heap.pair(head, tail);
                let number = self.number(pair);
                self.pairs.insert(key, number);
                pair
            }
        }
    }
}
