//! Lists, whether they are made of pairs or are slices of text, and trees, which are lists.

use navel_core::engine::{Tag, text};

use crate::heap::Heap;
use crate::layout::{OBJECT, WORD};
use crate::print::{describe, misfit};
use crate::snag::{Need, Outcome, Snag};
use crate::string;
use crate::value::Value;

const LONGEST_RECORD: usize = 8;

/// The head and tail of a list that is not empty. Either may be a thunk.
#[inline]
pub fn split<'h>(heap: Heap<'h>, list: Value<'h>) -> Option<(Value<'h>, Value<'h>)> {
    list.as_pair().or_else(|| {
        let slice = list.as_text()?;
        let (code, length) = text::decode(slice.bytes())?;
        let rest = heap.slice(slice.buffer, slice.span.start + length..slice.span.end);
        Some((Value::character(code), rest))
    })
}

/// The items of a list, evaluated; `None` if it is not a list that ends in `()`.
pub fn items<'h>(heap: Heap<'h>, list: Value<'h>) -> Outcome<'h, Option<Vec<Value<'h>>>> {
    let (mut items, mut rest) = (Vec::with_capacity(8), list);
    let delayed = || Snag::Settle(Need::Items, list);
    while let Some((head, tail)) = rest.as_pair() {
        items.push(head.settled().ok_or_else(delayed)?);
        if items.len() * 2 * WORD > heap.size() {
            return Err(Snag::fault("this list never ends"));
        }
        rest = tail.settled().ok_or_else(delayed)?;
    }
    match rest.as_text() {
        Some(slice) => {
            heap.meter().check_memory(slice.span.len() * WORD)?;
            items.extend(text::chars(slice.bytes()).map(Value::character))
        }
        None if rest != Value::NIL => return Ok(None),
        None => {}
    }
    Ok(Some(items))
}

/// The items at the top level of a tree; `None` for a field, a token or another single value.
pub fn tree_items<'h>(heap: Heap<'h>, tree: Value<'h>) -> Outcome<'h, Option<Vec<Value<'h>>>> {
    let starts_with_part = tree.as_pair().is_some_and(|(head, _)| head.tag() == OBJECT);
    if tree != Value::NIL && !starts_with_part && string::slice(heap, tree)?.is_some() {
        Ok(None)
    } else {
        items(heap, tree)
    }
}

#[inline]
fn position<'h>(heap: Heap<'h>, index: Value<'h>) -> Outcome<'h, usize> {
    let position = index.as_small().filter(|index| *index >= 1).map(|index| index as usize);
    position.ok_or_else(|| misfit(heap, "an index", "to be an integer from 1", index))
}

/// `list@index`, where the list may be an array.
pub fn index<'h>(heap: Heap<'h>, list: Value<'h>, index: Value<'h>) -> Outcome<'h> {
    let (wanted, mut rest, mut passed) = (position(heap, index)?, list, 0);
    while let Some((head, tail)) = rest.as_pair() {
        heap.meter().tick()?;
        passed += 1;
        if passed == wanted {
            return head.forced();
        }
        rest = tail.settled().ok_or_else(|| Snag::Settle(Need::Item, heap.pair(list, index)))?;
    }
    if let Some(slice) = rest.as_text() {
        let offset = slice.offset_of(wanted - passed - 1);
        match text::decode(&slice.bytes()[offset..]) {
            Some((code, _)) => return Ok(Value::character(code)),
            None => passed += slice.length(),
        }
    } else if let Some(items) = list.as_array() {
        match items.get(wanted - 1) {
            Some(item) => return Ok(item.get()),
            None => passed = items.len(),
        }
    } else if passed == 0 && list != Value::NIL {
        return Err(misfit(heap, "`@`", "a list or an array", list));
    }
    Err(Snag::fault(format!("there is no item {wanted}: there {}", are(passed))))
}

/// `tree^tag`, if that is among the first items, and they are plain fields.
#[inline(always)]
pub fn select_at_a_glance(mut tree: Value<'_>, tag: Tag) -> Option<Value<'_>> {
    for _ in 0..LONGEST_RECORD {
        let (item, tail) = tree.as_pair()?;
        match item.as_field()? {
            (own, content) if own == tag => return Some(content),
            _ => tree = tail,
        }
    }
    None
}

/// `tree^tag@index`
pub fn select<'h>(heap: Heap<'h>, tree: Value<'h>, tag: Tag, index: Value<'h>) -> Outcome<'h> {
    let (wanted, mut rest, mut found) = (position(heap, index)?, tree, 0);
    for passed in 0_usize.. {
        if rest == Value::NIL {
            break;
        }
        // In a record it costs less to start again for each thunk than to have them all evaluated.
        let is_near = passed < LONGEST_RECORD;
        if !is_near {
            heap.meter().tick()?;
        }
        let (item, tail) = rest.as_pair().unwrap_or((rest, Value::NIL));
        if let Some((_, content)) =
            item.settled().and_then(Value::as_field).filter(|(own, _)| *own == tag)
        {
            found += 1;
            if found == wanted {
                return Ok(content);
            }
        }
        let Some(tail) = item.settled().and(tail.settled()) else {
            if is_near {
                return Err(Snag::Force(if item.settled().is_none() { item } else { tail }));
            }
            let name = heap.text(heap.tags().name(tag).as_bytes())?;
            return Err(Snag::Settle(Need::Field, heap.list(&[tree, name, index])));
        };
        rest = tail;
    }
    let name = heap.tags().name(tag);
    Err(Snag::fault(match found {
        0 => format!("there is no field `{name}` in {}", describe(heap, tree)),
        _ => format!("there is no field `{name}` number {wanted}: there {}", are(found)),
    }))
}

fn are(count: usize) -> String {
    match count {
        0 => "are none".into(),
        1 => "is only 1".into(),
        _ => format!("are only {count}"),
    }
}
