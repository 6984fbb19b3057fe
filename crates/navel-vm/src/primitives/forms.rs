//! What the compiler calls to carry out the forms of the language, and fields.

use navel_core::TraceStep;
use navel_core::engine::{Tag, Test};

use super::{Call, Primitive};
use crate::compile::Arm;
use crate::compile::ir::SiteId;
use crate::run::{Outcome, Stop};
use crate::value::{Class, Value};

pub const ALL: &[Primitive] = &[
    ("_select", 0, |call| {
        call.vm.select(call.argument(0), Tag(call.small(1)? as u32), call.argument(2))
    }),
    ("_find_arm", 0, find_arm),
    ("_no_arm", 0, |call| {
        Err(Stop::fault(format!("no arm fits {}", call.vm.describe(call.argument(0)))))
    }),
    ("_misfit", 0, |call| {
        Err(Stop::fault(format!(
            "this pattern does not fit {}",
            call.vm.describe(call.argument(0))
        )))
    }),
    ("_reached", 0, reached),
    ("_later", 0, |call| Ok(call.vm.heap.slots(Class::Later, 1, []))),
    ("_fill", 0, fill),
    ("_push_all", 0, push_all),
    ("_reverse_onto", 0, reverse_onto),
    ("_same", 2, |call| Ok(Value::boolean(call.argument(0) == call.argument(1)))),
    ("_is_slice", 1, |call| Ok(Value::boolean(call.argument(0).is(Class::Text)))),
    ("raise", 1, |call| Err(Stop::Raise(call.argument(0)))),
    ("tag", 1, tag),
    ("field", 2, field),
    ("with_content", 2, with_content),
];

/// Gives an array of the number of the first arm that fits, and the values of its variables.
fn find_arm(call: &mut Call) -> Outcome {
    let (arms, tree) = (call.vm.program.arms[call.count(0)?].clone(), call.argument(1));
    let items = call.vm.tree_items(tree)?.unwrap_or_else(|| vec![tree]);
    let mut texts = Vec::new();
    for (index, item) in items.iter().enumerate().filter(|(_, item)| item.as_pair().is_some()) {
        texts.extend(call.vm.as_bytes(*item)?.map(|bytes| (index, bytes)));
    }
    let passes = |index: usize, test: &Test| match test {
        Test::Any => true,
        Test::Field(tag) => items[index].as_field().is_some_and(|(own, _)| own == *tag),
        Test::Text(text) => match items[index].as_text() {
            Some(slice) => slice.bytes() == &**text,
            None => text.is_empty() && items[index] == Value::NIL || texts.contains(&(index, text)),
        },
    };
    let mut bound = Vec::new();
    let Some(number) =
        arms.iter().position(|arm| arm.pattern.matches(items.len(), passes, &mut bound))
    else {
        return Ok(call.vm.heap.array(&[Value::NIL]));
    };
    if call.vm.tracing && !call.vm.files.has_small_steps {
        trace(call, &arms[number], tree);
    }
    let (heap, gathers) = (&mut call.vm.heap, &arms[number].gathers);
    let found = heap.slots(Class::Array, 1 + gathers.len(), [Value::count(number)]);
    for ((slot, gathers), variable) in
        found.slots(Class::Array).unwrap_or(&[])[1..].iter().zip(gathers).zip(0..)
    {
        let taken =
            bound.iter().filter(|(own, _)| *own == variable).map(|(_, index)| items[*index]);
        let mut taken = taken.map(|item| item.as_field().map_or(item, |(_, content)| content));
        slot.set(if *gathers {
            heap.list_onto(taken, Value::NIL)
        } else {
            taken.next().unwrap_or(Value::NIL)
        });
    }
    Ok(found)
}

fn trace(call: &mut Call, arm: &Arm, tree: Value) {
    let vm = &*call.vm;
    if let Some(program) = vm.locate(tree).filter(|_| !vm.is_in_library(arm.site)) {
        let definition = vm.location_of_site(arm.site);
        let owner = vm.program.site(arm.site).owner.as_deref().unwrap_or("");
        let pattern = definition.as_ref().map_or(String::new(), |place| {
            place.text().split_whitespace().collect::<Vec<_>>().join(" ")
        });
        let mut step = TraceStep::default();
        (step.rules, step.definition, step.program) =
            (format!("{owner} {pattern}"), definition, Some(program));
        call.host.trace(step);
    }
}

fn reached(call: &mut Call) -> Outcome {
    let site = SiteId(call.small(0)? as u32);
    call.vm.coverage.get_or_insert_default().insert(site);
    Ok(Value::NIL)
}

fn fill(call: &mut Call) -> Outcome {
    let value = call.argument(1);
    call.argument(0)
        .slots(Class::Later)
        .into_iter()
        .flatten()
        .for_each(|slot| call.vm.heap.write(slot, value));
    Ok(Value::NIL)
}

/// Puts the other arguments on the front of the first, in reverse, without evaluating them.
fn push_all(call: &mut Call) -> Outcome {
    let arguments = call.arguments();
    Ok(call.vm.heap.list_onto(arguments[1..].iter().rev().copied(), arguments[0]))
}

fn reverse_onto(call: &mut Call) -> Outcome {
    let (mut rest, mut list) = (call.argument(0), call.argument(1));
    while let Some((head, tail)) = rest.as_pair() {
        (rest, list) = (tail, call.vm.heap.pair(head, list));
    }
    Ok(list)
}

fn tag(call: &mut Call) -> Outcome {
    let (tag, _) = call.argument(0).as_field().ok_or_else(|| call.needs(0, "a field"))?;
    Ok(call.vm.heap.text(call.vm.grammar.tag_name(tag).as_bytes())?)
}

fn field(call: &mut Call) -> Outcome {
    let (name, content) = (call.string(0)?, call.argument(1));
    Ok(call.vm.heap.field(call.vm.grammar.tag(&name), content))
}

fn with_content(call: &mut Call) -> Outcome {
    let (tag, _) = call.argument(0).as_field().ok_or_else(|| call.needs(0, "a field"))?;
    Ok(call.vm.heap.field(tag, call.argument(1)))
}
