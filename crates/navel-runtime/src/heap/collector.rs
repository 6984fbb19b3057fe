//! Cheney's copying collector, with two generations once the heap is large.
//!
//! A full collection copies all that is alive to a new block. If that is little, allocation goes on
//! in the same block. If it is much, the block becomes the old generation, and partial collections
//! add to it what survives among the young objects.

use std::marker::PhantomData;

use navel_core::engine::RuleId;

use super::bulk::{Bulk, LEAST_BULK};
use super::sizing::{self, LEAST_OLD};
use super::space::{Block, Space, holds};
use crate::layout::{Form, Header, WORD};
use crate::value::{Brand, Value};

/// A block of which more has been used goes back to the system as soon as it is empty.
const LARGEST_SPARE: usize = (24 << 20) / WORD;
#[cfg(target_os = "linux")]
const LEAST_IN_HUGE_PAGES: usize = (96 << 20) / WORD;
/// How many words before it needs an object the collector asks the processor to fetch it.
const LOOKAHEAD: isize = 48;
/// Under stress, a collection of this many bytes counts as one.
const LEAST_STRESS_COST: usize = 128 << 10;

/// What holds values outside the heap.
///
/// # Safety
/// `trace` must give every value that `self` still holds afterwards to [`Tracer::keep`], and look
/// inside none. `self` must hold nothing else that has the lifetime `'h`.
pub unsafe trait Trace<'h> {
    /// Gives the bytes that the roots take.
    fn trace(&mut self, tracer: &mut Tracer<'h>) -> usize;
}

/// Something outside the heap that a living object stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Found {
    Rule(RuleId),
    Routine(u32),
    Pin(u32),
}

impl Space {
    /// Collects, fully if that is `wanted` or due. Gives the bytes that it is known to take to go on.
    ///
    /// # Safety
    /// `roots` must be all that holds values of this space.
    pub unsafe fn collect<'h>(&mut self, roots: &mut impl Trace<'h>, wanted: bool) -> usize {
        self.collections += 1;
        let mut tracer = self.begin(wanted);
        let outside = roots.trace(&mut tracer);
        tracer.follow();
        let (live, is_full) =
            (tracer.next as usize - tracer.block.as_ptr() as usize, tracer.is_full);
        // A full collection needs room for the heap and for a copy of what is alive in it.
        let most = self.meter.memory().saturating_sub(outside) / 2;
        self.finish(tracer, live / WORD, outside / WORD, most / WORD);
        self.stress = self.stress.saturating_sub(1 + (live + outside) / LEAST_STRESS_COST);
        if is_full { 2 * live + self.bulk.get_mut().words * WORD + outside } else { outside }
    }

    fn begin<'h>(&mut self, wanted: bool) -> Tracer<'h> {
        let words = self.old_words + self.young_words.get();
        let is_due = words + self.bulk.get_mut().words > self.old_limit;
        let is_full = wanted || is_due || words > self.old.capacity() || self.stress % 4 == 1;
        let mut block = std::mem::take(if is_full { &mut self.spare } else { &mut self.old });
        if is_full && block.capacity() < sizing::destination(words) {
            block = new_block(sizing::destination(words) / 4 * 5);
        }
        let start = block.as_mut_ptr().wrapping_add(if is_full { 0 } else { self.old_words });
        let (number, scan, next) = (self.collections, start, start);
        let (found, routines, brand) = (Vec::new(), Vec::new(), PhantomData);
        let mut tracer =
            Tracer { block, number, is_full, scan, next, raw: 0, found, routines, brand };
        for slot in self.remembered.get_mut().drain(..).filter(|_| !is_full) {
            // SAFETY: the slot is in an old object, which has not moved since it was written.
            tracer.keep(unsafe { &mut *slot.cast() });
        }
        tracer
    }

    /// Frees what was not moved.
    fn finish(
        &mut self,
        Tracer { block, is_full, raw, .. }: Tracer,
        live: usize,
        roots: usize,
        most: usize,
    ) {
        // Under stress a stale pointer should hit freed memory, where tools can see it.
        let is_stressed = self.stress > 0;
        let stays_young = is_full && live < LEAST_OLD && !is_stressed;
        self.identities.get_mut().follow(is_full, !stays_young, |object| {
            // SAFETY: the object was alive at the last collection, and its block is still there.
            let header = Header::of_word(unsafe { *object }).filter(|it| it.is(Form::Moved))?;
            Some((header.payload() << 3) as *mut u64)
        });
        let bulk = self.bulk.get_mut();
        let before = self.old_words + bulk.words;
        bulk.sweep(self.collections, is_full);
        let bulk = bulk.words;
        let emptied = self.young.get_mut().drain(..).next().filter(|_| !is_stressed);
        let used = self.young_words.replace(0);
        self.wants_collection.set(false);
        if stays_young {
            let share = sizing::share(live, bulk, roots).min(block.capacity() - live);
            self.allocate_in(block, live, share);
            (self.old, self.old_words) = (Block::new(), 0);
            self.spare = emptied.filter(|_| used <= LARGEST_SPARE).unwrap_or_default();
            return;
        }
        let share = if is_stressed { 0 } else { sizing::nursery(roots, most) };
        let nursery = emptied.filter(|block| block.capacity() >= share);
        self.allocate_in(nursery.unwrap_or_else(|| new_block(2 * share)), 0, share);
        if is_full {
            let before = if self.old_words == 0 { 0 } else { before };
            self.old_limit = sizing::old_limit(live + bulk, raw + bulk, before, most) + share;
        }
        (self.old, self.old_words) = (block, live);
    }
}

