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

/// Serves on the standard streams until the editor leaves, and gives the exit status. Without a
/// language it serves `.nv` files.
pub fn serve(language: Option<&Path>) -> std::io::Result<u8> {
    let service: Box<dyn Service> = match language {
        Some(language) => Box::new(defined::Defined::new(language)),
        None => Box::new(navel::Navel),
    };
    server::Server::new(service).run(&mut std::io::stdin().lock(), &mut std::io::stdout().lock())
}
