//! Loading files.
//!
//! A definition that is not a function is a thunk until it is needed. In a module that is all, so
//! its order does not matter. A script also evaluates each one as it is passed.

use navel_core::{Diagnostic, Failure, FailureKind, Host, MemoryHost, Source};
use navel_syntax::ast::{ItemKind, Path};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::compile::Lowering;
use crate::compile::ir::{FunctionId, SiteId};
use crate::globals::{Namespace, Ownership};
use crate::value::Value;
use crate::{Ended, Handle, MODULES, PRELUDE, Vm};

const DEEPEST_IMPORT: usize = 64;

/// Finds what `import` and `include` name.
pub trait Loader {
    /// The files that `path`, written in `from`, stands for. A file must always get the same path.
    fn find(&mut self, path: &[u8], from: &Source) -> Result<Vec<Source>, Box<Diagnostic>>;
}

/// A loader that leaves only the library's modules to be found.
pub struct NoFiles;

impl Loader for NoFiles {
    fn find(&mut self, path: &[u8], _: &Source) -> Result<Vec<Source>, Box<Diagnostic>> {
        let path = String::from_utf8_lossy(path);
        Err(Box::new(Diagnostic::error(format!("there is no module `{path}`"))))
    }
}

/// A Navel file that has been loaded.
#[derive(Clone, Debug)]
pub struct File {
    pub source: Source,
    /// Files with the same number share their names.
    pub namespace: u32,
    pub is_library: bool,
}

impl File {
    /// The namespace of the program's own files.
    pub const MAIN: u32 = Namespace::MAIN.0;

    pub fn is_main(&self) -> bool {
        self.namespace == Self::MAIN
    }
}

/// What tells one file from another.
type Identity = (String, Option<std::path::PathBuf>);

fn identity(source: &Source) -> Identity {
    (source.name().into(), source.path().map(Into::into))
}

fn library_source(name: &str, text: &str) -> Source {
    Source::new(format!("library/{name}"), text).with_path(None)
}

#[derive(Default)]
pub struct Files {
    /// By the number of the source.
    loaded: FxHashMap<u32, File>,
    modules: FxHashMap<Vec<Identity>, Namespace>,
    included: FxHashSet<(u32, Identity)>,
    programs: FxHashMap<String, usize>,
    depth: usize,
    /// The module `reduction` is in use, so a trace shows its steps and not the equations.
    pub has_small_steps: bool,
}

impl Files {
    pub fn is_library(&self, source: u32) -> bool {
        self.loaded.get(&source).is_some_and(|file| file.is_library)
    }

    /// The number of a program's text. Reading the same text again takes no more room.
    pub fn number_program(&mut self, sources: &mut Vec<Source>, source: &Source) -> usize {
        match self.programs.get(source.name()) {
            Some(&number) if sources[number].bytes() == source.bytes() => {
                sources[number] = source.clone();
                number
            }
            _ => {
                self.programs.insert(source.name().into(), sources.len());
                sources.push(source.clone());
                sources.len() - 1
            }
        }
    }
}

enum Step {
    Define { slot: u32, function: FunctionId, inherited: Option<u32>, ownership: Ownership },
    Use { path: Path, shared: bool },
    Evaluate(FunctionId, SiteId),
}

/// What a script does after each item, given the value if it is an expression.
type Observer<'a> = dyn FnMut(&mut Vm, Option<Handle>, &mut dyn Host) -> Result<(), Ended> + 'a;

impl Vm {
    pub(crate) fn load_prelude(&mut self) {
        for (name, text) in PRELUDE {
            let source = library_source(name, text);
            let loaded = self.load_into(
                Namespace::PRELUDE,
                &source,
                true,
                &mut NoFiles,
                &mut MemoryHost::default(),
            );
            assert!(loaded.is_ok(), "the prelude must load: {loaded:?}");
        }
    }

    /// Loads one file of a definition into the main namespace.
    pub fn load(
        &mut self,
        source: &Source,
        loader: &mut dyn Loader,
        host: &mut dyn Host,
    ) -> Result<(), Ended> {
        self.load_into(Namespace::MAIN, source, false, loader, host)
    }

