//! All that a definition is made of, which is what a stand-alone interpreter carries.

use std::path::Path;

use navel_core::{Diagnostic, Failure, FailureKind, Source};
use navel_vm::Loader;
use serde::{Deserialize, Serialize};

use crate::Decoding;
use crate::files::{Finder, Folder};
use crate::manifest::Manifest;

/// A manifest, the files to load, and the imports that have been found for them.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Package {
    pub manifest: Manifest,
    files: Vec<File>,
    imports: Vec<Import>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
struct File {
    name: String,
    text: String,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
struct Import {
    path: String,
    from: String,
    files: Vec<File>,
}

fn pack(sources: &[Source]) -> Vec<File> {
    let file = |source: &Source| File {
        name: source.name().into(),
        text: String::from_utf8_lossy(source.bytes()).into(),
    };
    sources.iter().map(file).collect()
}

fn unpack(files: &[File]) -> Vec<Source> {
    files.iter().map(|file| Source::new(&file.name, file.text.as_str())).collect()
}

impl Package {
    /// Whether `language` names a definition that is a single file.
    pub fn is_one_file(language: &Path) -> bool {
        language.extension().is_some_and(|extension| extension == "nv") && !language.is_dir()
    }

    /// A bundled name, a folder, or a `.nv` file.
    pub fn find(language: &Path) -> Result<Self, Failure> {
        if Self::is_one_file(language) {
            let source = Decoding::default().read(language);
            return Ok(Self::of_file(
                &source
                    .map_err(|failure| Failure::new(FailureKind::Unusable, failure.diagnostics))?,
            ));
        }
        Self::of_folder(&Folder::find(language)?)
    }

    pub fn of_folder(folder: &Folder) -> Result<Self, Failure> {
        Ok(Self {
            manifest: folder.manifest()?,
            files: pack(&folder.definition()?),
            imports: Vec::new(),
        })
    }

    pub fn of_file(source: &Source) -> Self {
        let name = Path::new(source.name()).file_stem().unwrap_or_default().to_string_lossy();
        Self {
            manifest: Manifest::bare(&name),
            files: pack(std::slice::from_ref(source)),
            imports: Vec::new(),
        }
    }

    pub fn sources(&self) -> Vec<Source> {
        unpack(&self.files)
    }

    /// The names of all the files that have been read.
    pub fn file_names(&self) -> impl Iterator<Item = &str> {
        self.files
            .iter()
            .chain(self.imports.iter().flat_map(|import| &import.files))
            .map(|file| file.name.as_str())
    }

    /// Uses `text` for the file `name`, as an editor has it.
    pub fn replace(&mut self, name: &str, text: &str) {
        let imported = self.imports.iter_mut().flat_map(|import| &mut import.files);
        self.files
            .iter_mut()
            .chain(imported)
            .filter(|file| file.name == name)
            .for_each(|file| file.text = text.into());
    }
}

impl Loader for Package {
    fn find(&mut self, path: &str, from: &Source) -> Result<Vec<Source>, Box<Diagnostic>> {
        if let Some(known) =
            self.imports.iter().find(|import| import.path == path && import.from == from.name())
        {
            return Ok(unpack(&known.files));
        }
        let sources = Finder.find(path, from)?;
        self.imports.push(Import {
            path: path.into(),
            from: from.name().into(),
            files: pack(&sources),
        });
        Ok(sources)
    }
}
