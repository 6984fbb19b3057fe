//! Arguments that several commands share.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use navel_core::{Diagnostic, Failure, Limits, Source};
use navel_workbench::Decoding;

use crate::subject::{Maker, Opened};

pub fn misuse(message: impl Into<String>) -> Failure {
    Failure::unusable(Diagnostic::error(message))
}

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Limits")]
pub struct LimitOptions {
    /// Stop after about this many calls and moves of the matcher
    #[arg(long, value_name = "N")]
    pub max_steps: Option<u64>,
    /// Stop if more memory than this is needed: MiB, or a size such as 512K, 64M or 4G [default: 1536M]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_memory: Option<usize>,
    /// Stop after this long: seconds, or a time such as 250ms, 2s or 1m
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub timeout: Option<Duration>,
}

impl LimitOptions {
    /// The limits, with the clock running. Every wait ends when the time is up.
    pub fn start(&self) -> Limits {
        let mut limits = Limits::default();
        (limits.steps, limits.memory, limits.time) =
            (self.max_steps, self.max_memory, self.timeout);
        limits.since = self.timeout.map(navel_os::start_clock);
        limits
    }

    /// Opens the language of a command that grants it nothing.
    pub fn open(&self, own: Option<Maker>, words: &mut Vec<OsString>) -> Result<Opened, Failure> {
        Opened::take(own, words, self.start())
    }
}

fn quantity(
    text: &str,
    unit_of: impl Fn(&str) -> Option<f64>,
    wanted: &str,
) -> Result<f64, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let number = number.trim().parse::<f64>().ok().filter(|number| *number > 0.0);
    number
        .zip(unit_of(&unit.to_lowercase()))
        .map(|(number, unit)| number * unit)
        .ok_or(format!("expected {wanted}"))
}

fn size(text: &str) -> Result<usize, String> {
    let unit_of = |unit: &str| match unit {
        "b" => Some(1.0),
        "k" | "kb" | "kib" => Some(1024.0),
        "" | "m" | "mb" | "mib" => Some(1024f64.powi(2)),
        "g" | "gb" | "gib" => Some(1024f64.powi(3)),
        _ => None,
    };
    quantity(text, unit_of, "a size such as 64M").map(|bytes| bytes as usize)
}

pub fn duration(text: &str) -> Result<Duration, String> {
    let unit_of = |unit: &str| match unit {
        "ms" => Some(0.001),
        "" | "s" => Some(1.0),
        "m" | "min" => Some(60.0),
        _ => None,
    };
    quantity(text, unit_of, "a time such as 2s")
        .map(|seconds| Duration::from_secs_f64(seconds.min(1e9)))
}

#[derive(Args, Clone, Debug, Default)]
pub struct EncodingOption {
    /// The encoding of a program that is not Unicode, such as windows-1252
    #[arg(long, value_name = "NAME", value_parser = |label: &str| Decoding::named(label).ok_or("no encoding has this name"))]
    encoding: Option<Decoding>,
}

impl EncodingOption {
    /// Reads a file, or standard input for `-`, as the option says or else as is `usual`.
    pub fn read(&self, path: &Path, usual: Decoding) -> Result<Source, Failure> {
        let decoding = self.encoding.unwrap_or(usual);
        if path == "-" {
            decoding.read_from("<stdin>", navel_os::Patient(std::io::stdin()))
        } else {
            decoding.read(path)
        }
    }
}

/// A program given as a path, as `-`, or as `-e TEXT`.
#[derive(Args, Clone, Debug, Default)]
pub struct ProgramOptions {
    /// The text of the program, in place of a file
    #[arg(short = 'e', value_name = "TEXT", allow_hyphen_values = true)]
    pub text: Option<OsString>,
    #[command(flatten)]
    pub encoding: EncodingOption,
}

pub enum Program {
    Text(OsString),
    Path(PathBuf),
}

impl ProgramOptions {
    /// Takes the program from the front of `words`, unless it was given with `-e`.
    pub fn take(&self, words: &mut Vec<OsString>) -> Result<Program, Failure> {
        match &self.text {
            Some(text) => Ok(Program::Text(text.clone())),
            None if words.is_empty() => {
                Err(misuse("no program was given: name a file, `-` for standard input, or -e TEXT"))
            }
            None => Ok(Program::Path(words.remove(0).into())),
        }
    }

    pub fn read(&self, program: Program, usual: Decoding) -> Result<Source, Failure> {
        match program {
            Program::Text(text) => usual.decode("<text>", text.into_encoded_bytes()),
            Program::Path(path) => self.encoding.read(&path, usual),
        }
    }
}