    fn load_into(
        &mut self,
        namespace: Namespace,
        source: &Source,
        is_library: bool,
        loader: &mut dyn Loader,
        host: &mut dyn Host,
    ) -> Result<(), Ended> {
        if !self.files.included.insert((namespace.0, identity(source))) {
            return Ok(());
        }
        let mut statements = Vec::new();
        for step in self.lower(namespace, source, is_library)? {
            match step {
                Step::Define { slot, function, inherited, ownership } => {
                    let value = self.definition(slot, function, inherited);
                    self.define(slot, value, ownership);
                }
                Step::Use { path, shared } => {
                    self.use_path(namespace, source, &path, shared, loader, host)?
                }
                Step::Evaluate(..) if self.skips_statements => {}
                Step::Evaluate(function, _) => statements.push(function),
            }
        }
        statements.into_iter().try_for_each(|function| self.statement(function, host).map(drop))
    }

    /// Runs a file in order in the main namespace.
    pub fn run_script(
        &mut self,
        source: &Source,
        loader: &mut dyn Loader,
        host: &mut dyn Host,
        passed: &mut Observer,
    ) -> Result<(), Ended> {
        let steps = self.lower(Namespace::MAIN, source, false)?;
        // A name with no meaning yet gets its first definition now, so that it can be used early.
        let mut early = FxHashSet::default();
        for step in &steps {
            if let Step::Define { slot, function, inherited: None, ownership } = *step
                && self.globals.resolve(slot) == Value::UNSET
            {
                let value = self.definition(slot, function, None);
                self.define(slot, value, ownership);
                early.insert(slot);
            }
        }
        let outcome = steps.into_iter().try_for_each(|step| match step {
            Step::Define { slot, function, inherited, ownership } => {
                let is_early = early.contains(&slot);
                let value = if is_early {
                    self.globals.resolve(slot)
                } else {
                    self.definition(slot, function, inherited)
                };
                let value = self.evaluate(value, host)?;
                if !early.remove(&slot) {
                    self.define(slot, value, ownership);
                }
                passed(self, None, host)
            }
            Step::Use { path, shared } => {
                self.files.included.retain(|(namespace, _)| *namespace != Namespace::MAIN.0);
                self.use_path(Namespace::MAIN, source, &path, shared, loader, host)?;
                // An include may have replaced an early definition, which must then be made again.
                early.retain(|_| !shared);
                passed(self, None, host)
            }
            Step::Evaluate(function, site) => {
                self.statement = site;
                let value = self.statement(function, host)?;
                let value = self.hold(value);
                passed(self, Some(value), host)
            }
        });
        self.statement = SiteId::default();
        early.into_iter().for_each(|slot| self.define(slot, Value::UNSET, Ownership::Borrowed));
        outcome
    }

    /// Each arm of each `rule … of`: where its pattern is written, and the pattern.
    pub fn arms(
        &self,
    ) -> impl Iterator<Item = (navel_core::Location, &navel_core::engine::Pattern)> {
        let arms = self.program.arms.iter().flat_map(|arms| arms.iter());
        arms.filter_map(|arm| Some((self.location_of_site(arm.site)?, &arm.pattern)))
    }

    /// The number of arguments that a global takes, if it is defined as a function.
    pub fn arity(&self, namespace: u32, name: &str) -> Option<usize> {
        let arity = self.globals.peek(Namespace(namespace), name)?.as_code()?.routine().arity;
        (arity > 0).then_some(arity.into())
    }

    /// Makes `import` read its files again.
    pub fn forget_modules(&mut self) {
        self.files.modules.clear();
    }

    /// The Navel files that have been loaded, in order.
    pub fn files(&self) -> Vec<File> {
        let mut files: Vec<_> = self.files.loaded.iter().collect();
        files.sort_by_key(|(number, _)| **number);
        files.into_iter().map(|(_, file)| file.clone()).collect()
    }

    /// The names that have a meaning in a [`File::namespace`], sorted.
    pub fn visible_names(&self, namespace: u32) -> Vec<String> {
        self.globals.visible(Namespace(namespace)).iter().map(|name| name.to_string()).collect()
    }

    /// The namespaces whose public names a [`File::namespace`] sees, nearest first.
    pub fn imported_by(&self, namespace: u32) -> Vec<u32> {
        self.globals.lenders(Namespace(namespace)).map(|lender| lender.0).collect()
    }

