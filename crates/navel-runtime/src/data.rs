//! Between Navel values and the plain data that Rust sees.

use navel_core::Data;

use crate::heap::Heap;
use crate::number::{Number, integer};
use crate::print::describe;
use crate::snag::{Outcome, Snag};
use crate::value::{Kind, Value};
use crate::{list, string};

const DEEPEST: usize = 200;

pub fn import<'h>(heap: Heap<'h>, data: &Data) -> Outcome<'h> {
    // A list or field comes up twice: first to ask for its parts, and then to take them.
    let (mut pending, mut made) = (vec![(data, false)], Vec::new());
    while let Some((data, has_parts)) = pending.pop() {
        let parts = match data {
            Data::List(items) => &items[..],
            Data::Field(_, content) => std::slice::from_ref(&**content),
            _ => &[],
        };
        if !has_parts && !parts.is_empty() {
            pending.push((data, true));
            pending.extend(parts.iter().rev().map(|part| (part, false)));
            continue;
        }
        let first = made.len() - parts.len();
        let value = match data {
            Data::Boolean(truth) => Value::boolean(*truth),
            Data::Integer(number) => integer(heap, *number),
            Data::Float(float) => heap.float(*float),
            Data::Text(bytes) => heap.text(bytes)?,
            Data::Field(tag, _) => heap.named_field(tag, made[first]),
            _ => heap.list(&made[first..]),
        };
        made.truncate(first);
        made.push(value);
    }
    Ok(made[0])
}

pub fn export<'h>(heap: Heap<'h>, value: Value<'h>) -> Outcome<'h, Data> {
    export_within(heap, value, 0)
}

fn export_within<'h>(heap: Heap<'h>, value: Value<'h>, depth: usize) -> Outcome<'h, Data> {
    if depth > DEEPEST {
        return Err(Snag::fault("this value is nested too deeply to pass out of Navel"));
    }
    let (value, part) = (string::widened(heap, value), |it| export_within(heap, it, depth + 1));
    let data = match (value.kind(), Number::of(value), value.as_field()) {
        (Kind::Nil, ..) => Some(Data::Nil),
        (Kind::Boolean, ..) => Some(Data::Boolean(value == Value::TRUE)),
        (_, Some(Number::Integer(integer)), _) => i64::try_from(integer).ok().map(Data::Integer),
        (_, Some(Number::Float(float)), _) => Some(Data::Float(float)),
        (Kind::Pair, ..) => match string::bytes(heap, value)? {
            Some(bytes) => Some(Data::Text(bytes.to_vec())),
            None => (list::items(heap, value)?)
                .map(|items| items.into_iter().map(part).collect())
                .transpose()?
                .map(Data::List),
        },
        (.., Some((tag, content))) => {
            Some(Data::Field(heap.tags().name(tag).to_string(), Box::new(part(content)?)))
        }
        _ => None,
    };
    let refusal = || format!("{} cannot be passed out of Navel", describe(heap, value));
    data.ok_or_else(|| Snag::fault(refusal()))
}
