//! The folder of a language: on disk, or inside the binary.

use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};

use navel_core::{Diagnostic, Failure, Source};
use navel_languages::FOLDERS;
use navel_os::Target;
use navel_syntax::ast::ItemKind;

use crate::Decoding;
use crate::input::{as_unusable, unreadable};
use crate::manifest::Manifest;

pub const MANIFEST: &str = "language.toml";
pub const DEFINITION: [&str; 2] = ["syntax.nv", "semantics.nv"];

/// Bundled files are named as in `<tiny>/syntax.nv`.
#[derive(Clone, Debug)]
pub enum Folder {
    Bundled(navel_languages::Folder),
    Disk(PathBuf),
}

impl Folder {
    pub fn all_bundled() -> impl Iterator<Item = Self> {
        FOLDERS.iter().copied().map(Self::Bundled).filter(|folder| folder.has(MANIFEST))
    }

    pub(crate) fn bundled_names() -> impl Iterator<Item = &'static str> {
        FOLDERS.iter().filter(|folder| Self::Bundled(**folder).has(MANIFEST)).map(|folder| folder.0)
    }

    pub(crate) fn bundled(name: &Path) -> Option<Self> {
        FOLDERS.iter().copied().find(|folder| name.as_os_str() == folder.0).map(Self::Bundled)
    }

    /// The language that the user means. Their own folder comes first, so that no language which
    /// is bundled later can hide it.
    pub fn find(language: &Path) -> Result<Self, Failure> {
        let name = language.to_string_lossy();
        if language.join(MANIFEST).is_file() {
            return Ok(Self::Disk(language.into()));
        }
        Self::bundled(language).filter(|folder| folder.has(MANIFEST)).ok_or_else(|| {
            Failure::unusable(match language.is_dir() {
                true => Diagnostic::error(format!("the folder `{name}` has no {MANIFEST}"))
                    .with_help("`navel new` makes a language to start from"),
                false => Diagnostic::error(format!("there is no language `{name}`"))
                    .with_help("give a folder, a .nv file, or a name from `navel list`")
                    .suggesting(&name, Self::bundled_names()),
            })
        })
    }

    /// The folder that a file is in, unless it is one of the library's.
    pub(crate) fn around(file: &Source) -> Option<Self> {
        match file.path() {
            Some(path) => Some(Self::Disk(path.parent().unwrap_or(Path::new("")).into())),
            None => Self::bundled(file.name().strip_prefix('<')?.split_once(">/")?.0.as_ref()),
        }
    }

    /// The paths of the files at any depth in `inner`, which may be empty, sorted.
    pub fn paths_in(&self, inner: &str) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        match self {
            Self::Bundled((_, files)) => paths.extend(
                files.iter().map(|it| PathBuf::from(it.0)).filter(|path| path.starts_with(inner)),
            ),
            Self::Disk(root) => {
                let mut pending = vec![PathBuf::from(inner)];
                while let Some(folder) = pending.pop() {
                    for entry in root.join(&folder).read_dir().into_iter().flatten().flatten() {
                        let path = folder.join(entry.file_name());
                        match entry.file_type() {
                            _ if entry.file_name().as_encoded_bytes().starts_with(b".") => {}
                            Ok(kind) if kind.is_dir() => pending.push(path),
                            _ => paths.push(path),
                        }
                    }
                }
            }
        }
        paths.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        paths
    }

    pub fn has(&self, path: impl AsRef<Path>) -> bool {
        match self {
            Self::Bundled((_, files)) => files.iter().any(|file| path.as_ref() == file.0),
            Self::Disk(root) => root.join(path).is_file(),
        }
    }

    /// Where a file of this folder is, if that is on disk.
    pub fn path_of(&self, path: impl AsRef<Path>) -> Option<PathBuf> {
        match self {
            Self::Bundled(_) => None,
            Self::Disk(root) => Some(tidy(&root.join(path))),
        }
    }

    /// What messages call a file of this folder.
    pub fn name_of(&self, path: impl AsRef<Path>) -> String {
        match self {
            Self::Bundled((name, _)) => format!("<{name}>/{}", path.as_ref().display()),
            Self::Disk(root) => tidy(&root.join(path)).display().to_string(),
        }
    }

    /// Fails if links lead from `path`, which need not exist, to somewhere outside this folder.
    pub fn confine(&self, path: &Path) -> Result<(), Failure> {
        let Self::Disk(root) = self else { return Ok(()) };
        let real = |path: &Path| Path::new(".").join(path).canonicalize().ok();
        let is_inside = match navel_os::follow(&root.join(path)) {
            Target::Path(end) => (end.ancestors().find_map(real).zip(real(root)))
                .is_some_and(|(end, root)| end.starts_with(root)),
            Target::Descriptor(_) => false,
        };
        let error = format!("`{}` leads out of the language's folder", self.name_of(path));
        is_inside.then_some(()).ok_or_else(|| Failure::unusable(Diagnostic::error(error)))
    }

    /// The content of a file that is truly in this folder.
    pub fn bytes(&self, path: &Path) -> Result<Vec<u8>, Failure> {
        self.confine(path)?;
        let read = match self {
            Self::Bundled((_, files)) => (files.iter().find(|file| path == file.0))
                .map(|file| file.1.to_vec())
                .ok_or(ErrorKind::NotFound.into()),
            Self::Disk(root) => root.join(path).metadata().and_then(|file| match file.is_file() {
                true => std::fs::read(root.join(path)),
                false => Err(std::io::Error::other("it is not a plain file")),
            }),
        };
        read.map_err(|error| unreadable(&self.name_of(path), &error))
    }

    /// A manifest or a file of Navel. It may be a link to anywhere, but a message must not quote
    /// some other kind of file that a stranger's folder leads to.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Source, Failure> {
        let (path, name) = (path.as_ref(), self.name_of(&path));
        let Some(whole) = self.path_of(path) else {
            return Ok(Decoding::default().decode(&name, self.bytes(path)?)?.with_path(None));
        };
        let read = Decoding::default().read(&whole).map_err(as_unusable);
        let is_renamed = whole.canonicalize().is_ok_and(|end| end.extension() != path.extension());
        let is_genuine = |source: &Source| match path == MANIFEST {
            true => Manifest::parse(source).is_ok(),
            false => navel_syntax::parse(source).is_ok_and(|items| {
                items.iter().any(|item| !matches!(item.kind, ItemKind::Expression(_)))
            }),
        };
        if is_renamed && !read.as_ref().is_ok_and(is_genuine) {
            let error = format!("`{name}` is a link to a file of another kind, so it is not used");
            return Err(Failure::unusable(Diagnostic::error(error)));
        }
        read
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
pub(crate) fn tidy(path: &Path) -> PathBuf {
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
