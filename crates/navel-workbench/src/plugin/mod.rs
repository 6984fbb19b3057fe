//! A definition in Navel as a [`Language`](navel_core::Language).

mod semantics;
mod syntax;

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;

use navel_core::{Data, Diagnostic, Failure, FailureKind, Host, Limits, MemoryHost, Source};
use navel_syntax::ast::{Definition, Expr, ItemKind, Kind};
use navel_vm::{Ended, Handle, HostFunction, Job, Loading, Profile, Reached, Start, Vm};

use crate::Decoding;
use crate::manifest::Input;
use crate::package::Package;
use crate::siblings::Siblings;

/// The names by which a definition offers its parts to the tools.
pub(crate) const HOOKS: [&str; 10] = [
    "program",
    "layout",
    "prepare",
    "run",
    "main",
    "prompt_entry",
    "initial_state",
    "respond",
    "random_program",
    "properties",
];

/// A language that is defined in Navel, loaded and ready.
pub struct Plugin {
    pub(crate) vm: Vm,
    pub(crate) package: Package,
    /// The options and arms that have been reached, if coverage is being measured.
    pub(crate) reached: Option<Reached>,
    /// Where time goes if that is being measured, and whether that is rule by rule.
    pub(crate) profile: Option<(Profile, bool)>,
    /// What the latest job has read.
    siblings: RefCell<Option<Rc<RefCell<Siblings>>>>,
    start: Start,
    /// What the entries at a prompt have left so far.
    prompt_state: Option<Handle>,
    prompt_context: Option<Handle>,
}

/// Says how a [`Plugin`] is to be loaded.
///
/// ```
/// use navel_core::{Data, Language, MemoryHost, RunOptions, Source};
/// use navel_workbench::Plugin;
///
/// let definition = "def program = {word}; def run tree = print (shout tree^word);";
/// let mut language = Plugin::builder()
///     .function("shout", 1, |arguments| match &arguments[0] {
///         Data::Text(text) => Ok(Data::Text(text.to_ascii_uppercase())),
///         _ => Err("`shout` needs a string".into()),
///     })
///     .load(&Source::new("loud.nv", definition))?;
/// let mut host = MemoryHost::default();
/// language.run(&Source::new("p", "hello"), &RunOptions::default(), &mut host)?;
/// assert_eq!(host.output, b"HELLO\n");
/// # Ok::<(), navel_core::Failure>(())
/// ```
#[derive(Clone, Default)]
pub struct PluginBuilder {
    pub(crate) limits: Limits,
    pub(crate) functions: Vec<(String, u8, HostFunction)>,
    pub(crate) measures_coverage: bool,
    pub(crate) reads_siblings: bool,
}

impl PluginBuilder {
    /// Bounds loading, and all later work until [`limit`](navel_core::Language::limit) is called.
    #[must_use]
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Gives the definition a function of `arity` arguments, which is at least 1. An `Err` from it
    /// is a run-time error.
    #[must_use]
    pub fn function(
        mut self,
        name: &str,
        arity: u8,
        function: impl Fn(&[Data]) -> Result<Data, String> + 'static,
    ) -> Self {
        self.functions.push((name.into(), arity, Rc::new(function)));
        self
    }

    /// Lets the definition read a program's other files with `parse_sibling`, as the commands do.
    /// A program's name is then taken for its path, and it can reach only the folder that holds that.
    #[must_use]
    pub fn reading_siblings(self) -> Self {
        Self { reads_siblings: true, ..self }
    }

    /// Loads a bundled language by its name, a folder, or a `.nv` file.
    pub fn open(self, language: impl AsRef<Path>) -> Result<Plugin, Failure> {
        self.admit(Package::find(language.as_ref())?)
    }

    fn admit(self, mut package: Package) -> Result<Plugin, Failure> {
        package.is_sandboxed = !self.reads_siblings;
        self.unpack(package)
    }

    /// Loads a definition that is all in `source`.
    pub fn load(self, source: &Source) -> Result<Plugin, Failure> {
        source.check_length().map_err(crate::input::as_unusable)?;
        self.admit(Package::of_file(source))
    }

    #[doc(hidden)]
    pub fn unpack(self, mut package: Package) -> Result<Plugin, Failure> {
        let (reached, host) =
            (self.measures_coverage.then(Reached::default), &mut MemoryHost::default());
        let (mut vm, mut job) = (self.machine(), Job::new(host));
        job.reached = reached.clone();
        let start = load(&mut vm, &mut package, &mut job).map_err(|ended| {
            let mut failure = failure(ended);
            failure.kind = FailureKind::Unusable;
            failure
        })?;
        Ok(Plugin {
            vm,
            package,
            reached,
            profile: None,
            siblings: RefCell::default(),
            start,
            prompt_state: None,
            prompt_context: None,
        })
    }

    pub(crate) fn machine(self) -> Vm {
        let mut vm = Vm::default();
        vm.limit(self.limits);
        for (name, arity, function) in self.functions {
            vm.define_host_function(&name, arity, function);
        }
        vm
    }
}

fn load(vm: &mut Vm, package: &mut Package, job: &mut Job) -> Result<Start, Ended> {
    let sources = package.sources();
    // To skip the bytes of blanks would be wrong in any binary format.
    let no_layout = Source::new("<binary>", "def layout = fail;").with_path(None);
    let defaults = (package.manifest.input == Input::Binary).then_some(&no_layout);
    for source in defaults.into_iter().chain(&sources) {
        vm.load(source, Loading::new(package), job)?;
    }
    // Their texts are read now, so that a fault there is the definition's and no program pays.
    for name in judgment_globals(vm) {
        vm.defined(&name, &mut Job::new(&mut MemoryHost::default()))?;
    }
    let missing = Diagnostic::error("this definition has no `program`")
        .at(sources.first().map(|source| source.at(0..0)))
        .with_help("a whole program is matched by the rule with that name: def program = {…};");
    let program = rule(vm, "program", job)?.ok_or(Failure::unusable(missing))?;
    Ok(Start { rule: program, layout: rule(vm, "layout", job)?, context: None })
}

