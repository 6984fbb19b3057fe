//! Which language a command line means, and how far that is to be trusted.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use navel_core::{Diagnostic, Failure};
use navel_workbench::tools::{Folder, MANIFEST, Package};

use crate::options::misuse;

/// Takes the language from the front of `words`. A file there stands for the language of its
/// extension, and stays. There is a warning too if the language has lost its permissions.
pub fn take_language(words: &mut Vec<OsString>) -> Result<(Package, Option<Diagnostic>), Failure> {
    let first = PathBuf::from(words.first().ok_or(misuse("no language was given"))?);
    let extension = first.extension().map(|extension| extension.to_string_lossy().into_owned());
    let Some(extension) = extension.filter(|extension| extension != "nv" && !first.is_dir()) else {
        words.remove(0);
        return Ok((Package::find(&first)?, None));
    };
    let claims = |folder: &Folder| {
        folder.has(MANIFEST)
            && folder.manifest().is_ok_and(|manifest| manifest.extensions.contains(&extension))
    };
    let (own, bundled) = (neighbours(&first).find(claims), Folder::all_bundled().find(claims));
    let Some(folder) = own.as_ref().or(bundled.as_ref()) else {
        let error = Diagnostic::error(format!("no language has the extension `.{extension}`"));
        return Err(Failure::unusable(error.with_help("name the language before the program")));
    };
    let mut package = Package::of_folder(folder)?;
    // Whoever types `navel run data.json` is not expecting some folder nearby to get their files.
    let warning = match folder {
        Folder::Disk(path) if bundled.is_some() && package.manifest.revoke() => {
            Some(taken_over(path, &first, &extension))
        }
        _ => None,
    };
    Ok((package, warning))
}

/// The folders above a program, the current one, and those directly inside that.
fn neighbours(program: &Path) -> impl Iterator<Item = Folder> {
    let above =
        program.ancestors().skip(1).chain([Path::new("")]).map(|it| Path::new(".").join(it));
    let below = Path::new(".").read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut below: Vec<_> = below.collect();
    below.sort();
    above.chain(below).map(Folder::Disk)
}

fn taken_over(folder: &Path, program: &Path, extension: &str) -> Diagnostic {
    let words = shell_words::join([folder, program].map(Path::to_string_lossy));
    Diagnostic::warning(format!(
        "`{}` takes over `.{extension}` from a bundled language, so it gets no permissions",
        folder.display()
    ))
    .with_help(format!("if you trust it, name it: navel run {words}"))
}
