//! Checking and running: `program` gives a tree, `prepare` looks at it, and `run` does the rest.

use navel_core::{
    Data, Diagnostic, Failure, FailureKind, Host, Language, Limits, MemoryHost, Parse,
    ParseOptions, Permissions, Response, RunOptions, Source, Syntax,
};
use navel_vm::{Ended, Handle, Match, Start};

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
        self.set_up(options);
        let original = Original::note();
        let outcome = self.run_program(program, options, host);
        self.finish(original, outcome, host)
    }

    fn run_input(
        &mut self,
        interactive: bool,
        options: &RunOptions,
        host: &mut dyn Host,
    ) -> Option<Result<u8, Failure>> {
        let original = Original::note();
        let main = self.function("main", host).map_err(failure).transpose()?;
        self.set_up(options);
        (self.vm.raises_interrupts, self.vm.tracing) = (interactive, options.trace);
        let job =
            Data::Field(if interactive { "prompt" } else { "input" }.into(), Box::new(Data::Nil));
        let outcome = main.map_err(Ended::from).and_then(|main| {
            let job = self.vm.import(&job)?;
            self.vm.call(&main, &[&job], host).map(drop)
        });
        Some(self.finish(original, outcome, host))
    }

    fn respond(&mut self, entry: &Source, host: &mut dyn Host) -> Result<Response, Failure> {
        self.set_up(&RunOptions::default());
        let original = Original::note();
        let outcome = self.run_entry(entry, host);
        self.vm.reports.drain(..).for_each(|report| host.report(report));
        original.end_if_forked(&outcome, host);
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
    fn set_up(&mut self, options: &RunOptions) {
        self.vm.arguments.clone_from(&options.arguments);
        self.vm.reports.clear();
        (self.vm.tracing, self.vm.raises_interrupts, self.vm.wants_references) =
            (false, false, false);
    }

    fn finish(
        &mut self,
        original: Original,
        outcome: Result<(), Ended>,
        host: &mut dyn Host,
    ) -> Result<u8, Failure> {
        self.vm.tracing = false;
        let rejected = self.vm.reports.iter().any(Diagnostic::is_error);
        self.vm.reports.drain(..).for_each(|report| host.report(report));
        original.end_if_forked(&outcome, host);
        match outcome {
            Ok(()) => Ok(rejected.into()),
            Err(Ended::Exit(status)) => Ok(status),
            Err(Ended::Failed(failure)) => Err(failure),
        }
    }

    fn check_fully(&mut self, program: &Source, options: &ParseOptions) -> Result<Parse, Ended> {
        let host = &mut MemoryHost::default();
        self.set_up(&RunOptions::default());
        let prepare = self.function("prepare", host)?.filter(|_| options.rule.is_none());
        let (mut parse, tree) = self.parse_quietly(program, options, prepare.is_some())?;
        if let Some((prepare, tree)) = prepare.zip(tree).filter(|_| parse.is_valid()) {
            let prepared = self.vm.call(&prepare, &[&tree], host);
            parse.diagnostics.append(&mut self.vm.reports);
            parse.references.append(&mut self.vm.references);
            parse
                .diagnostics
                .append(&mut as_verdict(program, prepared.map(|_| Parse::default()))?.diagnostics);
            in_order(&mut parse.diagnostics);
        }
        Ok(parse)
    }

    /// What `run` is to be given for a parsed program, unless that is rejected.
    fn prepared(
        &mut self,
        program: &Source,
        found: Match,
        host: &mut dyn Host,
    ) -> Result<Handle, Ended> {
        let (is_valid, mut messages) = (found.summary.is_valid(), found.summary.diagnostics);
        let mut meaning = found.tree.filter(|_| is_valid);
        if let Some((prepare, tree)) = self.function("prepare", host)?.zip(meaning.as_ref()) {
            meaning = Some(
                self.vm
                    .call(&prepare, &[tree], host)
                    .map_err(|ended| as_rejection(program, ended))?,
            );
            messages.append(&mut self.vm.reports);
            in_order(&mut messages);
        }
        let Some(meaning) = meaning.filter(|_| !messages.iter().any(Diagnostic::is_error)) else {
            return Err(Failure::new(FailureKind::Rejected, messages).into());
        };
        messages.into_iter().for_each(|warning| host.report(warning));
        Ok(meaning)
    }

    fn runner(&mut self, host: &mut dyn Host) -> Result<Handle, Ended> {
        let missing = Diagnostic::error(format!(
            "`{}` has no function `run`, so its programs can only be checked",
            self.name()
        ))
        .with_help("it is given the tree of the program: def run tree = …;");
        self.function("run", host)?.ok_or(Failure::unusable(missing).into())
    }

    fn run_program(
        &mut self,
        program: &Source,
        options: &RunOptions,
        host: &mut dyn Host,
    ) -> Result<(), Ended> {
        if let Some(main) = self.function("main", host)? {
            let job = self.vm.program_job(program)?;
            self.vm.tracing = options.trace;
            return self.vm.call(&main, &[&job], host).map(drop);
        }
        let found = self
            .vm
            .parse(&self.start, program, true, false, host)
            .map_err(|ended| as_rejection(program, ended))?;
        self.vm.tracing = options.trace;
        let meaning = self.prepared(program, found, host)?;
        let run = self.runner(host)?;
        self.vm.call_once(&run, meaning, host).map(drop)
    }

    fn run_entry(&mut self, entry: &Source, host: &mut dyn Host) -> Result<Response, Ended> {
        let rule = rule(&mut self.vm, "prompt_entry")?.unwrap_or(self.start.rule.clone());
        let start = Start { rule, context: self.prompt_context.clone(), ..self.start.clone() };
        let mut found = self.vm.parse(&start, entry, true, false, host)?;
        if found.summary.is_unfinished {
            return Ok(Response::Unfinished);
        }
        let context = found.context.take();
        let meaning = self.prepared(entry, found, host)?;
        if let Some(respond) = self.function("respond", host)? {
            let state =
                match self.prompt_state.clone().or(self.vm.defined("initial_state", host)?) {
                    Some(state) => state,
                    None => self.vm.import(&Data::Nil)?,
                };
            self.prompt_state = Some(self.vm.call(&respond, &[&state, &meaning], host)?);
        } else {
            let run = self.runner(host)?;
            self.vm.call(&run, &[&meaning], host)?;
        }
        self.prompt_context = context;
        Ok(Response::Done)
    }
}

fn in_order(messages: &mut [Diagnostic]) {
    messages.sort_by_key(|message| message.location.as_ref().map(|place| place.span().start));
}

/// An `error` about the program that comes before it runs is a rejection.
fn as_rejection(program: &Source, ended: Ended) -> Ended {
    let is_about_program =
        |error: &Diagnostic| error.location.as_ref().is_some_and(|place| place.source() == program);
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
