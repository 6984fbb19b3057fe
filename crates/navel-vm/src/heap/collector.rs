//! Cheney's copying collector, with two generations once the heap is large.
//!
//! A full collection copies all that is alive to a new block. If that is little, allocation goes on
//! in the same block. If it is much, the block becomes the old generation, and partial collections
//! add to it what survives among the young objects.

#![allow(unsafe_code)]

use navel_core::engine::RuleId;

use super::{Block, Heap, LEAST_SHARE, WORD};
use crate::value::{Class, Header, Value};

/// Less than this is cheaper to copy every time than to keep track of.
const LEAST_OLD: usize = (4 << 20) / WORD;
const LEAST_NURSERY: usize = (8 << 20) / WORD;
/// The old generation may grow to this many times what a full collection has left.
const GROWTH: usize = 3;
/// The same, if the collection freed next to nothing, as while a large tree is being built.
const FAST_GROWTH: usize = 8;
/// Larger blocks go back to the system as soon as they are empty.
const LARGEST_SPARE: usize = (64 << 20) / WORD;
/// How many words before it needs an object the collector asks the processor to fetch it.
const LOOKAHEAD: isize = 48;

impl Heap {
    /// Starts a collection, which is `full` if that is asked for or due. Every root must be moved
    /// before it is finished.
    pub fn collector(&mut self, full: bool) -> Collector {
        let words = self.old_words + self.young_words;
        let is_full =
            full || words > self.old_limit.min(self.old.capacity()) || self.stress % 4 == 1;
        let mut block = std::mem::take(if is_full { &mut self.spare } else { &mut self.old });
        let wanted = if words < LEAST_OLD { GROWTH } else { FAST_GROWTH } * words + LEAST_NURSERY;
        if is_full && block.capacity() < wanted {
            block = Block::with_capacity(wanted + wanted / 4);
            prefer_huge_pages(&mut block);
        }
        let start = block.as_mut_ptr().wrapping_add(if is_full { 0 } else { self.old_words });
        let mut collector =
            Collector { block, is_full, scan: start, next: start, rules: Vec::new() };
        for slot in self.remembered.drain(..).filter(|_| !is_full) {
            // SAFETY: the slot is in an old object, which has not moved since it was written.
            collector.keep(unsafe { &mut *slot });
        }
        collector
    }

    /// Frees what was not moved. `roots` is the bytes that a collection must look at outside the
    /// heap, and `most` the bytes that the heap should stay within.
    pub fn finish(&mut self, collector: Collector, roots: usize, most: usize) {
        let (live, roots) = (collector.live_bytes() / WORD, roots / WORD);
        let Collector { block, is_full, next, .. } = collector;
        // Under stress a stale pointer should hit freed memory, where tools can see it.
        let mut emptied =
            self.young.drain(..).next().filter(|_| self.stress == 0).unwrap_or_default();
        let stressed = |words: usize| if self.stress > 0 { 0 } else { words };
        if is_full && live < LEAST_OLD && self.stress == 0 {
            let share = (2 * live + roots).max(LEAST_SHARE).min(block.capacity() - live);
            (self.next, self.end, self.young_words) =
                (next, next.wrapping_add(share), live + share);
            (self.old, self.old_words, self.young) = (Block::new(), 0, vec![block]);
            self.spare =
                Some(emptied).filter(|old| old.capacity() <= LARGEST_SPARE).unwrap_or_default();
        } else {
            let share =
                stressed(roots.min(most / WORD / 4).max(LEAST_NURSERY.min(most / WORD / 4)));
            if emptied.capacity() < share {
                emptied = Block::with_capacity(2 * share);
                prefer_huge_pages(&mut emptied);
            }
            if is_full {
                let growth = if 10 * live > 9 * self.old_words && self.old_words > 0 {
                    FAST_GROWTH
                } else {
                    GROWTH
                };
                self.old_limit = (growth * live).min(most / WORD).max(live + live / 4) + share;
            }
            (self.next, self.end) =
                (emptied.as_mut_ptr(), emptied.as_mut_ptr().wrapping_add(share));
            (self.old, self.old_words, self.young, self.young_words) =
                (block, live, vec![emptied], share);
        }
        self.wants_collection = false;
    }
}

