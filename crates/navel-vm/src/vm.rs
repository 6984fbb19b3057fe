//! The machine as Rust sees it: values are handles, and every call is given its job.

use navel_core::engine::Pattern;
use navel_core::{Data, Limits, Location, Source};
use navel_runtime::print::print;
use navel_runtime::{Kind, Value, data};

use crate::job::{Ended, Job, Reached};
use crate::load::{Loaded, Loading};
use crate::machine::Handle;
use crate::primitives::io_fault;
use crate::profile::{Findings, Profile};
use crate::program::{HostFunction, Namespace};
use crate::run::Driver;
use crate::traces::{Budget, Tier};

/// A heap, and the files that have been loaded into it.
pub struct Vm {
    pub(crate) driver: Driver,
    loaded: Loaded,
}

impl Default for Vm {
    /// A machine that has loaded the prelude. `NAVEL_STRESS=N` is for [`Vm::stress`], and
    /// `NAVEL_TIER=NAME` for [`Vm::force`].
    fn default() -> Self {
        let mut driver = Driver::new();
        let mut vm = Self { loaded: Loaded::prelude(&mut driver), driver };
        if let Some(collections) = std::env::var("NAVEL_STRESS").ok().and_then(|n| n.parse().ok()) {
            vm.stress(collections);
        }
        if let Some(tier) = std::env::var("NAVEL_TIER").ok().and_then(|name| Tier::named(&name)) {
            vm.force(tier);
        }
        vm
    }
}

impl Vm {
    /// To shake out faults: collects after every allocation, and optimises at once, until that
    /// has cost as much as this many collections of a small heap.
    pub fn stress(&mut self, collections: usize) {
        self.driver.arena.stress(collections);
        self.driver.arena.collect(true);
    }

    /// For tests: takes all code to one tier.
    pub fn force(&mut self, tier: Tier) {
        self.driver.arena.enter(|_, it| it.traces.budget = Budget::of(tier));
    }

    /// Keeps to bytecode, so that the steps that a run takes do not depend on the clock.
    pub fn forgo_machine_code(&mut self) {
        self.driver.arena.enter(|_, it| it.traces.budget.is_refused = true);
    }

    /// Bounds all that runs from now on, counting afresh.
    pub fn limit(&mut self, limits: Limits) {
        self.driver.limit(limits);
    }

    /// Gives every namespace a function of `arity` arguments, from 1, that is written in Rust.
    pub fn define_host_function(&mut self, name: &str, arity: u8, function: HostFunction) {
        crate::load::define_host_function(&mut self.driver, name, arity, function);
    }

    /// Loads one file of a definition into the main namespace.
    pub fn load(&mut self, source: &Source, loading: Loading, job: &mut Job) -> Result<(), Ended> {
        self.loaded.begin(&mut self.driver, loading, job).module(Namespace::MAIN, source)
    }

    /// Runs a file in order in the main namespace, and prints the value of each expression: with
    /// `most`, only about that many of its parts. `passed` counts the items that have run.
    pub fn run_script(
        &mut self,
        source: &Source,
        loading: Loading,
        job: &mut Job,
        most: Option<usize>,
        passed: &mut usize,
    ) -> Result<(), Ended> {
        self.loaded.begin(&mut self.driver, loading, job).script(
            source,
            &mut |driver, job, value| {
                *passed += 1;
                value.map_or(Ok(()), |value| print_line(driver, job, &value, most))
            },
        )
    }

    /// The Navel files that have been loaded, in order.
    pub fn files(&self) -> &[crate::File] {
        &self.loaded.files
    }

    /// Plain data as a Navel value.
    pub fn import(&mut self, data: &Data, job: &mut Job) -> Result<Handle, Ended> {
        self.driver.natively(job, |it| Ok(it.handles.hold(data::import(it.heap, data)?)))
    }

    /// A value that has nothing delayed, as plain data.
    pub fn export(&mut self, value: &Handle, job: &mut Job) -> Result<Data, Ended> {
        self.driver.natively(job, |it| Ok(data::export(it.heap, it.handles.get(value))?))
    }

    /// What a value holds, if it is a field with this tag.
    pub fn content(&mut self, value: &Handle, tag: &str) -> Option<Handle> {
        self.driver.arena.enter(|heap, it| {
            let (own, content) = it.handles.get(value).as_field()?;
            (own == heap.tags().tag(tag)).then(|| it.handles.hold(content))
        })
    }

    pub fn is_false(&self, value: &Handle) -> bool {
        self.driver.arena.inspect(|it| it.handles.get(value) == Value::FALSE)
    }

    /// `[program name:text]`, where the text knows where it came from.
    pub fn program_value(&mut self, program: &Source, job: &mut Job) -> Result<Handle, Ended> {
        program.check_length()?;
        job.begin(program);
        self.driver.natively(job, |it| {
            let (heap, name) = (it.heap, it.heap.text(program.name().as_bytes())?);
            let text =
                heap.slice(it.program.sources.buffer(heap, program)?, 0..program.bytes().len());
            Ok(it.handles.hold(heap.named_field("program", heap.pair(name, text))))
        })
    }

