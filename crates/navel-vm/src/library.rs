//! The parts of Navel that are written in Navel.

use navel_core::Source;

macro_rules! files {
    ($($name:literal),*) => {
        &[$((concat!($name, ".nv"), include_str!(concat!("../library/", $name, ".nv")))),*]
    };
}

/// The names and texts of the files that every program sees.
pub const PRELUDE: &[(&str, &str)] =
    files!("core", "numbers", "lists", "strings", "rules", "operators", "context", "indentation");

/// The names and texts of the files that a program can import.
pub const MODULES: &[(&str, &str)] = files!("control", "exploring", "judgments", "os", "reduction");

/// What those are made of, which only they can name.
const PARTS: &[(&str, &str)] = files!(
    "consulting",
    "stepping",
    "judgments/binders",
    "judgments/blame",
    "judgments/brackets",
    "judgments/calculus",
    "judgments/chance",
    "judgments/contexts",
    "judgments/generating",
    "judgments/inferences",
    "judgments/notations",
    "judgments/printing",
    "judgments/queries",
    "judgments/reading",
    "judgments/search",
    "judgments/steps",
    "judgments/trees",
    "judgments/unify"
);

/// These come before a user's files of the same names. No later module may, or it would take the
/// place of a file that some program already imports.
pub(crate) const RESERVED: [&[u8]; 2] = [b"os", b"reduction"];

pub(crate) fn source((name, text): &(&str, &str)) -> Source {
    Source::new(format!("library/{name}"), *text).with_path(None)
}

fn find(files: &[(&str, &str)], name: &[u8]) -> Option<Source> {
    files.iter().find(|(file, _)| file.as_bytes().strip_suffix(b".nv") == Some(name)).map(source)
}

/// The module that `import` knows as `name`.
pub fn module(name: &[u8]) -> Option<Source> {
    find(MODULES, name)
}

pub(crate) fn part(name: &[u8]) -> Option<Source> {
    find(PARTS, name)
}

/// Whether a file is one of the library's, and not just named like one.
pub(crate) fn holds(source: &Source) -> bool {
    source.path().is_none() && source.name().starts_with("library/")
}
