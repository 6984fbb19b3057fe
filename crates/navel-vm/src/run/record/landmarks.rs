//! Telling the program from the data that it works on, by their looks.
//!
//! These are guesses. A wrong one costs time and never changes a result, as a trace counts only on
//! what it has guarded.

use navel_runtime::Value;
use navel_runtime::layout::{CLOSURE, Form, THUNK};

/// How many items, or parts of a term, are looked at.
const FIRST_ITEMS: usize = 4;
const FIRST_PARTS: usize = 32;

/// Whether a value is a token of a source, or a field that has been matched.
fn is_matched(value: Value) -> bool {
    value.slice().is_some_and(|slice| slice.source().is_some() || value.is(Form::Field))
}

/// Whether a value is abstract syntax that a definition has built for itself: a field that leads to
/// a token, and to nothing but plain data. A closure that is data has a tree or an environment.
fn is_term(value: Value) -> bool {
    let (mut pending, mut has_token) = (vec![value], false);
    for _ in 0..FIRST_PARTS {
        let Some(part) = pending.pop().map(|part| part.settled().unwrap_or(part)) else { break };
        match (part.as_pair(), part.form()) {
            (Some((head, tail)), _) => pending.extend([tail, head]),
            (_, Some(Form::Field)) if !is_matched(part) => pending.push(part.part(3)),
            (_, Some(Form::Text | Form::Big | Form::Float)) => has_token |= is_matched(part),
            _ if part.is_pointer() && part.tag() != THUNK => return false,
            _ => {}
        }
    }
    has_token
}

/// Whether a value is a tree or a term, as opposed to a token or a list that merely holds one.
pub fn is_tree(value: Value) -> bool {
    let items = std::iter::successors(value.as_pair(), |(_, tail)| tail.as_pair());
    let matched =
        items.map(|(head, _)| head).take(FIRST_ITEMS).take_while(|it| it.slice().is_some());
    match value.is(Form::Field) {
        true => is_matched(value) || is_term(value),
        false => matched.into_iter().any(|item| item.is(Form::Field)),
    }
}

/// Whether a value is a token, a tree, or a list of those.
pub fn is_program(value: Value) -> bool {
    let heads = std::iter::successors(Some(value), |list| list.as_pair()?.0.settled());
    heads.take(FIRST_ITEMS).any(|head| is_matched(head) || is_tree(head))
}

/// Whether a constant is worth having code for.
pub fn is_landmark(value: Value) -> bool {
    value.tag() == CLOSURE || is_program(value)
}

/// Whether a constant says where in the program a run is, as a mere name or function does not.
pub fn is_place(value: Value) -> bool {
    match value.as_closure() {
        Some(closure) => closure.captures().len() > 0,
        None => !value.is(Form::Text) && is_program(value),
    }
}

/// Whether a closure is made of others, as a staged part of a program is.
pub fn is_staged(value: Value) -> bool {
    value.as_closure().is_some_and(|it| it.captures().any(|capture| capture.tag() == CLOSURE))
}
