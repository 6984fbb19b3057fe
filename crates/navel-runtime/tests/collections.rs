//! Maps and tables, beside the standard library's.

use std::collections::BTreeMap;

use navel_runtime::{Arena, Heap, Map, Table, Value, Values, equal, print};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[derive(Clone, Debug)]
enum Action {
    Bind(u16, u8),
    Remove(u16),
    Collect(bool),
}

fn actions() -> impl Strategy<Value = Vec<Action>> {
    let action = prop_oneof![
        6 => (0..120u16, any::<u8>()).prop_map(|(key, value)| Action::Bind(key, value)),
        3 => (0..120u16).prop_map(Action::Remove),
        1 => any::<bool>().prop_map(Action::Collect),
    ];
    prop::collection::vec(action, 0..300)
}

/// A key that is made anew each time, and spelt in either of the ways that a string can be.
fn key(heap: Heap<'_>, number: u16, is_spelt: bool) -> Value<'_> {
    let name = format!("k{number}");
    match number % 5 {
        0 => Value::count(usize::from(number) << 10),
        1 if is_spelt => {
            heap.list_onto(name.chars().map(|it| Value::character(it.into())), Value::NIL)
        }
        1 => heap.text(name.as_bytes()).unwrap(),
        2 => heap.float(f64::from(number) * 1e100),
        3 => heap.named_field("f", Value::count(number.into())),
        // These differ too late for the hash to see, so they all collide.
        _ => {
            heap.list_onto([Value::ZERO; 9].into_iter(), heap.list(&[Value::count(number.into())]))
        }
    }
}

fn boxed(heap: Heap<'_>, number: u8) -> Value<'_> {
    heap.pair(Value::count(number.into()), Value::NIL)
}

fn unboxed(value: Value) -> u8 {
    value.as_pair().unwrap().0.small() as u8
}

fn arena(first: for<'h> fn(Heap<'h>) -> Value<'h>) -> Arena<Values> {
    let mut arena = Arena::new(|heap| vec![first(heap)]);
    // Stress makes two generations, however small the heap is.
    arena.stress(usize::MAX);
    arena
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 100, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_version_of_a_map_stays_as_it_was(actions in actions()) {
        let mut arena = arena(|heap| Map::empty(heap).into_value(heap));
        let mut models = vec![BTreeMap::new()];
        for action in actions {
            let (number, value) = match action {
                Action::Bind(number, value) => (number, Some(value)),
                Action::Remove(number) => (number, None),
                Action::Collect(fully) => { arena.collect(fully); continue }
            };
            let mut model = models[models.len() - 1].clone();
            match value {
                Some(value) => model.insert(number, value),
                None => model.remove(&number),
            };
            models.push(model);
            arena.enter(|heap, maps| {
                let (last, value) = (maps[maps.len() - 1].as_map().unwrap(), value.map(|it| boxed(heap, it)));
                maps.push(last.with(heap, key(heap, number, false), value).unwrap().into_value(heap));
            });
        }
        arena.enter(|heap, maps| {
            for (map, model) in maps.iter().map(|map| map.as_map().unwrap()).zip(&models).step_by(7) {
                assert_eq!((map.size(), map.entries().len()), (model.len(), model.len()));
                for number in 0..120 {
                    let found = map.lookup(heap, key(heap, number, true)).unwrap();
                    assert_eq!(found.map(unboxed), model.get(&number).copied());
                }
            }
            for (pair, models) in maps.windows(2).zip(models.windows(2)).step_by(7) {
                assert_eq!(equal::equal(heap, pair[0], pair[1]).unwrap(), models[0] == models[1]);
            }
        });
    }

    #[test]
    fn a_table_holds_what_was_last_stored(actions in actions()) {
        #[allow(clippy::redundant_closure, reason = "the function itself is for one heap only")]
        let (mut arena, mut model) = (arena(|heap| Table::make(heap)), BTreeMap::new());
        for action in actions {
            match action {
                Action::Collect(fully) => drop(arena.collect(fully)),
                Action::Bind(number, value) => arena.enter(|heap, roots| {
                    model.insert(number, value);
                    let (table, key, value) = (roots[0].as_table().unwrap(), key(heap, number, false), boxed(heap, value));
                    table.store_at_a_glance(heap, key, value).unwrap_or_else(|| table.store(heap, key, value).unwrap());
                }),
                Action::Remove(number) => arena.enter(|heap, roots| {
                    model.remove(&number);
                    roots[0].as_table().unwrap().delete(heap, key(heap, number, true)).unwrap();
                }),
            }
        }
        arena.enter(|heap, roots| {
            let table = roots[0].as_table().unwrap();
            assert_eq!((table.size(), table.entries().len()), (model.len(), model.len()));
            for number in 0..120 {
                let found = table.lookup(heap, key(heap, number, true)).unwrap();
                assert_eq!(found.map(unboxed), model.get(&number).copied());
                assert!(table.lookup_at_a_glance(key(heap, number, true)).is_none_or(|it| it == found));
            }
        });
    }
}

#[test]
fn entries_are_sorted_with_numbers_before_strings() {
    arena(|_| Value::NIL).enter(|heap, _| {
        let keys = [key(heap, 3, false), key(heap, 1, true), heap.float(1.5), Value::count(1)];
        let sorted = equal::sort_by_key(heap, keys.map(|key| (key, key)).into()).unwrap();
        let keys = heap.list_onto(sorted.into_iter().map(|(key, _)| key), Value::NIL);
        assert_eq!(print::print(heap, keys, None).unwrap(), b"1:1.5:\"k1\":[f 3]:");
    });
}
