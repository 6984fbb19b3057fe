//! Messages about a program, and places in it.
//!
//! A message is a string, or a list of one and then fields: `[also place:text]`, `[help text]`,
//! `[note text]`, and `[near names]` to suggest the name that the place's text is most like.

use navel_core::engine::{Note, text};
use navel_core::{Diagnostic, FailureKind, Severity, Source, TraceStep};
use navel_runtime::{Slice, Value, list, string};

use super::Call;
use crate::parsing::texts_of;
use crate::stop::{Fault, Outcome, Stop};

const MOST_SUGGESTIONS: usize = 50;

fn lossy(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// The message that is the second argument, at the place that is the first.
fn diagnostic<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h, Diagnostic> {
    const NEEDED: &str =
        "a string, or a list of a string and then `also`, `help`, `note` or `near` fields";
    let (heap, place, message) = (call.heap, call.arguments[0], call.arguments[1]);
    let location = call.locator().locate(place);
    if let Some(text) = string::bytes(heap, message)? {
        return Ok(Diagnostic::error(lossy(text)).at(location));
    }
    let text_in = |call: &Call<'_, '_, 'h>, value: Value<'h>| {
        string::bytes(heap, value.forced()?)?.map(lossy).ok_or_else(|| call.needs(1, NEEDED))
    };
    let parts = list::items(heap, message)?.ok_or_else(|| call.needs(1, NEEDED))?;
    let mut diagnostic = Diagnostic::error(text_in(call, parts[0])?).at(location);
    for part in &parts[1..] {
        let (tag, content) = part.as_field().ok_or_else(|| call.needs(1, NEEDED))?;
        match (&*heap.tags().name(tag), content.as_pair()) {
            ("help", _) => diagnostic.help = Some(text_in(call, content)?),
            ("note", _) => diagnostic.notes.push(text_in(call, content)?),
            ("also", Some((other, text))) => {
                let (other, text) = (call.locator().locate(other.forced()?), text_in(call, text)?);
                diagnostic = other.into_iter().fold(diagnostic, |it, at| it.with_label(at, &text));
            }
            ("near", _) if call.job.suggestions >= MOST_SUGGESTIONS => {}
            ("near", _) => {
                let names = texts_of(heap, content)?;
                let name =
                    call.locator().extent(place).map_or(String::new(), |it| lossy(it.bytes()));
                let names: Box<[_]> = names.iter().map(|name| lossy(name)).collect();
                diagnostic = diagnostic.suggesting(&name, &names);
                if call.job.annotations.is_some() {
                    diagnostic.candidates = names;
                }
                call.job.suggestions += 1;
            }
            _ => return Err(call.needs(1, NEEDED)),
        }
    }
    Ok(diagnostic)
}

pub fn error<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let fault = Fault::new(FailureKind::Runtime, diagnostic(call)?);
    Err(Fault { place: Some(call.arguments[0]), ..fault }.into())
}

/// During a parse, the message is withdrawn if the parse backtracks.
pub fn note<'h>(call: &mut Call<'_, '_, 'h>, severity: Severity) -> Outcome<'h> {
    let mut diagnostic = diagnostic(call)?;
    let here = || call.program.location(call.sites().find(|&it| !call.program.is_in_library(it))?);
    diagnostic.severity = severity;
    diagnostic.location = diagnostic.location.or_else(|| call.locator().reached());
    if diagnostic.location.is_none() {
        let piece = call.locator().piece_in(call.stack, call.code);
        let piece = piece.and_then(|piece| call.locator().locate(piece));
        diagnostic = piece
            .into_iter()
            .fold(diagnostic.at(here()), |it, at| it.with_label(at, "while handling this"));
    }
    call.heap.meter().check_memory(call.job.reports.len() * 1024)?;
    call.parsing.report(diagnostic, call.job);
    Ok(Value::NIL)
}

