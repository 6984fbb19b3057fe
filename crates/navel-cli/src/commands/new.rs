//! `navel new`.

use std::path::{Path, PathBuf};

use clap::Args;
use navel_core::Failure;
use navel_workbench::tools::{Folder, MANIFEST};

use crate::console::Console;
use crate::options::misuse;
use crate::save;
use crate::template::calculator;

#[derive(Args, Debug)]
#[command(after_help = "Examples:\n  navel new calc\n  navel new mylox --from lox")]
pub struct New {
    /// The folder to make; its last part names the language
    #[arg(value_name = "NAME")]
    folder: PathBuf,
    /// Copy this language, instead of starting from a calculator
    #[arg(long, value_name = "LANG")]
    from: Option<PathBuf>,
}

impl New {
    pub fn execute(self, console: &mut Console) -> Result<u8, Failure> {
        let name = self.folder.file_name().and_then(|name| name.to_str());
        let is_plain = |name: &&str| {
            name.chars().all(|c| c.is_alphanumeric() || "-_+".contains(c)) && !name.starts_with('-')
        };
        let name = name
            .filter(is_plain)
            .ok_or(misuse("a language's name is made of letters, digits, `-`, `_` and `+`"))?;
        if self
            .folder
            .read_dir()
            .map_or(self.folder.symlink_metadata().is_ok(), |mut entries| entries.next().is_some())
        {
            return Err(misuse(format!(
                "`{}` already exists, and is left as it is",
                self.folder.display()
            )));
        }
        let files = match &self.from {
            Some(original) => copy(original, name)?,
            None => calculator(name),
        };
        files.iter().try_for_each(|(path, bytes)| save::create(&self.folder.join(path), bytes))?;
        let folder = shell_words::quote(&self.folder.to_string_lossy()).into_owned();
        console.say(&format!("Made {folder}. Edit its syntax.nv and semantics.nv, and try:\n  navel test {folder}\n  navel repl {folder}"))?;
        Ok(0)
    }
}

fn copy(original: &Path, name: &str) -> Result<Vec<(PathBuf, Vec<u8>)>, Failure> {
    let folder = Folder::find(original)?;
    let manifest = String::from_utf8_lossy(folder.read(MANIFEST)?.bytes()).into_owned();
    let rename = |line: &str| {
        if line.split('=').next().map(str::trim) == Some("name") {
            format!("name = \"{name}\"\n")
        } else {
            format!("{line}\n")
        }
    };
    let file = |path: PathBuf| {
        let bytes = if path == Path::new(MANIFEST) {
            manifest.lines().map(rename).collect::<String>().into()
        } else if path.extension().is_some_and(|it| it == "nv") && folder.confine(&path).is_err() {
            folder.read(&path)?.bytes().into()
        } else {
            folder.bytes(&path)?
        };
        Ok((path, bytes))
    };
    folder.paths_in("").into_iter().map(file).collect()
}