fn new_block(words: usize) -> Block {
    let block = Block::with_capacity(words);
    // Faulting in small pages costs more than the copying does.
    #[cfg(target_os = "linux")]
    if words > LEAST_IN_HUGE_PAGES {
        use rustix::mm::{Advice, madvise};
        const PAGE: usize = 1 << 16;
        let start = (block.as_ptr() as usize).next_multiple_of(PAGE);
        // SAFETY: the range lies inside the block, and the advice changes no content.
        unsafe { madvise(start as *mut _, words * WORD - PAGE, Advice::LinuxHugepage) }.ok();
    }
    block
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
pub struct Tracer<'h> {
    /// Where objects move to. What is already in it stays.
    block: Block,
    /// Collections are numbered from 1.
    number: u64,
    is_full: bool,
    scan: *mut u64,
    next: *mut u64,
    /// The words that have been moved and hold no values.
    raw: usize,
    found: Vec<Found>,
    /// Which routines have been found, as most closures share theirs with many others.
    routines: Vec<bool>,
    brand: Brand<'h>,
}

impl<'h> Tracer<'h> {
    /// Whether every living object is met, so that what is not [`Found`] is dead.
    pub fn is_full(&self) -> bool {
        self.is_full
    }

    /// Moves what `root` points to.
    #[inline(always)]
    pub fn keep(&mut self, root: &mut Value<'h>) {
        while root.is_pointer() && !holds(&self.block, root.address()) {
            let (from, tag) = (root.address(), root.tag());
            // SAFETY: the root points to an object in the old blocks, which are still there, and
            // the new block has room for all of them.
            unsafe {
                let size = match Header::of_word(*from) {
                    None => 2,
                    Some(header) if header.is(Form::Moved) => {
                        *root = Value::from_bits(header.payload() << 3 | tag);
                        return;
                    }
                    Some(header) if header.is(Form::Forced) => {
                        *root = Value::from_bits(*from.add(1));
                        continue;
                    }
                    Some(header) if header.size() >= LEAST_BULK && header.form().is_raw() => {
                        return Bulk::mark(from, self.number);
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
                *from = Header::new(Form::Moved, to as u64 >> 3).bits();
                *root = Value::from_bits(to as u64 | tag);
                return;
            }
        }
    }

    /// Moves all that the moved objects point to, and gives what they stand for that is new.
    pub fn follow(&mut self) -> Vec<Found> {
        let mut scan = self.scan;
        while scan < self.next {
            // SAFETY: everything before `next` is whole objects, and `scan` skips raw bytes.
            unsafe {
                if self.next.offset_from(scan) > LOOKAHEAD {
                    prefetch(Value::from_bits(*scan.offset(LOOKAHEAD)));
                }
                match Header::of_word(*scan) {
                    None => {
                        let mut word = Value::from_bits(*scan);
                        self.keep(&mut word);
                        *scan = word.bits();
                    }
                    Some(header) if header.form().is_raw() => {
                        self.raw += header.size();
                        scan = scan.add(header.size() - 1);
                    }
                    Some(header) if self.is_full => self.note(header, scan),
                    Some(_) => {}
                }
                scan = scan.add(1);
            }
        }
        self.scan = scan;
        std::mem::take(&mut self.found)
    }

    #[inline(always)]
    unsafe fn note(&mut self, header: Header, object: *const u64) {
        match header.form() {
            Form::Rule => self.found.push(Found::Rule(RuleId(header.payload() as u32))),
            Form::Pin => self.found.push(Found::Pin(header.payload() as u32)),
            Form::Closure => {
                // SAFETY: the caller has given a closure, which has a second word.
                let routine = (unsafe { *object.add(1) } >> 2) as u32;
                if self.routines.get(routine as usize) != Some(&true) {
                    self.routines.resize(self.routines.len().max(routine as usize + 1), false);
                    self.routines[routine as usize] = true;
                    self.found.push(Found::Routine(routine));
                }
            }
            _ => {}
        }
    }
}