pub fn refuse<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let diagnostic = diagnostic(call)?;
    let outside = || Stop::fault("`refuse` works only in a function that a rule has called");
    call.parsing.matches.last_mut().ok_or_else(outside)?.refusal = Some(Box::new(diagnostic));
    Ok(Value::NIL)
}

pub fn report<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let diagnostic = diagnostic(call)?;
    call.job.host.report(diagnostic);
    Ok(Value::NIL)
}

/// Tells the tools that a name refers to a declaration.
pub fn refer<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    if call.job.references.is_some()
        && let (Some(usage), Some(declaration)) =
            (call.locator().locate(call.arguments[0]), call.locator().locate(call.arguments[1]))
    {
        call.parsing.note(Note::Reference { usage, declaration }, call.job);
    }
    Ok(Value::NIL)
}

pub fn annotate<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    if call.job.annotations.is_some()
        && let Some(place) = call.locator().locate(call.arguments[0])
    {
        let text = call.string(1)?;
        call.job.annotations.get_or_insert_default().push((place, text));
    }
    Ok(Value::NIL)
}

/// A field that has no place is not searched for one, so this takes no longer for a large term.
pub fn placed<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (place, (tag, content)) = (call.arguments[0], call.get(1, "a field", Value::as_field)?);
    let extent =
        if place.as_pair().is_some() { call.locator().extent(place) } else { place.slice() };
    Ok(extent.map_or(call.arguments[1], |Slice { buffer, span }| {
        call.heap.located_field(tag, content, buffer, span.start as u32..span.end as u32)
    }))
}

pub fn text_of<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    Ok(call
        .locator()
        .extent(call.arguments[0])
        .map_or(Value::NIL, |extent| call.heap.slice(extent.buffer, extent.span)))
}

/// `name:line:column`, or `()` for a value that is from no text.
pub fn position<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let Some(extent) = call.locator().extent(call.arguments[0]) else { return Ok(Value::NIL) };
    let (number, span) = extent.original().unwrap_or((extent.source(), extent.span.clone()));
    let source = match number {
        Some(number) => call.program.sources.get(number).clone(),
        None => Source::new("", &extent.buffer.raw_bytes()[..extent.span.start]),
    };
    let (line, column) = source.line_and_column(span.start);
    let place = call.heap.pair(Value::count(line), Value::count(column));
    let name = call.heap.text(source.name().as_bytes())?;
    Ok(call.heap.pair(name, place))
}

/// The start of the line that the first argument starts on.
fn before_on_line<'a, 'h>(call: &'a Call<'_, '_, 'h>) -> Option<&'a [u8]> {
    let extent = call.locator().extent(call.arguments[0])?;
    let before = match extent.original() {
        Some((source, span)) => call.program.sources.get(source?).bytes().get(..span.start)?,
        None => &extent.buffer.raw_bytes()[..extent.span.start],
    };
    before.rsplit(|byte| *byte == b'\n').next()
}

pub fn column<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    Ok(Value::count(before_on_line(call).map_or(0, |line| text::chars(line).count() + 1)))
}

/// Anything but a tab becomes a blank.
pub fn margin<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let Some(line) = before_on_line(call) else { return Ok(Value::FALSE) };
    call.text(Vec::from_iter(text::chars(line).map(|code| if code == 9 { b'\t' } else { b' ' })))
}

/// The text again, as a file that messages can point into.
pub fn source<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let source = Source::new(call.string(0)?, call.bytes(1)?);
    let buffer = call.program.sources.buffer(call.heap, &source)?;
    Ok(call.heap.slice(buffer, 0..source.bytes().len()))
}

pub fn trace<'h>(call: &mut Call<'_, '_, 'h>, depth: Option<usize>) -> Outcome<'h> {
    if call.job.tracing {
        let mut step = TraceStep::default();
        (step.rules, step.depth) = (call.string(1)?, depth);
        step.term = Some(call.string(2)?).filter(|term| !term.is_empty());
        step.program = call.locator().locate(call.arguments[0]);
        call.job.host.trace(step);
    }
    Ok(Value::NIL)
}
