//! Messages about a program, and places in it.
//!
//! A message is a string, or a list of one and then fields: `[also place:text]`, `[help text]`,
//! `[note text]`, and `[near names]` to suggest the name that the place's text is most like.

use navel_core::engine::{Note, text};
use navel_core::{Diagnostic, Location, Severity, Source, TraceStep};

use super::{Call, Primitive};
use crate::Vm;
use crate::run::{Outcome, Stop};
use crate::value::Value;

const MOST_SUGGESTIONS: usize = 50;

pub const ALL: &[Primitive] = &[
    ("error", 2, |call| Err(call.diagnostic()?.into())),
    ("reject", 2, |call| note(call, Severity::Error)),
    ("warn", 2, |call| note(call, Severity::Warning)),
    ("refuse", 2, refuse),
    ("report", 2, report),
    ("refer", 2, refer),
    ("text_of", 1, text_of),
    ("position", 1, position),
    ("column", 1, column),
    ("source", 2, source),
    ("tracing", 1, |call| Ok(Value::boolean(call.vm.tracing))),
    ("trace", 3, trace),
];

impl Call<'_> {
    /// The message that is the second argument, at the place that is the first.
    fn diagnostic(&mut self) -> Outcome<Diagnostic> {
        let (place, message) = (self.argument(0), self.argument(1));
        let location = self.vm.locate(place);
        let lossy = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        if let Some(text) = self.vm.as_bytes(message)? {
            return Ok(Diagnostic::error(lossy(text)).at(location));
        }
        const NEEDED: &str =
            "a string, or a list of a string and then `also`, `help`, `note` or `near` fields";
        let text_in = |call: &mut Self, value: Value| {
            let value = value.settled().ok_or(Stop::Force(value))?;
            call.vm.as_bytes(value)?.map(lossy).ok_or_else(|| call.needs(1, NEEDED))
        };
        let parts = self.vm.items(message)?.ok_or_else(|| self.needs(1, NEEDED))?;
        let mut diagnostic = Diagnostic::error(text_in(self, parts[0])?).at(location);
        for part in &parts[1..] {
            let (tag, content) = part.as_field().ok_or_else(|| self.needs(1, NEEDED))?;
            match (&**self.vm.grammar.tag_name(tag), content.as_pair()) {
                ("help", _) => diagnostic.help = Some(text_in(self, content)?),
                ("note", _) => diagnostic.notes.push(text_in(self, content)?),
                ("also", Some((other, text))) => {
                    let (other, text) =
                        (other.settled().ok_or(Stop::Force(other))?, text_in(self, text)?);
                    diagnostic = self
                        .vm
                        .locate(other)
                        .into_iter()
                        .fold(diagnostic, |d, at| d.with_label(at, &text));
                }
                ("near", _) if self.vm.suggestions >= MOST_SUGGESTIONS => {}
                ("near", _) => {
                    let names = self.vm.texts_of(content)?;
                    let name =
                        self.vm.extent(place).map_or(String::new(), |extent| lossy(extent.bytes()));
                    diagnostic = diagnostic.suggesting(&name, names.iter().map(|name| lossy(name)));
                    self.vm.suggestions += 1;
                }
                _ => return Err(self.needs(1, NEEDED)),
            }
        }
        Ok(diagnostic)
    }

    /// The innermost place in the user's Navel code.
    fn here(&self) -> Option<Location> {
        self.vm.location_of_site(self.vm.sites().find(|&site| !self.vm.is_in_library(site))?)
    }
}

impl Vm {
    /// A message about `source`, which is the text in `buffer`, as `place:message`.
    pub(crate) fn problem_value(
        &mut self,
        problem: &Diagnostic,
        source: &Source,
        buffer: Value,
    ) -> Outcome {
        let place = |vm: &mut Self, location: Option<&Location>| match location
            .filter(|at| at.source() == source)
        {
            Some(at) => {
                let (span, text) = (at.span(), vm.heap.slice(buffer, at.span()));
                vm.heap.located_field(
                    vm.grammar.tag("at"),
                    text,
                    buffer,
                    span.start as u32..span.end as u32,
                )
            }
            None => Value::NIL,
        };
        let mut parts = vec![self.heap.text(problem.message.as_bytes())?];
        for label in &problem.labels {
            let (other, text) =
                (place(self, Some(&label.location)), self.heap.text(label.message.as_bytes())?);
            let both = self.heap.pair(other, text);
            parts.push(self.heap.field(self.grammar.tag("also"), both));
        }
        if let Some(help) = &problem.help {
            let help = self.heap.text(help.as_bytes())?;
            parts.push(self.heap.field(self.grammar.tag("help"), help));
        }
        let (place, message) = (place(self, problem.location.as_ref()), self.heap.list(&parts));
        Ok(self.heap.pair(place, message))
    }
}

