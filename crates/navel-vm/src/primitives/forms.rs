//! What the compiler calls to carry out the forms of the language.

use navel_compiler::Arm;
use navel_compiler::ir::SiteId;
use navel_core::TraceStep;
use navel_core::engine::Look;
use navel_runtime::equal::equal;
use navel_runtime::layout::OBJECT;
use navel_runtime::{Heap, Value, list, pack, string};

use super::Call;
use crate::code::Own;
use crate::stop::{Outcome, Stop};

const FEW_ITEMS: usize = 8;

/// Copies the items of a tree that is as the matcher has made it, if they are few, and counts them.
#[inline(always)]
fn plain_items<'h>(
    mut tree: Value<'h>,
    items: &mut [(Value<'h>, Look); FEW_ITEMS],
) -> Option<usize> {
    for (index, item) in items.iter_mut().enumerate() {
        let (head, tail) = tree.as_pair().filter(|(head, _)| head.tag() == OBJECT)?;
        (*item, tree) = ((head, look(head)), tail);
        if tree == Value::NIL {
            return Some(index + 1);
        }
    }
    None
}

#[inline(always)]
fn look(item: Value) -> Look {
    match (item.as_field(), item.as_text()) {
        (Some((tag, _)), _) => Look::of_field(tag),
        (_, Some(slice)) => Look::of_text(slice.bytes()),
        _ => Look::OTHER,
    }
}

#[inline(never)]
fn any_items<'h>(heap: Heap<'h>, tree: Value<'h>) -> Outcome<'h, Vec<(Value<'h>, Look)>> {
    let items = list::tree_items(heap, tree)?.unwrap_or_else(|| vec![tree]);
    let look =
        |item| Ok((item, string::bytes(heap, item)?.map_or_else(|| look(item), Look::of_text)));
    items.into_iter().map(look).collect()
}

pub fn find_arm<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (heap, arms, tree) =
        (call.heap, &call.program.catalogue.arms[call.count(0)?], call.arguments[1]);
    let mut few = [(Value::ZERO, Look::OTHER); FEW_ITEMS];
    let many;
    let items = match plain_items(tree, &mut few) {
        Some(count) => &few[..count],
        None => {
            many = any_items(heap, tree)?;
            &many
        }
    };
    let spells = |item: &Value<'h>, text: &[u8]| matches!(string::bytes(heap, *item), Ok(Some(own)) if own == text);
    for (number, arm) in arms.iter().enumerate().filter(|(_, arm)| arm.pattern.may_fit(items)) {
        let Some(bound) = arm.pattern.bind(items, spells, &mut call.program.bound) else {
            continue;
        };
        let found = heap.array_with(1 + arm.gathers.len(), |index| match index.checked_sub(1) {
            Some(variable) => taken(heap, items, bound, variable, arm.gathers[variable]),
            None => Value::count(number),
        });
        if call.job.tracing && !call.program.has_small_steps {
            step(call, arm, tree).into_iter().for_each(|step| call.job.host.trace(step));
        }
        return Ok(found);
    }
    Ok(heap.array(&[Value::NIL]))
}

/// The value of a variable of a pattern.
#[inline(always)]
fn taken<'h>(
    heap: Heap<'h>,
    items: &[(Value<'h>, Look)],
    bound: &[(u32, usize)],
    variable: usize,
    gathers: bool,
) -> Value<'h> {
    let mut own = bound.iter().filter(|(own, _)| *own as usize == variable).map(|&(_, index)| {
        items[index].0.as_field().map_or(items[index].0, |(_, content)| content)
    });
    if gathers { heap.list_onto(own, Value::NIL) } else { own.next().unwrap_or(Value::NIL) }
}

/// What a trace is to show of an arm, if it is the user's and has a piece of the program.
fn step<'h>(call: &Call<'_, '_, 'h>, arm: &Arm, tree: Value<'h>) -> Option<TraceStep> {
    let piece = call.locator().locate(tree).filter(|_| !call.program.is_in_library(arm.site))?;
    let definition = call.program.location(arm.site)?;
    let owner = call.program.catalogue.site(arm.site).owner.as_deref().unwrap_or("");
    let pattern = definition.text().split_whitespace().collect::<Vec<_>>().join(" ");
    let mut step = TraceStep::default();
    (step.rules, step.definition, step.program) =
        (format!("{owner} {pattern}"), Some(definition), Some(piece));
    Some(step)
}

pub fn reached<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let site = SiteId(call.small(0)? as u32);
    call.job.reached.iter().for_each(|reached| reached.pass(site));
    Ok(Value::NIL)
}

pub fn is_delimited<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    for frame in call.stack.frames(call.code).filter(|it| it.caller == Own::Delimit.point()) {
        if equal(call.heap, call.stack.words()[frame.base - Own::FRAME], call.arguments[0])? {
            return Ok(Value::TRUE);
        }
    }
    Ok(Value::FALSE)
}

/// Optimised code counts on a name having one value for good.
pub fn fill<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let later = call.get(0, "a name", Value::as_later)?;
    if later.get() != Value::UNSET {
        return Err(Stop::fault(
            "this name is used by an earlier part of its `let`, so it cannot be bound again by resuming twice",
        ));
    }
    call.heap.write(later, call.arguments[1]);
    Ok(Value::NIL)
}

pub fn fetch<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let value =
        Some(call.get(0, "a name", Value::as_later)?.get()).filter(|it| *it != Value::UNSET);
    value.ok_or_else(|| Stop::fault("this name is used before its `let` has given it a value"))
}

pub fn reverse_onto<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (mut rest, mut list) = (call.arguments[0], call.arguments[1]);
    while let Some((head, tail)) = rest.as_pair() {
        (rest, list) = (tail, call.heap.pair(head, list));
    }
    Ok(list)
}

pub fn unpack<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (_, tail) = call.get(1, "a pair", Value::as_pair)?;
    call.get(0, "a pack", |items| pack::unpack(call.heap, items, tail))
}
