//! Values in one word, and the layout of the objects that they point to.
//!
//! | low bits | value |
//! |---|---|
//! | `00` | a 62-bit integer. Addresses of code look like these, so the collector passes over them |
//! | `001` | a pair: two words with no header |
//! | `010` | a float, after Melançon, Feeley and Serrano, "Float self-tagging" |
//! | `011` | any other object |
//! | `101` | a closure: header, [`Routine`], captured values |
//! | `110` | a thunk, laid out as a closure. Only pairs, globals and links hold thunks |
//! | `0111` | `()`, a boolean, a character, or a mark of the VM's own |
//! | `1111` | not a value: the header of an object |
//!
//! **A value that points into the heap is good until the next collection**, and so is anything
//! borrowed from it. Collections happen only between instructions, never inside a primitive, and
//! update every place listed in `Vm::collect`. All `unsafe` here rests on that.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ops::Range;

use navel_core::engine::{RuleId, Tag};

use crate::compile::Routine;

pub const PAIR: u64 = 1;
pub const FLOAT: u64 = 2;
pub const OBJECT: u64 = 3;
pub const CLOSURE: u64 = 5;
pub const THUNK: u64 = 6;
pub const IMMEDIATE: u64 = 7;

const CHARACTER: u64 = 0x17;
const GLOBAL: u64 = 0x27;
/// Moves the exponents of zero, of infinity and of 1e-19 to 1e19 on to the float tag.
const FLOAT_BIAS: u64 = (1 + 2 * FLOAT) << 58;
const SPAN_BITS: u32 = 28;

/// The longest string, in bytes.
pub const MAX_TEXT: usize = (1 << SPAN_BITS) - 1;

/// Any Navel value. `==` compares the words, which is identity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Value(u64);

/// What an object is. The comments give the header's payload, then the words after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Class {
    /// The new address. Only the collector sees these.
    Moved,
    /// Start and length, which is never 0; buffer.
    Text,
    /// Length; origin; raw bytes.
    Buffer,
    /// Start and length; buffer or `()`, tag, content.
    Field,
    /// Number of captures, and a count above it; routine, captures. Thunks too.
    Closure,
    /// Nothing; the value of a thunk.
    Forced,
    /// The rule's number.
    Rule,
    /// Length; sign; raw bytes, least first.
    Big,
    /// Length; nothing; the raw bytes of a float that does not fit a word.
    Float,
    /// 1; content.
    Cell,
    /// 1; the value of a `let` name that is used before it is bound. Set once.
    Later,
    /// Length; items.
    Array,
    /// 2; count, array of keys and values.
    Table,
    /// 2; count, root node.
    Map,
}

impl Class {
    /// Whether the words after the second are bytes and not values.
    #[inline]
    pub fn is_raw(self) -> bool {
        matches!(self, Self::Buffer | Self::Big | Self::Float)
    }
}

/// The first word of an object.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Header(u64);

impl Header {
    #[inline]
    pub const fn new(class: Class, payload: u64) -> Self {
        Self(payload << 8 | (class as u64) << 4 | 0xF)
    }

    #[inline]
    pub fn with_span(class: Class, span: Range<u32>) -> Self {
        Self::new(class, u64::from(span.start) << SPAN_BITS | u64::from(span.end - span.start))
    }

    /// The header that this word of the heap is, if it is not a value.
    #[inline(always)]
    pub fn of_word(word: Value) -> Option<Self> {
        (word.0 & 0xF == 0xF).then_some(Self(word.0))
    }

    #[inline]
    pub const fn word(self) -> Value {
        Value(self.0)
    }

    #[inline(always)]
    pub fn class(self) -> Class {
        // SAFETY: headers are made only by `new`, from a `Class`.
        unsafe { std::mem::transmute(self.0 as u8 >> 4) }
    }

    #[inline(always)]
    pub fn payload(self) -> u64 {
        self.0 >> 8
    }

    #[inline(always)]
    fn length(self) -> usize {
        self.payload() as u32 as usize
    }

    #[inline]
    fn span(self) -> Range<usize> {
        let start = (self.payload() >> SPAN_BITS) as usize;
        start..start + (self.payload() as usize & MAX_TEXT)
    }

    /// The size of the object in words.
    #[inline(always)]
    pub fn size(self) -> usize {
        match self.class() {
            Class::Moved | Class::Rule => 1,
            Class::Text | Class::Forced => 2,
            Class::Field => 4,
            Class::Closure => 2 + self.length(),
            Class::Buffer | Class::Big | Class::Float => 2 + self.length().div_ceil(8),
            Class::Cell | Class::Later | Class::Array | Class::Table | Class::Map => {
                1 + self.length()
            }
        }
    }
}

/// The kinds of value that a program can tell apart at a glance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Integer,
    Float,
    Character,
    Boolean,
    Nil,
    /// Any list that is not empty, strings included.
    Pair,
    Field,
    Function,
    Rule,
    Cell,
    Array,
    Table,
    Map,
    /// Not a value that a program can hold.
    Internal,
}

