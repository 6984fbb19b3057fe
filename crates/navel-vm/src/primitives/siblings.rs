//! The other files of a program.

use navel_core::Diagnostic;
use navel_core::engine::{Goal, NEVER_QUICK};
use navel_runtime::Value;

use super::{Call, rules};
use crate::parsing::Purpose;
use crate::stop::{Outcome, Stop};

/// `name:text`; `false` after a rejection; or `true` for a text in no file, as one that is generated.
pub fn read<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (path, place) = (call.bytes(1)?, call.locator().locate(call.arguments[0]));
    if place.is_none() && !call.parsing.matches.is_empty() {
        return Ok(Value::TRUE);
    }
    let place =
        place.ok_or_else(|| call.needs(0, "a token or tree of the program, as the place"))?;
    let read = match &call.job.siblings {
        Some(siblings) => siblings.borrow_mut().read(place.source(), path),
        None => Err("a program's other files cannot be read here".into()),
    };
    match read {
        Ok(source) => {
            let buffer = call.program.sources.buffer(call.heap, &source)?;
            Ok(call
                .heap
                .pair(call.text(source.name())?, call.heap.slice(buffer, 0..source.bytes().len())))
        }
        Err(why) => {
            call.parsing.report(Diagnostic::error(why).at(place), call.job);
            Ok(Value::FALSE)
        }
    }
}

pub fn parse<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let rule = rules::rule(call, 0)?;
    let whole = call.parsing.whole(rule, call.parsing.program_layout);
    let goal = Goal { cover: call.job.reached.is_some(), quick_from: NEVER_QUICK, ..whole };
    Err(Stop::Match(call.parsing.new_match(
        call.heap,
        goal,
        Purpose::Sibling,
        call.arguments[1],
    )?))
}
