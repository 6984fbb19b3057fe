//! The heap as words, for code that is made while a program runs and so must know the layout.

use std::ops::Range;

use super::Heap;
use crate::layout::{Form, Header, OBJECT, PAIR, WORD};
use crate::value::Value;

impl<'h> Heap<'h> {
    /// The addresses of two words: where the next object goes, and where the room for it ends. Code
    /// may take room by adding to the first. They stay the same for as long as the arena lasts.
    pub fn cursor(self) -> [usize; 2] {
        [self.0.next.as_ptr() as usize, self.0.end.as_ptr() as usize]
    }

    /// Room for `words`, which nothing looks at until a value points there.
    pub fn reserve(self, words: u32) -> *mut u64 {
        self.0.reserve(words as usize)
    }

    /// The addresses of the old objects. A change to one of those must be noted.
    pub fn old_addresses(self) -> Range<usize> {
        let start = self.0.old.as_ptr() as usize;
        start..start + self.0.old.capacity() * WORD
    }

    /// # Safety
    /// `slot` must be a word of an object of this heap, and hold `value`.
    pub unsafe fn note_change(self, slot: *mut u64, value: Value<'h>) {
        self.0.note_change(slot, value);
    }

    /// How many collections there have been. Each may move any object.
    pub fn collections(self) -> u64 {
        self.0.collections
    }

    /// From now on, nothing that has been made so far is [recent](Self::is_recent).
    pub fn age(self) {
        self.0.horizon.set(self.0.next.get());
    }

    /// A guess at whether an object has been made since the last collection or ageing.
    pub fn is_recent(self, value: Value<'h>) -> bool {
        (self.0.horizon.get()..self.0.next.get()).contains(&value.address())
    }
}

impl Value<'_> {
    /// The header of what this points to, unless that is a pair.
    pub fn raw_header(self) -> Option<Header> {
        // SAFETY: a pointer leads to a whole object.
        (self.is_pointer() && self.tag() != PAIR).then(|| Header(unsafe { *self.address() }))
    }

    /// The form of an object that is no pair, closure or thunk.
    pub fn form(self) -> Option<Form> {
        self.raw_header().filter(|_| self.tag() == OBJECT).map(Header::form)
    }

    /// The numbers of the words that are values, in what this points to. A header is word 0.
    pub fn part_numbers(self) -> Range<usize> {
        match self.raw_header() {
            Some(header) if header.form().is_raw() => 0..0,
            Some(header) => 1..header.size(),
            None => 0..if self.is_pointer() { 2 } else { 0 },
        }
    }

    /// One of those words.
    pub fn part(self, number: usize) -> Self {
        assert!(self.part_numbers().contains(&number));
        // SAFETY: it is inside the object, and is a value.
        unsafe { Self::from_bits(*self.address().add(number)) }
    }
}
