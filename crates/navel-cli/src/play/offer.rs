//! A language that the page can open: its files, its examples, and how it is saved.

use std::path::{Path, PathBuf};

use navel_core::{Failure, Source};
use navel_workbench::Decoding;
use navel_workbench::tools::{Folder, Package};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::commands::test::example::Example;
use crate::options::misuse;
use crate::{save, template};

const LONGEST_EXAMPLE: usize = 100_000;

pub enum Offer {
    Folder(Folder),
    File(PathBuf),
}

/// A file of the definition.
pub struct File {
    /// Its path within the language.
    inner: PathBuf,
    pub source: Source,
}

/// A file as the page has it, and as it was when the page last took it from the disk.
#[derive(Deserialize)]
pub struct Change {
    name: String,
    text: String,
    base: String,
}

/// As a browser's text box would have it.
fn text_of(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).replace("\r\n", "\n").replace('\r', "\n")
}

impl Offer {
    pub fn all(language: Option<&Path>) -> Result<Vec<Self>, Failure> {
        Ok(match language {
            Some(path) if Package::is_one_file(path) => vec![Self::File(path.into())],
            Some(path) => vec![Self::Folder(Folder::find(path)?)],
            None => [template::folder()]
                .into_iter()
                .chain(Folder::all_bundled())
                .map(Self::Folder)
                .collect(),
        })
    }

    pub fn numbered(offers: &[Self], number: usize) -> Result<&Self, Failure> {
        offers.get(number).ok_or_else(|| misuse("no such language is offered"))
    }

    pub fn package(&self) -> Result<Package, Failure> {
        match self {
            Self::Folder(folder) => Package::of_folder(folder),
            Self::File(path) => Package::find(path),
        }
    }

    pub fn name(&self) -> String {
        match self {
            Self::Folder(Folder::Bundled((name, _))) => (*name).into(),
            Self::Folder(Folder::Disk(path)) | Self::File(path) => path.display().to_string(),
        }
    }

    /// Its own files of Navel, the syntax first.
    pub fn files(&self) -> Result<Vec<File>, Failure> {
        let folder = match self {
            Self::Folder(folder) => folder,
            Self::File(path) => {
                let inner = PathBuf::from(path.file_name().unwrap_or_default());
                let file = |source| File { inner: inner.clone(), source };
                return Ok(self.package()?.sources().into_iter().map(file).collect());
            }
        };
        let mut paths = folder.paths_in("");
        paths.retain(|path| Package::is_one_file(path) && !path.starts_with("examples"));
        paths.sort_by_key(|path| (path != "syntax.nv", path != "semantics.nv"));
        paths.into_iter().map(|inner| Ok(File { source: folder.read(&inner)?, inner })).collect()
    }

    /// What the page starts from.
    pub fn opened(&self) -> Result<Value, Failure> {
        let file = |File { inner, source }: File| json!({ "name": source.name(), "label": inner.to_string_lossy(), "text": text_of(source.bytes()) });
        let place = match self {
            Self::Folder(Folder::Bundled(_)) => None,
            Self::Folder(Folder::Disk(path)) | Self::File(path) => std::path::absolute(path).ok(),
        };
        Ok(json!({
            "key": place.as_ref().map_or(self.name(), |path| path.display().to_string()),
            "canSave": place.is_some(),
            "description": self.package().map(|it| it.manifest.description).unwrap_or_default(),
            "files": Value::from_iter(self.files()?.into_iter().map(file)),
            "examples": self.examples(),
        }))
    }

    /// Those that succeed come first, and of them the longest, which shows the most.
    fn examples(&self) -> Vec<Value> {
        let Self::Folder(folder) = self else { return Vec::new() };
        let paths = folder.paths_in("examples");
        let read = |example: Example| {
            let bytes = folder.bytes(example.path).ok().filter(|it| it.len() < LONGEST_EXAMPLE)?;
            let text = text_of(Decoding::default().decode("", bytes).ok()?.bytes());
            let name = example.path.file_name()?.to_string_lossy().into_owned();
            let fails = folder.has(example.path.with_extension("status"));
            let order = (fails, std::cmp::Reverse(text.len()));
            Some((
                order,
                json!({ "name": name, "text": text, "input": text_of(&example.input().ok()?) }),
            ))
        };
        let mut examples = Vec::from_iter(Example::all(folder, &paths).filter_map(read));
        examples.sort_by_key(|(order, _)| *order);
        examples.into_iter().map(|(_, example)| example).collect()
    }

    /// Writes none of the files unless each is its own, and is on disk as the page last saw it.
    pub fn save(&self, changes: &[Change]) -> Result<(), Failure> {
        let files = self.files()?;
        let path_for = |Change { name, base, .. }: &Change| {
            let refusal = |why| misuse(format!("`{name}` {why}, so nothing is saved"));
            let file = files.iter().find(|file| file.source.name() == name);
            let File { inner, source } =
                file.ok_or(refusal("is not among the language's files"))?;
            if let Self::Folder(folder) = self {
                folder.confine(inner)?;
            }
            match source.path() {
                None => Err(refusal("is built in")),
                Some(_) if text_of(source.bytes()) != *base => Err(refusal("has changed on disk")),
                Some(path) => Ok(path),
            }
        };
        let paths = changes.iter().map(path_for).collect::<Result<Vec<_>, _>>()?;
        paths.into_iter().zip(changes).try_for_each(|(path, it)| save::rewrite(path, &it.text))
    }
}