/// A stretch of a buffer.
#[derive(Clone, Debug)]
pub struct Slice {
    pub buffer: Value,
    pub span: Range<usize>,
}

impl Slice {
    #[inline]
    pub fn bytes<'heap>(&self) -> &'heap [u8] {
        &self.buffer.raw_bytes()[self.span.clone()]
    }

    /// The number of the source that the buffer is a copy of.
    #[inline]
    pub fn source(&self) -> Option<usize> {
        (self.buffer.word(1).small() as usize >> 1).checked_sub(1)
    }

    /// Whether each byte is known to be one character.
    #[inline]
    pub fn is_ascii(&self) -> bool {
        self.buffer.word(1).small() & 1 == 1
    }
}

impl Value {
    pub const NIL: Self = Self(0x007);
    pub const FALSE: Self = Self(0x107);
    pub const TRUE: Self = Self(0x207);
    /// The content of a global, a `Later` or a slot of a table that has none.
    pub const UNSET: Self = Self(0x307);
    pub const ZERO: Self = Self(0);

    #[inline(always)]
    pub const fn bits(self) -> u64 {
        self.0
    }

    /// # Safety
    /// The bits must be those of a value that is still good, or of a header.
    #[inline(always)]
    pub const unsafe fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    #[inline(always)]
    pub fn tag(self) -> u64 {
        self.0 & 7
    }

    #[inline(always)]
    pub fn is_pointer(self) -> bool {
        const POINTERS: u64 = 1 << PAIR | 1 << OBJECT | 1 << CLOSURE | 1 << THUNK;
        POINTERS >> self.tag() & 1 == 1
    }

    #[inline(always)]
    pub fn boolean(truth: bool) -> Self {
        if truth { Self::TRUE } else { Self::FALSE }
    }

    /// An integer that is known to be small, such as a length.
    #[inline(always)]
    pub fn count(number: usize) -> Self {
        Self((number as u64) << 2)
    }

    #[inline(always)]
    pub fn try_small(number: i64) -> Option<Self> {
        number.checked_mul(4).map(|bits| Self(bits as u64))
    }

    #[inline(always)]
    pub fn is_small(self) -> bool {
        self.0 & 3 == 0
    }

    /// The number in a value that [`is_small`](Self::is_small).
    #[inline(always)]
    pub fn small(self) -> i64 {
        self.0 as i64 >> 2
    }

    #[inline(always)]
    pub fn as_small(self) -> Option<i64> {
        self.is_small().then(|| self.small())
    }

    #[inline(always)]
    pub fn try_float(number: f64) -> Option<Self> {
        let bits = number.to_bits().wrapping_add(FLOAT_BIAS).rotate_left(5);
        (bits & 7 == FLOAT).then_some(Self(bits))
    }

    /// The number in a value with the tag [`FLOAT`].
    #[inline(always)]
    pub fn short_float(self) -> f64 {
        f64::from_bits(self.0.rotate_right(5).wrapping_sub(FLOAT_BIAS))
    }

    #[inline]
    pub fn as_float(self) -> Option<f64> {
        if self.is(Class::Float) {
            return Some(f64::from_le_bytes(self.raw_bytes().try_into().ok()?));
        }
        (self.tag() == FLOAT).then(|| self.short_float())
    }

    #[inline(always)]
    pub fn character(code: u32) -> Self {
        Self(u64::from(code) << 8 | CHARACTER)
    }

    #[inline(always)]
    pub fn as_character(self) -> Option<u32> {
        (self.0 & 0xFF == CHARACTER).then_some((self.0 >> 8) as u32)
    }

    /// A reference to a global, for a link that looks it up when it is reached.
    #[inline]
    pub fn global(index: u32) -> Self {
        Self(u64::from(index) << 8 | GLOBAL)
    }

    #[inline]
    pub fn as_global(self) -> Option<u32> {
        (self.0 & 0xFF == GLOBAL).then_some((self.0 >> 8) as u32)
    }

    #[inline(always)]
    pub fn kind(self) -> Kind {
        match self.tag() {
            PAIR => Kind::Pair,
            FLOAT => Kind::Float,
            CLOSURE => Kind::Function,
            THUNK => Kind::Internal,
            OBJECT => match self.header().class() {
                Class::Text => Kind::Pair,
                Class::Field => Kind::Field,
                Class::Rule => Kind::Rule,
                Class::Big => Kind::Integer,
                Class::Float => Kind::Float,
                Class::Cell => Kind::Cell,
                Class::Array => Kind::Array,
                Class::Table => Kind::Table,
                Class::Map => Kind::Map,
                _ => Kind::Internal,
            },
            IMMEDIATE => match self {
                Self::NIL => Kind::Nil,
                Self::TRUE | Self::FALSE => Kind::Boolean,
                _ if self.as_character().is_some() => Kind::Character,
                _ => Kind::Internal,
            },
            _ => Kind::Integer,
        }
    }

    #[inline(always)]
    pub fn address(self) -> *mut Self {
        (self.0 & !7) as *mut Self
    }

