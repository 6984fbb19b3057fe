//! `navel doc`.

use std::path::PathBuf;

use clap::Args;
use navel_core::Failure;
use navel_workbench::tools::{Package, grammar_page};

use crate::console::Console;
use crate::save;

#[derive(Args, Debug)]
#[command(
    after_help = "Examples:\n  navel doc tiny --out tiny.html\n  navel doc ./mylang > grammar.html"
)]
pub struct Doc {
    /// A bundled name, a folder or a .nv file
    #[arg(value_name = "LANG")]
    language: PathBuf,
    /// The page to write, instead of to standard output
    #[arg(long, value_name = "FILE.html")]
    out: Option<PathBuf>,
}

impl Doc {
    pub fn execute(self, console: &mut Console) -> Result<u8, Failure> {
        let page = grammar_page(Package::find(&self.language)?)?;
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
