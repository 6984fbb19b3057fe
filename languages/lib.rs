//! The bundled languages: every folder beside this file. One that has no `language.toml` holds
//! parts that several languages import.
//!
//! This crate is internal to Navel: its API may change in any release.

/// A bundled folder's name, and the path and content of each of its files.
pub type Folder = (&'static str, &'static [(&'static str, &'static [u8])]);

/// The folders, sorted by name.
pub static FOLDERS: &[Folder] = include!(concat!(env!("OUT_DIR"), "/folders.rs"));
