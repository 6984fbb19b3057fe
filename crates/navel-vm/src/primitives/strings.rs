//! Strings. A part of a string shares its buffer, and so keeps its place in the program.

use navel_core::engine::{display, text};

use super::{Call, Primitive};
use crate::Vm;
use crate::run::{Outcome, Stop};
use crate::value::Value;

pub const ALL: &[Primitive] = &[
    ("is_string", 1, |call| Ok(Value::boolean(call.vm.as_bytes(call.argument(0))?.is_some()))),
    ("show", 1, |call| call.vm.print(call.argument(0), None).and_then(|text| call.vm.text(&text))),
    ("to_string", 1, to_string),
    ("join", 2, join),
    ("format", 2, format),
    ("split", 2, split),
    ("search", 2, search),
    ("starts_with", 2, |call| Ok(Value::boolean(call.bytes(1)?.starts_with(call.bytes(0)?)))),
    ("ends_with", 2, |call| Ok(Value::boolean(call.bytes(1)?.ends_with(call.bytes(0)?)))),
    ("trim", 1, trim),
    ("upper", 1, |call| recase(call, str::to_uppercase)),
    ("lower", 1, |call| recase(call, str::to_lowercase)),
    ("printable", 1, |call| {
        call.bytes(0).and_then(|text| call.vm.text(display::spelt_out(text).as_bytes()))
    }),
    ("to_bytes", 1, to_bytes),
    ("from_bytes", 1, from_bytes),
    ("_length", 1, |call| Ok(Value::count(call.slice(0)?.length()))),
    ("_take", 2, |call| cut(call, true)),
    ("_drop", 2, |call| cut(call, false)),
    ("_append", 2, append),
];

impl Vm {
    /// Adds what `write` would print.
    pub(super) fn write_value(&mut self, value: Value, out: &mut Vec<u8>) -> Outcome<()> {
        match (value.as_character(), self.as_bytes(value)?) {
            (Some(code), _) => text::encode(code, out),
            (_, Some(bytes)) => out.extend(bytes),
            _ => out.extend(self.print(value, None)?),
        }
        Self::check_length(out.len())
    }
}

fn to_string(call: &mut Call) -> Outcome {
    let (value, mut out) = (call.argument(0), Vec::new());
    match value.as_small() {
        Some(small) => out = small.to_string().into_bytes(),
        None if value.as_text().is_some() => return Ok(value),
        None => call.vm.write_value(value, &mut out)?,
    }
    call.vm.text(&out)
}

/// The items of a list, all evaluated at once, so that a retry does not go through it once each.
fn forced_items(
    call: &mut Call,
    index: u16,
    mut use_item: impl FnMut(&mut Call, usize, Value) -> Outcome<()>,
) -> Outcome<usize> {
    let (list, items) = (call.argument(index), call.items(index)?);
    for (index, item) in items.iter().enumerate() {
        use_item(call, index, *item).map_err(|stop| match stop {
            Stop::Settle(..) => Stop::Settle("force", list),
            other => other,
        })?;
    }
    Ok(items.len())
}

fn join(call: &mut Call) -> Outcome {
    if let Some((only, Value::NIL)) = call.argument(1).as_pair()
        && only.as_text().is_some()
    {
        return Ok(only);
    }
    let (separator, mut out) = (call.bytes(0)?, Vec::new());
    forced_items(call, 1, |call, index, item| {
        out.extend(if index > 0 { separator } else { &[] });
        call.vm.write_value(item, &mut out)
    })?;
    call.vm.text(&out)
}

/// Puts the items of a list in place of each `{}`.
fn format(call: &mut Call) -> Outcome {
    let (mut rest, mut out) = (call.bytes(0)?, Vec::new());
    let holes = rest.windows(2).filter(|pair| pair == b"{}").count();
    let given = forced_items(call, 1, |call, _, item| {
        let hole = find(rest, b"{}").unwrap_or(rest.len());
        out.extend(&rest[..hole]);
        rest = rest.get(hole + 2..).unwrap_or(&[]);
        call.vm.write_value(item, &mut out)
    })?;
    if given != holes {
        return Err(call.needs(1, &format!("a list of {holes}, one for each `{{}}`")));
    }
    out.extend(rest);
    call.vm.text(&out)
}

fn find(haystack: &[u8], needle: &[u8]) -> Option<usize> {
    memchr::memmem::find(haystack, needle)
}

fn split(call: &mut Call) -> Outcome {
    let (separator, text) = (call.bytes(0)?, call.slice(1)?);
    if separator.is_empty() {
        return Err(call.needs(0, "a separator that is not empty"));
    }
    let (mut parts, mut start) = (Vec::new(), text.span.start);
    for offset in memchr::memmem::find_iter(text.bytes(), separator).chain([text.span.len()]) {
        call.vm.budget.check_memory(parts.len() * 5 * size_of::<Value>())?;
        parts.push(call.vm.heap.slice(text.buffer, start..text.span.start + offset));
        start = text.span.start + offset + separator.len();
    }
    Ok(call.vm.heap.list(&parts))
}

fn search(call: &mut Call) -> Outcome {
    let (needle, mut text) = (call.bytes(0)?, call.slice(1)?);
    let Some(offset) = find(text.bytes(), needle) else { return Ok(Value::FALSE) };
    text.span.end = text.span.start + offset;
    Ok(Value::count(text.length() + 1))
}

fn trim(call: &mut Call) -> Outcome {
    let text = call.slice(0)?;
    let start = text.span.end - text.bytes().trim_ascii_start().len();
    Ok(call.vm.heap.slice(text.buffer, start..start + text.bytes().trim_ascii().len()))
}

fn recase(call: &mut Call, change: fn(&str) -> String) -> Outcome {
    let chunks = call.bytes(0)?.utf8_chunks();
    let changed: Vec<u8> = chunks
        .flat_map(|chunk| [change(chunk.valid()).as_bytes(), chunk.invalid()].concat())
        .collect();
    call.vm.text(&changed)
}

fn to_bytes(call: &mut Call) -> Outcome {
    let bytes = call.bytes(0)?;
    call.vm.budget.check_memory(bytes.len() * 16)?;
    Ok(call.vm.heap.list_onto(bytes.iter().map(|&byte| Value::count(byte.into())), Value::NIL))
}

fn from_bytes(call: &mut Call) -> Outcome {
    let bytes: Option<Vec<u8>> =
        call.items(0)?.iter().map(|item| item.as_small()?.try_into().ok()).collect();
    let bytes = bytes.ok_or_else(|| call.needs(0, "a list of integers from 0 to 255"))?;
    call.vm.text(&bytes)
}

fn cut(call: &mut Call, front: bool) -> Outcome {
    let (count, text) = (call.small(0)?.max(0) as usize, call.slice(1)?);
    let middle = text.span.start + text.offset_of(count);
    Ok(call
        .vm
        .heap
        .slice(text.buffer, if front { text.span.start..middle } else { middle..text.span.end }))
}

/// Joins two slices. Neighbours in one buffer become one slice of it.
fn append(call: &mut Call) -> Outcome {
    let (front, back) = (call.slice(0)?, call.slice(1)?);
    if front.buffer == back.buffer && front.span.end == back.span.start {
        return Ok(call.vm.heap.slice(front.buffer, front.span.start..back.span.end));
    }
    call.vm.text(&[front.bytes(), back.bytes()].concat())
}
