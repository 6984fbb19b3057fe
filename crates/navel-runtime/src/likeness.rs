//! A quick and strict sameness, by which a parse knows a context that it has had before.
//!
//! Equality would not do: two tokens of one name are equal, but a message tells their places apart.
//! Nothing is evaluated and only a few parts are looked at, so what is the same may not be found so.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHasher;

use crate::layout::Form;
use crate::value::Value;

const MOST_COMPARED: usize = 60;
const MOST_HASHED: usize = 12;

/// What tells a value from others, apart from its two parts; `None` if it has an identity.
fn open(value: Value<'_>) -> Option<(u64, Option<(Value<'_>, Value<'_>)>)> {
    let place = || value.slice().map_or(0, |it| (it.span.start as u64) << 32 | it.span.end as u64);
    let buffer = || value.slice().map_or(Value::NIL, |it| it.buffer);
    Some(match (value.as_pair(), value.as_field()) {
        _ if !value.is_pointer() => (value.bits(), None),
        (Some(halves), _) => (0, Some(halves)),
        (_, Some((tag, content))) => {
            (place() ^ u64::from(tag.0).rotate_right(8), Some((content, buffer())))
        }
        _ if value.is(Form::Text) => (place(), Some((Value::NIL, buffer()))),
        _ => (value.as_map()?.size() as u64, None),
    })
}

/// The same for values that are alike, wherever they move.
pub fn fingerprint(value: Value) -> u64 {
    let (mut hasher, mut queue, mut count) = (FxHasher::default(), [value; MOST_HASHED + 2], 1);
    for index in 0..MOST_HASHED {
        if index < count
            && let Some((own, parts)) = open(queue[index])
        {
            own.hash(&mut hasher);
            if let Some((first, second)) = parts.filter(|_| count < MOST_HASHED) {
                (queue[count], queue[count + 1], count) = (first, second, count + 2);
            }
        }
    }
    hasher.finish()
}

pub fn are_alike<'h>(left: Value<'h>, right: Value<'h>) -> bool {
    let mut pending = vec![(left, right)];
    for _ in 0..MOST_COMPARED {
        let Some((a, b)) = pending.pop() else { return true };
        let tag_of = |it: Value| it.as_field().map(|(tag, _)| tag);
        match (open(a), open(b)) {
            _ if a == b => {}
            (Some((own, parts)), Some((other, its)))
                if own == other
                    && (a.kind(), a.tag(), tag_of(a)) == (b.kind(), b.tag(), tag_of(b)) =>
            {
                if let Some((a, b)) = parts.zip(its) {
                    pending.push((a.1, b.1));
                    pending.push((a.0, b.0));
                }
                if let Some((a, b)) = a.as_map().zip(b.as_map())
                    && !a.pair_with(b, &mut pending)
                {
                    return false;
                }
            }
            _ => return false,
        }
    }
    false
}
