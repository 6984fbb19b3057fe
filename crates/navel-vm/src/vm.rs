//! The machine as a whole, and how Rust hands it values and calls its functions.

use std::cell::Cell;
use std::rc::Rc;

use navel_core::engine::Grammar;
use navel_core::{Data, Diagnostic, Failure, Host, Limits, Location, Source};
use rustc_hash::FxHashSet;

use crate::compile::Program;
use crate::compile::ir::SiteId;
use crate::globals::{Globals, Namespace};
use crate::heap::Heap;
use crate::load::Files;
use crate::run::{ActiveMatch, Budget, MadeRules, Outcome, Stack};
use crate::value::Value;

/// A Rust function that Navel code can call.
pub type HostFunction = Rc<dyn Fn(&[Data]) -> Result<Data, String>>;

/// A Navel value that stays good however long it is held.
#[derive(Clone)]
pub struct Handle(Rc<Cell<Value>>);

impl Handle {
    pub(crate) fn value(&self) -> Value {
        self.0.get()
    }

    /// Whether the value is a function.
    pub fn is_function(&self) -> bool {
        self.value().kind() == crate::value::Kind::Function
    }

    /// Whether the value is `()`.
    pub fn is_nil(&self) -> bool {
        self.value() == Value::NIL
    }
}

/// Why a call gave no value.
#[derive(Debug)]
pub enum Ended {
    /// The program asked to stop, with this status.
    Exit(u8),
    Failed(Failure),
}

impl From<Failure> for Ended {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

/// A heap, the code that has been loaded, and the state of the computation in progress.
pub struct Vm {
    pub(crate) heap: Heap,
    pub(crate) stack: Stack,
    pub(crate) budget: Budget,
    pub(crate) program: Program,
    pub(crate) globals: Globals,
    pub(crate) grammar: Grammar<Value>,
    /// Navel files and programs; sites and buffers refer to them by number.
    pub(crate) sources: Vec<Source>,
    pub(crate) files: Files,
    #[allow(clippy::vec_box)]
    pub(crate) matches: Vec<Box<ActiveMatch>>,
    pub(crate) made_outside: MadeRules,
    /// The last match that a tool asked for.
    pub(crate) finished: Option<Box<ActiveMatch>>,
    pub(crate) handles: Vec<Rc<Cell<Value>>>,
    pub(crate) host_functions: Vec<HostFunction>,
    /// The arms and options that have been reached, if coverage is being measured.
    pub(crate) coverage: Option<FxHashSet<SiteId>>,
    /// The expression that a script is at, for a fault that has no nearer place.
    pub(crate) statement: SiteId,
    /// How many messages have come with a suggestion, which is slow to find.
    pub(crate) suggestions: usize,
    /// What `reject` and `warn` said outside a parse.
    pub reports: Vec<Diagnostic>,
    /// If set, gets each use of a global name in the code that is loaded.
    pub mentions: Option<Vec<Location>>,
    /// Whether loading a file leaves out its top-level expressions.
    pub skips_statements: bool,
    /// Whether `refer` is heeded.
    pub wants_references: bool,
    /// The uses and declarations that `refer` was given outside a parse.
    pub references: Vec<(Location, Location)>,
    /// What `arguments ()` gives.
    pub arguments: Vec<Vec<u8>>,
    /// Whether Ctrl-C raises `[interrupted ()]` instead of ending the run.
    pub raises_interrupts: bool,
    /// Whether steps are sent to the host.
    pub tracing: bool,
}

impl Default for Vm {
    /// A machine that has loaded the prelude. `NAVEL_STRESS=N` is for [`Vm::stress`].
    fn default() -> Self {
        let mut vm = Self {
            heap: Heap::default(),
            stack: Stack::default(),
            budget: Budget::default(),
            program: Program::default(),
            globals: Globals::default(),
            grammar: Grammar::default(),
            sources: Vec::new(),
            files: Files::default(),
            matches: Vec::new(),
            made_outside: MadeRules::default(),
            finished: None,
            handles: Vec::new(),
            host_functions: Vec::new(),
            coverage: None,
            statement: SiteId::default(),
            suggestions: 0,
            reports: Vec::new(),
            mentions: None,
            skips_statements: false,
            wants_references: false,
            references: Vec::new(),
            arguments: Vec::new(),
            raises_interrupts: false,
            tracing: false,
        };
        vm.define_primitives();
        vm.load_prelude();
        if let Some(collections) = std::env::var("NAVEL_STRESS").ok().and_then(|n| n.parse().ok()) {
            vm.stress(collections);
        }
        vm
    }
}

impl Vm {
    /// To shake out faults: collects after every allocation, and optimises at once, until that
    /// has cost as much as this many collections of a small heap.
    pub fn stress(&mut self, collections: usize) {
        self.heap.stress = collections;
        self.collect(0);
    }

