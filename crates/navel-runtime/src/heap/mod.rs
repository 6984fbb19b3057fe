//! Making objects. That never collects, so nothing that is held meanwhile needs to be a root.

#![allow(unsafe_code)]

mod bulk;
mod collector;
mod identities;
mod raw;
mod sizing;
mod space;

use std::marker::PhantomData;
use std::ops::Range;

pub use collector::{Found, Trace, Tracer};
use navel_core::engine::{RuleId, Tag, Tags};
pub(crate) use space::Space;

use crate::layout::{CLOSURE, Form, Header, MAX_TEXT, OBJECT, PAIR, THUNK};
use crate::meter::Meter;
use crate::object::{Closure, Slice, Slot};
use crate::value::{Brand, Kind, Value};

/// A string would be longer than its header can say.
#[derive(Debug)]
pub struct TooLong;

impl TooLong {
    pub fn check(bytes: usize) -> Result<(), Self> {
        if bytes > MAX_TEXT { Err(Self) } else { Ok(()) }
    }
}

/// The heap, for as long as it cannot be collected.
#[derive(Clone, Copy)]
pub struct Heap<'h>(&'h Space, Brand<'h>);

impl<'h> Heap<'h> {
    /// # Safety
    /// `'h` must be a lifetime that no other space is given.
    pub(crate) unsafe fn new(space: &'h Space) -> Self {
        Self(space, PhantomData)
    }

