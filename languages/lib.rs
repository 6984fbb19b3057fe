//! The bundled languages: every folder beside this file that has a `language.toml`.
//!
//! This crate is internal to Navel: its API may change in any release.

/// A bundled language's name, and the path and content of each of its files.
pub type Folder = (&'static str, &'static [(&'static str, &'static [u8])]);

/// The folders, sorted by name.
pub static FOLDERS: &[Folder] = include!(concat!(env!("OUT_DIR"), "/folders.rs"));
