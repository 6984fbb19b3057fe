//! `navel doc`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use navel_core::Failure;
use navel_workbench::tools::{Package, grammar_page, latex};

use crate::console::Console;
use crate::save;

#[derive(Args, Debug)]
#[command(
    after_help = "Examples:\n  navel doc tiny --out tiny.html\n  navel doc ./mylang > grammar.html\n  navel doc stlc --out rules.tex"
)]
pub struct Doc {
    /// A bundled name, a folder or a .nv file
    #[arg(value_name = "LANG")]
    language: PathBuf,
    /// The page to write, instead of to standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// [default: latex for a FILE.tex, and otherwise html]
    #[arg(long)]
    format: Option<Format>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Format {
    /// One page with the grammar, the equations and the inference rules
    Html,
    /// A document with the inference rules
    Latex,
}

impl Doc {
    pub fn execute(self, console: &mut Console) -> Result<u8, Failure> {
        let is_tex = self.out.as_ref().is_some_and(|out| out.extension() == Some("tex".as_ref()));
        let package = Package::find(&self.language)?;
        let page = match (self.format, is_tex) {
            (Some(Format::Latex), _) | (None, true) => latex(package)?,
            _ => grammar_page(package)?,
        };
        match self.out {
            Some(out) => {
                save::refuse_inputs(&out, Package::survey(&self.language))?;
                save::replace(&out, page.as_bytes(), false)?;
            }
            None => console.put(page.as_bytes())?,
        }
        Ok(0)
    }
}
