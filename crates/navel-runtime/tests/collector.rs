//! The collector, beside a graph whose nodes never move.

#![allow(unsafe_code)]

use std::collections::HashMap;

use navel_core::engine::RuleId;
use navel_runtime::{Arena, Found, Roots, Trace, Tracer, Value, Values};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Parts are indices of earlier or, in what can change, any nodes.
#[derive(Clone, Debug)]
enum Node {
    Integer(usize),
    Text(Vec<u8>),
    Pair(usize, usize),
    Array(Vec<usize>),
    Closure(Vec<usize>),
    /// With its value, once it has one.
    Thunk(Option<usize>),
}

/// Each number picks a root.
#[derive(Clone, Debug)]
enum Action {
    Make(Node),
    Change(usize, usize, usize),
    Forget(usize),
    Collect(bool),
}

fn actions() -> impl Strategy<Value = Vec<Action>> {
    let (pick, picks) = (|| 0..1000usize, || prop::collection::vec(0..1000usize, 0..5));
    let node = prop_oneof![
        pick().prop_map(Node::Integer),
        prop::collection::vec(any::<u8>(), 1..20).prop_map(Node::Text),
        (any::<u8>(), 4070..4100usize).prop_map(|(byte, count)| Node::Text(vec![byte; count])),
        (pick(), pick()).prop_map(|(head, tail)| Node::Pair(head, tail)),
        picks().prop_map(Node::Array),
        picks().prop_map(Node::Closure),
        Just(Node::Thunk(None)),
    ];
    let action = prop_oneof![
        5 => node.prop_map(Action::Make),
        4 => (pick(), pick(), pick()).prop_map(|(a, b, c)| Action::Change(a, b, c)),
        3 => pick().prop_map(Action::Forget),
        2 => prop::bool::weighted(0.2).prop_map(Action::Collect),
    ];
    prop::collection::vec(action, 0..200)
}

struct Model {
    arena: Arena<Values>,
    nodes: Vec<Node>,
    /// The node of each of the arena's roots.
    roots: Vec<usize>,
}

impl Model {
    fn make(&mut self, node: Node) {
        let count = self.roots.len();
        self.arena.enter(|heap, roots| {
            let root = |pick: &usize| roots[pick % count];
            let value = match &node {
                Node::Integer(number) => Value::count(*number),
                Node::Text(bytes) => heap.text(bytes).unwrap(),
                Node::Pair(head, tail) => heap.pair(root(head), root(tail)),
                Node::Array(items) => heap.array_with(items.len(), |at| root(&items[at])),
                Node::Closure(all) => {
                    heap.closure_with(1, false, all.len() as u16, |at| root(&all[at]))
                }
                Node::Thunk(_) => heap.closure_with(1, true, 1, |_| Value::NIL),
            };
            roots.push(value);
        });
        let root = |pick: usize| self.roots[pick % count];
        self.nodes.push(match node {
            Node::Pair(head, tail) => Node::Pair(root(head), root(tail)),
            Node::Array(items) => Node::Array(items.into_iter().map(root).collect()),
            Node::Closure(all) => Node::Closure(all.into_iter().map(root).collect()),
            leaf => leaf,
        });
        self.roots.push(self.nodes.len() - 1);
    }

    fn change(&mut self, target: usize, index: usize, source: usize) {
        let (target, source) = (target % self.roots.len(), source % self.roots.len());
        let is_thunk = matches!(self.nodes[self.roots[source]], Node::Thunk(_));
        self.arena.enter(|heap, roots| match &mut self.nodes[self.roots[target]] {
            Node::Array(items) if !items.is_empty() => {
                let index = index % items.len();
                items[index] = self.roots[source];
                heap.write(&roots[target].as_array().unwrap()[index], roots[source]);
            }
            Node::Thunk(value @ None) if !is_thunk => {
                *value = Some(self.roots[source]);
                heap.settle(roots[target].as_closure().unwrap(), roots[source]);
            }
            _ => {}
        });
    }

