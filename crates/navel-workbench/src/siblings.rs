//! The other files of a program, which a definition may read with no permission.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use navel_core::Source;

use crate::Decoding;
use crate::folder::tidy;

/// What one job has read.
pub struct Siblings {
    extensions: Vec<String>,
    decoding: Decoding,
    /// Files as an editor has them.
    edits: Vec<Source>,
    program: Option<Source>,
    /// The program's folder when it started, as a definition may leave that.
    home: PathBuf,
    /// By their real paths.
    read: HashMap<PathBuf, Source>,
    imports: HashMap<PathBuf, Vec<PathBuf>>,
    /// Every file that has been asked for, whether or not it was there.
    pub sought: Vec<PathBuf>,
}

impl Siblings {
    pub fn new(extensions: Vec<String>, decoding: Decoding, edits: Vec<Source>) -> Self {
        let (program, home, read, imports, sought) = Default::default();
        Self { extensions, decoding, edits, program, home, read, imports, sought }
    }

    /// Where a file is, given the name that it has beside the program's.
    fn whole(&self, path: &Path) -> PathBuf {
        let own = self.program.as_ref().and_then(Source::path).and_then(Path::parent);
        let folder = tidy(own.unwrap_or("".as_ref()));
        tidy(path).strip_prefix(folder).map_or(path.into(), |rest| self.home.join(rest))
    }

    fn real(&self, path: &Path) -> PathBuf {
        let whole = self.whole(path);
        whole.canonicalize().unwrap_or(tidy(&whole))
    }

    /// The files from `start` to `end`, if imports lead there.
    fn way(&self, start: &Path, end: &Path) -> Option<Vec<PathBuf>> {
        let (mut pending, mut seen) = (vec![vec![start.to_owned()]], HashSet::new());
        while let Some(way) = pending.pop() {
            let last = way.last()?;
            if last == end {
                return Some(way);
            }
            let next = self.imports.get(last).into_iter().flatten().filter(|it| seen.insert(*it));
            pending.extend(next.map(|file| [&way[..], std::slice::from_ref(file)].concat()));
        }
        None
    }

    fn load(&self, name: &Path, real: &Path) -> Result<Source, String> {
        let is_it = |edit: &&Source| edit.path().is_some_and(|it| self.real(it) == real);
        let source = match self.edits.iter().find(is_it) {
            Some(edit) => edit.clone(),
            None if !real.is_file() => {
                return Err(format!("there is no file `{}`", name.display()));
            }
            None => self.decoding.read(real).map_err(|failure| failure.to_string())?,
        };
        let named = Source::new(name.display().to_string(), source.bytes());
        Ok(named.with_path(Some(name.into())).with_binary(source.is_binary()).into_sibling())
    }
}

impl navel_vm::Siblings for Siblings {
    fn begin(&mut self, program: &Source) {
        let folder = program.path().and_then(Path::parent).filter(|it| *it != "");
        self.home = std::path::absolute(folder.unwrap_or(".".as_ref())).unwrap_or_default();
        self.program = Some(program.clone());
    }

    fn read(&mut self, from: &Source, written: &[u8]) -> Result<Source, String> {
        let program = self.program.clone().ok_or("only a program has other files")?;
        self.home = self.home.canonicalize().map_err(|error| navel_os::reason(&error))?;
        let (from, written) = (from.path().unwrap_or("".as_ref()), navel_os::path_of(written));
        let name = tidy(&from.parent().unwrap_or("".as_ref()).join(&written));
        let (real, importer) = (self.real(&name), self.real(from));
        let is_of_language = |path: &Path| {
            let own = program.path().and_then(Path::extension);
            path.extension()
                .is_some_and(|it| Some(it) == own || self.extensions.iter().any(|own| it == &**own))
        };
        if written.has_root() || !real.starts_with(&self.home) {
            return Err(format!("`{}` is outside the program's folder", written.display()));
        }
        if !is_of_language(&name) || !is_of_language(&real) {
            let why = "has neither the program's extension nor one from the manifest";
            return Err(format!("`{}` {why}", written.display()));
        }
        if let Some(way) = self.way(&real, &importer) {
            let short = |path: &PathBuf| path.file_name().unwrap_or_default().display().to_string();
            let names = Vec::from_iter(way.iter().chain([&real]).map(short));
            return Err(format!("these files import one another: {}", names.join(" → ")));
        }
        self.sought.push(self.whole(&name));
        let source = self.read.get(&real).cloned().map_or_else(|| self.load(&name, &real), Ok)?;
        self.imports.entry(importer).or_default().push(real.clone());
        Ok(self.read.entry(real).or_insert(source).clone())
    }
}
