//! An editor server, over the Language Server Protocol, for a defined language or for Navel.
//!
//! This crate is internal to Navel: its API may change in any release.

#![deny(clippy::unwrap_used)]

mod analysis;
mod defined;
mod navel;
mod protocol;
mod server;

use std::path::Path;

use analysis::Service;
use defined::Defined;
use navel_core::Language;

/// Serves on the standard streams until the editor leaves, and gives the exit status. Without a
/// language it serves `.nv` files.
pub fn serve(language: Option<&Path>) -> std::io::Result<u8> {
    converse(match language {
        Some(path) => Box::new(Defined::InNavel { path: path.into(), loaded: None }),
        None => Box::new(navel::Navel),
    })
}

/// As [`serve`], for a language that is written in Rust.
pub fn serve_language(language: Box<dyn Language>) -> std::io::Result<u8> {
    converse(Box::new(Defined::InRust(language)))
}

fn converse(service: Box<dyn Service>) -> std::io::Result<u8> {
    server::Server::new(service).run(&mut std::io::stdin().lock(), &mut std::io::stdout().lock())
}