/// During a parse, the message is withdrawn if the parse backtracks.
fn note(call: &mut Call, severity: Severity) -> Outcome {
    let mut diagnostic = call.diagnostic()?;
    diagnostic.severity = severity;
    let reached = call.vm.matches.last().and_then(|active| active.place(&call.vm.sources));
    diagnostic.location = diagnostic.location.or(reached).or_else(|| call.here());
    match call.vm.matches.last_mut() {
        Some(active) => active.progress_mut().note(Note::Report(Box::new(diagnostic))),
        None => {
            call.vm.budget.check_memory(call.vm.reports.len() * 1024)?;
            call.vm.reports.push(diagnostic);
        }
    }
    Ok(Value::NIL)
}

fn refuse(call: &mut Call) -> Outcome {
    let diagnostic = call.diagnostic()?;
    let outside = || Stop::fault("`refuse` works only in a function that a rule has called");
    call.vm.matches.last_mut().ok_or_else(outside)?.refusal = Some(Box::new(diagnostic));
    Ok(Value::NIL)
}

fn report(call: &mut Call) -> Outcome {
    let diagnostic = call.diagnostic()?;
    call.host.report(diagnostic);
    Ok(Value::NIL)
}

/// Tells the tools that a name refers to a declaration.
fn refer(call: &mut Call) -> Outcome {
    if call.vm.wants_references
        && let (Some(usage), Some(declaration)) =
            (call.vm.locate(call.argument(0)), call.vm.locate(call.argument(1)))
    {
        match call.vm.matches.last_mut() {
            Some(active) => active.progress_mut().note(Note::Reference { usage, declaration }),
            None => call.vm.references.push((usage, declaration)),
        }
    }
    Ok(Value::NIL)
}

fn text_of(call: &mut Call) -> Outcome {
    Ok(call
        .vm
        .extent(call.argument(0))
        .map_or(Value::NIL, |extent| call.vm.heap.slice(extent.buffer, extent.span)))
}

/// `name:line:column`, or `()` for a value that is from no text.
fn position(call: &mut Call) -> Outcome {
    let Some(extent) = call.vm.extent(call.argument(0)) else { return Ok(Value::NIL) };
    let source = match extent.source() {
        Some(number) => call.vm.sources[number].clone(),
        None => Source::new("", &extent.buffer.raw_bytes()[..extent.span.start]),
    };
    let (line, column) = source.line_and_column(extent.span.start);
    let place = call.vm.heap.pair(Value::count(line), Value::count(column));
    let name = call.vm.heap.text(source.name().as_bytes())?;
    Ok(call.vm.heap.pair(name, place))
}

fn column(call: &mut Call) -> Outcome {
    let Some(extent) = call.vm.extent(call.argument(0)) else { return Ok(Value::ZERO) };
    let line = extent.buffer.raw_bytes()[..extent.span.start].rsplit(|byte| *byte == b'\n').next();
    Ok(Value::count(text::chars(line.unwrap_or(&[])).count() + 1))
}

/// The text again, as a file that messages can point into.
fn source(call: &mut Call) -> Outcome {
    let source = Source::new(call.string(0)?, call.bytes(1)?);
    let buffer = call.vm.source_buffer(&source)?;
    Ok(call.vm.heap.slice(buffer, 0..source.bytes().len()))
}

fn trace(call: &mut Call) -> Outcome {
    if call.vm.tracing {
        let mut step = TraceStep::default();
        step.rules = call.string(1)?;
        step.term = Some(call.string(2)?).filter(|term| !term.is_empty());
        step.program = call.vm.locate(call.argument(0));
        call.host.trace(step);
    }
    Ok(Value::NIL)
}
