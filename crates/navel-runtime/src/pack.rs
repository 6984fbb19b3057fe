//! Trees in a tenth of their room, for the parts of a long program that have not been reached.
//!
//! A pack is a field that covers its items' text. It holds steps, which rebuild the items on a
//! stack, and the values that are no plain part of a tree. A step is a number, whose low bits say
//! what it is; a span is two more, its distance from the last one and its length. The item
//! `[sum "1":"+":]` at bytes 10 to 13 is:
//!
//! | step | span | the stack is then |
//! |---|---|---|
//! | token | +10, 1 | `"1"` |
//! | token | +2, 1 | `"1"` `"+"` |
//! | list of 2 | | `"1":"+":` |
//! | field `sum` | −2, 3 | `[sum "1":"+":]` |

use std::ops::Range;

use navel_core::engine::Tag;

use crate::heap::Heap;
use crate::value::Value;

const TOKEN: usize = 0;
const LIST: usize = 1;
const FIELD: usize = 2;
const KEPT: usize = 3;

/// What is deeper is kept as it is, which bounds the native stack.
const DEEPEST: u32 = 64;
/// So is all that comes after this many steps for each byte of text, as `mapped` can share parts.
const STEPS_A_BYTE: usize = 16;

struct Packer<'h> {
    source: Value<'h>,
    steps: Vec<u8>,
    most_steps: usize,
    kept: Vec<Value<'h>>,
    last_start: usize,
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
        let last = std::mem::replace(&mut self.last_start, span.start);
        self.number(step);
        self.number(span.start.abs_diff(last) << 1 | usize::from(span.start < last));
        self.number(span.len());
    }

    fn value(&mut self, value: Value<'h>, depth: u32) {
        let has_room = depth < DEEPEST && self.steps.len() < self.most_steps;
        if let Some(slice) = value.slice().filter(|it| it.buffer == self.source && has_room) {
            let Some((tag, content)) = value.as_field() else {
                return self.located(TOKEN, slice.span);
            };
            self.value(content, depth + 1);
            return self.located((tag.0 as usize) << 2 | FIELD, slice.span);
        }
        let (mut count, mut rest) = (0, value);
        while let Some((_, tail)) = rest.as_pair().filter(|_| has_room) {
            (count, rest) = (count + 1, tail);
        }
        if rest != Value::NIL {
            self.kept.push(value);
            return self.number(KEPT);
        }
        rest = value;
        while let Some((head, tail)) = rest.as_pair() {
            self.value(head, depth + 1);
            rest = tail;
        }
        self.number(count << 2 | LIST);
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
    let mut packer = Packer { source, steps: vec![], most_steps, kept: vec![], last_start: 0 };
    items.iter().for_each(|&item| packer.value(item, 0));
    let steps = heap.buffer(&packer.steps, None).ok().filter(|_| !items.is_empty())?;
    Some(heap.located_field(Tag::PACK, heap.pair(steps, heap.array(&packer.kept)), source, span))
}

pub fn is_pack(value: Value) -> bool {
    value.as_field().is_some_and(|(tag, _)| tag == Tag::PACK)
}

struct Steps<'h> {
    bytes: std::slice::Iter<'h, u8>,
    last_start: usize,
}

impl Steps<'_> {
    #[inline(always)]
    fn number(&mut self) -> Option<usize> {
        let (mut number, mut shift) = (0, 0);
        loop {
            let byte = *self.bytes.next()?;
            number |= usize::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Some(number);
            }
            shift += 7;
        }
    }

    #[inline(always)]
    fn span(&mut self) -> Option<Range<usize>> {
        let (distance, last) = (self.number()?, self.last_start);
        let start = if distance & 1 == 1 { last - (distance >> 1) } else { last + (distance >> 1) };
        self.last_start = start;
        Some(start..start + self.number()?)
    }
}

/// The items of a pack, followed by `tail`.
pub fn unpack<'h>(heap: Heap<'h>, pack: Value<'h>, tail: Value<'h>) -> Option<Value<'h>> {
    let (steps, kept) = pack.as_field().filter(|_| is_pack(pack))?.1.as_pair()?;
    let (source, mut kept) = (pack.slice()?.buffer, kept.as_array()?.iter());
    let (mut steps, mut stack) = (Steps { bytes: steps.raw_bytes().iter(), last_start: 0 }, vec![]);
    while let Some(step) = steps.number() {
        let value = match step & 3 {
            TOKEN => heap.slice(source, steps.span()?),
            LIST => (0..step >> 2)
                .try_fold(Value::NIL, |rest, _| Some(heap.pair(stack.pop()?, rest)))?,
            FIELD => {
                let (tag, span) = (Tag((step >> 2) as u32), steps.span()?);
                heap.located_field(tag, stack.pop()?, source, span.start as u32..span.end as u32)
            }
            _ => kept.next()?.get(),
        };
        stack.push(value);
    }
    Some(heap.list_onto(stack.into_iter(), tail))
}

/// The packs that a thunk will unpack, if that is what it is for.
pub fn awaited(thunk: Value<'_>) -> Option<Value<'_>> {
    let starts_with_pack = |list: &Value| list.as_pair().is_some_and(|(head, _)| is_pack(head));
    thunk.as_closure()?.captures().find(starts_with_pack)
}
