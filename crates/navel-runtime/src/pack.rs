//! Trees in a tenth of their room, for the parts of a long program that have not been reached.
//!
//! A pack is a field that covers its items' text. It holds steps, which rebuild the items on a
//! stack, and the values that are no plain part of a tree. A step is a number, whose low bits say
//! what it is. A span is two more, its distance from the last one and its length, unless the step
//! says that it is the last one again. The item `[sum [number "1"]:"+":]` at bytes 10 to 13 is:
//!
//! | step | span | the stack is then |
//! |---|---|---|
//! | token | +10, 1 | `"1"` |
//! | field `number` of the top | again | `[number "1"]` |
//! | token | +2, 1 | `[number "1"]` `"+"` |
//! | field `sum` of a list of 2 | −2, 3 | `[sum [number "1"]:"+":]` |

use std::ops::Range;

use navel_core::engine::Tag;

use crate::heap::Heap;
use crate::layout::Form;
use crate::value::Value;

const TOKEN: usize = 0;
const KEPT: usize = 1;
const FIELD: usize = 2;
/// A field that holds a list of one item.
const WRAPPER: usize = 3;
/// A field that holds a list, whose length is the next number.
const BRANCH: usize = 4;
const KIND: usize = 7;
const AGAIN: usize = 8;
const TAG_SHIFT: u32 = 4;

/// What is deeper is kept as it is, which bounds the native stack.
const DEEPEST: u32 = 64;
/// So is all that comes after this many steps for each byte of text, as `mapped` can share parts.
const STEPS_A_BYTE: usize = 16;
/// The first pack of a tree comes within this many items.
const MOST_SEARCHED: usize = 10_000;

struct Packer<'h> {
    source: Value<'h>,
    steps: Vec<u8>,
    most_steps: usize,
    kept: Vec<Value<'h>>,
    last: Range<usize>,
}

impl<'h> Packer<'h> {
    #[inline(always)]
    fn number(&mut self, mut number: usize) {
        while number >= 0x80 {
            self.steps.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.steps.push(number as u8);
    }

    #[inline(always)]
    fn located(&mut self, step: usize, span: Range<usize>) {
        if span == self.last {
            return self.number(step | AGAIN);
        }
        let last = std::mem::replace(&mut self.last, span.clone()).start;
        self.number(step);
        self.number(span.start.abs_diff(last) << 1 | usize::from(span.start < last));
        self.number(span.end - span.start);
    }

    #[inline(always)]
    fn value(&mut self, value: Value<'h>, depth: u32) {
        match (value.slice().filter(|it| it.buffer == self.source), value.is(Form::Field)) {
            (Some(slice), false) => self.located(TOKEN, slice.span),
            (Some(slice), true) if depth < DEEPEST && self.steps.len() < self.most_steps => {
                self.field(value, slice.span, depth + 1)
            }
            _ => self.keep(value),
        }
    }

    #[cold]
    fn keep(&mut self, value: Value<'h>) {
        self.kept.push(value);
        self.number(KEPT);
    }

    fn field(&mut self, field: Value<'h>, span: Range<usize>, depth: u32) {
        let Some((tag, content)) = field.as_field() else { return };
        let (step, mut count, mut rest) = ((tag.0 as usize) << TAG_SHIFT, 0, content);
        while let Some((_, tail)) = rest.as_pair() {
            (count, rest) = (count + 1, tail);
        }
        if rest != Value::NIL {
            self.value(content, depth);
            return self.located(step | FIELD, span);
        }
        rest = content;
        while let Some((head, tail)) = rest.as_pair() {
            self.value(head, depth);
            rest = tail;
        }
        self.located(step | if count == 1 { WRAPPER } else { BRANCH }, span);
        if count != 1 {
            self.number(count);
        }
    }
}

/// One value for `items`, which have been matched from `span` of the buffer `source`.
pub fn pack<'h>(
    heap: Heap<'h>,
    items: &[Value<'h>],
    source: Value<'h>,
    span: Range<u32>,
) -> Option<Value<'h>> {
    let most_steps = STEPS_A_BYTE * span.len();
    let steps = Vec::with_capacity(4 * span.len());
    let mut packer = Packer { source, steps, most_steps, kept: vec![], last: 0..0 };
    items.iter().for_each(|&item| packer.value(item, 0));
    let steps = heap.buffer(&packer.steps, None).ok().filter(|_| !items.is_empty())?;
    Some(heap.located_field(Tag::PACK, heap.pair(steps, heap.array(&packer.kept)), source, span))
}

pub fn is_pack(value: Value) -> bool {
    value.as_field().is_some_and(|(tag, _)| tag == Tag::PACK)
}

struct Steps<'h> {
    bytes: std::slice::Iter<'h, u8>,
    last: Range<usize>,
}

impl Steps<'_> {
    #[inline(always)]
    fn number(&mut self) -> Option<usize> {
        let mut byte = *self.bytes.next()?;
        let (mut number, mut shift) = (usize::from(byte & 0x7F), 7);
        while byte >= 0x80 {
            byte = *self.bytes.next()?;
            (number, shift) = (number | usize::from(byte & 0x7F) << shift, shift + 7);
        }
        Some(number)
    }

    #[inline(always)]
    fn span(&mut self, step: usize) -> Option<Range<usize>> {
        if step & AGAIN == 0 {
            let (signed, last) = (self.number()?, self.last.start);
            let start = if signed & 1 == 1 { last - (signed >> 1) } else { last + (signed >> 1) };
            self.last = start..start + self.number()?;
        }
        Some(self.last.clone())
    }
}

/// The items of a pack, followed by `tail`.
pub fn unpack<'h>(heap: Heap<'h>, pack: Value<'h>, tail: Value<'h>) -> Option<Value<'h>> {
    let (steps, kept) = pack.as_field().filter(|_| is_pack(pack))?.1.as_pair()?;
    let (source, mut kept) = (pack.slice()?.buffer, kept.as_array()?.iter());
    let (mut steps, mut stack) = (Steps { bytes: steps.raw_bytes().iter(), last: 0..0 }, vec![]);
    while let Some(step) = steps.number() {
        if step == KEPT {
            stack.push(kept.next()?.get());
            continue;
        }
        let (tag, span) = (Tag((step >> TAG_SHIFT) as u32), steps.span(step)?);
        let field =
            |content| heap.located_field(tag, content, source, span.start as u32..span.end as u32);
        match step & KIND {
            TOKEN => stack.push(heap.slice(source, span)),
            FIELD => stack.last_mut().map(|top| *top = field(*top))?,
            WRAPPER => stack.last_mut().map(|top| *top = field(heap.pair(*top, Value::NIL)))?,
            _ => {
                let onto = |rest, _| Some(heap.pair(stack.pop()?, rest));
                let items = (0..steps.number()?).try_fold(Value::NIL, onto)?;
                stack.push(field(items))
            }
        }
    }
    Some(heap.list_onto(stack.into_iter(), tail))
}

/// The packs that a thunk will unpack, if that is what it is for.
pub fn awaited(thunk: Value<'_>) -> Option<Value<'_>> {
    let starts_with_pack = |list: &Value| list.as_pair().is_some_and(|(head, _)| is_pack(head));
    thunk.as_closure()?.captures().find(starts_with_pack)
}

/// Whether what is first delayed in a list is the opening of a pack.
pub fn is_packed(mut list: Value<'_>) -> bool {
    for _ in 0..MOST_SEARCHED {
        let Some((_, tail)) = list.as_pair() else { return false };
        let Some(rest) = tail.settled() else { return awaited(tail).is_some() };
        list = rest;
    }
    false
}
