//! `navel play`: the workbench in a browser.
//!
//! The server never runs a definition. For each piece of work it starts this executable again, as a
//! worker, and kills that as soon as the page no longer waits for the answer.

mod guard;
mod offer;
mod server;
mod work;

use std::net::{Ipv4Addr, TcpListener};
use std::path::PathBuf;

use clap::Args;
use navel_core::Failure;

use crate::console::Console;
use crate::options::misuse;
use guard::Guard;
use offer::Offer;

/// A browser keeps unsaved work by port, so the same one is taken whenever it is free.
const USUAL_PORT: u16 = 19860;

#[derive(Args, Debug)]
#[command(after_help = "Examples:\n  navel play\n  navel play ./mylang")]
pub struct Play {
    /// A bundled name, a folder or a .nv file [default: the template and the bundled languages]
    #[arg(value_name = "LANG")]
    language: Option<PathBuf>,
    /// The port to listen on; 0 is any that is free [default: 19860, if it is free]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Print the address, but start no browser
    #[arg(long)]
    no_open: bool,
    /// Do the piece of work that standard input describes
    #[arg(long, hide = true)]
    worker: bool,
}

impl Play {
    pub fn execute(self, console: &mut Console) -> Result<u8, Failure> {
        let offers = Offer::all(self.language.as_deref())?;
        if self.worker {
            return work::serve_one(&offers, console);
        }
        offers.first().map(Offer::files).transpose()?;
        let cannot = |error| misuse(format!("cannot serve the page: {}", navel_os::reason(&error)));
        let listen = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
        let listener = self
            .port
            .map_or_else(|| listen(USUAL_PORT).or_else(|_| listen(0)), listen)
            .map_err(cannot)?;
        let guard = listener.local_addr().and_then(|it| Guard::new(it.port())).map_err(cannot)?;
        console.say(&guard.address())?;
        console.finish()?;
        console.remark("The workbench is at this address until you press Ctrl-C.");
        if !self.no_open && open::that_detached(guard.invitation()).is_err() {
            console.remark("No browser could be started, so open the address yourself.");
        }
        server::serve(listener, guard, offers, self.language).map_err(cannot)
    }
}
