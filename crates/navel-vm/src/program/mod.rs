//! All that has been loaded.

mod globals;

use std::rc::Rc;

pub use globals::{Globals, Namespace, Ownership};
use navel_compiler::Primitive;
use navel_compiler::ir::SiteId;
use navel_compiler::{Catalogue, Definitions, Literal};
use navel_core::{Data, Location, Source};
use navel_runtime::{Heap, Outcome, Value};
use rustc_hash::FxHashMap;

/// A Rust function that Navel code can call.
pub type HostFunction = Rc<dyn Fn(&[Data]) -> Result<Data, String>>;

#[derive(Default)]
pub struct Program<'h> {
    pub catalogue: Catalogue,
    pub globals: Globals<'h>,
    pub literals: Vec<Value<'h>>,
    pub sources: Sources,
    pub host_functions: Vec<HostFunction>,
    /// The module `reduction` is in use, so a trace shows its steps and not the equations.
    pub has_small_steps: bool,
    /// Every function is to be compiled at the next sample.
    pub compiles_ahead: bool,
    /// Room for what the variables of an arm take, which is kept so as not to be made each time.
    pub bound: Vec<(u32, usize)>,
}

impl Program<'_> {
    pub fn location(&self, site: SiteId) -> Option<Location> {
        let place = self.catalogue.site(site);
        (site != SiteId::default())
            .then(|| self.sources.get(place.source as usize).at(place.span.range()))
    }

    pub fn is_in_library(&self, site: SiteId) -> bool {
        crate::library::holds(self.sources.get(self.catalogue.site(site).source as usize))
    }
}

/// Navel files and programs. Sites and buffers refer to them by number.
#[derive(Default)]
pub struct Sources {
    all: Vec<Source>,
    /// The latest program of each name.
    programs: FxHashMap<String, usize>,
}

impl Sources {
    pub fn get(&self, number: usize) -> &Source {
        &self.all[number]
    }

    pub fn add(&mut self, source: &Source) -> usize {
        self.all.push(source.clone());
        self.all.len() - 1
    }

    /// A program's text in the heap. Reading the same text again takes no more room here.
    pub fn buffer<'h>(&mut self, heap: Heap<'h>, source: &Source) -> Outcome<'h> {
        let known = self.programs.get(source.name()).copied();
        let known = known.filter(|&number| self.all[number].bytes() == source.bytes());
        let number = known.unwrap_or_else(|| self.add(source));
        self.all[number] = source.clone();
        self.programs.insert(source.name().into(), number);
        Ok(heap.buffer(source.bytes(), Some(number))?)
    }
}

/// One namespace, as the compiler sees it.
pub struct Scope<'a, 'h> {
    pub heap: Heap<'h>,
    pub globals: &'a mut Globals<'h>,
    pub literals: &'a mut Vec<Value<'h>>,
    pub namespace: Namespace,
    /// The file is part of a module of the library, and so sees the prelude's private primitives.
    pub is_module: bool,
}

impl Definitions for Scope<'_, '_> {
    fn slot(&mut self, name: &str) -> u32 {
        let is_private_primitive = self.is_module
            && name.starts_with('_')
            && Primitive::ALL.iter().any(|it| it.name() == name);
        let namespace = if is_private_primitive { Namespace::PRELUDE } else { self.namespace };
        self.globals.slot(namespace, name)
    }

    fn nameless_slot(&mut self, name: &str) -> u32 {
        self.globals.add_nameless(name)
    }

    fn defines(&self, name: &str) -> bool {
        self.globals.defines(self.namespace, name)
    }

    fn add_literal(&mut self, literal: Literal) -> Option<u32> {
        self.literals.push(match literal {
            Literal::Text(bytes) => self.heap.text(bytes).ok()?,
            Literal::Number(number) => number.into_value(self.heap),
        });
        Some(self.literals.len() as u32 - 1)
    }
}
