//! The parts of Navel that are written in Navel.

macro_rules! files {
    ($($name:literal),*) => {
        &[$((concat!($name, ".nv"), include_str!(concat!("../library/", $name, ".nv")))),*]
    };
}

/// The names and texts of the files that every program sees.
pub const PRELUDE: &[(&str, &str)] = files!("core", "lists", "strings", "rules", "context");

/// The names and texts of the files that a program can import.
pub const MODULES: &[(&str, &str)] = files!("os", "reduction");

/// How a function that is written in Rust is called, and what it does.
pub fn built_in(name: &str) -> Option<(&'static str, &'static str)> {
    let mut entries =
        include_str!("../library/built_in.txt").lines().filter_map(|line| line.split_once(" -- "));
    entries.find(|(call, _)| call.split(' ').next() == Some(name))
}