/// Whether a definition has loaded a module of the library.
fn uses(vm: &Vm, module: &str) -> bool {
    let name = format!("library/{module}.nv");
    vm.files().iter().any(|file| file.is_library() && file.source.name() == name)
}

/// The globals that are made by `calculus` or `query`, each once.
pub(crate) fn judgment_globals(vm: &Vm) -> Vec<String> {
    let is_maker =
        |it: &Expr| matches!(&it.kind, Kind::Name(it) if it == "calculus" || it == "query");
    let (has_judgments, mut names) = (uses(vm, "judgments"), Vec::new());
    for file in vm.files().iter().filter(|file| has_judgments && file.is_main()) {
        for item in navel_syntax::parse(&file.source).unwrap_or_default() {
            if let ItemKind::Definition(Definition { name, parameters, body, .. }) = item.kind
                && parameters.is_empty()
                && body.descendants().any(is_maker)
                && !names.contains(&name.text)
            {
                names.push(name.text);
            }
        }
    }
    names
}

/// The definition's rule with this name, if it has one.
fn rule(vm: &mut Vm, name: &str, job: &Job) -> Result<Option<Handle>, Ended> {
    // No definition has any effect while its rules are being made.
    let host = &mut MemoryHost::default();
    let quiet = &mut Job::new(host);
    quiet.reached = job.reached.clone();
    vm.defined(name, quiet)?
        .map(|value| vm.as_rule(&value, &format!("`{name}`"), quiet))
        .transpose()
}

/// How a job that has no exit status of its own has ended.
pub(crate) fn failure(ended: Ended) -> Failure {
    match ended {
        Ended::Failed(failure) => failure,
        Ended::Exit(_) => {
            Failure::runtime(Diagnostic::error("`exit` was called, but no program is running"))
        }
    }
}

impl Plugin {
    /// Loads a bundled language by its name, a folder, or a `.nv` file.
    pub fn open(language: impl AsRef<Path>) -> Result<Self, Failure> {
        Self::builder().open(language)
    }

    /// For loading with limits or with functions written in Rust.
    pub fn builder() -> PluginBuilder {
        PluginBuilder::default()
    }

    /// How the manifest asks for programs to be read.
    pub fn decoding(&self) -> Decoding {
        match self.package.manifest.input {
            Input::Text => Decoding::default(),
            Input::Bytes => Decoding::BYTES,
            Input::Binary => Decoding::BINARY,
        }
    }

    /// Takes all further code to one tier: for tests, and where steps must be counted alike.
    #[doc(hidden)]
    pub fn force(&mut self, tier: navel_vm::Tier) {
        self.vm.force(tier);
    }

    #[doc(hidden)]
    pub fn package(&self) -> &Package {
        &self.package
    }

    /// Keeps its programs from reading even their own other files.
    #[doc(hidden)]
    pub fn sandbox(&mut self) {
        self.package.is_sandboxed = true;
    }

    /// Has programs' other files be read as an editor has them.
    #[doc(hidden)]
    pub fn use_edits(&mut self, open: &[Source]) {
        self.package.edits = open.into();
    }

    /// The other files that the latest program has asked for.
    #[doc(hidden)]
    pub fn siblings_sought(&self) -> Vec<std::path::PathBuf> {
        self.siblings.borrow().as_ref().map_or(Vec::new(), |it| it.borrow().sought.clone())
    }

    /// Whether its programs may have several files.
    #[doc(hidden)]
    pub fn has_siblings(&self) -> bool {
        self.vm.files().iter().flat_map(|it| it.mentions()).any(|it| it.text() == "parse_sibling")
    }

    /// The files of the definition, but for the library's.
    #[doc(hidden)]
    pub fn sources(&self) -> Vec<Source> {
        self.vm.files().iter().filter(|it| !it.is_library()).map(|it| it.source.clone()).collect()
    }

    pub(crate) fn can_run(&mut self) -> bool {
        let host = &mut MemoryHost::default();
        let job = &mut self.job(host);
        ["run", "main"].iter().any(|name| matches!(self.function(name, job), Ok(Some(_))))
    }

    pub(crate) fn uses(&self, module: &str) -> bool {
        uses(&self.vm, module)
    }

    /// The definition's function with this name. A rule that happens to have the name is not it.
    pub(crate) fn function(&mut self, name: &str, job: &mut Job) -> Result<Option<Handle>, Ended> {
        Ok(self.vm.defined(name, job)?.filter(|value| self.vm.is_function(value)))
    }

    pub(crate) fn job<'a>(&self, host: &'a mut dyn Host) -> Job<'a> {
        let mut job = Job::new(host);
        job.reached = self.reached.clone();
        if !self.package.is_sandboxed {
            let (extensions, edits) =
                (self.package.manifest.extensions.clone(), self.package.edits.clone());
            let siblings = Rc::new(RefCell::new(Siblings::new(extensions, self.decoding(), edits)));
            job.siblings = Some(siblings.clone());
            self.siblings.replace(Some(siblings));
        }
        if let Some((profile, is_by_rule)) = &self.profile {
            (job.profile, job.measures_rules) = (Some(profile.clone()), *is_by_rule);
        }
        job
    }
}
