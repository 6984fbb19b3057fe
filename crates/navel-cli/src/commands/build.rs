//! `navel build`.

use std::path::PathBuf;

use clap::Args;
use navel_core::Failure;
use navel_workbench::Plugin;

use crate::{save, standalone};

#[derive(Args, Debug)]
#[command(after_help = "Examples:\n  navel build lox --out lox && ./lox program.lox")]
pub struct Build {
    /// A bundled name, a folder or a .nv file
    #[arg(value_name = "LANG")]
    language: PathBuf,
    /// The executable to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
}

impl Build {
    pub fn execute(self) -> Result<u8, Failure> {
        let language = Plugin::open(&self.language)?;
        save::refuse_inputs(&self.out, language.package().paths())?;
        save::replace(&self.out, &standalone::executable(language.package())?, true).map(|()| 0)
    }
}
