//! Strings. A part of a string shares its buffer, and so keeps its place in the program.

use navel_runtime::print::write;
use navel_runtime::{Need, Snag, Value};

use super::Call;
use crate::stop::Outcome;

/// Writes an item of the second argument. If it is delayed, all of them are asked for, so that a retry does not
/// go through the list once for each.
fn write_item<'h>(call: &Call<'_, '_, 'h>, item: Value<'h>, out: &mut Vec<u8>) -> Outcome<'h, ()> {
    Ok(write(call.heap, item, out).map_err(|snag| match snag {
        Snag::Settle(..) => Snag::Settle(Need::Everything, call.arguments[1]),
        other => other,
    })?)
}

pub fn join<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    if let Some((only, Value::NIL)) = call.arguments[1].as_pair()
        && only.as_text().is_some()
    {
        return Ok(only);
    }
    let (separator, mut out) = (call.bytes(0)?, Vec::new());
    for (index, item) in call.items(1)?.into_iter().enumerate() {
        out.extend(if index > 0 { separator } else { &[] });
        write_item(call, item, &mut out)?;
    }
    call.text(out)
}

pub fn format<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (mut rest, items, mut out) = (call.bytes(0)?, call.items(1)?, Vec::new());
    let holes = rest.windows(2).filter(|pair| pair == b"{}").count();
    for item in &items {
        let hole = find(rest, b"{}").unwrap_or(rest.len());
        out.extend(&rest[..hole]);
        rest = rest.get(hole + 2..).unwrap_or(&[]);
        write_item(call, *item, &mut out)?;
    }
    if items.len() != holes {
        return Err(call.needs(1, &format!("a list of {holes}, one for each `{{}}`")));
    }
    out.extend(rest);
    call.text(out)
}

pub fn to_string<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (value, mut out) = (call.arguments[0], Vec::new());
    match value.as_small() {
        Some(small) => out = small.to_string().into_bytes(),
        None if value.as_text().is_some() => return Ok(value),
        None => write(call.heap, value, &mut out)?,
    }
    call.text(&out)
}

fn find(haystack: &[u8], needle: &[u8]) -> Option<usize> {
    match *needle {
        [byte] => memchr::memchr(byte, haystack),
        _ => memchr::memmem::find(haystack, needle),
    }
}

pub fn split<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (separator, text) = (call.bytes(0)?, call.slice(1)?);
    if separator.is_empty() {
        return Err(call.needs(0, "a separator that is not empty"));
    }
    let (mut parts, mut start) = (Vec::new(), text.span.start);
    while start <= text.span.end {
        let rest = &text.bytes()[start - text.span.start..];
        let end = start + find(rest, separator).unwrap_or(rest.len());
        call.heap.meter().check_memory(parts.len() * 5 * size_of::<Value>())?;
        parts.push(call.heap.slice(text.buffer, start..end));
        start = end + separator.len();
    }
    Ok(call.heap.list(&parts))
}

pub fn search<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (needle, mut text) = (call.bytes(0)?, call.slice(1)?);
    let Some(offset) = find(text.bytes(), needle) else { return Ok(Value::FALSE) };
    text.span.end = text.span.start + offset;
    Ok(Value::count(text.length() + 1))
}

pub fn trim<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let text = call.slice(0)?;
    let start = text.span.end - text.bytes().trim_ascii_start().len();
    Ok(call.heap.slice(text.buffer, start..start + text.bytes().trim_ascii().len()))
}

pub fn recase<'h>(call: &mut Call<'_, '_, 'h>, change: fn(&str) -> String) -> Outcome<'h> {
    let chunks = call.bytes(0)?.utf8_chunks();
    let changed: Vec<u8> = chunks
        .flat_map(|chunk| [change(chunk.valid()).as_bytes(), chunk.invalid()].concat())
        .collect();
    call.text(&changed)
}

pub fn to_bytes<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let bytes = call.bytes(0)?;
    call.heap.meter().check_memory(bytes.len() * 16)?;
    Ok(call.heap.list_onto(bytes.iter().map(|&byte| Value::count(byte.into())), Value::NIL))
}

pub fn from_bytes<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let bytes: Option<Vec<u8>> =
        call.items(0)?.iter().map(|item| item.as_small()?.try_into().ok()).collect();
    let bytes = bytes.ok_or_else(|| call.needs(0, "a list of integers from 0 to 255"))?;
    call.text(&bytes)
}

pub fn cut<'h>(call: &mut Call<'_, '_, 'h>, front: bool) -> Outcome<'h> {
    let (count, text) = (call.small(0)?.max(0) as usize, call.slice(1)?);
    let middle = text.span.start + text.offset_of(count);
    Ok(call
        .heap
        .slice(text.buffer, if front { text.span.start..middle } else { middle..text.span.end }))
}

/// Joins two slices. Neighbours in one buffer become one slice of it.
pub fn append<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (front, back) = (call.slice(0)?, call.slice(1)?);
    if front.buffer == back.buffer && front.span.end == back.span.start {
        return Ok(call.heap.slice(front.buffer, front.span.start..back.span.end));
    }
    call.text([front.bytes(), back.bytes()].concat())
}
