//! What `import` and `include` name.

use std::path::{Path, PathBuf};

use navel_core::{Diagnostic, Failure, Source};
use navel_vm::Loader;

use crate::folder::{DEFINITION, Folder, MANIFEST};

/// A bundled folder, and another that has files which definitions may still seek in the first.
const MOVED: [(&str, &str); 1] = [("densh", "shells")];

/// Finds a path beside the file that names it, then beside that file's folder, and otherwise among
/// the bundled languages and the library's modules.
#[derive(Clone, Debug, Default)]
pub struct Finder {
    /// Every file that it has looked for on disk, whether or not it was there.
    pub sought: Vec<PathBuf>,
}

impl Finder {
    fn has(&mut self, folder: &Folder, path: impl AsRef<Path>) -> bool {
        self.sought.extend(folder.path_of(&path));
        folder.has(path)
    }

    fn sources(&mut self, written: &[u8], from: &Source) -> Result<Vec<Source>, Failure> {
        let (path, is_file) = (navel_os::path_of(written), written.ends_with(b".nv"));
        let file =
            if is_file { path.clone() } else { navel_os::path_of(&[written, b".nv"].concat()) };
        let beside = Folder::around(from);
        let is_itself = |folder: &Folder| {
            (&*folder.name_of(&file), folder.path_of(&file).as_deref())
                == (from.name(), from.path())
        };
        if let Some(folder) = beside.as_ref().filter(|it| self.has(it, &file) && !is_itself(it)) {
            return Ok(vec![folder.read(&file)?]);
        }
        let (language, inside) = match path.parent().zip(path.file_name()) {
            Some((language, inside)) if is_file && language != "" => (language, Some(inside)),
            _ => (&*path, None),
        };
        let mut languages = Vec::new();
        if let Some(Folder::Disk(here)) = &beside {
            let is_another =
                |other: &PathBuf| other.canonicalize().ok() != here.join(".").canonicalize().ok();
            let sibling = Some(here.join("..").join(language))
                .filter(|it| here.join(MANIFEST).is_file() && is_another(it));
            languages.extend([here.join(language)].into_iter().chain(sibling).map(Folder::Disk));
        }
        languages.extend(Folder::bundled(language));
        let moved = MOVED.iter().filter(|(old, _)| language == *old);
        languages.extend(moved.filter_map(|(_, new)| Folder::bundled(new.as_ref())));
        match (
            languages.iter().find(|it| self.has(it, inside.unwrap_or(MANIFEST.as_ref()))),
            inside,
        ) {
            (Some(folder), Some(file)) => Ok(vec![folder.read(file)?]),
            (Some(folder), None) => {
                self.sought.extend(DEFINITION.iter().filter_map(|file| folder.path_of(file)));
                folder.definition()
            }
            (None, _) => {
                Ok(vec![navel_vm::module(written).ok_or_else(|| missing(&path.to_string_lossy()))?])
            }
        }
    }
}

fn missing(path: &str) -> Failure {
    let modules = navel_vm::MODULES.iter().map(|module| module.0.trim_end_matches(".nv"));
    let error = Diagnostic::error(format!("there is no file, language or module `{path}`"));
    Failure::unusable(error.suggesting(path, modules.chain(Folder::bundled_names())))
}

impl Loader for Finder {
    fn find(&mut self, path: &[u8], from: &Source) -> Result<Vec<Source>, Box<Diagnostic>> {
        self.sources(path, from).map_err(|mut failure| Box::new(failure.diagnostics.swap_remove(0)))
    }
}
