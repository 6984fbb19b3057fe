//! Where a definition's files are: on disk, or inside the binary.

use std::path::{Component, Path, PathBuf};

use navel_core::{Diagnostic, Failure, FailureKind, Source};
use navel_languages::FOLDERS;
use navel_vm::Loader;

use crate::Decoding;
use crate::manifest::Manifest;

pub const MANIFEST: &str = "language.toml";
const DEFINITION: [&str; 2] = ["syntax.nv", "semantics.nv"];

/// The folder of a language. Bundled files are named as in `<tiny>/syntax.nv`.
#[derive(Clone, Debug)]
pub enum Folder {
    Bundled(navel_languages::Folder),
    Disk(PathBuf),
}

impl Folder {
    pub fn all_bundled() -> impl Iterator<Item = Self> {
        FOLDERS.iter().copied().map(Self::Bundled)
    }

    fn bundled(name: &str) -> Option<Self> {
        FOLDERS.iter().copied().find(|folder| folder.0 == name).map(Self::Bundled)
    }

    /// The language that the user means. Their own folder comes first, so that no language which
    /// is bundled later can hide it.
    pub fn find(language: &Path) -> Result<Self, Failure> {
        let name = language.to_string_lossy();
        if language.join(MANIFEST).is_file() {
            return Ok(Self::Disk(language.into()));
        }
        Self::bundled(&name).ok_or_else(|| {
            Failure::unusable(match language.is_dir() {
                true => Diagnostic::error(format!("the folder `{name}` has no {MANIFEST}"))
                    .with_help("`navel new` makes a language to start from"),
                false => Diagnostic::error(format!("there is no language `{name}`"))
                    .with_help("give a folder, a .nv file, or a name from `navel list`")
                    .suggesting(&name, FOLDERS.iter().map(|folder| folder.0)),
            })
        })
    }

    /// The paths of the files that start with `prefix`, which is empty or ends in `/`, sorted.
    pub fn paths_in(&self, prefix: &str) -> Vec<String> {
        let mut paths = Vec::new();
        match self {
            Self::Bundled((_, files)) => paths.extend(
                files.iter().map(|file| file.0.to_string()).filter(|path| path.starts_with(prefix)),
            ),
            Self::Disk(root) => {
                let mut pending = vec![prefix.to_owned()];
                while let Some(folder) = pending.pop() {
                    for entry in root.join(&folder).read_dir().into_iter().flatten().flatten() {
                        let path = format!("{folder}{}", entry.file_name().to_string_lossy());
                        match entry.file_type() {
                            _ if entry.file_name().as_encoded_bytes().starts_with(b".") => {}
                            Ok(kind) if kind.is_dir() => pending.push(path + "/"),
                            _ => paths.push(path),
                        }
                    }
                }
            }
        }
        paths.sort();
        paths
    }

    pub fn has(&self, path: &str) -> bool {
        match self {
            Self::Bundled((_, files)) => files.iter().any(|file| file.0 == path),
            Self::Disk(root) => root.join(path).is_file(),
        }
    }

    /// What messages call a file of this folder.
    pub fn name_of(&self, path: &str) -> String {
        match self {
            Self::Bundled((name, _)) => format!("<{name}>/{path}"),
            Self::Disk(root) => tidy(&root.join(path)).display().to_string(),
        }
    }

    pub fn bytes(&self, path: &str) -> Result<Vec<u8>, Failure> {
        let read = match self {
            Self::Bundled((_, files)) => files
                .iter()
                .find(|file| file.0 == path)
                .map(|file| file.1.to_vec())
                .ok_or(std::io::ErrorKind::NotFound.into()),
            Self::Disk(root) => std::fs::read(root.join(path)),
        };
        read.map_err(|error| crate::input::unreadable(&self.name_of(path), &error))
    }

    pub fn read(&self, path: &str) -> Result<Source, Failure> {
        let read = match self {
            Self::Bundled(_) => Decoding::default().decode(&self.name_of(path), self.bytes(path)?),
            Self::Disk(_) => Decoding::default().read(self.name_of(path)),
        };
        read.map_err(|failure| Failure::new(FailureKind::Unusable, failure.diagnostics))
    }

    pub fn manifest(&self) -> Result<Manifest, Failure> {
        Manifest::parse(&self.read(MANIFEST)?)
    }

    /// The files that a language is loaded from. It need not have any semantics yet.
    pub fn definition(&self) -> Result<Vec<Source>, Failure> {
        DEFINITION
            .iter()
            .filter(|path| **path == DEFINITION[0] || self.has(path))
            .map(|path| self.read(path))
            .collect()
    }
}

/// A path without `.`, or `..` after a real folder, so that one file gets one name.
fn tidy(path: &Path) -> PathBuf {
    let mut tidied = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if tidied.file_name().is_some() && !tidied.is_symlink() => {
                tidied.pop();
            }
            _ => tidied.push(part),
        }
    }
    tidied
}

/// Finds a path beside the file that names it, then beside that file's folder, and otherwise among
/// the bundled languages.
pub struct Finder;

impl Finder {
    pub fn sources(path: &str, from: &str) -> Result<Vec<Source>, Failure> {
        let file = if path.ends_with(".nv") { path.into() } else { format!("{path}.nv") };
        let beside = match from.strip_prefix('<').and_then(|name| name.split_once(">/")) {
            Some((language, _)) => Folder::bundled(language),
            None => Some(Folder::Disk(Path::new(from).parent().unwrap_or(Path::new("")).into())),
        };
        if let Some(folder) =
            beside.as_ref().filter(|it| it.has(&file) && it.name_of(&file) != from)
        {
            return Ok(vec![folder.read(&file)?]);
        }
        let mut languages = Vec::new();
        let (language, inside) = match path.rsplit_once('/') {
            Some((language, inside)) if path.ends_with(".nv") => (language, Some(inside)),
            _ => (path, None),
        };
        if let Some(Folder::Disk(here)) = &beside {
            let is_another =
                |other: &PathBuf| other.canonicalize().ok() != here.join(".").canonicalize().ok();
            let sibling = Some(here.join("..").join(language))
                .filter(|it| here.join(MANIFEST).is_file() && is_another(it));
            languages.extend([here.join(language)].into_iter().chain(sibling).map(Folder::Disk));
        }
        languages.extend(Folder::bundled(language));
        if let Some(folder) = languages.iter().find(|it| it.has(inside.unwrap_or(MANIFEST))) {
            return inside.map_or_else(|| folder.definition(), |file| Ok(vec![folder.read(file)?]));
        }
        let modules = navel_vm::MODULES.iter().map(|module| module.0.trim_end_matches(".nv"));
        let error = Diagnostic::error(format!("there is no file, language or module `{path}`"));
        Err(Failure::unusable(
            error.suggesting(path, modules.chain(FOLDERS.iter().map(|folder| folder.0))),
        ))
    }
}

impl Loader for Finder {
    fn find(&mut self, path: &str, from: &Source) -> Result<Vec<Source>, Box<Diagnostic>> {
        Self::sources(path, from.name())
            .map_err(|mut failure| Box::new(failure.diagnostics.swap_remove(0)))
    }
}
