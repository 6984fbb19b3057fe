//! Long runs of bytes, which the collector marks where they are and never moves.
//!
//! They then cost a collection nothing, so a small heap beside a long text stays in one generation.

use super::space::Block;

/// In words. A raw object of at least this size is bulk, and no other object is.
pub const LEAST_BULK: usize = 512;

#[derive(Default)]
pub struct Bulk {
    /// Each holds the number of the last collection that met its object, and then the object.
    blocks: Vec<Block>,
    /// How many of them have survived a collection.
    old: usize,
    pub words: usize,
}

impl Bulk {
    pub fn reserve(&mut self, words: usize) -> *mut u64 {
        let mut block = Block::with_capacity(1 + words);
        block.push(0);
        let object = block.as_mut_ptr().wrapping_add(1);
        self.words += block.capacity();
        self.blocks.push(block);
        object
    }

    /// # Safety
    /// `object` must have come from [`Self::reserve`], and not have been freed.
    pub unsafe fn mark(object: *mut u64, collection: u64) {
        // SAFETY: that word is the first of its block.
        unsafe { *object.sub(1) = collection };
    }

    /// Frees what a collection has not met. A partial one says nothing of the old.
    pub fn sweep(&mut self, collection: u64, is_full: bool) {
        let first = if is_full { 0 } else { self.old };
        for dead in self.blocks.extract_if(first.., |block| block[0] != collection) {
            self.words -= dead.capacity();
        }
        self.old = self.blocks.len();
    }
}