/// Faulting in small pages costs more than the copying does.
fn prefer_huge_pages(block: &mut Block) {
    #[cfg(target_os = "linux")]
    if block.capacity() > LARGEST_SPARE {
        use rustix::mm::{Advice, madvise};
        const PAGE: usize = 1 << 16;
        let start = (block.as_mut_ptr() as usize).next_multiple_of(PAGE);
        // SAFETY: the range lies inside the block, and the advice changes no content.
        unsafe { madvise(start as *mut _, block.capacity() * WORD - PAGE, Advice::LinuxHugepage) }
            .ok();
    }
    #[cfg(not(target_os = "linux"))]
    let _ = block;
}

/// In a large heap, most of a collection is waiting for memory.
#[inline(always)]
fn prefetch(word: Value) {
    #[cfg(target_arch = "x86_64")]
    if word.is_pointer() {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: a prefetch reads nothing, so the word may even be raw bytes.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(word.address().cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = word;
}

/// A collection in progress.
pub struct Collector {
    /// Where objects move to. What is already in it stays.
    block: Block,
    pub is_full: bool,
    scan: *mut Value,
    next: *mut Value,
    /// The rules that moved values stand for.
    pub rules: Vec<RuleId>,
}

impl Collector {
    pub fn live_bytes(&self) -> usize {
        self.next as usize - self.block.as_ptr() as usize
    }

    #[inline(always)]
    fn must_move(&self, value: Value) -> bool {
        value.is_pointer() && !super::holds(&self.block, value.address())
    }

    /// Moves what `root` points to.
    #[inline(always)]
    pub fn keep(&mut self, root: &mut Value) {
        while self.must_move(*root) {
            let (from, tag) = (root.address(), root.tag());
            // SAFETY: the root points to an object in the old blocks, which are still there, and
            // the new block has room for all of them.
            unsafe {
                let size = match Header::of_word(*from) {
                    None => 2,
                    Some(header) if header.class() == Class::Moved => {
                        *root = Value::from_bits(header.payload() << 3 | tag);
                        return;
                    }
                    Some(header) if header.class() == Class::Forced => {
                        *root = *from.add(1);
                        continue;
                    }
                    Some(header) => header.size(),
                };
                let to = self.next;
                match size {
                    2 => to.copy_from_nonoverlapping(from, 2),
                    4 => to.copy_from_nonoverlapping(from, 4),
                    _ => to.copy_from_nonoverlapping(from, size),
                }
                self.next = to.add(size);
                *from = Header::new(Class::Moved, to as u64 >> 3).word();
                *root = Value::from_bits(to as u64 | tag);
                return;
            }
        }
    }

    /// Moves all that the moved objects point to.
    pub fn follow(&mut self) {
        let mut scan = self.scan;
        while scan < self.next {
            // SAFETY: everything before `next` is whole objects, and `scan` skips raw bytes.
            unsafe {
                if self.next.offset_from(scan) > LOOKAHEAD {
                    prefetch(*scan.offset(LOOKAHEAD));
                }
                let mut word = *scan;
                match Header::of_word(word) {
                    None => {
                        self.keep(&mut word);
                        *scan = word;
                    }
                    Some(header) if header.class().is_raw() => scan = scan.add(header.size() - 1),
                    Some(header) if header.class() == Class::Rule => {
                        self.rules.push(RuleId(header.payload() as u32));
                    }
                    Some(_) => {}
                }
                scan = scan.add(1);
            }
        }
        self.scan = scan;
    }

    /// Updates a place that does not keep its value alive; a dead value becomes 0.
    pub fn update_weak(&self, place: &mut Value) {
        if self.must_move(*place) {
            // SAFETY: as in `keep`.
            *place = unsafe {
                match Header::of_word(*place.address()).filter(|h| h.class() == Class::Moved) {
                    Some(header) => Value::from_bits(header.payload() << 3 | place.tag()),
                    None => Value::ZERO,
                }
            };
        }
    }
}
