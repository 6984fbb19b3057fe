//! Turns a fault into a message that says where it happened, and how the run got there.

use navel_compiler::ir::SiteId;
use navel_core::{Diagnostic, FailureKind, Limit, Location};
use navel_runtime::Value;

use super::Interpreter;
use crate::parsing::MOST_SEARCHED;
use crate::program::Namespace;
use crate::stop::Fault;

const LONGEST_TRACE: usize = 6;

impl<'h> Interpreter<'_, '_, 'h> {
    pub(super) fn explain(&self, fault: Fault) -> Diagnostic {
        let Fault { mut diagnostic, kind, site, limit, .. } = fault;
        if diagnostic.location.is_some() {
            return diagnostic;
        }
        let locator = self.parsing.locator(&self.program.sources);
        let piece =
            self.piece_of_program().and_then(|it| locator.locate(it)).or_else(|| locator.reached());
        if kind == FailureKind::Stopped && piece.is_some() {
            let is_the_definitions = matches!(limit, Some(Limit::Depth | Limit::Memory(_)));
            let mut sites =
                self.stack.sites(self.code).take(MOST_SEARCHED).filter(|_| is_the_definitions);
            let site = sites.find(|&site| !self.program.is_in_library(site));
            diagnostic.notes.extend(site.and_then(|site| self.note_on("it was in", site)));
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
            if trace.len() > LONGEST_TRACE + 1 {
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
        let callers = trace.iter().skip(1).take(LONGEST_TRACE);
        diagnostic.notes.extend(callers.filter_map(|&site| self.note_on("called from", site)));
        if trace.len() > LONGEST_TRACE + 1 {
            diagnostic.notes.push("and from further out".into());
        }
        diagnostic
    }

    fn note_on(&self, relation: &str, site: SiteId) -> Option<String> {
        let owner = self.program.catalogue.site(site).owner.as_ref();
        let owner = owner.map_or(String::new(), |name| format!("`{name}` at "));
        Some(format!("{relation} {owner}{}", self.program.location(site)?))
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

    pub(super) fn piece_of_program(&self) -> Option<Value<'h>> {
        self.parsing.locator(&self.program.sources).piece_in(self.stack, self.code)
    }
}
