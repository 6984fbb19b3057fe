//! `navel build`.

use std::path::PathBuf;

use clap::Args;
use navel_core::{Diagnostic, Failure, Language};
use navel_workbench::Plugin;

use crate::save;
use crate::standalone::{self, Options};

#[derive(Args, Debug)]
#[command(
    after_help = "Examples:\n  navel build lox --out lox && ./lox program.lox\n  navel build sh --own-options --out sh && ./sh -ec 'echo hello'"
)]
pub struct Build {
    /// A bundled name, a folder or a .nv file
    #[arg(value_name = "LANG")]
    language: PathBuf,
    /// The executable to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Hand the whole command line to the language's `main`
    #[arg(long)]
    own_options: bool,
}

impl Build {
    pub fn execute(self) -> Result<u8, Failure> {
        let mut language = Plugin::open(&self.language)?;
        if self.own_options && !language.has_main() {
            let message = format!("`{}` has no `main` to hand a command line to", language.name());
            let help = "it is given `[command_line name]`, and finds the rest in `arguments ()`";
            return Err(Failure::unusable(Diagnostic::error(message).with_help(help)));
        }
        let suffix = std::env::consts::EXE_EXTENSION;
        let out =
            if self.out.extension().is_some() { self.out } else { self.out.with_extension(suffix) };
        save::refuse_inputs(&out, language.package().paths())?;
        let options = if self.own_options { Options::Own } else { Options::Navels };
        let executable = standalone::executable(language.package(), options)?;
        save::replace(&out, &executable, true).map(|()| 0)
    }
}
