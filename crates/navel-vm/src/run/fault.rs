//! Turns a fault into a message that says where it happened, and how the run got there.

use navel_core::{Diagnostic, Failure, FailureKind, Limit, Location};

use super::stack::HEADER;
use super::{Fault, Stop};
use crate::compile::ir::SiteId;
use crate::value::Value;
use crate::{Ended, Vm};

const LONGEST_TRACE: usize = 6;
/// How much of the stack, and of the closures on it, to search for a piece of the program.
const MOST_SEARCHED: usize = 2000;

impl Vm {
    /// Ends the run.
    pub(crate) fn end(&mut self, stop: Stop) -> Ended {
        let ended = match stop {
            Stop::Interrupt => return self.end(Limit::Interrupt.into()),
            Stop::Exit(status) => Ended::Exit(status),
            Stop::Fault(fault) => {
                let (kind, limit) = (fault.kind, fault.limit);
                let mut failure = Failure::new(kind, [self.explain(*fault)]);
                failure.limit = limit;
                failure.into()
            }
            _ => Failure::runtime(Diagnostic::error("this value has not been evaluated")).into(),
        };
        self.abandon(HEADER);
        ended
    }

    /// The fault of giving `what` a value that is not `needed`.
    pub(crate) fn misfit(&self, what: &str, needed: &str, found: Value) -> Stop {
        Stop::fault(format!("{what} needs {needed}, but got {}", self.describe(found)))
    }

    pub(crate) fn location_of_site(&self, site: SiteId) -> Option<Location> {
        let place = self.program.site(site);
        (site != SiteId::default())
            .then(|| self.sources[place.source as usize].at(place.span.range()))
    }

    /// The place of the running instruction and then those of the calls that led to it.
    pub(crate) fn sites(&self) -> impl Iterator<Item = SiteId> {
        let calls = self.stack.frames().filter_map(|frame| Some(frame.made_by?.1));
        let inlined =
            |site: &SiteId| Some(self.program.site(*site).caller).filter(|caller| caller.0 != 0);
        (self.stack.pc.running().into_iter().chain(calls))
            .map(|instruction| instruction.site)
            .filter(|site| site.0 != 0)
            .flat_map(move |site| std::iter::successors(Some(site), inlined))
    }

    pub(crate) fn is_in_library(&self, site: SiteId) -> bool {
        self.files.is_library(self.program.site(site).source)
    }

    fn explain(&self, fault: Fault) -> Diagnostic {
        let Fault { mut diagnostic, kind, site, .. } = fault;
        if diagnostic.location.is_some() {
            return diagnostic;
        }
        let piece = self.piece_of_program();
        if kind == FailureKind::Stopped && piece.is_some() {
            return diagnostic.at(piece);
        }
        let mut sites =
            [site].into_iter().filter(|site| site.0 != 0).chain(self.sites()).peekable();
        let mut library = None;
        while let Some(inside) = sites.next_if(|&site| self.is_in_library(site)) {
            library =
                Some(inside).filter(|&site| self.is_public(site)).or(library).or(Some(inside));
        }
        let mut trace: Vec<SiteId> = Vec::new();
        for site in sites.filter(|&site| !self.is_in_library(site)) {
            if trace.len() > LONGEST_TRACE {
                break;
            }
            // Recursion is shown once.
            let place =
                |site: &SiteId| (self.program.site(*site).source, self.program.site(*site).span);
            if !trace.iter().any(|other| place(other) == place(&site)) {
                trace.push(site);
            }
        }
        diagnostic.location = trace
            .first()
            .copied()
            .or(Some(self.statement).filter(|site| site.0 != 0))
            .or(library)
            .and_then(|site| self.location_of_site(site));
        if let Some(function) =
            library.and_then(|site| self.library_function(site, diagnostic.location.as_ref()))
            && kind == FailureKind::Runtime
            && !diagnostic.message.starts_with(&format!("`{function}`"))
        {
            diagnostic.message = format!("in `{function}`: {}", diagnostic.message);
        }
        if let Some(location) = &diagnostic.location
            && kind == FailureKind::Runtime
            && diagnostic.help.is_none()
            && library.is_none()
        {
            diagnostic.help = navel_syntax::bracketing(location.source(), location.span());
        }
        if let Some(piece) = piece {
            diagnostic = diagnostic.with_label(piece, "while handling this");
        }
        for &site in trace.iter().skip(1) {
            let owner = self
                .program
                .site(site)
                .owner
                .as_ref()
                .map_or(String::new(), |name| format!("`{name}` at "));
            diagnostic.notes.extend(
                self.location_of_site(site).map(|place| format!("called from {owner}{place}")),
            );
        }
        diagnostic
    }

    /// The library's function that `call` names, or else the one that `inside` is in.
    fn library_function(&self, inside: SiteId, call: Option<&Location>) -> Option<String> {
        let named = call.and_then(|call| call.text().split_whitespace().next().map(String::from));
        let named =
            named.filter(|name| self.globals.prelude(name) != Value::UNSET && !self.defines(name));
        named.or(self
            .program
            .site(inside)
            .owner
            .as_deref()
            .filter(|_| self.is_public(inside))
            .map(String::from))
    }

    fn is_public(&self, site: SiteId) -> bool {
        self.program.site(site).owner.as_ref().is_some_and(|owner| !owner.starts_with('_'))
    }

    /// The tree or token of a program that the nearest frames hold, directly or in a closure.
    fn piece_of_program(&self) -> Option<Location> {
        let mut searched = 0;
        for frame in self.stack.frames() {
            let words = &self.stack.words()[frame.base - 1..];
            let arity = words[0].as_code().map_or(0, |code| usize::from(code.routine().arity));
            let mut pending =
                std::collections::VecDeque::from_iter(words[..=arity].iter().copied());
            while let Some(value) = pending.pop_front() {
                searched += 1;
                if let Some(location) = self.locate(value).filter(|_| searched < MOST_SEARCHED) {
                    return Some(location);
                }
                if searched % (MOST_SEARCHED / 20) == 0 {
                    break;
                }
                pending.extend(value.as_code().into_iter().flat_map(|code| code.captures()));
            }
            if searched >= MOST_SEARCHED {
                break;
            }
        }
        self.matches.last().and_then(|active| active.place(&self.sources))
    }
}