    /// The value of a name in the main namespace, if the program defines it.
    pub fn defined(&mut self, name: &str, job: &mut Job) -> Result<Option<Handle>, Ended> {
        let content = self.defines(name).then(|| {
            self.driver.arena.enter(|_, it| {
                it.program.globals.peek(Namespace::MAIN, name).map(|value| it.handles.hold(value))
            })
        });
        content.flatten().map(|content| self.driver.evaluate(job, content)).transpose()
    }

    /// Whether the program, as opposed to a library, defines this name.
    pub fn defines(&self, name: &str) -> bool {
        self.driver.arena.inspect(|it| it.program.globals.defines(Namespace::MAIN, name))
    }

    pub fn is_function(&self, value: &Handle) -> bool {
        self.driver.arena.inspect(|it| it.handles.get(value).kind() == Kind::Function)
    }

    /// Applies a function or rule. An argument that nothing else holds can be freed as soon as the
    /// function has done with it.
    pub fn call<const N: usize>(
        &mut self,
        function: &Handle,
        arguments: [Handle; N],
        job: &mut Job,
    ) -> Result<Handle, Ended> {
        self.driver.apply(job, move |it| {
            [function].into_iter().chain(&arguments).map(|part| it.handles.get(part)).collect()
        })
    }

    /// Where the places in `reached` are written.
    pub fn locations(&self, reached: &Reached) -> Vec<Location> {
        let sites = &reached.0.borrow().all;
        self.driver
            .arena
            .inspect(|it| sites.iter().filter_map(|&site| it.program.location(site)).collect())
    }

    pub fn findings(&self, profile: &Profile) -> Findings {
        self.driver.arena.inspect(|it| profile.findings(&it.program))
    }

    /// The pattern of the arm of a `rule … of` that is written at `place`.
    pub fn pattern_at(&self, place: &Location) -> Option<Pattern> {
        self.driver.arena.inspect(|it| {
            let mut arms = it.program.catalogue.arms.iter().flatten();
            arms.find(|arm| it.program.location(arm.site).as_ref() == Some(place))
                .map(|arm| arm.pattern.clone())
        })
    }

    /// The number of arguments that a global takes, if it is defined as a function.
    pub fn arity(&self, namespace: u32, name: &str) -> Option<usize> {
        self.driver.arena.inspect(|it| {
            let closure = it.program.globals.peek(Namespace(namespace), name)?.as_closure()?;
            Some(it.code.routine_of(closure).arity.into()).filter(|arity| *arity > 0)
        })
    }

    /// The names that have a meaning in a [`File::namespace`](crate::File::namespace), sorted.
    pub fn visible_names(&self, namespace: u32) -> Vec<String> {
        let names =
            self.driver.arena.inspect(|it| it.program.globals.visible(Namespace(namespace)));
        names.iter().map(|name| name.to_string()).collect()
    }

    /// The namespaces whose public names one sees, nearest first.
    pub fn imported_by(&self, namespace: u32) -> Vec<u32> {
        self.driver.arena.inspect(|it| {
            it.program.globals.lenders(Namespace(namespace)).map(|lender| lender.0).collect()
        })
    }

    /// The IR and bytecode of a function, as they are made once it is hot.
    pub fn listing(&mut self, function: &Handle, job: &mut Job) -> Option<String> {
        self.driver.natively(job, |it| Ok(it.listing(it.handles.get(function)))).ok()?
    }

    /// The bytes of machine code that are being kept.
    pub fn machine_code_size(&self) -> usize {
        self.driver.arena.inspect(|it| it.traces.code_size())
    }

    /// How many instructions are being kept: in all, and of optimised code.
    pub fn code_size(&self) -> (usize, usize) {
        self.driver.arena.inspect(|it| (it.code.size(), it.code.hot_size))
    }
}

/// Prints any value but `()` on a line of its own.
fn print_line(
    driver: &mut Driver,
    job: &mut Job,
    value: &Handle,
    most: Option<usize>,
) -> Result<(), Ended> {
    if driver.arena.inspect(|it| it.handles.get(value) == Value::NIL) {
        return Ok(());
    }
    driver.apply(job, |it| match most {
        Some(most) => vec![
            it.program.globals.prelude("_force_some"),
            Value::count(most),
            it.handles.get(value),
        ],
        None => vec![it.program.globals.prelude("force"), it.handles.get(value)],
    })?;
    driver.natively(job, |it| {
        let line = [print(it.heap, it.handles.get(value), most)?, b"\n".into()].concat();
        it.job.host.write(&line).map_err(|error| io_fault(it.heap, "write", &error))
    })
}