    /// The heap has the same shape, and shares just what the model shares.
    fn check(&mut self) {
        self.arena.enter(|_, roots| {
            let mut pending: Vec<_> = self.roots.iter().copied().zip(roots.clone()).collect();
            let mut seen = HashMap::new();
            while let Some((node, value)) = pending.pop() {
                if let Node::Thunk(Some(result)) = self.nodes[node] {
                    pending.push((result, value.settled().unwrap()));
                    continue;
                }
                if let Some(earlier) = seen.insert(node, value) {
                    assert_eq!(earlier, value);
                    continue;
                }
                let (nodes, parts): (Vec<usize>, Vec<Value>) = match &self.nodes[node] {
                    Node::Pair(head, tail) => {
                        (vec![*head, *tail], <[_; 2]>::from(value.as_pair().unwrap()).into())
                    }
                    Node::Array(items) => (
                        items.clone(),
                        value.as_array().unwrap().iter().map(|it| it.get()).collect(),
                    ),
                    Node::Closure(all) => {
                        (all.clone(), value.as_closure().unwrap().captures().collect())
                    }
                    Node::Integer(number) => {
                        assert_eq!(value, Value::count(*number));
                        continue;
                    }
                    Node::Text(bytes) => {
                        assert_eq!(value.as_text().unwrap().bytes(), bytes);
                        continue;
                    }
                    Node::Thunk(_) => {
                        assert_eq!(value.settled(), None);
                        continue;
                    }
                };
                assert_eq!(nodes.len(), parts.len());
                pending.extend(nodes.into_iter().zip(parts));
            }
        });
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn all_that_can_be_reached_survives(actions in actions(), has_generations: bool) {
        let arena = Arena::new(|_| vec![Value::ZERO]);
        let mut model = Model { arena, nodes: vec![Node::Integer(0)], roots: vec![0] };
        model.arena.stress(if has_generations { usize::MAX } else { 0 });
        for action in actions {
            match action {
                Action::Make(node) => model.make(node),
                Action::Change(target, index, source) => model.change(target, index, source),
                Action::Forget(pick) if model.roots.len() > 1 => {
                    let index = pick % model.roots.len();
                    model.roots.swap_remove(index);
                    model.arena.enter(|_, roots| { roots.swap_remove(index); });
                }
                Action::Forget(_) => {}
                Action::Collect(fully) => { model.arena.collect(fully); model.check() }
            }
        }
    }
}

#[test]
fn garbage_takes_no_room_and_a_large_heap_is_copied_seldom() {
    let mut arena = Arena::<Values>::new(|_| vec![Value::NIL]);
    let (mut collections, mut full) = (0, 0);
    for _ in 0..4000 {
        let is_due = arena.enter(|heap, roots| {
            roots[0] = heap.pair(heap.array_with(1000, |_| Value::ZERO), roots[0]);
            heap.array_with(3000, |_| Value::ZERO);
            heap.wants_collection()
        });
        if is_due {
            collections += 1;
            full += usize::from(arena.collect(false) > 1000);
        }
    }
    assert!(full <= 10 && collections >= 2 * full, "{full} of {collections}");
    assert_eq!(arena.collect(true), 2 * 4000 * 1003 * 8 + 8);
    arena.enter(|_, roots| roots.clear());
    assert_eq!(arena.collect(true), 0);
}

#[test]
fn a_long_text_stays_where_it_is_until_it_is_garbage() {
    let mut arena = Arena::<Values>::new(|heap| vec![heap.text(&[7; 100_000]).unwrap()]);
    let address = |arena: &Arena<Values>| {
        arena.inspect(|roots| roots[0].as_text().unwrap().bytes().as_ptr() as usize)
    };
    let before = address(&arena);
    assert!((100_000..101_000).contains(&arena.collect(true)));
    assert_eq!(address(&arena), before);
    arena.enter(|_, roots| roots.clear());
    assert_eq!(arena.collect(true), 0);
}

struct Listener<'h>(Vec<Value<'h>>, Vec<Found>);

impl Roots for Listener<'static> {
    type At<'h> = Listener<'h>;
}

// SAFETY: it keeps all that it holds.
unsafe impl<'h> Trace<'h> for Listener<'h> {
    fn trace(&mut self, tracer: &mut Tracer<'h>) -> usize {
        self.0.trace(tracer);
        self.1 = tracer.follow();
        0
    }
}

#[test]
fn only_living_objects_report_what_they_stand_for() {
    let mut arena = Arena::<Listener>::new(|heap| {
        let closure = |routine| heap.closure_with(routine, false, 0, |_| Value::NIL);
        let _garbage = (heap.rule(RuleId(1)), heap.pin(2), closure(3));
        Listener(
            vec![heap.list(&[heap.rule(RuleId(4)), heap.pin(5), closure(6), closure(6)])],
            Vec::new(),
        )
    });
    arena.collect(true);
    let found = arena.inspect(|roots| roots.1.clone());
    assert_eq!(found, [Found::Rule(RuleId(4)), Found::Pin(5), Found::Routine(6)]);
}
