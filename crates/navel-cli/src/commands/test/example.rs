//! A program in `examples/`, and the files beside it that say what it must do.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use navel_core::Failure;
use navel_core::engine::display;
use navel_workbench::Decoding;
use navel_workbench::tools::Folder;

use crate::child::Ending;
use crate::options::misuse;
use crate::save;

/// Files in `examples/` that are not programs.
pub const COMPANIONS: [&str; 6] = ["out", "err", "status", "in", "args", "md"];
const LONGEST_DIFFERENCE: usize = 40;

pub struct Example<'a> {
    folder: &'a Folder,
    paths: &'a [PathBuf],
    pub path: &'a Path,
}

fn is_program(path: &&PathBuf) -> bool {
    let has = |path: &Path, extension| path.extension().is_some_and(|its| its == extension);
    !COMPANIONS.iter().any(|extension| has(path, *extension))
        && !path.ancestors().any(|path| has(path, "files"))
        && !path.as_os_str().as_encoded_bytes().ends_with(b"~")
}

impl<'a> Example<'a> {
    /// The programs among `paths`.
    pub fn all(folder: &'a Folder, paths: &'a [PathBuf]) -> impl Iterator<Item = Self> {
        paths.iter().filter(is_program).map(move |path| Self { folder, paths, path })
    }

    fn companion(&self, extension: &str) -> PathBuf {
        self.path.with_extension(extension)
    }

    /// The files that it runs among, each with its path in the scratch folder.
    fn files(&self) -> impl Iterator<Item = (&'a Path, &'a Path)> {
        let inner = self.companion("files");
        self.paths.iter().filter_map(move |path| Some((&**path, path.strip_prefix(&inner).ok()?)))
    }

    /// Fails if any file that would be read or written is outside the language's folder.
    pub fn confine(&self) -> Result<(), Failure> {
        let companions = ["out", "err", "status", "in", "args"].map(|it| self.companion(it));
        (self.files().map(|(path, _)| path).chain([self.path]))
            .chain(companions.iter().map(PathBuf::as_path))
            .try_for_each(|path| self.folder.confine(path))
    }

    /// Puts the program and its files in `scratch`, and gives its name there.
    pub fn copy_to(&self, scratch: &Path) -> Result<OsString, Failure> {
        let name = self.path.file_name().unwrap_or_default();
        for (path, inside) in self.files().chain([(self.path, name.as_ref())]) {
            save::create(&scratch.join(inside), &self.folder.bytes(path)?)?;
        }
        Ok(name.into())
    }

    /// The content of a companion, which is empty if there is none.
    fn bytes(&self, extension: &str) -> Result<Vec<u8>, Failure> {
        let path = self.companion(extension);
        if self.folder.has(&path) { self.folder.bytes(&path) } else { Ok(Vec::new()) }
    }

    fn decoded(&self, extension: &str, decoding: Decoding) -> Result<Vec<u8>, Failure> {
        let bytes = self.bytes(extension)?;
        Ok(decoding.decode("", bytes.clone()).map_or(bytes, |text| text.bytes().to_vec()))
    }

    fn text(&self, extension: &str) -> Result<String, Failure> {
        Ok(String::from_utf8_lossy(&self.decoded(extension, Decoding::default())?).into_owned())
    }

    fn unusable(&self, extension: &str, why: &str) -> Failure {
        misuse(format!("`{}` {why}", self.folder.name_of(self.companion(extension))))
    }

    pub fn arguments(&self) -> Result<Vec<String>, Failure> {
        shell_words::split(&self.text("args")?)
            .map_err(|error| self.unusable("args", &format!("has a {error}")))
    }

    pub fn input(&self) -> Result<Vec<u8>, Failure> {
        self.decoded("in", Decoding::DATA)
    }

    /// Whether a companion passes `test` as it is, or however it may have been saved.
    fn fits(&self, extension: &str, test: impl Fn(&[u8]) -> bool) -> Result<bool, Failure> {
        Ok(test(&self.bytes(extension)?)
            || test(&self.decoded(extension, Decoding::DATA)?)
            || test(&self.decoded(extension, Decoding::default())?))
    }

    fn output_is_right(&self, ending: &Ending) -> Result<bool, Failure> {
        let actual = comparable(&ending.output);
        self.fits("out", |expected| comparable(expected) == actual)
    }

    fn errors_are_right(&self, ending: &Ending) -> Result<bool, Failure> {
        self.fits("err", |expected| {
            let expected = String::from_utf8_lossy(expected);
            let (parts, lines) = (expected.trim_end().lines(), ending.errors.trim_end().lines());
            let holds =
                |(part, line): (&str, _)| display::line(line).contains(&display::line(part.trim()));
            parts.clone().count() == lines.clone().count() && parts.zip(lines).all(holds)
        })
    }

    pub fn differences(&self, ending: &Ending) -> Result<Vec<String>, Failure> {
        let expected = match self.text("status")?.trim() {
            "" => 0,
            number => number.parse().map_err(|_| self.unusable("status", "must hold a number"))?,
        };
        let mut differences = Vec::new();
        if ending.status != expected {
            differences.push(format!("  the status is {}, not {expected}", ending.status));
        }
        if !self.output_is_right(ending)? {
            let output = String::from_utf8_lossy(&ending.output);
            differences.push(difference("the output", &self.text("out")?, &output));
        }
        if !self.errors_are_right(ending)? {
            differences.push(difference("standard error", &self.text("err")?, &ending.errors));
        }
        Ok(differences)
    }

    /// Rewrites only the companions that are wrong, and leaves none that says nothing.
    pub fn bless(&self, ending: &Ending) -> Result<(), Failure> {
        let status =
            if ending.status == 0 { String::new() } else { format!("{}\n", ending.status) };
        let companions = [
            ("out", &ending.output[..], self.output_is_right(ending)?),
            ("err", ending.errors.as_bytes(), self.errors_are_right(ending)?),
            ("status", status.as_bytes(), self.text("status")?.trim() == status.trim()),
        ];
        for (extension, bytes, _) in companions.into_iter().filter(|(_, _, is_right)| !is_right) {
            let path = self.folder.path_of(self.companion(extension)).unwrap_or_default();
            if bytes.is_empty() {
                std::fs::remove_file(&path).map_err(|error| save::cannot_write(&path, &error))?;
            } else {
                save::replace(&path, bytes, false)?;
            }
        }
        Ok(())
    }
}

/// Text as it is compared: however the line ends were saved, and with or without the last.
fn comparable(bytes: &[u8]) -> Vec<u8> {
    let lines: Vec<&[u8]> = bytes
        .split(|byte| *byte == b'\n')
        .map(|line| line.strip_suffix(b"\r").unwrap_or(line))
        .collect();
    lines.strip_suffix(&[&b""[..]]).unwrap_or(&lines).join(&b'\n')
}

fn difference(what: &str, expected: &str, actual: &str) -> String {
    let diff =
        similar::TextDiff::configure().timeout(Duration::from_secs(1)).diff_lines(expected, actual);
    let diff = diff.unified_diff().context_radius(2).missing_newline_hint(false).to_string();
    let lines =
        diff.lines().take(LONGEST_DIFFERENCE).map(|line| format!("\n    {}", display::line(line)));
    let more = if diff.lines().count() > LONGEST_DIFFERENCE { "\n    …" } else { "" };
    format!("  {what} differs (- expected, + actual):{}{more}", lines.collect::<String>())
}
