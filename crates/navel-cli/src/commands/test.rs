//! `navel test`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use clap::Args;
use navel_core::Failure;
use navel_workbench::tools::{Coverage, Folder, Package};
use navel_workbench::{Decoding, Plugin};

use crate::child::{Ending, Scratch, run_command};
use crate::console::{Console, excerpt};
use crate::options::{duration, misuse};
use crate::render::visible_text;
use crate::save;

/// Files in `examples/` that are not programs.
pub const COMPANIONS: [&str; 6] = ["out", "err", "status", "in", "args", "md"];
const LONGEST_DIFFERENCE: usize = 40;

#[derive(Args, Debug)]
#[command(after_help = "\
Beside examples/NAME.EXT may stand NAME.out (the output), NAME.err (a part of each line of standard
error), NAME.status, NAME.in (the input), NAME.args, and a folder NAME.files to run among.

Examples:\n  navel test\n  navel test ./mylang --bless\n  navel test lox --coverage")]
pub struct Test {
    /// A bundled name, a folder or a .nv file
    #[arg(value_name = "LANG", default_value = ".")]
    language: PathBuf,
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

struct Example<'a> {
    folder: &'a Folder,
    paths: &'a [String],
    path: &'a str,
}

impl Test {
    pub fn execute(self, console: &mut Console) -> Result<u8, Failure> {
        if !self.watch {
            return self.test_all(console);
        }
        loop {
            let mut watched = self.stamps(&[]);
            let imported = Plugin::open(&self.language)
                .map(|plugin| plugin.package().file_names().map(PathBuf::from).collect());
            let imported: Vec<PathBuf> = imported.unwrap_or_default();
            watched.extend(imported.iter().map(stamp));
            if let Err(failure) = self.test_all(console) {
                console.report_all(failure.diagnostics);
            }
            console.say("Watching for changes; Ctrl-C stops.")?;
            console.finish()?;
            while self.stamps(&imported) == watched {
                std::thread::sleep(Duration::from_millis(150));
            }
        }
    }

    /// The folder that holds `examples/`.
    fn folder(&self) -> Result<Folder, Failure> {
        if Package::is_one_file(&self.language) {
            Ok(Folder::Disk(self.language.with_file_name(".")))
        } else {
            Folder::find(&self.language)
        }
    }

    fn stamps(&self, others: &[PathBuf]) -> Vec<Stamp> {
        let Ok(folder) = self.folder() else { return Vec::new() };
        let own = folder
            .paths_in("examples/")
            .into_iter()
            .chain(["language.toml", "syntax.nv", "semantics.nv"].map(String::from));
        let own =
            own.map(|path| PathBuf::from(folder.name_of(&path))).chain([self.language.clone()]);
        own.chain(others.iter().cloned()).map(stamp).collect()
    }

    fn test_all(&self, console: &mut Console) -> Result<u8, Failure> {
        let mut limits = navel_core::Limits::default();
        limits.time = Some(self.timeout);
        Plugin::builder().limits(limits).unpack(Package::find(&self.language)?)?;
        let mut coverage = self.coverage.then(|| Coverage::new(&self.language)).transpose()?;
        let folder = self.folder()?;
        if self.bless && matches!(folder, Folder::Bundled(_)) {
            return Err(misuse(
                "a bundled language cannot be changed; `navel new NAME --from LANG` makes a copy",
            ));
        }
        let paths = folder.paths_in("examples/");
        let examples = paths.iter().filter(|path| is_program(path) && path.contains(&self.only));
        let (mut passed, mut failed) = (0, 0);
        for example in examples.map(|path| Example { folder: &folder, paths: &paths, path }) {
            let (ending, reached) = self.run(&example)?;
            coverage.iter_mut().for_each(|coverage| coverage.add(&reached));
            let differences = example.differences(&ending)?;
            if differences.is_empty() {
                passed += 1;
            } else if self.bless && ending.status.is_some() {
                example.bless(&ending)?;
                console.say(&format!("blessed {}", example.path))?;
                passed += 1;
            } else {
                console.say(&format!("FAILED {}\n{}", example.path, differences.join("\n")))?;
                failed += 1;
            }
        }
        if passed + failed == 0 {
            return Err(misuse(format!(
                "there are no examples to run in `{}`",
                folder.name_of("examples")
            )));
        }
        if let Some(coverage) = coverage {
            for (kind, place) in coverage.missed() {
                console.say(&format!(
                    "{place}: no example reaches the {kind} `{}`",
                    excerpt(place.text().as_bytes())
                ))?;
            }
            console.say(&format!(
                "{} of {} options and arms are reached",
                coverage.total() - coverage.missed().count(),
                coverage.total()
            ))?;
        }
        console.say(&format!("{passed} passed, {failed} failed"))?;
        Ok(u8::from(failed > 0))
    }

    /// How an example ends, and what it has reached.
    fn run(&self, example: &Example) -> Result<(Ending, String), Failure> {
        let (scratch, name) =
            (Scratch::new()?, example.path.rsplit('/').next().unwrap_or(example.path));
        save::create(&scratch.folder().join(name), &example.folder.bytes(example.path)?)?;
        let prefix = example.companion("files/");
        for (path, inside) in
            example.paths.iter().filter_map(|path| Some((path, path.strip_prefix(&prefix)?)))
        {
            save::create(&scratch.folder().join(inside), &example.folder.bytes(path)?)?;
        }
        let mut words = run_command(&self.language, self.timeout)?;
        let own_folder =
            Path::new(&words[words.len() - 1]).is_absolute().then(|| self.folder()).transpose()?;
        if self.coverage {
            words.extend(["--coverage-out".into(), scratch.aside("coverage").into()]);
        }
        let arguments = shell_words::split(&String::from_utf8_lossy(&example.text("args")?));
        let arguments = arguments
            .map_err(|error| misuse(format!("`{}` has a {error}", example.companion("args"))))?;
        words.extend(
            ["--", name].into_iter().map(String::from).chain(arguments).map(OsString::from),
        );
        let mut ending = scratch.run(&words, &example.text("in")?, self.timeout, true)?;
        if let Some(Folder::Disk(folder)) = own_folder {
            ending.errors = ending
                .errors
                .replace(&format!("{}/", folder.canonicalize().unwrap_or(folder).display()), "");
        }
        Ok((ending, std::fs::read_to_string(scratch.aside("coverage")).unwrap_or_default()))
    }
}

