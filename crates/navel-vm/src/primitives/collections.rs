//! Cells, arrays, tables and maps.

use super::{Call, Primitive};
use crate::run::Outcome;
use crate::value::{Class, Kind, Value};

pub const ALL: &[Primitive] = &[
    ("cell", 1, |call| Ok(call.vm.heap.slots(Class::Cell, 1, [call.argument(0)]))),
    ("to_array", 1, |call| call.items(0).map(|items| call.vm.heap.array(&items))),
    ("to_list", 1, to_list),
    ("table", 1, |call| filled(call, Kind::Table)),
    ("to_map", 1, |call| filled(call, Kind::Map)),
    ("size", 1, size),
    ("has", 2, |call| {
        Ok(Value::boolean(call.vm.lookup("`has`", call.argument(0), call.argument(1))?.is_some()))
    }),
    ("bind", 3, |call| {
        call.vm.map_update(
            call.of_kind(Kind::Map, "a map")?,
            call.argument(1),
            Some(call.argument(2)),
        )
    }),
    ("unbind", 2, |call| {
        call.vm.map_update(call.of_kind(Kind::Map, "a map")?, call.argument(1), None)
    }),
    ("delete", 2, delete),
    ("entries", 1, entries),
];

impl Call<'_> {
    fn of_kind(&self, kind: Kind, needed: &str) -> Outcome {
        Some(self.argument(0))
            .filter(|value| value.kind() == kind)
            .ok_or_else(|| self.needs(0, needed))
    }
}

fn to_list(call: &mut Call) -> Outcome {
    let items = call.argument(0).slots(Class::Array).ok_or_else(|| call.needs(0, "an array"))?;
    Ok(call.vm.heap.list_onto(items.iter().map(std::cell::Cell::get), Value::NIL))
}

/// A table or map of a list of `key:value`.
fn filled(call: &mut Call, kind: Kind) -> Outcome {
    let mut whole = if kind == Kind::Table { call.vm.empty_table() } else { call.vm.empty_map() };
    for entry in call.items(0)? {
        let (key, value) =
            call.vm.split(entry).ok_or_else(|| call.needs(0, "a list of `key:value`"))?;
        let (Some(key), Some(value)) = (key.settled(), value.settled()) else {
            return Err(crate::run::Stop::Settle("_force_entries", call.argument(0)));
        };
        match kind {
            Kind::Table => call.vm.table_store(whole, key, value)?,
            _ => whole = call.vm.map_update(whole, key, Some(value))?,
        }
    }
    Ok(whole)
}

fn size(call: &mut Call) -> Outcome {
    let whole = call.argument(0);
    Ok(Value::count(match whole.kind() {
        Kind::Map => call.vm.map_size(whole),
        Kind::Table => call.vm.table_size(whole),
        _ => whole
            .slots(Class::Array)
            .ok_or_else(|| call.needs(0, "an array, a table or a map"))?
            .len(),
    }))
}

fn delete(call: &mut Call) -> Outcome {
    call.vm
        .table_delete(call.of_kind(Kind::Table, "a table")?, call.argument(1))
        .map(|()| Value::NIL)
}

fn entries(call: &mut Call) -> Outcome {
    let entries = match call.argument(0) {
        table if table.is(Class::Table) => call.vm.table_entries(table),
        _ => call.vm.map_entries(call.of_kind(Kind::Map, "a map or a table")?),
    };
    let entries = call.vm.sort_by_key(entries)?;
    let pairs: Vec<Value> =
        entries.into_iter().map(|(key, value)| call.vm.heap.pair(key, value)).collect();
    Ok(call.vm.heap.list(&pairs))
}
