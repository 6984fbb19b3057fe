//! Allocation by bumping a pointer, and Cheney's copying collector.
//!
//! Allocating never collects: when its share is used up, the heap takes another block and asks
//! for a collection at the next safe point. So primitives need not root what they hold.

#![allow(unsafe_code)]

use std::ops::Range;

use navel_core::engine::{RuleId, Tag};

use crate::compile::Routine;
use crate::value::{CLOSURE, Class, Header, OBJECT, PAIR, Value};

const WORD: usize = size_of::<Value>();
/// Small enough to stay in the processor's cache.
const LEAST_SHARE: usize = (512 << 10) / WORD;
const OVERFLOW_BLOCK: usize = (64 << 10) / WORD;
/// Larger blocks go back to the system as soon as they are empty.
const LARGEST_SPARE: usize = (32 << 20) / WORD;

/// Room for objects. Only its capacity is used, so the system supplies pages as they are touched.
type Block = Vec<Value>;

pub struct Heap {
    next: *mut Value,
    end: *mut Value,
    blocks: Vec<Block>,
    spare: Block,
    /// At least the words in use.
    reserved: usize,
    pub wants_collection: bool,
    /// While this lasts, a collection is asked for after every allocation.
    pub stress: usize,
}

impl Default for Heap {
    fn default() -> Self {
        let nowhere = std::ptr::null_mut();
        let mut heap = Self {
            next: nowhere,
            end: nowhere,
            blocks: Vec::new(),
            spare: Block::new(),
            reserved: 0,
            wants_collection: false,
            stress: 0,
        };
        heap.add_block(LEAST_SHARE);
        heap
    }
}

impl Heap {
    /// At least the bytes in use.
    pub fn size(&self) -> usize {
        self.reserved * WORD
    }

    /// Room for `words`, which the caller must fill, if the present block has it.
    #[inline(always)]
    pub fn try_reserve(&mut self, words: usize) -> Option<*mut Value> {
        let (start, next) = (self.next, self.next.wrapping_add(words));
        (next <= self.end).then(|| {
            self.next = next;
            start
        })
    }

    #[inline(always)]
    fn reserve(&mut self, words: usize) -> *mut Value {
        self.try_reserve(words).unwrap_or_else(|| self.overflow(words))
    }

    /// Room for `words` in a new block.
    #[cold]
    pub fn overflow(&mut self, words: usize) -> *mut Value {
        self.wants_collection = true;
        self.add_block(if self.stress > 0 { words } else { words.max(OVERFLOW_BLOCK) });
        self.reserve(words)
    }

    fn add_block(&mut self, words: usize) {
        let mut block = Block::with_capacity(words);
        (self.next, self.end) = (block.as_mut_ptr(), block.as_mut_ptr().wrapping_add(words));
        self.reserved += words;
        self.blocks.push(block);
    }

    /// An object of exactly these words.
    #[inline(always)]
    fn object<const N: usize>(&mut self, tag: u64, words: [Value; N]) -> Value {
        let address = self.reserve(N);
        // SAFETY: the room was just reserved, and is now a whole object.
        unsafe {
            address.cast::<[Value; N]>().write(words);
            Value::from_bits(address as u64 | tag)
        }
    }

    /// An object of `first` and then `count` more words.
    #[inline(always)]
    fn long_object<const N: usize>(
        &mut self,
        tag: u64,
        first: [Value; N],
        count: usize,
        mut rest: impl Iterator<Item = Value>,
    ) -> Value {
        let address = self.reserve(N + count);
        // SAFETY: the room was just reserved, and every word of it is written.
        unsafe {
            address.cast::<[Value; N]>().write(first);
            (0..count).for_each(|i| address.add(N + i).write(rest.next().unwrap_or(Value::UNSET)));
            Value::from_bits(address as u64 | tag)
        }
    }

    #[inline(always)]
    pub fn pair(&mut self, head: Value, tail: Value) -> Value {
        self.object(PAIR, [head, tail])
    }

    /// `items`, followed by `tail`.
    #[inline]
    pub fn list_onto(
        &mut self,
        items: impl DoubleEndedIterator<Item = Value>,
        tail: Value,
    ) -> Value {
        items.rfold(tail, |tail, head| self.pair(head, tail))
    }

    pub fn list(&mut self, items: &[Value]) -> Value {
        self.list_onto(items.iter().copied(), Value::NIL)
    }

    /// A string that shares `buffer`.
    #[inline(always)]
    pub fn slice(&mut self, buffer: Value, span: Range<usize>) -> Value {
        if span.is_empty() {
            return Value::NIL;
        }
        let header = Header::with_span(Class::Text, span.start as u32..span.end as u32);
        self.object(OBJECT, [header.word(), buffer])
    }

    /// A buffer of at most [`MAX_TEXT`](crate::value::MAX_TEXT) bytes.
    pub fn buffer(&mut self, bytes: &[u8], source: Option<usize>) -> Value {
        let origin = source.map_or(0, |source| source + 1) << 1 | usize::from(bytes.is_ascii());
        self.raw(Class::Buffer, Value::count(origin), bytes)
    }

