//! Reading what a value points to.
//!
//! A `Value<'h>` that is a pointer leads to a whole object, which stays where it is for all of
//! `'h`. Each access here checks the tag and the form, and so knows the object's size.

#![allow(unsafe_code)]

use std::ops::Range;

use navel_core::engine::{RuleId, Tag};

use crate::layout::{CLOSURE, FLOAT, Form, Header, IMMEDIATE, OBJECT, PAIR, THUNK};
use crate::value::{Kind, Value};

/// A word of an object that can change, as [`Heap::write`](crate::Heap::write) does.
#[repr(transparent)]
pub struct Slot<'h>(pub(crate) std::cell::Cell<Value<'h>>);

impl<'h> Slot<'h> {
    #[inline(always)]
    pub fn get(&self) -> Value<'h> {
        self.0.get()
    }
}

impl<'h> Value<'h> {
    #[inline(always)]
    pub fn kind(self) -> Kind {
        match self.tag() {
            PAIR => Kind::Pair,
            FLOAT => Kind::Float,
            CLOSURE => Kind::Function,
            THUNK => Kind::Internal,
            OBJECT => match self.header().form() {
                Form::Text => Kind::Pair,
                Form::Field => Kind::Field,
                Form::Rule => Kind::Rule,
                Form::Big => Kind::Integer,
                Form::Float => Kind::Float,
                Form::Cell => Kind::Cell,
                Form::Array => Kind::Array,
                Form::Table => Kind::Table,
                Form::Map => Kind::Map,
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
    pub(crate) fn address(self) -> *mut u64 {
        (self.bits() & !7) as *mut u64
    }

    #[inline(always)]
    fn word(self, index: usize) -> Self {
        debug_assert!(self.is_pointer());
        // SAFETY: see the module's comment.
        unsafe { Self::from_bits(*self.address().add(index)) }
    }

    #[inline(always)]
    fn words(self, range: Range<usize>) -> &'h [Slot<'h>] {
        // SAFETY: as for `word`; a slot allows the changes that are made through other copies.
        unsafe { std::slice::from_raw_parts(self.address().add(range.start).cast(), range.len()) }
    }

    #[inline(always)]
    fn header(self) -> Header {
        // SAFETY: see the module's comment.
        Header(unsafe { *self.address() })
    }

    #[inline(always)]
    pub fn is(self, form: Form) -> bool {
        self.tag() == OBJECT && self.header().is(form)
    }

    #[inline]
    pub fn as_float(self) -> Option<f64> {
        if self.is(Form::Float) {
            return Some(f64::from_le_bytes(self.raw_bytes().try_into().ok()?));
        }
        (self.tag() == FLOAT).then(|| self.short_float())
    }

    /// The halves of a pair that is not a slice of text. Either may be a thunk.
    #[inline(always)]
    pub fn as_pair(self) -> Option<(Self, Self)> {
        (self.tag() == PAIR).then(|| (self.word(0), self.word(1)))
    }

    #[inline(always)]
    pub fn as_text(self) -> Option<Slice<'h>> {
        self.is(Form::Text).then(|| Slice { buffer: self.word(1), span: self.header().span() })
    }

    #[inline(always)]
    pub fn as_field(self) -> Option<(Tag, Self)> {
        self.is(Form::Field).then(|| (Tag(self.word(2).small() as u32), self.word(3)))
    }

    /// The text that a string is, or that a field was matched from.
    #[inline]
    pub fn slice(self) -> Option<Slice<'h>> {
        let located = self.is(Form::Text) || self.is(Form::Field) && self.word(1) != Self::NIL;
        located.then(|| Slice { buffer: self.word(1), span: self.header().span() })
    }

    #[inline]
    pub fn as_rule(self) -> Option<RuleId> {
        self.is(Form::Rule).then(|| RuleId(self.header().payload() as u32))
    }

    /// The sign and magnitude of an integer that is not small.
    #[inline]
    pub(crate) fn as_big(self) -> Option<(bool, &'h [u8])> {
        self.is(Form::Big).then(|| (self.word(1) == Self::TRUE, self.raw_bytes()))
    }

