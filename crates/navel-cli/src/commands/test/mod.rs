//! `navel test`.

pub mod example;
mod watch;

use std::ffi::OsString;
use std::path::Path;
use std::time::Duration;

use clap::Args;
use example::Example;
use navel_core::engine::display;
use navel_core::{Failure, Limit, Limits};
use navel_os::Offspring;
use navel_workbench::tools::{Coverage, Folder, Package, lint};
use watch::Watch;

use super::coverage::{missed, total};
use crate::child::{Ending, Scratch, Stop, run_command};
use crate::console::Console;
use crate::options::{duration, misuse};
use crate::subject::Subject;

#[derive(Args, Debug)]
#[command(after_help = "\
Beside examples/NAME.EXT may stand NAME.out (the output), NAME.err (a part of each line of standard
error), NAME.status, NAME.in (the input), NAME.args, and a folder NAME.files to run among.

Examples:\n  navel test\n  navel test ./mylang --bless\n  navel test lox --coverage")]
#[group(skip)]
pub struct Test {
    /// Run only the examples whose names contain this
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    only: String,
    /// Write what the examples do as what is expected of them
    #[arg(long)]
    bless: bool,
    /// List the options and arms that no example reaches
    #[arg(long)]
    coverage: bool,
    /// Test again whenever a file changes
    #[arg(long)]
    watch: bool,
    /// The time allowed for each example
    #[arg(long, value_name = "TIME", value_parser = duration, default_value = "20s")]
    timeout: Duration,
}

enum Verdict {
    Passed,
    Blessed,
    /// With what is wrong.
    Failed(Vec<String>),
}

/// A `test` in progress.
struct Tester<'a> {
    options: Test,
    subject: Subject<'a>,
    /// The language, or the folder that has the examples of one in Rust.
    place: &'a Path,
}

impl Test {
    pub fn execute(
        self,
        subject: Subject,
        place: &Path,
        console: &mut Console,
    ) -> Result<u8, Failure> {
        Tester { options: self, subject, place }.execute(console)
    }
}

impl Tester<'_> {
    fn execute(self, console: &mut Console) -> Result<u8, Failure> {
        let (interrupt, offspring) = (navel_os::end_on_signals(true), Offspring::watch());
        let mut limits = Limits::default();
        (limits.time, limits.interrupt) = (Some(self.options.timeout), Some(interrupt.clone()));
        if !self.options.watch {
            return self.test_all(&limits, &offspring, console);
        }
        loop {
            let examples = self.folder().ok().and_then(|folder| folder.path_of("examples"));
            let definition = match self.subject {
                Subject::Defined(language) => Package::survey(language),
                Subject::Own(_) => Vec::new(),
            };
            // A change also breaks off the loading of a definition, which may be looping.
            let watch = Watch::new(definition, examples, interrupt.clone())?;
            match self.test_all(&limits, &offspring, console) {
                Err(failure) if failure.limit == Some(Limit::Interrupt) => {}
                Err(failure) => console.report_all(failure.diagnostics),
                Ok(_) => {}
            }
            console.say("Watching for changes; Ctrl-C stops.")?;
            console.finish()?;
            watch.wait()?;
            limits.take_interrupt();
        }
    }

    /// The folder that holds `examples/`.
    fn folder(&self) -> Result<Folder, Failure> {
        match self.subject {
            Subject::Own(_) => Ok(Folder::Disk(self.place.into())),
            _ if Package::is_one_file(self.place) => {
                Ok(Folder::Disk(self.place.with_file_name(".")))
            }
            _ => Folder::find(self.place),
        }
    }

    fn test_all(
        &self,
        limits: &Limits,
        offspring: &Offspring,
        console: &mut Console,
    ) -> Result<u8, Failure> {
        let language = self.subject.open(limits.clone())?;
        let unmeasured = || misuse("coverage is measured only for a definition in Navel");
        let measure = || language.plugin().map(Coverage::new).ok_or_else(unmeasured);
        let mut coverage = self.options.coverage.then(measure).transpose()?;
        let folder = self.folder()?;
        if let Some(plugin) = language.plugin() {
            console.report_all(lint(plugin.package().clone()).unwrap_or_default());
        }
        if self.options.bless && matches!(folder, Folder::Bundled(_)) {
            return Err(misuse(
                "a bundled language cannot be changed; `navel new NAME --from LANG` makes a copy",
            ));
        }
        folder.confine("examples".as_ref())?;
        let paths = folder.paths_in("examples");
        let examples = Example::all(&folder, &paths);
        let (mut passed, mut failed) = (0, 0);
        for example in examples.filter(|it| it.path.to_string_lossy().contains(&self.options.only))
        {
            let name = display::line(example.path.as_os_str().as_encoded_bytes());
            let verdict = self.test(&example, &Scratch::new(offspring)?, coverage.as_mut())?;
            match &verdict {
                Verdict::Passed => {}
                Verdict::Blessed => console.say(&format!("blessed {name}"))?,
                Verdict::Failed(why) => {
                    console.say(&format!("FAILED {name}\n{}", why.join("\n")))?
                }
            }
            *if matches!(verdict, Verdict::Failed(_)) { &mut failed } else { &mut passed } += 1;
        }
        if passed + failed == 0 {
            return Err(misuse(format!(
                "there are no examples to run in `{}`",
                folder.name_of("examples")
            )));
        }
        if let Some(reached) = &coverage {
            console.say(&(missed(reached, "example") + &total(reached)))?;
        }
        console.say(&format!("{passed} passed, {failed} failed"))?;
        Ok(u8::from(failed > 0))
    }

    fn test(
        &self,
        example: &Example,
        scratch: &Scratch,
        coverage: Option<&mut Coverage>,
    ) -> Result<Verdict, Failure> {
        if let Err(failure) = example.confine() {
            return Ok(Verdict::Failed(vec![format!("  {}", failure.diagnostics[0].message)]));
        }
        let ending = self.run(example, scratch)?;
        if let Some(coverage) = coverage {
            coverage.add(&std::fs::read_to_string(scratch.aside("coverage")).unwrap_or_default());
        }
        let (differences, failed) = (example.differences(&ending)?, |why: &str| vec![why.into()]);
        Ok(match ending.stop {
            Some(Stop::Killed) => {
                Verdict::Failed(failed("  it ran for too long, or wrote too much"))
            }
            _ if differences.is_empty() => Verdict::Passed,
            Some(Stop::Time) => Verdict::Failed(failed("  it ran for too long")),
            _ if self.options.bless => example.bless(&ending).map(|()| Verdict::Blessed)?,
            _ => Verdict::Failed(differences),
        })
    }

    fn run(&self, example: &Example, scratch: &Scratch) -> Result<Ending, Failure> {
        let mut words = run_command(self.subject, self.options.timeout)?;
        if self.options.coverage {
            words.extend(["--coverage-out".into(), scratch.aside("coverage").into()]);
        }
        words.extend(["--".into(), example.copy_to(&scratch.folder())?]);
        words.extend(example.arguments()?.into_iter().map(OsString::from));
        let mut ending = scratch.run(&words, &example.input()?, self.options.timeout, true)?;
        if let Folder::Disk(folder) = self.folder()? {
            let folder =
                display::line(folder.canonicalize().unwrap_or(folder).display().to_string());
            ending.errors = ending.errors.replace(&format!("{folder}/"), "");
        }
        Ok(ending)
    }
}