    pub fn tags(self) -> &'h Tags {
        &self.0.tags
    }

    #[inline(always)]
    pub fn meter(self) -> &'h Meter {
        &self.0.meter
    }

    /// At least the bytes in use.
    pub fn size(self) -> usize {
        self.0.size()
    }

    #[inline(always)]
    pub fn wants_collection(self) -> bool {
        self.0.wants_collection.get()
    }

    /// For what takes room outside the heap, and only a collection can free.
    #[inline]
    pub fn ask_for_collection(self) {
        self.0.wants_collection.set(true);
    }

    /// Whether a collection is being asked for after every allocation.
    pub fn is_stressed(self) -> bool {
        self.0.stress > 0
    }

    /// Whether `words` more can be made before a collection is asked for.
    #[inline(always)]
    pub fn has_room(self, words: usize) -> bool {
        self.0.has_room(words)
    }

    #[inline(always)]
    pub fn write(self, slot: &'h Slot<'h>, value: Value<'h>) {
        slot.0.set(value);
        self.0.note_change(slot.0.as_ptr().cast(), value);
    }

    /// A number, from 1, that no other object has or will have. For one that is equal only to itself.
    pub fn identity(self, object: Value<'h>) -> Option<u64> {
        let is_unique =
            matches!(object.kind(), Kind::Cell | Kind::Array | Kind::Table | Kind::Function);
        let is_old = || space::holds(&self.0.old, object.address());
        is_unique.then(|| self.0.identities.borrow_mut().of(object.address(), is_old()))
    }

    /// Gives a thunk its value.
    #[inline(always)]
    pub fn settle(self, thunk: Closure<'h>, value: Value<'h>) {
        self.write(thunk.settle(), value);
    }

    /// An object of `first` and then `count` more words, which must be as its header says.
    #[inline(always)]
    fn object<const N: usize>(
        self,
        tag: u64,
        first: [u64; N],
        count: usize,
        mut rest: impl FnMut(usize) -> Value<'h>,
    ) -> Value<'h> {
        let address = self.0.reserve(N + count);
        // SAFETY: the room was just reserved, and every word of it is written.
        unsafe {
            address.cast::<[u64; N]>().write(first);
            // Volatile, as a vector loop takes longer to set up than most objects do to fill.
            (0..count).for_each(|index| address.add(N + index).write_volatile(rest(index).bits()));
            Value::from_bits(address as u64 | tag)
        }
    }

    #[inline(always)]
    fn short_object<const N: usize>(self, tag: u64, words: [u64; N]) -> Value<'h> {
        self.object(tag, words, 0, |_| Value::NIL)
    }

    #[inline(always)]
    pub fn pair(self, head: Value<'h>, tail: Value<'h>) -> Value<'h> {
        self.short_object(PAIR, [head.bits(), tail.bits()])
    }

    /// `items`, followed by `tail`.
    #[inline]
    pub fn list_onto(
        self,
        items: impl DoubleEndedIterator<Item = Value<'h>>,
        tail: Value<'h>,
    ) -> Value<'h> {
        items.rfold(tail, |tail, head| self.pair(head, tail))
    }

    pub fn list(self, items: &[Value<'h>]) -> Value<'h> {
        self.list_onto(items.iter().copied(), Value::NIL)
    }

    /// A string that shares `buffer`.
    #[inline(always)]
    pub fn slice(self, buffer: Value<'h>, span: Range<usize>) -> Value<'h> {
        if span.is_empty() {
            return Value::NIL;
        }
        let header = Header::with_span(Form::Text, span.start as u32..span.end as u32);
        self.short_object(OBJECT, [header.bits(), buffer.bits()])
    }

    pub fn buffer(self, bytes: &[u8], source: Option<usize>) -> Result<Value<'h>, TooLong> {
        TooLong::check(bytes.len())?;
        let origin = source.map_or(0, |source| source + 1) << 2 | usize::from(bytes.is_ascii());
        Ok(self.raw(Form::Buffer, Value::count(origin), bytes))
    }

    /// A string with a buffer of its own.
    pub fn text(self, bytes: &[u8]) -> Result<Value<'h>, TooLong> {
        if bytes.is_empty() {
            return Ok(Value::NIL);
        }
        Ok(self.slice(self.buffer(bytes, None)?, 0..bytes.len()))
    }

    /// A string that has the place of `token`, which its buffer holds after it.
    pub fn respelt(self, bytes: &[u8], token: &Slice) -> Result<Value<'h>, TooLong> {
        let place = [token.source().map_or(0, |it| it + 1), token.span.start, token.span.end];
        let all = [bytes, place.map(|it| (it as u32).to_le_bytes()).as_flattened()].concat();
        TooLong::check(all.len())?;
        let origin = Value::count(2 | usize::from(bytes.is_ascii()));
        Ok(self.slice(self.raw(Form::Buffer, origin, &all), 0..bytes.len()))
    }

    #[inline(always)]
    pub fn field(self, tag: Tag, content: Value<'h>) -> Value<'h> {
        self.located_field(tag, content, Value::NIL, 0..0)
    }

    pub fn named_field(self, name: &str, content: Value<'h>) -> Value<'h> {
        self.field(self.tags().tag(name), content)
    }

    #[inline(always)]
    pub fn located_field(
        self,
        tag: Tag,
        content: Value<'h>,
        buffer: Value<'h>,
        span: Range<u32>,
    ) -> Value<'h> {
        let (header, tag) = (Header::with_span(Form::Field, span), Value::count(tag.0 as usize));
        self.short_object(OBJECT, [header.bits(), buffer.bits(), tag.bits(), content.bits()])
    }

    pub fn rule(self, rule: RuleId) -> Value<'h> {
        self.short_object(OBJECT, [Header::new(Form::Rule, rule.0.into()).bits()])
    }

    /// A value that the collector reports as [`Found::Pin`] for as long as it is alive.
    pub fn pin(self, number: u32) -> Value<'h> {
        self.short_object(OBJECT, [Header::new(Form::Pin, number.into()).bits()])
    }

    pub fn float(self, number: f64) -> Value<'h> {
        Value::try_float(number)
            .unwrap_or_else(|| self.raw(Form::Float, Value::NIL, &number.to_le_bytes()))
    }

    /// The collector does not look at `extra`.
    pub(crate) fn raw(self, form: Form, extra: Value<'h>, bytes: &[u8]) -> Value<'h> {
        assert!(form.is_raw() && !extra.is_pointer() && bytes.len() <= MAX_TEXT);
        let header = Header::new(form, bytes.len() as u64);
        let address = self.0.reserve_raw(header.size());
        // SAFETY: the room was just reserved; the last word is written first to fill the padding.
        unsafe {
            address.add(header.size() - 1).write(0);
            address.cast::<[u64; 2]>().write([header.bits(), extra.bits()]);
            address.add(2).cast::<u8>().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            Value::from_bits(address as u64 | OBJECT)
        }
    }

    /// A cell, `Later`, array, table or map.
    #[inline(always)]
    pub(crate) fn slots(
        self,
        form: Form,
        count: usize,
        item: impl FnMut(usize) -> Value<'h>,
    ) -> Value<'h> {
        assert!(form as u8 >= Form::Cell as u8 && u32::try_from(count).is_ok());
        self.object(OBJECT, [Header::new(form, count as u64).bits()], count, item)
    }

    #[inline(always)]
    pub fn cell(self, content: Value<'h>) -> Value<'h> {
        self.slots(Form::Cell, 1, |_| content)
    }

    pub fn later(self) -> Value<'h> {
        self.slots(Form::Later, 1, |_| Value::UNSET)
    }

    #[inline(always)]
    pub fn array_with(self, count: usize, item: impl FnMut(usize) -> Value<'h>) -> Value<'h> {
        self.slots(Form::Array, count, item)
    }

    pub fn array(self, items: &[Value<'h>]) -> Value<'h> {
        self.array_with(items.len(), |index| items[index])
    }

    #[inline(always)]
    pub fn closure_with(
        self,
        routine: u32,
        is_thunk: bool,
        count: u16,
        capture: impl FnMut(usize) -> Value<'h>,
    ) -> Value<'h> {
        let (header, routine) =
            (Header::new(Form::Closure, count.into()), Value::count(routine as usize));
        let tag = if is_thunk { THUNK } else { CLOSURE };
        self.object(tag, [header.bits(), routine.bits()], count.into(), capture)
    }
}
