//! Turns a fault into a message that says where it happened, and how the run got there.

use navel_compiler::ir::SiteId;
use navel_core::{Diagnostic, FailureKind, Location};
use navel_runtime::Value;

use super::Interpreter;
use crate::program::Namespace;
use crate::stop::Fault;

const LONGEST_TRACE: usize = 6;
/// How much of the stack, and of the closures on it, to search for a piece of the program.
pub const MOST_SEARCHED: usize = 2000;

impl<'h> Interpreter<'_, '_, 'h> {
    pub(super) fn explain(&self, fault: Fault) -> Diagnostic {
        let Fault { mut diagnostic, kind, site, .. } = fault;
        if diagnostic.location.is_some() {
            return diagnostic;
        }
        let locator = self.parsing.locator(&self.program.sources);
        let piece =
            self.piece_of_program().and_then(|it| locator.locate(it)).or_else(|| locator.reached());
        if kind == FailureKind::Stopped && piece.is_some() {
            return diagnostic.at(piece);
        }
        let mut sites = [site]
            .into_iter()
            .filter(|site| site.0 != 0)
            .chain(self.stack.sites(self.code))
            .peekable();
        let mut library = None;
        while let Some(inside) = sites.next_if(|&site| self.program.is_in_library(site)) {
            library =
                Some(inside).filter(|&site| self.is_public(site)).or(library).or(Some(inside));
        }
        let mut trace: Vec<SiteId> = Vec::new();
        for site in sites.filter(|&site| !self.program.is_in_library(site)) {
            if trace.len() > LONGEST_TRACE {
                break;
            }
            // Recursion is shown once.
            let place = |site: &SiteId| {
                (self.program.catalogue.site(*site).source, self.program.catalogue.site(*site).span)
            };
            if !trace.iter().any(|other| place(other) == place(&site)) {
                trace.push(site);
            }
        }
        diagnostic.location = trace
            .first()
            .copied()
            .or(Some(self.job.statement).filter(|site| site.0 != 0))
            .or(library)
            .and_then(|site| self.program.location(site));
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
                .catalogue
                .site(site)
                .owner
                .as_ref()
                .map_or(String::new(), |name| format!("`{name}` at "));
            diagnostic.notes.extend(
                self.program.location(site).map(|place| format!("called from {owner}{place}")),
            );
        }
        diagnostic
    }

    /// The library's function that `call` names, or else the one that `inside` is in.
    fn library_function(&self, inside: SiteId, call: Option<&Location>) -> Option<String> {
        let named = call.and_then(|call| call.text().split_whitespace().next().map(String::from));
        let named = named.filter(|name| {
            self.program.globals.prelude(name) != Value::UNSET
                && !self.program.globals.defines(Namespace::MAIN, name)
        });
        named.or(self
            .program
            .catalogue
            .site(inside)
            .owner
            .as_deref()
            .filter(|_| self.is_public(inside))
            .map(String::from))
    }

    fn is_public(&self, site: SiteId) -> bool {
        self.program
            .catalogue
            .site(site)
            .owner
            .as_ref()
            .is_some_and(|owner| !owner.starts_with('_'))
    }

    /// The tree or token of a program that the nearest frames hold, directly or in a closure.
    pub(super) fn piece_of_program(&self) -> Option<Value<'h>> {
        let locator = self.parsing.locator(&self.program.sources);
        let mut searched = 0;
        for frame in self.stack.frames(self.code) {
            let words = &self.stack.words()[frame.base - 1..];
            let arity =
                words[0].as_closure().map_or(0, |it| usize::from(self.code.routine_of(it).arity));
            let mut pending =
                std::collections::VecDeque::from_iter(words[..=arity].iter().copied());
            while let Some(value) = pending.pop_front() {
                searched += 1;
                if searched < MOST_SEARCHED && locator.locate(value).is_some() {
                    return Some(value);
                }
                if searched % (MOST_SEARCHED / 20) == 0 {
                    break;
                }
                pending.extend(value.as_closure().into_iter().flat_map(|it| it.captures()));
            }
            if searched >= MOST_SEARCHED {
                break;
            }
        }
        None
    }
}
