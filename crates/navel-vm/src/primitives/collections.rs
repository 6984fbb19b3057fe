//! Pairs, fields, cells, arrays, tables and maps.

use navel_core::Diagnostic;
use navel_runtime::equal::sort_by_key;
use navel_runtime::print::{describe, misfit};
use navel_runtime::{Map, Need, Slot, Table, Value, list};

use super::Call;
use crate::stop::{Outcome, Stop};

pub fn half<'h>(call: &mut Call<'_, '_, 'h>, is_head: bool) -> Outcome<'h> {
    match list::split(call.heap, call.arguments[0]) {
        Some((head, tail)) => Ok(if is_head { head } else { tail }.forced()?),
        None if let Some(count) = call.program.catalogue.site(call.site()).items => {
            let needs = format!("this pattern needs a list of {count}, but");
            Err(match call.arguments[0] {
                Value::NIL => Diagnostic::error(format!("{needs} got a shorter one")),
                end => Diagnostic::error(format!("{needs} came to {}", describe(call.heap, end)))
                    .with_help("a pair, as from `zip` or `entries`, is taken apart as `a:b`"),
            }
            .into())
        }
        None if call.program.catalogue.site(call.site()).in_pattern => {
            Err(misfit(call.heap, "this pattern", "a pair", call.arguments[0]).into())
        }
        None => Err(call.needs(0, "a pair")),
    }
}

pub fn tag<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (tag, _) = call.get(0, "a field", Value::as_field)?;
    call.text(&*call.heap.tags().name(tag))
}

pub fn set<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    call.heap.write(call.get(0, "a cell", Value::as_cell)?, call.arguments[1]);
    Ok(Value::NIL)
}

pub fn array<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let count = call.count(0)?;
    let bytes = u32::try_from(count).map_or(usize::MAX, |_| 2 * count * size_of::<Value>());
    call.heap.meter().check_memory(bytes)?;
    Ok(call.heap.array_with(count, |_| call.arguments[1]))
}

pub fn to_list<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let items = call.get(0, "an array", Value::as_array)?;
    Ok(call.heap.list_onto(items.iter().map(Slot::get), Value::NIL))
}

/// Gives `add` each of a list of `key:value`.
fn each_entry<'h>(
    call: &Call<'_, '_, 'h>,
    mut add: impl FnMut(Value<'h>, Value<'h>) -> navel_runtime::Outcome<'h, ()>,
) -> Outcome<'h, ()> {
    for entry in call.items(0)? {
        let halves = list::split(call.heap, entry);
        let (key, value) = halves.ok_or_else(|| call.needs(0, "a list of `key:value`"))?;
        let both = key.settled().zip(value.settled());
        let (key, value) = both.ok_or(Stop::Settle(Need::Entries, call.arguments[0]))?;
        add(key, value)?;
    }
    Ok(())
}

pub fn table<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let whole = Table::make(call.heap);
    let store = |key, value| whole.as_table().map_or(Ok(()), |it| it.store(call.heap, key, value));
    each_entry(call, store).map(|()| whole)
}

pub fn to_map<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let mut map = Map::empty(call.heap);
    each_entry(call, |key, value| map.with(call.heap, key, Some(value)).map(|wider| map = wider))?;
    Ok(map.into_value(call.heap))
}

pub fn size<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let size = |whole: Value<'h>| {
        (whole.as_array().map(<[_]>::len))
            .or(whole.as_table().map(Table::size))
            .or(whole.as_map().map(Map::size))
    };
    call.get(0, "an array, a table or a map", size).map(Value::count)
}

#[inline]
pub fn lookup<'h>(call: &Call<'_, '_, 'h>) -> Outcome<'h, Option<Value<'h>>> {
    let (heap, key) = (call.heap, call.arguments[1]);
    Ok(match call.arguments[0].as_table() {
        Some(table) => table.lookup(heap, key)?,
        None => call.get(0, "a map or a table", Value::as_map)?.lookup(heap, key)?,
    })
}

/// The map with a key bound to `value`, or without the key.
pub fn with<'h>(call: &Call<'_, '_, 'h>, value: Option<Value<'h>>) -> Outcome<'h> {
    let map = call.get(0, "a map", Value::as_map)?;
    Ok(map.with(call.heap, call.arguments[1], value)?.into_value(call.heap))
}

pub fn store<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (heap, [whole, key, value]) = (call.heap, [0, 1, 2].map(|index| call.arguments[index]));
    match whole.as_array() {
        Some(items) => {
            list::index(heap, whole, key)?;
            heap.write(&items[key.small() as usize - 1], value);
        }
        None => call.get(0, "an array or a table", Value::as_table)?.store(heap, key, value)?,
    }
    Ok(Value::NIL)
}

pub fn delete<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    call.get(0, "a table", Value::as_table)?.delete(call.heap, call.arguments[1])?;
    Ok(Value::NIL)
}

pub fn entries<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let entries = |whole: Value<'h>| {
        whole.as_table().map(Table::entries).or(whole.as_map().map(Map::entries))
    };
    let sorted = sort_by_key(call.heap, call.get(0, "a map or a table", entries)?)?;
    let pairs = sorted.into_iter().map(|(key, value)| call.heap.pair(key, value));
    Ok(call.heap.list_onto(pairs, Value::NIL))
}

pub fn entry_from<'h>(call: &Call<'_, '_, 'h>, place: usize) -> Outcome<'h> {
    let entry = call.get(0, "a table", Value::as_table)?.entry_from(place);
    Ok(entry.map_or(Value::NIL, |(key, value)| call.heap.pair(key, value)))
}

pub fn next_entry<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let place =
        call.get(0, "a table", Value::as_table)?.place_after(call.heap, call.arguments[1])?;
    entry_from(call, place.ok_or_else(|| call.needs(1, "a key that is in the table"))?)
}
