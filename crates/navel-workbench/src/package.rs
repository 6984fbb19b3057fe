//! All that a definition is made of, which is what a stand-alone interpreter carries.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use navel_core::{Diagnostic, Failure, MemoryHost, Source};
use navel_vm::{Job, Loader, Loading, Vm};
use serde::{Deserialize, Serialize};

use crate::Decoding;
use crate::finder::Finder;
use crate::folder::{DEFINITION, Folder, MANIFEST};
use crate::input::as_unusable;
use crate::manifest::{Input, Manifest};

/// A manifest, the files to load, and the imports that have been found for them.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Package {
    pub manifest: Manifest,
    files: Vec<File>,
    imports: Vec<Import>,
    /// Where the manifest and these files have been looked for.
    #[serde(skip)]
    finder: Finder,
    /// Files as an editor has them, of the definition or of programs.
    #[serde(skip)]
    pub(crate) edits: Vec<Source>,
    /// Its programs cannot read even their own other files.
    #[serde(skip)]
    pub is_sandboxed: bool,
}

/// What tells one file from another: its name, and its path unless it is bundled.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
struct Identity(String, Option<OsString>);

impl Identity {
    fn of(source: &Source) -> Self {
        Self(source.name().into(), source.path().map(Into::into))
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
struct File {
    identity: Identity,
    text: String,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
struct Import {
    path: Vec<u8>,
    from: Identity,
    files: Vec<File>,
}

fn pack(sources: &[Source]) -> Vec<File> {
    let file = |source: &Source| File {
        identity: Identity::of(source),
        text: String::from_utf8_lossy(source.bytes()).into(),
    };
    sources.iter().map(file).collect()
}

fn unpack(files: &[File]) -> Vec<Source> {
    let source = |File { identity: Identity(name, path), text }: &File| {
        Source::new(name, text.as_str()).with_path(path.clone().map(Into::into))
    };
    files.iter().map(source).collect()
}

fn paths_of(folder: &Folder) -> Vec<PathBuf> {
    [MANIFEST].iter().chain(&DEFINITION).filter_map(|file| folder.path_of(file)).collect()
}

impl Package {
    /// Whether `language` names a definition that is a single file.
    pub fn is_one_file(language: &Path) -> bool {
        language.extension().is_some_and(|extension| extension == "nv") && !language.is_dir()
    }

    /// A bundled name, a folder, or a `.nv` file.
    pub fn find(language: &Path) -> Result<Self, Failure> {
        if Self::is_one_file(language) {
            return Ok(Self::of_file(&Decoding::default().read(language).map_err(as_unusable)?));
        }
        Self::of_folder(&Folder::find(language)?)
    }

    pub fn of_folder(folder: &Folder) -> Result<Self, Failure> {
        Ok(Self {
            manifest: folder.manifest()?,
            files: pack(&folder.definition()?),
            imports: Vec::new(),
            edits: Vec::new(),
            is_sandboxed: false,
            finder: Finder { sought: paths_of(folder) },
        })
    }

    pub fn of_file(source: &Source) -> Self {
        let name = Path::new(source.name()).file_stem().unwrap_or_default().to_string_lossy();
        Self {
            manifest: Manifest::bare(&name),
            files: pack(std::slice::from_ref(source)),
            imports: Vec::new(),
            edits: Vec::new(),
            is_sandboxed: false,
            finder: Finder { sought: Vec::from_iter(source.path().map(Into::into)) },
        }
    }

    pub fn sources(&self) -> Vec<Source> {
        self.edited(unpack(&self.files))
    }

    fn edited(&self, sources: Vec<Source>) -> Vec<Source> {
        let edited = |source: Source| {
            let edit = self.edits.iter().find(|edit| edit.is_same_file(&source));
            edit.map_or(source, Source::clone).with_binary(self.manifest.input == Input::Binary)
        };
        sources.into_iter().map(edited).collect()
    }

    /// The files on disk that have been read, or would have been had they been there.
    pub fn paths(&self) -> &[PathBuf] {
        &self.finder.sought
    }

    /// The [`paths`](Self::paths) of a language, as far as it can be read. Nothing of it is run.
    pub fn survey(language: &Path) -> Vec<PathBuf> {
        let Ok(mut package) = Self::find(language) else {
            return [paths_of(&Folder::Disk(language.into())), vec![language.into()]].concat();
        };
        let (mut vm, host) = (Vm::default(), &mut MemoryHost::default());
        for source in package.sources() {
            vm.load(&source, Loading::inert(&mut package), &mut Job::new(host)).ok();
        }
        package.finder.sought
    }

    /// Uses a file as an editor has it, in place of what is on disk.
    pub fn edit(&mut self, edited: &Source) {
        self.edits.retain(|earlier| !earlier.is_same_file(edited));
        self.edits.push(edited.clone());
    }
}

impl Loader for Package {
    fn find(&mut self, path: &[u8], from: &Source) -> Result<Vec<Source>, Box<Diagnostic>> {
        let identity = Identity::of(from);
        if let Some(known) =
            self.imports.iter().find(|import| import.path == path && import.from == identity)
        {
            return Ok(self.edited(unpack(&known.files)));
        }
        let sources = self.finder.find(path, from)?;
        self.imports.push(Import { path: path.into(), from: identity, files: pack(&sources) });
        Ok(self.edited(sources))
    }
}
