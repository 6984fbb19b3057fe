//! Runs a program in a process and a scratch folder of its own, so that nothing it does can
//! disturb the command that is testing it.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use navel_core::{Failure, Limit};
use navel_os::Offspring;
use navel_workbench::tools::{MANIFEST, Package};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use crate::options::misuse;
use crate::save;
use crate::subject::Subject;

const MOST_OUTPUT: u64 = 64 << 20;

/// Where `navel run` is to say which limit it has reached.
const STOP_FILE: &str = "stop";

pub struct Scratch<'a> {
    root: TempDir,
    offspring: &'a Offspring,
}

/// Why a process has not run to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub enum Stop {
    /// It had to be killed, for running too long or writing too much.
    Killed,
    /// It has reached its time limit.
    Time,
    /// It has reached another limit, as it would on any machine.
    Size,
}

impl Stop {
    /// In the process that has reached `limit`: tells the one that started it.
    pub fn record(limit: Limit, file: &Path) {
        let stop = if matches!(limit, Limit::Time(_)) { Self::Time } else { Self::Size };
        serde_json::to_vec(&stop).map(|bytes| std::fs::write(file, bytes)).ok();
    }
}

/// How a process ended.
#[derive(Debug)]
pub struct Ending {
    pub status: i32,
    pub stop: Option<Stop>,
    pub output: Vec<u8>,
    pub errors: String,
}

/// The words that start this executable's `run` on a language, in a scratch folder.
pub fn run_command(subject: Subject, time: Duration) -> Result<Vec<OsString>, Failure> {
    let navel = std::env::current_exe()
        .map_err(|error| misuse(format!("cannot find this program itself: {error}")))?;
    let mut words = vec![
        navel.into(),
        "run".into(),
        "--brief".into(),
        format!("--timeout={}", time.as_secs_f64()).into(),
        format!("--stop-out=../{STOP_FILE}").into(),
    ];
    if let Subject::Defined(language) = subject {
        let is_on_disk = Package::is_one_file(language) || language.join(MANIFEST).is_file();
        let whole = language.canonicalize().ok().filter(|_| is_on_disk);
        words.extend(["--defined".into(), whole.unwrap_or(language.into()).into()]);
    }
    Ok(words)
}

impl<'a> Scratch<'a> {
    pub fn new(offspring: &'a Offspring) -> Result<Self, Failure> {
        let root = TempDir::new().map_err(|why| save::cannot_write(&std::env::temp_dir(), &why))?;
        let scratch = Self { root, offspring };
        std::fs::create_dir(scratch.folder())
            .map_err(|error| save::cannot_write(&scratch.folder(), &error))?;
        Ok(scratch)
    }

    /// Where the process runs, which is also its home.
    pub fn folder(&self) -> PathBuf {
        self.aside("work")
    }

    /// A file that the process does not see.
    pub fn aside(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    /// Runs `words` until it ends, writes too much, or is well past `time`. Nothing that it has
    /// started outlives it.
    pub fn run(
        &self,
        words: &[OsString],
        input: &[u8],
        time: Duration,
        at_home: bool,
    ) -> Result<Ending, Failure> {
        let [stdin, stdout, stderr] = ["in", "out", "err"].map(|name| self.aside(name));
        let run = || {
            std::fs::write(&stdin, input)?;
            let mut command = Command::new(&words[0]);
            command
                .args(&words[1..])
                .current_dir(self.folder())
                .envs(at_home.then(|| ("HOME", self.folder())))
                .stdin(File::open(&stdin)?)
                .stdout(File::create(&stdout)?)
                .stderr(File::create(&stderr)?);
            let mut child = self.offspring.spawn(&mut command)?;
            let status = wait(&mut child, time + time / 4, [&stdout, &stderr]);
            self.offspring.end_with(&mut child);
            let stop = std::fs::read(self.aside(STOP_FILE)).unwrap_or_default();
            let (status, stop) = match status? {
                Some(status) => (exit_number(status), serde_json::from_slice(&stop).ok()),
                None => (-1, Some(Stop::Killed)),
            };
            let errors = String::from_utf8_lossy(&std::fs::read(&stderr)?).into_owned();
            io::Result::Ok(Ending { status, stop, output: std::fs::read(&stdout)?, errors })
        };
        let ending = run();
        navel_os::stop_reason().map_or(Ok(()), Err)?;
        ending.map_err(|error| misuse(format!("cannot run `{}`: {error}", words[0].display())))
    }
}

impl Drop for Scratch<'_> {
    /// A folder that the program has locked could not be emptied.
    fn drop(&mut self) {
        let mut pending = vec![self.folder()];
        while let Some(folder) = pending.pop() {
            if folder.symlink_metadata().is_ok_and(|file| file.is_dir()) {
                #[cfg(unix)]
                std::fs::set_permissions(
                    &folder,
                    std::os::unix::fs::PermissionsExt::from_mode(0o700),
                )
                .ok();
                pending
                    .extend(folder.read_dir().into_iter().flatten().flatten().map(|it| it.path()));
            }
        }
    }
}

/// The status, unless the child is to be stopped.
fn wait(child: &mut Child, time: Duration, streams: [&Path; 2]) -> io::Result<Option<ExitStatus>> {
    let started = Instant::now();
    loop {
        let status = child.try_wait()?;
        let written = streams[0].metadata()?.len() + streams[1].metadata()?.len();
        let is_over = started.elapsed() > time || written > MOST_OUTPUT;
        if status.is_some() || is_over || navel_os::stop_reason().is_some() {
            return Ok(status);
        }
        let pause = started.elapsed() / 8;
        std::thread::sleep(pause.clamp(Duration::from_micros(200), Duration::from_millis(20)));
    }
}

/// A signal counts as a shell would count it.
fn exit_number(status: ExitStatus) -> i32 {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return 128 + signal;
    }
    status.code().unwrap_or(-1)
}
