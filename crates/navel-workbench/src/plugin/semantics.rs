//! Checking and running: `program` gives a tree, `prepare` looks at it, and `run` does the rest.

use navel_core::{
    Data, Diagnostic, Failure, FailureKind, Host, Language, Limits, MemoryHost, Parse,
    ParseOptions, Permissions, Response, RunOptions, Source, Syntax,
};
use navel_vm::{Ended, Handle, Job, Match, Start};

use super::{Plugin, failure, rule};
use crate::forked::Original;

impl Language for Plugin {
    fn name(&self) -> &str {
        &self.package.manifest.name
    }

    fn syntax(&mut self) -> &mut dyn Syntax {
        self
    }

    fn check(&mut self, program: &Source, options: &ParseOptions) -> Result<Parse, Failure> {
        as_verdict(program, self.check_fully(program, options))
    }

    fn run(
        &mut self,
        program: &Source,
        options: &RunOptions,
        host: &mut dyn Host,
    ) -> Result<u8, Failure> {
        let (original, job) = (Original::note(), &mut self.job(host));
        job.arguments = &options.arguments;
        let outcome = self.run_program(program, options, job);
        original.finish(outcome, job)
    }

    fn run_input(
        &mut self,
        interactive: bool,
        options: &RunOptions,
        host: &mut dyn Host,
    ) -> Option<Result<u8, Failure>> {
        self.call_main(if interactive { "prompt" } else { "input" }, &[], options, host)
    }

    fn respond(&mut self, entry: &Source, host: &mut dyn Host) -> Result<Response, Failure> {
        let (original, job) = (Original::note(), &mut self.job(host));
        let outcome = self.run_entry(entry, job);
        original.conclude(&outcome, job);
        match outcome {
            Err(Ended::Exit(status)) => Ok(Response::Exit(status)),
            outcome => outcome.map_err(failure),
        }
    }

    fn permissions(&self) -> Permissions {
        self.package.manifest.permissions()
    }

    fn limit(&mut self, limits: Limits) {
        self.vm.limit(limits);
    }
}

impl Plugin {
    #[doc(hidden)]
    pub fn has_main(&mut self) -> bool {
        let host = &mut MemoryHost::default();
        matches!(self.function("main", &mut self.job(host)), Ok(Some(_)))
    }

    /// Gives `main` the job `[task detail]`, if there is a `main`.
    #[doc(hidden)]
    pub fn call_main(
        &mut self,
        task: &str,
        detail: &[u8],
        options: &RunOptions,
        host: &mut dyn Host,
    ) -> Option<Result<u8, Failure>> {
        let (original, job) = (Original::note(), &mut self.job(host));
        let main = self.function("main", job).map_err(failure).transpose()?;
        (job.arguments, job.raises_interrupts, job.tracing) =
            (&options.arguments, task != "input", options.trace);
        let task = Data::Field(task.into(), Box::new(Data::Text(detail.into())));
        let outcome = main.map_err(Ended::from).and_then(|main| {
            let task = self.vm.import(&task, job)?;
            self.vm.call(&main, [task], job).map(drop)
        });
        Some(original.finish(outcome, job))
    }

    fn check_fully(&mut self, program: &Source, options: &ParseOptions) -> Result<Parse, Ended> {
        let host = &mut MemoryHost::default();
        let job = &mut self.job(host);
        job.annotations = options.annotations.then(Vec::new);
        let prepare = self.function("prepare", job)?.filter(|_| options.rule.is_none());
        let (mut parse, tree) = self.parse_quietly(program, options, prepare.is_some(), job)?;
        if let Some((prepare, tree)) = prepare.zip(tree).filter(|_| parse.is_valid()) {
            let prepared = self.vm.call(&prepare, [tree], job);
            parse.diagnostics.append(&mut job.reports);
            parse.annotations = job.annotations.take().unwrap_or_default();
            parse.references.extend(job.references.take().into_iter().flatten());
            parse
                .diagnostics
                .append(&mut as_verdict(program, prepared.map(|_| Parse::default()))?.diagnostics);
            in_order(&mut parse.diagnostics);
        }
        Ok(parse)
    }

