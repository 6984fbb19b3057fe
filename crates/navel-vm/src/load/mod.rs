//! Loading files.
//!
//! A definition that is not a function is a thunk until it is needed. In a module that is all, so
//! its order does not matter. A script also evaluates each one as it is passed.

mod define;
mod prelude;

use std::path::PathBuf;

pub use define::define_host_function;
use define::{define, definition, drop_assumptions};
use navel_compiler::ir::{FunctionId, SiteId};
use navel_compiler::{Lowered, Step};
use navel_core::{Diagnostic, Failure, FailureKind, Location, MemoryHost, Source};
use navel_runtime::Value;
use navel_syntax::ast::{Item, ItemKind, Path, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::job::{Ended, Job};
use crate::library;
use crate::machine::Handle;
use crate::program::{Namespace, Ownership, Program, Scope};
use crate::run::Driver;

const DEEPEST_IMPORT: usize = 64;

/// Finds what `import` and `include` name.
pub trait Loader {
    /// The files that `path`, written in `from`, stands for. A file must always get the same path.
    fn find(&mut self, path: &[u8], from: &Source) -> Result<Vec<Source>, Box<Diagnostic>>;
}

/// A loader that finds only the library's modules.
pub struct NoFiles;

impl Loader for NoFiles {
    fn find(&mut self, path: &[u8], _: &Source) -> Result<Vec<Source>, Box<Diagnostic>> {
        let missing = || format!("there is no module `{}`", String::from_utf8_lossy(path));
        Ok(vec![library::module(path).ok_or_else(|| Diagnostic::error(missing()))?])
    }
}

/// How to load.
pub struct Loading<'a> {
    pub loader: &'a mut dyn Loader,
    /// Whether a module's top-level expressions are evaluated.
    pub runs_statements: bool,
}

impl<'a> Loading<'a> {
    pub fn new(loader: &'a mut dyn Loader) -> Self {
        Self { loader, runs_statements: true }
    }

    /// Runs nothing.
    pub fn inert(loader: &'a mut dyn Loader) -> Self {
        Self { loader, runs_statements: false }
    }
}

/// A Navel file that has been loaded.
#[derive(Clone, Debug)]
pub struct File {
    pub source: Source,
    /// Files with the same number share their names.
    pub namespace: u32,
    /// How many imports and includes have led to it.
    pub depth: usize,
    mentions: Vec<Span>,
    locals: Vec<(Span, Span)>,
}

impl File {
    /// The namespace of the program's own files.
    pub const MAIN: u32 = Namespace::MAIN.0;

    pub fn is_main(&self) -> bool {
        self.namespace == Self::MAIN
    }

    pub fn is_prelude(&self) -> bool {
        self.namespace == Namespace::PRELUDE.0
    }

    pub fn is_library(&self) -> bool {
        library::holds(&self.source)
    }

    /// Each use and each binding of a local name, with where that is bound, if the job that loaded it
    /// wanted references.
    pub fn locals(&self) -> impl Iterator<Item = (Location, Location)> {
        let at = |span: Span| self.source.at(span.range());
        self.locals.iter().map(move |&(usage, binding)| (at(usage), at(binding)))
    }

    /// Each use of a global name.
    pub fn mentions(&self) -> impl Iterator<Item = Location> {
        self.mentions.iter().map(|span| self.source.at(span.range()))
    }
}

/// What tells one file from another.
type Identity = (String, Option<PathBuf>);

fn identity(source: &Source) -> Identity {
    (source.name().into(), source.path().map(Into::into))
}

/// Which files are in which namespaces.
#[derive(Default)]
pub struct Loaded {
    /// The prelude's come first.
    pub files: Vec<File>,
    modules: FxHashMap<Vec<Identity>, Namespace>,
    included: FxHashSet<(u32, Identity)>,
    unread: prelude::Unread,
}

impl Loaded {
    pub fn prelude(driver: &mut Driver) -> Self {
        driver.arena.enter(define::define_primitives);
        let (mut loaded, host) = (Self::default(), &mut MemoryHost::default());
        let file = |source| File {
            source,
            namespace: Namespace::PRELUDE.0,
            depth: 0,
            mentions: Vec::new(),
            locals: Vec::new(),
        };
        loaded.files.extend(library::PRELUDE.iter().map(library::source).map(file));
        driver.arena.enter(|_, it| {
            for (name, definition) in &loaded.unread.0 {
                let slot = it.program.globals.slot(Namespace::PRELUDE, name);
                it.program.globals.define(slot, Value::UNSET, ownership(definition.is_private));
            }
        });
        let (finder, job) = (&mut NoFiles, &mut Job::new(host));
        loaded
            .begin(driver, Loading::new(finder), job)
            .read_prelude(prelude::CALLED.split_whitespace());
        loaded
    }