    /// Bounds all that runs from now on, counting afresh.
    pub fn limit(&mut self, limits: Limits) {
        self.budget = Budget::new(limits);
    }

    /// Makes the code that is loaded from now on record the arms and options that it reaches.
    pub fn measure_coverage(&mut self) {
        self.coverage = Some(FxHashSet::default());
    }

    /// The arms and options reached so far.
    pub fn reached(&self) -> Vec<Location> {
        self.coverage.iter().flatten().filter_map(|&site| self.location_of_site(site)).collect()
    }

    pub(crate) fn hold(&mut self, value: Value) -> Handle {
        let cell = Rc::new(Cell::new(value));
        self.handles.push(cell.clone());
        Handle(cell)
    }

    /// Plain data as a Navel value.
    pub fn import(&mut self, data: &Data) -> Result<Handle, Ended> {
        self.natively(|vm| vm.value_of_data(data)).map(|value| self.hold(value))
    }

    /// `[program name:text]`, where the text knows where it came from.
    pub fn program_job(&mut self, program: &Source) -> Result<Handle, Ended> {
        program.check_length()?;
        self.natively(|vm| {
            let (name, buffer) = (vm.text(program.name().as_bytes())?, vm.source_buffer(program)?);
            let text = vm.heap.slice(buffer, 0..program.bytes().len());
            let both = vm.heap.pair(name, text);
            let job = vm.heap.field(vm.grammar.tag("program"), both);
            Ok(vm.hold(job))
        })
    }

    pub(crate) fn source_buffer(&mut self, source: &Source) -> Outcome {
        let number = self.files.number_program(&mut self.sources, source);
        Ok(self.heap.buffer(source.bytes(), Some(number))?)
    }

    /// The value of a name in the main namespace, if the program defines it.
    pub fn defined(&mut self, name: &str, host: &mut dyn Host) -> Result<Option<Handle>, Ended> {
        if !self.defines(name) {
            return Ok(None);
        }
        let global = self.globals.slot(Namespace::MAIN, name);
        let value = self.globals.resolve(global);
        self.evaluate(value, host).map(|value| Some(self.hold(value)))
    }

    /// Whether the program, as opposed to a library, defines this name.
    pub fn defines(&self, name: &str) -> bool {
        self.globals.defines(Namespace::MAIN, name)
    }

    /// Applies a function or rule.
    pub fn call(
        &mut self,
        function: &Handle,
        arguments: &[&Handle],
        host: &mut dyn Host,
    ) -> Result<Handle, Ended> {
        let arguments: Vec<Value> = arguments.iter().map(|argument| argument.value()).collect();
        self.apply_from_rust(function.value(), &arguments, host).map(|value| self.hold(value))
    }

    /// As [`Self::call`], letting the argument be freed as soon as the function has done with it.
    pub fn call_once(
        &mut self,
        function: &Handle,
        argument: Handle,
        host: &mut dyn Host,
    ) -> Result<Handle, Ended> {
        let value = argument.value();
        drop(argument);
        self.apply_from_rust(function.value(), &[value], host).map(|value| self.hold(value))
    }

    pub(crate) fn call_prelude(
        &mut self,
        name: &str,
        arguments: &[Value],
        host: &mut dyn Host,
    ) -> Result<Value, Ended> {
        let function = self.globals.prelude(name);
        self.apply_from_rust(function, arguments, host)
    }

    /// The value of what may be a thunk.
    pub(crate) fn evaluate(&mut self, value: Value, host: &mut dyn Host) -> Result<Value, Ended> {
        if let Some(settled) = value.settled() {
            return Ok(settled);
        }
        let list = self.heap.pair(value, Value::NIL);
        self.call_prelude("_first", &[list], host)
    }

    /// Prints a value on a line of its own. With `most`, only about that many of its parts are evaluated
    /// and shown.
    pub fn print_line(
        &mut self,
        value: &Handle,
        most: Option<usize>,
        host: &mut dyn Host,
    ) -> Result<(), Ended> {
        match most {
            Some(most) => {
                self.call_prelude("_force_some", &[Value::count(most), value.value()], host)
            }
            None => self.call_prelude("force", &[value.value()], host),
        }?;
        self.natively(|vm| {
            let line = [vm.print(value.value(), most)?, b"\n".into()].concat();
            host.write(&line).map_err(|error| vm.io_fault("write", &error))
        })
    }

    /// Runs Rust code that works on values but needs no Navel code to be run.
    pub(crate) fn natively<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Result<T, Ended> {
        self.stack.reset();
        work(self).map_err(|stop| self.end(stop))
    }
}
