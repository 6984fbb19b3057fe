//! Where a name is used, in any file of the editor's folder.

use std::collections::HashSet;
use std::rc::Rc;

use navel_core::{Location, Source};
use navel_workbench::tools::Folder;

use crate::analysis::{Analysis, View, is_same_place};
use crate::answers::Cursor;
use crate::documents::Documents;

const MOST_FILES: usize = 500;

pub struct Uses {
    /// With the declarations, in order.
    pub places: Vec<Location>,
    /// The files whose analyses have told of them.
    pub files: Vec<(Source, Rc<Analysis>)>,
}

impl Uses {
    /// Takes in an analysis if it knows of one of the places. It may know of it by another
    /// declaration, as a language does that replaces a definition of the one that it includes.
    fn extend(&mut self, source: &Source, analysis: Rc<Analysis>) {
        let spans = HashSet::<_>::from_iter(self.places.iter().map(Location::span));
        let is_known = |place: &Location| {
            spans.contains(&place.span()) && self.places.iter().any(|it| is_same_place(it, place))
        };
        let mut links = analysis.references.iter();
        let link = links.find(|(usage, declaration)| is_known(declaration) || is_known(usage));
        let Some((_, declaration)) = link else { return };
        let own = analysis.references.iter().filter(|(_, its)| is_same_place(its, declaration));
        self.places.extend(own.map(|(usage, _)| usage).chain([declaration]).cloned());
        put_in_order(&mut self.places);
        self.files.push((source.clone(), analysis));
    }
}

pub fn put_in_order(places: &mut Vec<Location>) {
    places.sort_by_cached_key(|place| (place.source().name().to_owned(), place.span().start));
    places.dedup_by(|a, b| is_same_place(a, b));
}

impl Documents {
    pub fn uses_of(&mut self, cursor: &Cursor, declaration: &Location) -> Uses {
        let (mut uses, open) =
            (Uses { places: vec![declaration.clone()], files: Vec::new() }, &self.sources());
        uses.extend(&cursor.source, cursor.analysis.clone());
        if !self.service.is_shared(View { source: &cursor.source, open }, declaration) {
            return uses;
        }
        for source in &self.files_with(&declaration.text(), &cursor.source) {
            let is_read = |place: &Location| place.source().is_same_file(source);
            let is_imported = uses.places.iter().any(is_read) && self.uri_of_open(source).is_none();
            if *source != cursor.source && !is_imported {
                let known = self.uri_of_open(source).and_then(|uri| self.analysis(&uri));
                let analyse = || self.service.analyse(View { source, open }).into();
                uses.extend(source, known.unwrap_or_else(analyse));
            }
        }
        uses
    }

    /// The files that hold a text, of those that are open or are of the same kind as `own`.
    fn files_with(&self, text: &str, own: &Source) -> Vec<Source> {
        let (mut files, path) = (self.sources(), own.path().unwrap_or("".as_ref()));
        let root = self.roots.iter().map(|it| &**it).find(|root| path.starts_with(root));
        if let Some(root) = root.or(path.parent()) {
            let paths = Folder::Disk(root.into()).paths_in("").into_iter().map(|it| root.join(it));
            let alike = paths.filter(|it| it.extension() == path.extension() && it.is_file());
            let stored =
                alike.take(MOST_FILES).filter_map(|it| self.service.decoding().read(it).ok());
            files.extend(stored.filter(|it| self.uri_of_open(it).is_none()));
        }
        files.retain(|file| String::from_utf8_lossy(file.bytes()).contains(text));
        files
    }
}