    pub fn begin<'a, 'l: 'a, 'j>(
        &'a mut self,
        driver: &'a mut Driver,
        loading: Loading<'l>,
        job: &'a mut Job<'j>,
    ) -> Load<'a, 'j> {
        let loading = Loading { loader: loading.loader, runs_statements: loading.runs_statements };
        Load { loaded: self, driver, loading, job, depth: 0 }
    }
}

/// What a script does after each item, given the value if it is an expression.
type Observer<'a> = dyn FnMut(&mut Driver, &mut Job, Option<Handle>) -> Result<(), Ended> + 'a;

/// The loading of one file, and of all that it names.
pub struct Load<'a, 'j> {
    loaded: &'a mut Loaded,
    driver: &'a mut Driver,
    loading: Loading<'a>,
    job: &'a mut Job<'j>,
    depth: usize,
}

fn ownership(is_private: bool) -> Ownership {
    if is_private { Ownership::Private } else { Ownership::Public }
}

impl Load<'_, '_> {
    pub fn module(&mut self, namespace: Namespace, source: &Source) -> Result<(), Ended> {
        if !self.loaded.included.insert((namespace.0, identity(source))) {
            return Ok(());
        }
        let mut statements = Vec::new();
        for step in self.lower(namespace, source)? {
            match step {
                Step::Define { .. } => self.define_lazily(step),
                Step::Use { path, shared } => self.use_path(namespace, source, &path, shared)?,
                Step::Evaluate(function, _) => statements.push(function),
            }
        }
        statements.retain(|_| self.loading.runs_statements);
        statements.into_iter().try_for_each(|function| self.statement(function).map(drop))
    }

    /// What it imports is read again, as a file may have been edited since the last script.
    pub fn script(&mut self, source: &Source, passed: &mut Observer) -> Result<(), Ended> {
        self.loaded.modules.clear();
        let steps = self.lower(Namespace::MAIN, source)?;
        let mut early = self.define_early(&steps);
        let outcome = steps.into_iter().try_for_each(|step| {
            let value = self.perform(step, source, &mut early)?;
            passed(self.driver, self.job, value)
        });
        self.job.statement = SiteId::default();
        self.driver.arena.enter(|_, it| {
            early.into_iter().for_each(|slot| define(it, slot, Value::UNSET, Ownership::Borrowed))
        });
        outcome
    }

    /// A name with no meaning yet gets its first definition now, so that it can be used early.
    fn define_early(&mut self, steps: &[Step]) -> FxHashSet<u32> {
        self.driver.arena.enter(|heap, it| {
            let mut early = FxHashSet::default();
            for step in steps {
                if let Step::Define { slot, function, inherited: None, is_private } = *step
                    && it.program.globals.resolve(slot) == Value::UNSET
                {
                    let value = definition(heap, it, slot, function, None);
                    define(it, slot, value, ownership(is_private));
                    early.insert(slot);
                }
            }
            early
        })
    }

    /// One item of a script, and its value if it is an expression.
    fn perform(
        &mut self,
        step: Step,
        source: &Source,
        early: &mut FxHashSet<u32>,
    ) -> Result<Option<Handle>, Ended> {
        match step {
            Step::Define { slot, function, inherited, is_private } => {
                let value = self.driver.arena.enter(|heap, it| {
                    let value = match early.contains(&slot) {
                        true => it.program.globals.resolve(slot),
                        false => definition(heap, it, slot, function, inherited),
                    };
                    it.handles.hold(value)
                });
                let value = self.driver.evaluate(self.job, value)?;
                if !early.remove(&slot) {
                    self.driver.arena.enter(|_, it| {
                        define(it, slot, it.handles.get(&value), ownership(is_private))
                    });
                }
            }
            Step::Use { path, shared } => {
                self.loaded.included.retain(|(namespace, _)| *namespace != Namespace::MAIN.0);
                self.use_path(Namespace::MAIN, source, &path, shared)?;
                // An include may have replaced an early definition, which must then be made again.
                early.retain(|_| !shared);
            }
            Step::Evaluate(function, site) => {
                self.job.statement = site;
                return self.statement(function).map(Some);
            }
        }
        Ok(None)
    }

    fn define_lazily(&mut self, step: Step) {
        let Step::Define { slot, function, inherited, is_private } = step else { return };
        self.driver.arena.enter(|heap, it| {
            let value = definition(heap, it, slot, function, inherited);
            define(it, slot, value, ownership(is_private));
        })
    }

