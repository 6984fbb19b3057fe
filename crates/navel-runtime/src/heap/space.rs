//! The memory of a heap, which is given out by bumping a pointer.
//!
//! When its share is used up, the space takes another block and asks for a collection.

use std::cell::{Cell, RefCell};

use navel_core::engine::Tags;

use super::bulk::{Bulk, LEAST_BULK};
use super::identities::Identities;
use super::sizing::LEAST_SHARE;
use crate::layout::WORD;
use crate::meter::Meter;
use crate::value::Value;

const OVERFLOW_BLOCK: usize = (64 << 10) / WORD;
/// A longer list of changes to old objects asks for a collection.
const MOST_REMEMBERED: usize = 1 << 18;

/// Room for objects. Only its capacity is used, so the system supplies pages as they are touched.
pub type Block = Vec<u64>;

#[inline(always)]
pub fn holds(block: &Block, address: *const u64) -> bool {
    (address as usize).wrapping_sub(block.as_ptr() as usize) / WORD < block.capacity()
}

#[derive(Default)]
pub struct Space {
    pub(super) next: Cell<*mut u64>,
    pub(super) end: Cell<*mut u64>,
    /// What lies from here to `next` is recent.
    pub(super) horizon: Cell<*mut u64>,
    pub(super) collections: u64,
    pub(super) young: RefCell<Vec<Block>>,
    /// At least the words in use in the young blocks.
    pub(super) young_words: Cell<usize>,
    pub(super) old: Block,
    pub(super) old_words: usize,
    /// The size at which a full collection is due.
    pub(super) old_limit: usize,
    /// The slots of old objects that may point to young ones.
    pub(super) remembered: RefCell<Vec<*mut u64>>,
    pub(super) spare: Block,
    pub(super) bulk: RefCell<Bulk>,
    pub(super) identities: RefCell<Identities>,
    pub(super) wants_collection: Cell<bool>,
    /// While this lasts, a collection is asked for after every allocation.
    pub stress: usize,
    pub meter: Meter,
    pub tags: Tags,
}

impl Space {
    pub fn new() -> Self {
        let space = Self::default();
        space.allocate_in(Block::with_capacity(LEAST_SHARE), 0, LEAST_SHARE);
        space
    }

    pub fn size(&self) -> usize {
        (self.young_words.get() + self.old_words + self.bulk.borrow().words) * WORD
    }

    /// Goes on in `share` words of a block, after the `used` ones.
    pub(super) fn allocate_in(&self, mut block: Block, used: usize, share: usize) {
        assert!(used + share <= block.capacity());
        self.next.set(block.as_mut_ptr().wrapping_add(used));
        self.horizon.set(self.next.get());
        self.end.set(block.as_mut_ptr().wrapping_add(used + share));
        self.young_words.set(self.young_words.get() + used + share);
        self.young.borrow_mut().push(block);
    }

    #[inline(always)]
    pub(super) fn has_room(&self, words: usize) -> bool {
        self.next.get().wrapping_add(words) <= self.end.get()
    }

    /// Room for `words`, which are fewer than 2^33.
    #[inline(always)]
    pub(super) fn reserve(&self, words: usize) -> *mut u64 {
        if !self.has_room(words) {
            self.overflow(words);
        }
        self.next.replace(self.next.get().wrapping_add(words))
    }

    /// Room for an object that holds no values. Bulk uses up the share too.
    pub(super) fn reserve_raw(&self, words: usize) -> *mut u64 {
        if words < LEAST_BULK {
            return self.reserve(words);
        }
        if self.has_room(words) {
            self.end.set(self.end.get().wrapping_sub(words));
            self.young_words.set(self.young_words.get() - words);
        } else {
            self.wants_collection.set(true);
        }
        self.bulk.borrow_mut().reserve(words)
    }

    #[cold]
    #[inline(never)]
    fn overflow(&self, words: usize) {
        self.wants_collection.set(true);
        let share = if self.stress > 0 { words } else { words.max(OVERFLOW_BLOCK) };
        self.allocate_in(Block::with_capacity(share), 0, share);
    }

    /// A partial collection looks at no old object, so it must be told where one has changed.
    #[inline(always)]
    pub(super) fn note_change(&self, slot: *mut u64, value: Value) {
        if holds(&self.old, slot) {
            self.remember(slot, value);
        }
    }

    #[cold]
    fn remember(&self, slot: *mut u64, value: Value) {
        let mut remembered = self.remembered.borrow_mut();
        let is_young = value.is_pointer() && !holds(&self.old, value.address());
        if is_young && remembered.last() != Some(&slot) {
            remembered.push(slot);
            if remembered.len() > MOST_REMEMBERED {
                self.wants_collection.set(true);
            }
        }
    }
}