type Stamp = Option<(SystemTime, u64)>;

fn stamp(path: impl AsRef<Path>) -> Stamp {
    let file = path.as_ref().metadata().ok().filter(std::fs::Metadata::is_file)?;
    Some((file.modified().ok()?, file.len()))
}

fn is_program(path: &str) -> bool {
    let extension = path.rsplit_once('.').map_or("", |(_, extension)| extension);
    !COMPANIONS.contains(&extension) && !path.contains(".files/") && !path.ends_with('~')
}

/// Text as it is compared: however the line ends were saved, and with or without the last.
fn comparable(bytes: &[u8]) -> Vec<u8> {
    let lines: Vec<&[u8]> = bytes
        .split(|byte| *byte == b'\n')
        .map(|line| line.strip_suffix(b"\r").unwrap_or(line))
        .collect();
    lines.strip_suffix(&[&b""[..]]).unwrap_or(&lines).join(&b'\n')
}

impl Example<'_> {
    fn companion(&self, extension: &str) -> String {
        format!("{}.{extension}", Path::new(self.path).with_extension("").display())
    }

    /// The content of a companion, which is empty if there is none.
    fn text(&self, extension: &str) -> Result<Vec<u8>, Failure> {
        let path = self.companion(extension);
        let bytes = if self.folder.has(&path) { self.folder.bytes(&path)? } else { Vec::new() };
        Ok(Decoding::default()
            .decode(&path, bytes.clone())
            .map_or(bytes, |text| text.bytes().to_vec()))
    }

    fn output_is_right(&self, ending: &Ending) -> Result<bool, Failure> {
        let exact =
            self.folder.bytes(&self.companion("out")).is_ok_and(|bytes| bytes == ending.output);
        Ok(exact || comparable(&self.text("out")?) == comparable(&ending.output))
    }

    fn errors_are_right(&self, ending: &Ending) -> Result<bool, Failure> {
        let expected = String::from_utf8_lossy(&self.text("err")?).into_owned();
        let (expected, actual) = (expected.trim_end().lines(), ending.errors.trim_end().lines());
        Ok(expected.clone().count() == actual.clone().count()
            && expected.zip(actual).all(|(part, line)| line.contains(part.trim())))
    }

    fn differences(&self, ending: &Ending) -> Result<Vec<String>, Failure> {
        let Some(status) = ending.status else {
            return Ok(vec!["  it ran for too long, or wrote too much".into()]);
        };
        let expected = String::from_utf8_lossy(&self.text("status")?).trim().to_owned();
        let expected = if expected.is_empty() { Ok(0) } else { expected.parse::<i32>() };
        let expected = expected.map_err(|_| {
            misuse(format!(
                "`{}` must hold a number",
                self.folder.name_of(&self.companion("status"))
            ))
        })?;
        let mut differences = Vec::new();
        if status != expected {
            differences.push(format!("  the status is {status}, not {expected}"));
        }
        if !self.output_is_right(ending)? {
            differences.push(difference("the output", &self.text("out")?, &ending.output));
        }
        if !self.errors_are_right(ending)? {
            differences.push(difference(
                "standard error",
                &self.text("err")?,
                ending.errors.as_bytes(),
            ));
        }
        Ok(differences)
    }

    /// Rewrites only the companions that are wrong, and leaves none that says nothing.
    fn bless(&self, ending: &Ending) -> Result<(), Failure> {
        let status = ending
            .status
            .filter(|status| *status != 0)
            .map_or(String::new(), |status| format!("{status}\n"));
        let output = ("out", &ending.output[..], self.output_is_right(ending)?);
        let errors = ("err", ending.errors.as_bytes(), self.errors_are_right(ending)?);
        for (extension, bytes, _) in [output, errors, ("status", status.as_bytes(), false)]
            .into_iter()
            .filter(|(_, _, right)| !right)
        {
            let path = PathBuf::from(self.folder.name_of(&self.companion(extension)));
            if !bytes.is_empty() {
                save::replace(&path, bytes, false)?;
            } else if path.exists() {
                std::fs::remove_file(&path).map_err(|error| save::cannot_write(&path, &error))?;
            }
        }
        Ok(())
    }
}

pub fn difference(what: &str, expected: &[u8], actual: &[u8]) -> String {
    let (expected, actual) = (String::from_utf8_lossy(expected), String::from_utf8_lossy(actual));
    let diff = similar::TextDiff::configure()
        .timeout(Duration::from_secs(1))
        .diff_lines(&*expected, &*actual);
    let diff = diff.unified_diff().context_radius(2).missing_newline_hint(false).to_string();
    let lines = diff
        .lines()
        .take(LONGEST_DIFFERENCE)
        .map(|line| format!("\n    {}", visible_text(line.as_bytes())));
    let more = if diff.lines().count() > LONGEST_DIFFERENCE { "\n    …" } else { "" };
    format!("  {what} differs (- expected, + actual):{}{more}", lines.collect::<String>())
}
