//! A scratch folder to run `navel` in, for the end-to-end tests and the benchmarks.

pub mod browser;
pub mod faults;
pub mod workbench;

use std::fs::{self, File};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use tempfile::TempDir;

const PATIENCE: Duration = Duration::from_secs(120);

/// The root of the project.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the tests are inside the project")
}

/// The files under `folder` whose names end in `ending`, sorted.
pub fn files_under(folder: &Path, ending: &str) -> Vec<PathBuf> {
    let entries =
        fs::read_dir(folder).expect("a folder").map(|entry| entry.expect("an entry").path());
    let expand =
        |path: PathBuf| if path.is_dir() { files_under(&path, ending) } else { vec![path] };
    let mut files: Vec<_> =
        entries.flat_map(expand).filter(|path| path.to_string_lossy().ends_with(ending)).collect();
    files.sort();
    files
}

/// A folder that is also `HOME`, with `navel` on the `PATH`.
pub struct Sandbox {
    place: TempDir,
    /// How many collections to force.
    pub stress: Option<u32>,
    /// The tier to force.
    pub tier: Option<&'static str>,
}

/// How a command ended.
#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub output: String,
    pub errors: String,
}

impl Sandbox {
    pub fn new(navel: &str) -> Self {
        let sandbox =
            Self { place: TempDir::new().expect("a scratch folder"), stress: None, tier: None };
        for folder in [sandbox.path(""), sandbox.aside("bin")] {
            fs::create_dir(folder).expect("a scratch folder");
        }
        symlink(navel, sandbox.aside("bin/navel")).expect("a link");
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.place.path().join("work").join(name)
    }

    fn aside(&self, name: &str) -> PathBuf {
        self.place.path().join(name)
    }

    /// Writes an executable file, and the folders that it is in.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        // A file that this process had open for writing could not be run while another thread's
        // child still held the descriptor, so `cp` writes it.
        let (draft, path) = (self.aside("draft"), self.path(name));
        fs::create_dir_all(path.parent().expect("a folder")).expect("a folder");
        if content.as_ref().starts_with(b"#!") {
            fs::write(&draft, content).expect("a file");
            assert!(Command::new("cp").args([&draft, &path]).status().expect("cp").success());
        } else {
            fs::write(&path, content).expect("a file");
        }
        fs::set_permissions(path, fs::Permissions::from_mode(0o755)).expect("a mode");
        self
    }

    pub fn read(&self, name: &str) -> Option<String> {
        fs::read(self.path(name)).ok().map(|bytes| String::from_utf8_lossy(&bytes).into())
    }

    pub fn command(&self, program: &str) -> Command {
        let path = format!(
            "{}:{}",
            self.aside("bin").display(),
            std::env::var("PATH").unwrap_or_default()
        );
        let mut command = Command::new(program);
        command
            .current_dir(self.path(""))
            .env("HOME", self.path(""))
            .env("PATH", path)
            .env("PWD", self.path(""));
        command
            .env("LANG", "C.UTF-8")
            .env_remove("LC_ALL")
            .env_remove("LC_CTYPE")
            .env_remove("XDG_STATE_HOME")
            .envs(self.tier.map(|tier| ("NAVEL_TIER", tier)))
            .envs(self.stress.map(|count| ("NAVEL_STRESS", count.to_string())));
        command
    }

    /// Runs `navel` with these arguments.
    pub fn navel(&self, arguments: &[&str]) -> Ran {
        self.run("navel", arguments, "")
    }

    /// Runs a shell command, with its errors among its output.
    pub fn shell(&self, line: &str) -> Ran {
        self.run("sh", &["-c", &format!("exec 2>&1\n{line}")], "")
    }

    pub fn run(&self, program: &str, arguments: &[&str], input: &str) -> Ran {
        let [stdin, stdout, stderr] = ["in", "out", "err"].map(|name| self.aside(name));
        fs::write(&stdin, input).expect("a file");
        let create = |path| File::create(path).expect("a file");
        let mut command = self.command(program);
        command
            .args(arguments)
            .stdin(File::open(&stdin).expect("a file"))
            .stdout(create(&stdout))
            .stderr(create(&stderr));
        let (mut child, started) = (command.spawn().expect("the command starts"), Instant::now());
        while child.try_wait().expect("a status").is_none() {
            if started.elapsed() > PATIENCE {
                child.kill().expect("the command stops");
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        let read = |path| String::from_utf8_lossy(&fs::read(path).expect("a file")).into_owned();
        let status = child.wait().expect("a status");
        let signal =
            std::os::unix::process::ExitStatusExt::signal(&status).map(|signal| 128 + signal);
        Ran {
            status: status.code().or(signal).unwrap_or(-1),
            output: read(&stdout),
            errors: read(&stderr),
        }
    }
}

impl Ran {
    /// The output of a command that must have succeeded.
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.status, 0, "{}{}", self.output, self.errors);
        self.output
    }

    /// Checks the status, and that the errors say each of `parts`.
    #[track_caller]
    pub fn fails(self, status: i32, parts: &[&str]) -> Self {
        assert_eq!(self.status, status, "{}{}", self.output, self.errors);
        parts
            .iter()
            .for_each(|part| assert!(self.errors.contains(part), "no {part:?} in {}", self.errors));
        self
    }
}
