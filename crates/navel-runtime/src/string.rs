//! Strings, whether they are slices of a buffer or lists of characters.

use navel_core::engine::text;

use crate::heap::{Heap, TooLong};
use crate::object::Slice;
use crate::snag::{Need, Outcome, Snag};
use crate::value::{Kind, Value};

/// A string as one slice, copied if it is made of pairs; `None` if it is not a string.
#[inline]
pub fn slice<'h>(heap: Heap<'h>, string: Value<'h>) -> Outcome<'h, Option<Slice<'h>>> {
    match string.as_text() {
        Some(slice) => Ok(Some(slice)),
        None => spell(heap, string),
    }
}

/// The bytes of a string; `None` if it is not a string.
#[inline]
pub fn bytes<'h>(heap: Heap<'h>, string: Value<'h>) -> Outcome<'h, Option<&'h [u8]>> {
    if string == Value::NIL {
        return Ok(Some(&[]));
    }
    Ok(slice(heap, string)?.map(|slice| slice.bytes()))
}

/// A character as a string of one; any other value is itself.
#[inline]
pub fn widened<'h>(heap: Heap<'h>, value: Value<'h>) -> Value<'h> {
    if value.kind() == Kind::Character { heap.pair(value, Value::NIL) } else { value }
}

fn spell<'h>(heap: Heap<'h>, string: Value<'h>) -> Outcome<'h, Option<Slice<'h>>> {
    let (mut bytes, mut rest) = (Vec::new(), string);
    let delayed = || Snag::Settle(Need::Characters, string);
    while let Some((head, tail)) = rest.as_pair() {
        let Some(code) = head.settled().ok_or_else(delayed)?.as_character() else {
            return Ok(None);
        };
        text::encode(code, &mut bytes);
        TooLong::check(bytes.len())?;
        rest = tail.settled().ok_or_else(delayed)?;
    }
    match rest.as_text() {
        Some(slice) => bytes.extend(slice.bytes()),
        None if rest != Value::NIL => return Ok(None),
        None => {}
    }
    Ok(Some(Slice { buffer: heap.buffer(&bytes, None)?, span: 0..bytes.len() }))
}

impl Slice<'_> {
    /// The number of characters.
    pub fn length(&self) -> usize {
        if self.is_ascii() { self.span.len() } else { text::chars(self.bytes()).count() }
    }

    /// The bytes that the first `count` characters take, or all if there are fewer.
    pub fn offset_of(&self, count: usize) -> usize {
        if self.is_ascii() {
            return count.min(self.span.len());
        }
        let (bytes, mut offset) = (self.bytes(), 0);
        for _ in 0..count {
            let Some((_, length)) = text::decode(&bytes[offset..]) else { break };
            offset += length;
        }
        offset
    }
}
