//! An editor server, over the Language Server Protocol, for a defined language or for Navel.
//!
//! This crate is internal to Navel: its API may change in any release.

#![deny(clippy::unwrap_used)]

mod analysis;
mod answers;
mod defined;
mod documents;
mod navel;
mod positions;
mod rename;
mod server;
mod transport;
mod uri;
mod uses;

use std::path::Path;

use analysis::Service;
use defined::Defined;
use navel_core::Language;

/// Serves on the standard streams until the editor leaves, and gives the exit status. Without a
/// language it serves `.nv` files.
pub fn serve(language: Option<&Path>) -> std::io::Result<u8> {
    converse(match language {
        Some(path) => Box::new(Defined::in_navel(path)),
        None => Box::new(navel::Navel),
    })
}

/// As [`serve`], for a language that is written in Rust.
pub fn serve_language(language: Box<dyn Language>) -> std::io::Result<u8> {
    converse(Box::new(Defined::in_rust(language)))
}

fn converse(service: Box<dyn Service>) -> std::io::Result<u8> {
    server::Server::new(service).run(&transport::listen(), &mut std::io::stdout().lock())
}
