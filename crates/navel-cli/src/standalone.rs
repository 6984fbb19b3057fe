//! Stand-alone interpreters: a copy of this executable, then a definition as JSON, then the length
//! of that, then a mark. Only the copy itself ever reads the definition, so it needs no version.
//!
//! Tools such as `strip` drop all that has been added, so the copy also has a flag set inside it.

use std::ffi::OsString;
use std::fs::File;
use std::hint::black_box;
use std::io::{Read, Seek, SeekFrom};

use navel_core::{Diagnostic, Failure, Language, Limits, RunOptions};
use navel_workbench::Plugin;
use navel_workbench::tools::Package;

use crate::commands::run::Run;
use crate::console::Console;
use crate::options::misuse;
use crate::prompt;
use crate::subject::Opened;

const MARK: [u8; 8] = *b"\0navel\x1a\n";

/// Who reads the command line.
#[derive(Clone, Copy, PartialEq)]
pub enum Options {
    Navels = 1,
    Own = 2,
}

/// Its last byte gives the [`Options`] of a stand-alone interpreter. The rest is there to find it by.
static FLAG: [u8; 24] = *b"\xa7navel carries a load\x1a\x9c\0";

pub fn executable(package: &Package, options: Options) -> Result<Vec<u8>, Failure> {
    let mut navel = std::env::current_exe()
        .and_then(std::fs::read)
        .map_err(|error| misuse(format!("cannot read `navel` itself: {error}")))?;
    let flag = memchr::memmem::find(&navel, black_box(&FLAG));
    navel[flag.ok_or(misuse("this `navel` has been packed, and cannot be copied"))? + FLAG.len()
        - 1] = options as u8;
    let definition = serde_json::to_vec(package).map_err(|error| misuse(error.to_string()))?;
    Ok([&navel[..], &definition, &(definition.len() as u64).to_le_bytes(), &MARK].concat())
}

fn flag() -> u8 {
    black_box(&FLAG)[FLAG.len() - 1]
}

/// The definition that this executable carries, if it is a stand-alone interpreter.
pub fn carried() -> Result<Option<Package>, Failure> {
    let lost = || {
        let error = Diagnostic::error("this interpreter cannot read its language's definition");
        Failure::unusable(error.with_help(
            "that is at the end of its file, which `strip` removes: run `navel build` again",
        ))
    };
    (flag() != 0).then(|| appended().ok_or_else(lost)).transpose()
}

fn appended() -> Option<Package> {
    let (mut file, mut trailer) = (File::open(std::env::current_exe().ok()?).ok()?, [[0; 8]; 2]);
    let end = file.seek(SeekFrom::End(-16)).ok()?;
    file.read_exact(trailer.as_flattened_mut()).ok().filter(|()| trailer[1] == MARK)?;
    let (length, mut definition) = (u64::from_le_bytes(trailer[0]), Vec::new());
    file.seek(SeekFrom::Start(end.checked_sub(length)?)).ok()?;
    file.take(length).read_to_end(&mut definition).ok()?;
    serde_json::from_slice(&definition).ok()
}

/// All that follows the program belongs to the program, as a `#!` line needs.
pub fn execute(package: Package, console: &mut Console) -> Result<u8, Failure> {
    if flag() == Options::Own as u8 {
        return hand_over(package, console);
    }
    let about = package.manifest.description.clone();
    let mut language = Opened::from(Plugin::builder().unpack(package)?);
    let mut words: Vec<OsString> = std::env::args_os().skip(1).collect();
    let text = match words.first().map(|first| first.to_str().unwrap_or("")) {
        None => {
            console.grant(language.permissions(), false);
            return prompt::language::converse(&mut language, console);
        }
        Some("--help" | "-h") => {
            let name = language.name();
            let usage = format!(
                "{about}\n\nUsage: {name} [PROGRAM | - | -e TEXT] [ARG]...\n\nWith no program, opens a prompt."
            );
            return console.say(usage.trim_start()).map(|()| 0);
        }
        Some("-e") => Some(
            words
                .drain(..words.len().min(2))
                .nth(1)
                .ok_or(misuse("-e needs the text of a program"))?,
        ),
        Some(_) => None,
    };
    Run::plain(words, text).execute_in(&mut language, console)
}

/// Ctrl-C ends the process, unless the language makes it an interrupt as at a prompt.
fn hand_over(package: Package, console: &mut Console) -> Result<u8, Failure> {
    let (mut limits, mut options) = (Limits::default(), RunOptions::default());
    limits.interrupt = Some(navel_os::interrupt_flag());
    let mut language = Plugin::builder().limits(limits).unpack(package)?;
    let mut words = std::env::args_os().map(OsString::into_encoded_bytes);
    let name = words.next().unwrap_or_default();
    options.arguments = words.collect();
    console.grant(language.permissions(), false);
    console.edit_lines_of(language.name());
    let outcome = language.call_main("command_line", &name, &options, console);
    // Freeing the heap just before the process ends would only waste time.
    std::mem::forget(language);
    outcome.unwrap_or(Err(misuse("this interpreter's language has no `main`")))
}
