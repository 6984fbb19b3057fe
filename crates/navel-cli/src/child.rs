//! Runs a program in a process and a scratch folder of its own, so that nothing it does can
//! disturb the command that is testing it.

use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use navel_core::Failure;
use navel_workbench::tools::{MANIFEST, Package};
use tempfile::TempDir;

use crate::options::misuse;
use crate::save;

const MOST_OUTPUT: u64 = 64 << 20;

pub struct Scratch(TempDir);

/// How a process ended.
#[derive(Debug)]
pub struct Ending {
    /// None if it had to be stopped.
    pub status: Option<i32>,
    pub output: Vec<u8>,
    pub errors: String,
}

/// The words that start `navel run` on a language, from any folder.
pub fn run_command(language: &Path, time: Duration) -> Result<Vec<OsString>, Failure> {
    let navel = std::env::current_exe()
        .map_err(|error| misuse(format!("cannot find `navel` itself: {error}")))?;
    let is_own = Package::is_one_file(language) || language.join(MANIFEST).is_file();
    let language = language.canonicalize().ok().filter(|_| is_own).unwrap_or(language.into());
    Ok(vec![
        navel.into(),
        "run".into(),
        "--brief".into(),
        format!("--timeout={}", time.as_secs_f64()).into(),
        language.into(),
    ])
}

impl Scratch {
    pub fn new() -> Result<Self, Failure> {
        let scratch = Self(
            TempDir::new().map_err(|error| save::cannot_write(&std::env::temp_dir(), &error))?,
        );
        std::fs::create_dir(scratch.folder())
            .map_err(|error| save::cannot_write(&scratch.folder(), &error))?;
        Ok(scratch)
    }

    /// Where the process runs, which is also its home.
    pub fn folder(&self) -> PathBuf {
        self.0.path().join("work")
    }

    /// A file that the process does not see.
    pub fn aside(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Runs `words` until it ends, writes too much, or is well past `time`.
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
                .envs(at_home.then(|| ("HOME", self.folder())));
            let mut child = command
                .stdin(File::open(&stdin)?)
                .stdout(File::create(&stdout)?)
                .stderr(File::create(&stderr)?)
                .spawn()?;
            let started = Instant::now();
            let status = loop {
                if let Some(status) = child.try_wait()? {
                    break Some(exit_number(status));
                }
                if started.elapsed() > time + time / 4
                    || stdout.metadata()?.len() + stderr.metadata()?.len() > MOST_OUTPUT
                {
                    child.kill()?;
                    break child.wait().map(|_| None)?;
                }
                std::thread::sleep(
                    (started.elapsed() / 8)
                        .clamp(Duration::from_micros(200), Duration::from_millis(20)),
                );
            };
            let errors = String::from_utf8_lossy(&std::fs::read(&stderr)?).into_owned();
            std::io::Result::Ok(Ending { status, output: std::fs::read(&stdout)?, errors })
        };
        run().map_err(|error| misuse(format!("cannot run `{}`: {error}", words[0].display())))
    }
}

/// A signal counts as a shell would count it.
fn exit_number(status: std::process::ExitStatus) -> i32 {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return 128 + signal;
    }
    status.code().unwrap_or(-1)
}