    fn lower(
        &mut self,
        namespace: Namespace,
        source: &Source,
        is_library: bool,
    ) -> Result<Vec<Step>, Failure> {
        let rejected = |error: Box<Diagnostic>| Failure::new(FailureKind::Rejected, [*error]);
        let items = navel_syntax::parse(source).map_err(rejected)?;
        let number = self.sources.len() as u32;
        self.sources.push(source.clone());
        self.files
            .loaded
            .insert(number, File { source: source.clone(), namespace: namespace.0, is_library });
        let defined = items.iter().filter_map(|item| match &item.kind {
            ItemKind::Definition(definition) => Some(definition.name.text.as_str()),
            _ => None,
        });
        let defined = defined.collect();
        let steps = items.iter().map(|item| {
            let mut lowering = Lowering::new(self, number, namespace, &defined);
            Ok(match &item.kind {
                ItemKind::Definition(definition) => {
                    let (function, inherited) = lowering.definition(definition)?;
                    let ownership =
                        if definition.private { Ownership::Private } else { Ownership::Public };
                    let slot = self.globals.slot(namespace, &definition.name.text);
                    Step::Define { slot, function, inherited, ownership }
                }
                ItemKind::Use { path, shared } => Step::Use { path: path.clone(), shared: *shared },
                ItemKind::Expression(expression) => {
                    Step::Evaluate(lowering.statement(expression)?, lowering.site(expression.span))
                }
            })
        });
        steps.collect::<Result<_, _>>().map_err(rejected)
    }

    /// The closure or thunk of a definition that is about to replace what `slot` holds.
    fn definition(&mut self, slot: u32, function: FunctionId, inherited: Option<u32>) -> Value {
        if let Some(inherited) = inherited {
            let previous = self.globals.resolve(slot);
            self.globals.define(inherited, previous, Ownership::Private);
        }
        self.heap.closure(self.program.routine(function), &[])
    }

    pub(crate) fn define(&mut self, slot: u32, value: Value, ownership: Ownership) {
        self.globals.define(slot, value, ownership);
        self.drop_assumptions();
    }

    fn drop_assumptions(&mut self) {
        self.made_outside = crate::run::MadeRules::default();
        if std::mem::take(&mut self.globals.stale) {
            self.program.forget_code();
            self.grammar.unbind(|source| source.as_global().is_some());
        }
    }

    fn statement(&mut self, function: FunctionId, host: &mut dyn Host) -> Result<Value, Ended> {
        let thunk = self.heap.closure(self.program.routine(function), &[]);
        self.evaluate(thunk, host)
    }

    fn use_path(
        &mut self,
        namespace: Namespace,
        from: &Source,
        path: &Path,
        shared: bool,
        loader: &mut dyn Loader,
        host: &mut dyn Host,
    ) -> Result<(), Ended> {
        let here = from.at(path.span.range());
        let unusable = |error: Diagnostic| {
            let location = error.location.clone().unwrap_or(here.clone());
            Ended::from(Failure::unusable(error.at(location)))
        };
        if self.files.depth > DEEPEST_IMPORT {
            return Err(unusable(Diagnostic::error("imports are nested too deeply")));
        }
        let library = MODULES
            .iter()
            .find(|(name, _)| name.as_bytes().strip_suffix(b".nv") == Some(&path.bytes));
        let sources = match library {
            Some((name, text)) => vec![library_source(name, text)],
            None => loader.find(&path.bytes, from).map_err(|error| unusable(*error))?,
        };
        self.files.has_small_steps |= library.is_some() && path.bytes == b"reduction";
        let mut target = namespace;
        if !shared {
            let key = sources.iter().map(identity).collect();
            target = *self.files.modules.entry(key).or_insert_with(|| self.globals.add_namespace());
        }
        self.files.depth += 1;
        let loaded = sources
            .iter()
            .try_for_each(|source| self.load_into(target, source, library.is_some(), loader, host));
        self.files.depth -= 1;
        if loaded.is_err() {
            self.files.modules.retain(|_, module| *module != target);
        } else if !shared {
            self.globals.import(namespace, target);
            self.drop_assumptions();
        }
        loaded
    }
}