    fn read_prelude<'n>(&mut self, names: impl Iterator<Item = &'n str>) {
        let parts = self.loaded.unread.take(names).into_iter().enumerate();
        for (file, parts) in parts.filter(|(_, parts)| !parts.is_empty()) {
            let source = self.loaded.files[file].source.clone();
            let lowered = navel_syntax::parse_parts(&source, &parts)
                .and_then(|items| self.lower_items(Namespace::PRELUDE, &source, &items))
                .unwrap_or_else(|error| unreachable!("the prelude must load: {error}"));
            self.loaded.files[file].mentions.extend(lowered.mentions);
            lowered.steps.into_iter().for_each(|step| self.define_lazily(step));
        }
    }

    fn lower(&mut self, namespace: Namespace, source: &Source) -> Result<Vec<Step>, Failure> {
        let rejected = |error: Box<Diagnostic>| Failure::new(FailureKind::Rejected, [*error]);
        let items = navel_syntax::parse(source).map_err(rejected)?;
        let Lowered { steps, mentions, locals } =
            self.lower_items(namespace, source, &items).map_err(rejected)?;
        // What a definition replaces is its `inherited`.
        let replaced = items.iter().filter_map(|item| match &item.kind {
            ItemKind::Definition(definition) => Some(definition.name.text.as_str()),
            _ => None,
        });
        let mentioned =
            mentions.iter().filter_map(|it| std::str::from_utf8(&source.bytes()[it.range()]).ok());
        self.read_prelude(mentioned.chain(replaced));
        self.loaded.files.push(File {
            source: source.clone(),
            namespace: namespace.0,
            depth: self.depth,
            mentions,
            locals,
        });
        Ok(steps)
    }

    fn lower_items(
        &mut self,
        namespace: Namespace,
        source: &Source,
        items: &[Item],
    ) -> Result<Lowered, Box<Diagnostic>> {
        let is_library = library::holds(source);
        let marks_arms = self.job.reached.is_some() && !is_library;
        let notes_locals = self.job.references.is_some() && !is_library;
        let is_module = is_library && namespace != Namespace::PRELUDE;
        self.driver.arena.enter(|heap, it| {
            let Program { catalogue, globals, literals, sources, .. } = &mut it.program;
            let file = navel_compiler::File {
                source,
                number: sources.add(source) as u32,
                items,
                marks_arms,
                notes_locals,
            };
            navel_compiler::lower(
                file,
                catalogue,
                &mut Scope { heap, globals, literals, namespace, is_module },
                heap.tags(),
            )
        })
    }

    fn statement(&mut self, function: FunctionId) -> Result<Handle, Ended> {
        let thunk = self.driver.arena.enter(|heap, it| {
            it.handles.hold(it.code.closure(heap, &it.program.catalogue, function))
        });
        self.driver.evaluate(self.job, thunk)
    }

    fn find(&mut self, from: &Source, path: &Path) -> Result<Vec<Source>, Failure> {
        let found = match &path.bytes[..] {
            _ if self.depth > DEEPEST_IMPORT => {
                Err(Diagnostic::error("imports are nested too deeply").into())
            }
            name if library::holds(from)
                && let Some(part) = library::part(name) =>
            {
                Ok(vec![part])
            }
            name if library::RESERVED.contains(&name) => NoFiles.find(name, from),
            name => self.loading.loader.find(name, from),
        };
        found.map_err(|error| {
            let location = error.location.clone().unwrap_or(from.at(path.span.range()));
            Failure::unusable(error.at(location))
        })
    }

    fn use_path(
        &mut self,
        namespace: Namespace,
        from: &Source,
        path: &Path,
        shared: bool,
    ) -> Result<(), Ended> {
        let sources = self.find(from, path)?;
        let target = self.driver.arena.enter(|_, it| {
            it.program.has_small_steps |= matches!(&path.bytes[..], b"reduction" | b"judgments")
                && sources.iter().all(library::holds);
            let key = sources.iter().map(identity).collect();
            match shared {
                true => namespace,
                false => *self
                    .loaded
                    .modules
                    .entry(key)
                    .or_insert_with(|| it.program.globals.add_namespace()),
            }
        });
        self.depth += 1;
        let loaded = sources.iter().try_for_each(|source| self.module(target, source));
        self.depth -= 1;
        if loaded.is_err() {
            self.loaded.modules.retain(|_, module| *module != target);
        } else if !shared {
            self.driver.arena.enter(|_, it| {
                it.program.globals.import(namespace, target);
                drop_assumptions(it);
            });
        }
        loaded
    }
}
