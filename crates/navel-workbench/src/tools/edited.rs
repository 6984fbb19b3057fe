//! One `.nv` file as an editor has it, among the files that it belongs with.

use navel_compiler::Primitive;
use navel_core::{Diagnostic, Location, MemoryHost, Source};
use navel_syntax::ast::{Definition, ItemKind};
use navel_vm::{File, Job, Loading, Vm};

use super::lint::{lint, patient_builder, undefined};
use super::study::Studied;
use crate::folder::{Folder, MANIFEST};
use crate::package::Package;

pub struct EditedFile {
    source: Source,
    package: Package,
    vm: Vm,
    /// Why it did not load.
    errors: Vec<Diagnostic>,
}

impl EditedFile {
    /// Loads the language in the file's folder if the file is part of that, and else the file
    /// alone. Nothing is run.
    pub fn study(source: &Source) -> Self {
        let folder = Folder::around(source).filter(|folder| folder.has(MANIFEST));
        let language = folder.and_then(|folder| Package::of_folder(&folder).ok());
        let mut package = language.map(|package| Self::load(source, package).package);
        package.take_if(|package| !package.replace(source));
        Self::load(source, package.unwrap_or_else(|| Package::of_file(source)))
    }

    fn load(source: &Source, mut package: Package) -> Self {
        let mut vm = patient_builder().machine();
        let host = &mut MemoryHost::default();
        let loaded = package
            .sources()
            .iter()
            .try_for_each(|file| vm.load(file, Loading::inert(&mut package), &mut Job::new(host)));
        let errors =
            loaded.err().map_or(Vec::new(), |ended| crate::plugin::failure(ended).diagnostics);
        Self { source: source.clone(), package, vm, errors }
    }

    fn is_here(&self, location: &Location) -> bool {
        location.source().is_same_file(&self.source)
    }

    fn namespace(&self) -> u32 {
        self.vm
            .files()
            .iter()
            .find(|file| file.source.is_same_file(&self.source))
            .map_or(File::MAIN, |file| file.namespace)
    }

    /// What `navel lint` finds in this file; in a script, only undefined names.
    pub fn faults(&self) -> Vec<Diagnostic> {
        if !self.errors.is_empty() {
            return self.errors.clone();
        }
        let is_language = self.vm.defines("program")
            && self.vm.files().iter().all(|file| {
                navel_syntax::parse(&file.source)
                    .unwrap_or_default()
                    .iter()
                    .all(|item| !matches!(item.kind, ItemKind::Expression(_)))
            });
        let mut found = match is_language.then(|| lint(self.package.clone())) {
            Some(Ok(found)) => found,
            Some(Err(failure)) => return failure.diagnostics,
            None => undefined(&self.vm, &Studied::all(&self.vm, &self.source)),
        };
        found.retain(|fault| fault.location.as_ref().is_some_and(|place| self.is_here(place)));
        found
    }

    pub fn names(&self) -> Vec<String> {
        self.vm.visible_names(self.namespace())
    }

    /// The definitions that can be seen from this file, those that count first.
    fn definitions<T>(
        &self,
        mut describe: impl FnMut(&Source, &Definition, usize) -> T,
    ) -> Vec<(String, T)> {
        let (files, own, mut all) = (self.vm.files(), self.namespace(), Vec::new());
        for namespace in [own].into_iter().chain(self.vm.imported_by(own)) {
            for file in files.iter().rev().filter(|file| file.namespace == namespace) {
                for item in navel_syntax::parse(&file.source).unwrap_or_default().iter().rev() {
                    if let ItemKind::Definition(definition) = &item.kind
                        && (namespace == own || !definition.private)
                    {
                        all.push((
                            definition.name.text.clone(),
                            describe(&file.source, definition, item.span.start as usize),
                        ));
                    }
                }
            }
        }
        all
    }

    /// Each use of a global in this file's namespace, and each definition, with its definition.
    pub fn references(&self) -> Vec<(Location, Location)> {
        let mut definitions =
            self.definitions(|source, definition, _| source.at(definition.name.span.range()));
        definitions.reverse();
        let definitions: rustc_hash::FxHashMap<_, _> = definitions.into_iter().collect();
        let (files, own) = (self.vm.files(), self.namespace());
        let near = || files.iter().filter(|file| file.namespace == own);
        let own_definitions =
            definitions.values().filter(|it| near().any(|file| file.source == *it.source()));
        (near().flat_map(File::mentions).chain(own_definitions.cloned()))
            .filter_map(|place| Some((place.clone(), definitions.get(&*place.text())?.clone())))
            .collect()
    }

    /// For the global that is named at `place`: how it is called, and the comment on it.
    pub fn explanation(&self, place: &Location) -> Option<(String, String)> {
        let name = place.text();
        let is_global = |other: &Location| self.is_here(other) && other.span() == place.span();
        if !self.vm.files().iter().flat_map(File::mentions).any(|other| is_global(&other))
            && !self.references().iter().any(|(usage, _)| is_global(usage))
        {
            return None;
        }
        let explained = self.definitions(|source, definition, start| {
            let end = definition.parameters.last().map_or(definition.name.span, |last| last.span);
            let above = (1..source.line_of(start)).rev().filter_map(|line| source.line_span(line));
            let mut comment: Vec<_> = above
                .map_while(|line| {
                    Some(source.at(line).text().strip_prefix("--")?.trim().to_owned())
                })
                .collect();
            comment.reverse();
            (source.at(definition.name.span.to(end).range()).text().into_owned(), comment.join(" "))
        });
        let built_in = || Primitive::named(&name).map(|it| (it.call().into(), it.meaning().into()));
        explained
            .into_iter()
            .find(|(other, _)| *other == name)
            .map(|(_, explanation)| explanation)
            .or_else(built_in)
    }
}
