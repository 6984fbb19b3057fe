//! Allocation, by bumping a pointer.
//!
//! Allocating never collects: when its share is used up, the heap takes another block and asks
//! for a collection at the next safe point. So primitives need not root what they hold.

#![allow(unsafe_code)]

mod collector;

use std::cell::Cell;
use std::ops::Range;

use navel_core::engine::{RuleId, Tag};

use crate::compile::Routine;
use crate::value::{CLOSURE, Class, Header, MAX_TEXT, OBJECT, PAIR, Value};

const WORD: usize = size_of::<Value>();
/// Small enough to stay in the processor's cache.
const LEAST_SHARE: usize = (512 << 10) / WORD;
const OVERFLOW_BLOCK: usize = (64 << 10) / WORD;
/// A longer list of changes to old objects asks for a collection.
const MOST_REMEMBERED: usize = 1 << 18;

/// Room for objects. Only its capacity is used, so the system supplies pages as they are touched.
type Block = Vec<Value>;

/// A string would be longer than its header can say.
#[derive(Debug)]
pub struct TooLong;

impl TooLong {
    pub fn check(bytes: usize) -> Result<(), Self> {
        if bytes > MAX_TEXT { Err(Self) } else { Ok(()) }
    }
}

pub struct Heap {
    next: *mut Value,
    end: *mut Value,
    young: Vec<Block>,
    /// At least the words in use in the young blocks.
    young_words: usize,
    old: Block,
    old_words: usize,
    /// The size at which a full collection is due.
    old_limit: usize,
    /// The slots of old objects that may point to young ones.
    remembered: Vec<*mut Value>,
    spare: Block,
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
            young: Vec::new(),
            young_words: 0,
            old: Block::new(),
            old_words: 0,
            old_limit: 0,
            remembered: Vec::new(),
            spare: Block::new(),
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
        (self.young_words + self.old_words) * WORD
    }

    /// Changes a slot of an object that may be older than the value. Only an object that the
    /// running primitive has made may be changed in any other way.
    #[inline(always)]
    pub fn write(&mut self, slot: &Cell<Value>, value: Value) {
        slot.set(value);
        if holds(&self.old, slot.as_ptr()) {
            self.remember(slot);
        }
    }

    #[cold]
    fn remember(&mut self, slot: &Cell<Value>) {
        let is_young = slot.get().is_pointer() && !holds(&self.old, slot.get().address());
        if is_young && self.remembered.last() != Some(&slot.as_ptr()) {
            self.remembered.push(slot.as_ptr());
            self.wants_collection |= self.remembered.len() > MOST_REMEMBERED;
        }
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
        self.young_words += words;
        self.young.push(block);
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

    pub fn buffer(&mut self, bytes: &[u8], source: Option<usize>) -> Result<Value, TooLong> {
        TooLong::check(bytes.len())?;
        let origin = source.map_or(0, |source| source + 1) << 1 | usize::from(bytes.is_ascii());
        Ok(self.raw(Class::Buffer, Value::count(origin), bytes))
    }

    /// A string with a buffer of its own.
    pub fn text(&mut self, bytes: &[u8]) -> Result<Value, TooLong> {
        if bytes.is_empty() {
            return Ok(Value::NIL);
        }
        let buffer = self.buffer(bytes, None)?;
        Ok(self.slice(buffer, 0..bytes.len()))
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
        assert!(class.is_raw() && bytes.len() <= MAX_TEXT);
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
        assert!(class as u8 >= Class::Cell as u8 && u32::try_from(count).is_ok());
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
}

#[inline(always)]
fn holds(block: &Block, address: *const Value) -> bool {
    (address as usize).wrapping_sub(block.as_ptr() as usize) / WORD < block.capacity()
}