    /// What `run` is to be given for a parsed program, unless that is rejected.
    fn prepared(&mut self, program: &Source, found: Match, job: &mut Job) -> Result<Handle, Ended> {
        let (is_valid, mut messages) = (found.summary.is_valid(), found.summary.diagnostics);
        let mut meaning = found.tree.filter(|_| is_valid);
        if let Some((prepare, tree)) = self.function("prepare", job)?.zip(meaning.clone()) {
            meaning = Some(
                self.vm
                    .call(&prepare, [tree], job)
                    .map_err(|ended| as_rejection(program, ended))?,
            );
            messages.append(&mut job.reports);
            in_order(&mut messages);
        }
        let Some(meaning) = meaning.filter(|_| !messages.iter().any(Diagnostic::is_error)) else {
            return Err(Failure::new(FailureKind::Rejected, messages).into());
        };
        messages.into_iter().for_each(|warning| job.host.report(warning));
        Ok(meaning)
    }

    /// What `run` is to be given for a program. A trace starts when that has been parsed.
    pub(crate) fn meaning(
        &mut self,
        program: &Source,
        trace: bool,
        job: &mut Job,
    ) -> Result<Handle, Ended> {
        let found = self
            .vm
            .parse(&self.start, program, true, false, job)
            .map_err(|ended| as_rejection(program, ended))?;
        job.tracing = trace;
        self.prepared(program, found, job)
    }

    fn runner(&mut self, job: &mut Job) -> Result<Handle, Ended> {
        let missing = Diagnostic::error(format!(
            "`{}` has no function `run`, so its programs can only be checked",
            self.name()
        ))
        .with_help("it is given the tree of the program: def run tree = …;");
        self.function("run", job)?.ok_or(Failure::unusable(missing).into())
    }

    fn run_program(
        &mut self,
        program: &Source,
        options: &RunOptions,
        job: &mut Job,
    ) -> Result<(), Ended> {
        if let Some(main) = self.function("main", job)? {
            let task = self.vm.program_value(program, job)?;
            job.tracing = options.trace;
            return self.vm.call(&main, [task], job).map(drop);
        }
        let meaning = self.meaning(program, options.trace, job)?;
        let run = self.runner(job)?;
        self.vm.call(&run, [meaning], job).map(drop)
    }

    fn run_entry(&mut self, entry: &Source, job: &mut Job) -> Result<Response, Ended> {
        let rule = rule(&mut self.vm, "prompt_entry", job)?.unwrap_or(self.start.rule.clone());
        let start = Start { rule, context: self.prompt_context.clone(), ..self.start.clone() };
        let mut found = self.vm.parse(&start, entry, true, false, job)?;
        if found.summary.is_unfinished {
            return Ok(Response::Unfinished);
        }
        let context = found.context.take();
        let meaning = self.prepared(entry, found, job)?;
        if let Some(respond) = self.function("respond", job)? {
            let state = match self.prompt_state.clone().or(self.vm.defined("initial_state", job)?) {
                Some(state) => state,
                None => self.vm.import(&Data::Nil, job)?,
            };
            self.prompt_state = Some(self.vm.call(&respond, [state, meaning], job)?);
        } else {
            let run = self.runner(job)?;
            self.vm.call(&run, [meaning], job)?;
        }
        self.prompt_context = context;
        Ok(Response::Done)
    }
}

fn in_order(messages: &mut [Diagnostic]) {
    let file = |source: &Source| source.is_sibling().then(|| source.name().to_owned());
    messages.sort_by_cached_key(|it| {
        it.location.as_ref().map(|at| (file(at.source()), at.span().start))
    });
}

/// An `error` about the program that comes before it runs is a rejection.
fn as_rejection(program: &Source, ended: Ended) -> Ended {
    let is_about_program = |error: &Diagnostic| {
        error
            .location
            .as_ref()
            .is_some_and(|place| place.source() == program || place.source().is_sibling())
    };
    match ended {
        Ended::Failed(failure)
            if failure.kind == FailureKind::Runtime
                && failure.diagnostics.iter().all(is_about_program) =>
        {
            Failure::new(FailureKind::Rejected, failure.diagnostics).into()
        }
        other => other,
    }
}

/// A rejection is the result of a check, not its failure.
pub(super) fn as_verdict(
    program: &Source,
    outcome: Result<Parse, Ended>,
) -> Result<Parse, Failure> {
    outcome.or_else(|ended| match failure(as_rejection(program, ended)) {
        Failure { kind: FailureKind::Rejected, diagnostics, .. } => {
            let mut parse = Parse::default();
            parse.diagnostics = diagnostics;
            Ok(parse)
        }
        failure => Err(failure),
    })
}