    /// The bytes of a buffer or other raw object.
    #[inline(always)]
    pub fn raw_bytes(self) -> &'h [u8] {
        assert!(self.tag() == OBJECT && self.header().form().is_raw());
        // SAFETY: a raw object has this many bytes after two words, and they never change.
        unsafe { std::slice::from_raw_parts(self.address().add(2).cast(), self.header().length()) }
    }

    /// The words of a cell, `Later`, array, table or map, if this value is of that form.
    #[inline(always)]
    pub(crate) fn slots(self, form: Form) -> Option<&'h [Slot<'h>]> {
        assert!(form as u8 >= Form::Cell as u8);
        self.is(form).then(|| self.words(1..1 + self.header().length()))
    }

    #[inline(always)]
    pub fn as_array(self) -> Option<&'h [Slot<'h>]> {
        self.slots(Form::Array)
    }

    #[inline(always)]
    pub fn as_cell(self) -> Option<&'h Slot<'h>> {
        self.is(Form::Cell).then(|| &self.words(1..2)[0])
    }

    #[inline(always)]
    pub fn as_later(self) -> Option<&'h Slot<'h>> {
        self.is(Form::Later).then(|| &self.words(1..2)[0])
    }

    /// The value of a thunk that has been evaluated; any other value is itself.
    #[inline(always)]
    pub fn settled(self) -> Option<Self> {
        if self.tag() != THUNK {
            return Some(self);
        }
        self.header().is(Form::Forced).then(|| self.word(1))
    }

    /// A closure, or a thunk that has not been evaluated.
    #[inline(always)]
    pub fn as_closure(self) -> Option<Closure<'h>> {
        (self.tag() == CLOSURE || self.settled().is_none()).then_some(Closure(self))
    }
}

/// A stretch of a buffer.
#[derive(Clone, Debug)]
pub struct Slice<'h> {
    pub buffer: Value<'h>,
    pub span: Range<usize>,
}

impl<'h> Slice<'h> {
    #[inline(always)]
    pub fn bytes(&self) -> &'h [u8] {
        &self.buffer.raw_bytes()[self.span.clone()]
    }

    #[inline]
    fn origin(&self) -> usize {
        assert!(self.buffer.is(Form::Buffer));
        self.buffer.word(1).small() as usize
    }

    /// The number of the source that the buffer is a copy of.
    #[inline]
    pub fn source(&self) -> Option<usize> {
        (self.origin() >> 2).checked_sub(1)
    }

    /// For a [respelt](crate::Heap::respelt) token, the source and span of the one that it stands for.
    #[inline]
    pub fn original(&self) -> Option<(Option<usize>, Range<usize>)> {
        let (_, place) =
            self.buffer.raw_bytes().split_last_chunk::<12>().filter(|_| self.origin() & 2 != 0)?;
        let [source, start, end] =
            [0, 1, 2].map(|it| u32::from_le_bytes(place.as_chunks().0[it]) as usize);
        Some((source.checked_sub(1), start..end))
    }

    /// Whether each byte is known to be one character.
    #[inline]
    pub fn is_ascii(&self) -> bool {
        self.origin() & 1 == 1
    }
}

/// A value that is laid out as a closure.
#[derive(Clone, Copy)]
pub struct Closure<'h>(Value<'h>);

impl<'h> Closure<'h> {
    #[inline(always)]
    pub fn is_thunk(self) -> bool {
        self.0.tag() == THUNK
    }

    /// The interpreter's number for the code.
    #[inline(always)]
    pub fn routine(self) -> u32 {
        self.0.word(1).small() as u32
    }

    /// Makes this closure run other code, which must expect the same captures.
    #[inline]
    pub fn set_routine(self, routine: u32) {
        self.0.words(1..2)[0].0.set(Value::count(routine as usize));
    }

    #[inline]
    pub fn captures(self) -> impl ExactSizeIterator<Item = Value<'h>> {
        self.0.words(2..2 + self.0.header().length()).iter().map(Slot::get)
    }

    /// A number that is the interpreter's to keep.
    #[inline(always)]
    pub fn count(self) -> u16 {
        (self.0.header().payload() >> 32) as u16
    }

    #[inline(always)]
    pub fn set_count(self, count: u16) {
        let payload = u64::from(count) << 32 | self.0.header().length() as u64;
        self.set_header(Header::new(Form::Closure, payload));
    }

    #[inline(always)]
    fn set_header(self, header: Header) {
        // SAFETY: nothing borrows a header, and neither caller makes the object larger.
        unsafe { self.0.address().write(header.bits()) }
    }

    /// Marks a thunk as evaluated, and gives the slot that its value must be written to.
    #[inline(always)]
    pub(crate) fn settle(self) -> &'h Slot<'h> {
        assert!(self.is_thunk());
        self.set_header(Header::new(Form::Forced, 0));
        &self.0.words(1..2)[0]
    }
}
