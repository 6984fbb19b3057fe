//! One `.nv` file as an editor has it, among the files that it belongs with. Nothing is run.

mod mend;
mod names;

use std::path::{Path, PathBuf};

pub use mend::stretches;
use navel_core::{Diagnostic, Location, MemoryHost, Source};
use navel_syntax::ast::ItemKind;
use navel_vm::{File, Job, Loading, Vm};

use super::lint::{lint, patient_builder, undefined};
use super::study::Studied;
use crate::folder::{Folder, MANIFEST};
use crate::package::Package;
use crate::plugin::HOOKS;

/// Each costs a load of the definition.
const MOST_MENDED: usize = 8;
const MOST_NEIGHBOURS: usize = 50;

pub struct EditedFile {
    source: Source,
    package: Package,
    vm: Vm,
    /// With the library's.
    files: Vec<Studied>,
    /// What has had to be mended for it to load, and the text that has gone.
    errors: Vec<Diagnostic>,
    gaps: Vec<Location>,
    /// Where files have been looked for.
    pub sought: Vec<PathBuf>,
}

impl EditedFile {
    /// Loads the nearest language that has the file in it, or a file beside it that includes it, or
    /// else the file alone. The `open` files are taken as the editor has them.
    pub fn study(source: &Source, open: &[Source]) -> Self {
        let load = |mut package: Package| {
            open.iter().chain([source]).for_each(|file| package.edit(file));
            Self::load(source, package)
        };
        let folders =
            Vec::from_iter(source.path().into_iter().flat_map(|it| it.ancestors().skip(1)));
        let languages =
            folders.iter().map(|it| Folder::Disk(it.into())).filter(|it| it.has(MANIFEST));
        let languages = languages.filter_map(|folder| Package::of_folder(&folder).ok()).map(load);
        let includers = folders.iter().take(2).flat_map(|folder| includers(folder, source));
        let mut wholes = languages.chain(includers.map(|it| load(Package::of_file(&it))));
        let whole = wholes.find(|whole| whole.own().is_some());
        let mut studied = whole.unwrap_or_else(|| load(Package::of_file(source)));
        studied.sought.extend(folders.iter().take(2).map(|folder| folder.join(MANIFEST)));
        studied
    }

    fn load(source: &Source, mut package: Package) -> Self {
        let (mut errors, mut gaps) = (Vec::<Diagnostic>::new(), Vec::new());
        loop {
            let (mut vm, host) = (patient_builder().machine(), &mut MemoryHost::default());
            let job = &mut Job::new(host);
            job.references = Some(Vec::new());
            let sources = package.sources();
            let loaded =
                sources.iter().try_for_each(|it| vm.load(it, Loading::inert(&mut package), job));
            let found =
                loaded.err().map_or(Vec::new(), |it| crate::plugin::failure(it).diagnostics);
            let place = found.first().and_then(|error| error.location.clone());
            errors.extend(found);
            if let Some(place) = place.filter(|_| errors.len() <= MOST_MENDED)
                && let Some((mended, spans)) = mend::without(&place)
            {
                gaps.extend(spans.into_iter().map(|span| place.source().at(span)));
                package.edit(&mended);
                continue;
            }
            let mut files = Studied::library(&vm);
            files.extend(Studied::all(&vm, source));
            let sought = package.paths().to_vec();
            return Self { source: source.clone(), package, vm, files, errors, gaps, sought };
        }
    }

    fn own(&self) -> Option<&File> {
        self.vm.files().iter().find(|file| file.source.is_same_file(&self.source))
    }

    fn namespace(&self) -> u32 {
        self.own().map_or(File::MAIN, |file| file.namespace)
    }

    /// Whether the tools look for a name, so that it cannot be changed.
    pub fn is_hook(&self, name: &str) -> bool {
        self.vm.defines("program") && HOOKS.contains(&name)
    }

    /// What `navel lint` finds in this file; in a script, only undefined names.
    pub fn faults(&self) -> Vec<Diagnostic> {
        if !self.errors.is_empty() {
            return self.errors.clone();
        }
        let mut items = self.files.iter().flat_map(|file| &file.items);
        let is_language = self.vm.defines("program")
            && items.all(|item| !matches!(item.kind, ItemKind::Expression(_)));
        let mut found = match is_language.then(|| lint(self.package.clone())) {
            Some(Ok(found)) => found,
            Some(Err(failure)) => return failure.diagnostics,
            None => undefined(&self.vm, &Studied::all(&self.vm, &self.source)),
        };
        let is_here = |place: &Location| place.source().is_same_file(&self.source);
        found.retain(|fault| fault.location.as_ref().is_some_and(is_here));
        found
    }

    pub fn names(&self) -> Vec<String> {
        self.vm.visible_names(self.namespace())
    }
}

/// The files in a folder that seem to include `source`. What is only imported can stand alone.
fn includers(folder: &Path, source: &Source) -> Vec<Source> {
    let stem = source.path().and_then(Path::file_stem).unwrap_or_default().to_string_lossy();
    let paths = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let paths = paths.filter(|it| it.extension() == Some("nv".as_ref()) && it.is_file());
    let names_it = |line: &str| line.starts_with("include ") && line.contains(&*stem);
    let files =
        paths.take(MOST_NEIGHBOURS).filter_map(|path| crate::Decoding::default().read(path).ok());
    files.filter(|file| String::from_utf8_lossy(file.bytes()).lines().any(names_it)).collect()
}