    /// A string with a buffer of its own.
    pub fn text(&mut self, bytes: &[u8]) -> Value {
        if bytes.is_empty() {
            return Value::NIL;
        }
        let buffer = self.buffer(bytes, None);
        self.slice(buffer, 0..bytes.len())
    }

    pub fn field(&mut self, tag: Tag, content: Value) -> Value {
        self.located_field(tag, content, Value::NIL, 0..0)
    }

    #[inline(always)]
    pub fn located_field(
        &mut self,
        tag: Tag,
        content: Value,
        buffer: Value,
        span: Range<u32>,
    ) -> Value {
        let header = Header::with_span(Class::Field, span);
        self.object(OBJECT, [header.word(), buffer, Value::count(tag.0 as usize), content])
    }

    pub fn rule(&mut self, rule: RuleId) -> Value {
        self.object(OBJECT, [Header::new(Class::Rule, rule.0.into()).word()])
    }

    pub fn float(&mut self, number: f64) -> Value {
        Value::try_float(number)
            .unwrap_or_else(|| self.raw(Class::Float, Value::NIL, &number.to_le_bytes()))
    }

    pub fn raw(&mut self, class: Class, extra: Value, bytes: &[u8]) -> Value {
        assert!(class.is_raw());
        let header = Header::new(class, bytes.len() as u64);
        let address = self.reserve(header.size());
        // SAFETY: the room was just reserved; the last word is written first to fill the padding.
        unsafe {
            address.add(header.size() - 1).write(Value::ZERO);
            address.cast::<[Value; 2]>().write([header.word(), extra]);
            address.add(2).cast::<u8>().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            Value::from_bits(address as u64 | OBJECT)
        }
    }

    /// A cell, `Later`, array, table or map of `count` slots; any beyond `items` are unset.
    #[inline]
    pub fn slots(
        &mut self,
        class: Class,
        count: usize,
        items: impl IntoIterator<Item = Value>,
    ) -> Value {
        assert!(class as u8 >= Class::Cell as u8);
        self.long_object(
            OBJECT,
            [Header::new(class, count as u64).word()],
            count,
            items.into_iter(),
        )
    }

    pub fn array(&mut self, items: &[Value]) -> Value {
        self.slots(Class::Array, items.len(), items.iter().copied())
    }

    /// A closure, or a thunk if the routine is for one.
    pub fn closure(&mut self, routine: &Routine, captures: &[Value]) -> Value {
        let header = Header::new(Class::Closure, captures.len() as u64).word();
        // SAFETY: an aligned address looks like an integer.
        let address = unsafe { Value::from_bits(std::ptr::from_ref(routine) as u64) };
        let tag = if routine.is_thunk { crate::value::THUNK } else { CLOSURE };
        self.long_object(tag, [header, address], captures.len(), captures.iter().copied())
    }

    /// Starts a collection. Every root must be moved before it is finished.
    pub fn collector(&mut self, most_share: usize) -> Collector {
        let words = self.reserved + most_share / WORD + LEAST_SHARE;
        let mut block = std::mem::take(&mut self.spare);
        if block.capacity() < words {
            block = Block::with_capacity(words + words / 4);
        }
        prefer_huge_pages(&mut block);
        let start = block.as_mut_ptr();
        Collector { block, scan: start, next: start, rules: Vec::new() }
    }

    /// Frees what was not moved, and allows `share` bytes before the next collection.
    pub fn finish(&mut self, collector: Collector, share: usize) {
        let live = collector.live_bytes() / WORD;
        let share = if self.stress > 0 { 0 } else { (share / WORD).max(LEAST_SHARE) };
        self.reserved = collector.block.capacity().min(live + share);
        (self.next, self.end) = (collector.next, collector.next.wrapping_add(self.reserved - live));
        let old = std::mem::replace(&mut self.blocks, vec![collector.block]);
        // Under stress a stale pointer should hit freed memory, where tools can see it.
        let reusable = |block: &Block| block.capacity() <= LARGEST_SPARE && self.stress == 0;
        self.spare = old.into_iter().next().filter(reusable).unwrap_or_default();
        self.wants_collection = false;
    }
}

/// Faulting in small pages costs more than the copying does.
fn prefer_huge_pages(block: &mut Block) {
    #[cfg(target_os = "linux")]
    if block.capacity() > LARGEST_SPARE {
        const PAGE: usize = 1 << 16;
        let start = (block.as_mut_ptr() as usize).next_multiple_of(PAGE);
        // SAFETY: the range lies inside the block, and the advice changes no content.
        unsafe {
            libc::madvise(start as *mut _, block.capacity() * WORD - PAGE, libc::MADV_HUGEPAGE)
        };
    }
    #[cfg(not(target_os = "linux"))]
    let _ = block;
}

/// A collection in progress.
pub struct Collector {
    block: Block,
    scan: *mut Value,
    next: *mut Value,
    /// The rules that moved values stand for.
    pub rules: Vec<RuleId>,
}

impl Collector {
    pub fn live_bytes(&self) -> usize {
        self.next as usize - self.block.as_ptr() as usize
    }

    /// Moves what `root` points to. Each place must be given exactly once.
    #[inline(always)]
    pub fn keep(&mut self, root: &mut Value) {
        while root.is_pointer() {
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
        if place.is_pointer() {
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