    /// A word of the object. Callers have checked the tag and class, and so know its size.
    #[inline(always)]
    fn word(self, index: usize) -> Self {
        debug_assert!(self.is_pointer());
        // SAFETY: see above, and the module's comment.
        unsafe { *self.address().add(index) }
    }

    #[inline(always)]
    fn words<'heap>(self, range: Range<usize>) -> &'heap [Cell<Self>] {
        // SAFETY: as for `word`; `Cell` allows the changes that are made through other copies.
        unsafe { std::slice::from_raw_parts(self.address().add(range.start).cast(), range.len()) }
    }

    #[inline(always)]
    fn header(self) -> Header {
        Header(self.word(0).0)
    }

    #[inline(always)]
    pub fn is(self, class: Class) -> bool {
        self.tag() == OBJECT && self.header().class() == class
    }

    /// The halves of a pair that is not a slice of text. Either may be a thunk.
    #[inline(always)]
    pub fn as_pair(self) -> Option<(Self, Self)> {
        (self.tag() == PAIR).then(|| (self.word(0), self.word(1)))
    }

    #[inline(always)]
    pub fn as_text(self) -> Option<Slice> {
        self.is(Class::Text).then(|| Slice { buffer: self.word(1), span: self.header().span() })
    }

    #[inline(always)]
    pub fn as_field(self) -> Option<(Tag, Self)> {
        self.is(Class::Field).then(|| (Tag(self.word(2).small() as u32), self.word(3)))
    }

    /// The text that a string is, or that a field was matched from.
    #[inline]
    pub fn slice(self) -> Option<Slice> {
        let located = self.is(Class::Text) || self.is(Class::Field) && self.word(1) != Self::NIL;
        located.then(|| Slice { buffer: self.word(1), span: self.header().span() })
    }

    #[inline]
    pub fn as_rule(self) -> Option<RuleId> {
        self.is(Class::Rule).then(|| RuleId(self.header().payload() as u32))
    }

    /// The sign and magnitude of an integer that is not small.
    #[inline]
    pub fn as_big<'heap>(self) -> Option<(bool, &'heap [u8])> {
        self.is(Class::Big).then(|| (self.word(1) == Self::TRUE, self.raw_bytes()))
    }

    /// The bytes of a buffer or other raw object.
    #[inline(always)]
    pub fn raw_bytes<'heap>(self) -> &'heap [u8] {
        assert!(self.tag() == OBJECT && self.header().class().is_raw());
        // SAFETY: a raw object has this many bytes after two words, and they never change.
        unsafe { std::slice::from_raw_parts(self.address().add(2).cast(), self.header().length()) }
    }

    /// The words of a cell, `Later`, array, table or map, if this value is of that class.
    #[inline(always)]
    pub fn slots<'heap>(self, class: Class) -> Option<&'heap [Cell<Self>]> {
        debug_assert!(class as u8 >= Class::Cell as u8);
        self.is(class).then(|| self.words(1..1 + self.header().length()))
    }

    /// The value of a thunk that has been evaluated; any other value is itself.
    #[inline(always)]
    pub fn settled(self) -> Option<Self> {
        if self.tag() != THUNK {
            return Some(self);
        }
        (self.header().class() == Class::Forced).then(|| self.word(1))
    }

    /// A closure, or a thunk that has not been evaluated.
    #[inline(always)]
    pub fn as_code(self) -> Option<Code> {
        (self.tag() == CLOSURE || self.settled().is_none()).then_some(Code(self))
    }
}

/// A value that is known to be laid out as a closure.
#[derive(Clone, Copy)]
pub struct Code(Value);

impl Code {
    #[inline(always)]
    pub fn routine<'vm>(self) -> &'vm Routine {
        // SAFETY: the word is the address of a routine, and routines live as long as the VM.
        unsafe { &*(self.0.word(1).0 as *const Routine) }
    }

    /// Makes this closure run other code, which must expect the same captures.
    #[inline]
    pub fn set_routine(self, routine: &Routine) {
        self.0.words(1..2)[0].set(Value(std::ptr::from_ref(routine) as u64));
    }

    #[inline]
    pub fn captures(self) -> impl ExactSizeIterator<Item = Value> {
        self.0.words(2..2 + self.0.header().length()).iter().map(Cell::get)
    }

    /// For a closure, how often the profiler has found it; for a thunk, 1 while it is running.
    #[inline(always)]
    pub fn count(self) -> u16 {
        (self.0.header().payload() >> 32) as u16
    }

    #[inline(always)]
    pub fn set_count(self, count: u16) {
        let payload = u64::from(count) << 32 | self.0.header().length() as u64;
        self.0.words(0..1)[0].set(Header::new(Class::Closure, payload).word());
    }

    /// Marks a thunk as evaluated, and gives the slot that its value must be written to.
    #[inline(always)]
    pub fn settle<'heap>(self) -> &'heap Cell<Value> {
        debug_assert!(self.0.tag() == THUNK);
        let words = self.0.words(0..2);
        words[0].set(Header::new(Class::Forced, 0).word());
        &words[1]
    }
}
