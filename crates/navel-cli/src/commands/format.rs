//! `navel fmt`.

use std::io::Read;
use std::path::{Path, PathBuf};

use clap::Args;
use navel_core::{Diagnostic, Failure, FailureKind, Host, Source};
use navel_workbench::Decoding;
use navel_workbench::tools::Folder;

use crate::console::Console;
use crate::options::misuse;
use crate::save;

#[derive(Args, Debug)]
#[command(
    after_help = "Examples:\n  navel fmt syntax.nv semantics.nv\n  navel fmt --check ./mylang"
)]
pub struct Format {
    /// Files of Navel, folders of them, or `-` for standard input and output
    #[arg(value_name = "FILE", required = true)]
    paths: Vec<PathBuf>,
    /// Change nothing, and fail if a file would be changed
    #[arg(long)]
    check: bool,
}

impl Format {
    pub fn execute(self, console: &mut Console) -> Result<u8, Failure> {
        let mut status = 0;
        for path in self.paths.iter().flat_map(|path| files_in(path)) {
            if let Err(failure) = self.format(&path, console) {
                status = status.max(failure.exit_status());
                failure.diagnostics.into_iter().for_each(|error| console.report(error));
            }
        }
        Ok(status)
    }

    fn format(&self, path: &Path, console: &mut Console) -> Result<(), Failure> {
        let is_stream = path == "-";
        if !is_stream && path.exists() && !path.is_file() {
            return Err(misuse(format!("`{}` is not a plain file", path.display())));
        }
        let mut piped = Vec::new();
        let source = if is_stream {
            let read = std::io::stdin().take(Source::MAX_LEN as u64 + 1).read_to_end(&mut piped);
            read.map_err(|error| misuse(format!("cannot read standard input: {error}")))?;
            Decoding::default().decode("<stdin>", piped.clone())?
        } else {
            Decoding::default().read(path)?
        };
        let rejection = |error| Failure::new(FailureKind::Rejected, [error]);
        let text = navel_syntax::format(&source).map_err(|error| rejection(*error))?;
        match first_difference(&source, &text) {
            Some(error) if self.check => Err(rejection(error)),
            _ if is_stream && !self.check => console.put(&Decoding::encode_like(&piped, &text)),
            Some(_) => save::rewrite(path, &text),
            None => Ok(()),
        }
    }
}

/// What links lead to outside a folder is not that folder's to change.
fn files_in(path: &Path) -> Vec<PathBuf> {
    let folder = Folder::Disk(path.into());
    let mut files = folder.paths_in("");
    files.retain(|file| file.extension() == Some("nv".as_ref()) && folder.confine(file).is_ok());
    if path.is_dir() {
        files.iter().map(|file| path.join(file)).collect()
    } else {
        vec![path.into()]
    }
}

fn first_difference(source: &Source, text: &str) -> Option<Diagnostic> {
    let same = source.bytes().iter().zip(text.bytes()).take_while(|(a, b)| **a == *b).count();
    let error = Diagnostic::error("this is not formatted").with_help("`navel fmt` formats it");
    (source.bytes() != text.as_bytes()).then(|| error.at(source.at(same..same)))
}
