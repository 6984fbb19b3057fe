//! The source of a loaded definition, for the tools that read it.

use std::path::Component;

use navel_core::{Location, Source};
use navel_syntax::ast::{Definition, Expr, Item, ItemKind, Span};
use navel_vm::{File, Vm};

use crate::folder::Folder;

/// One file of a definition.
pub struct Studied {
    pub file: File,
    pub items: Vec<Item>,
    /// It is in the language's own folder, as opposed to one that the language builds on.
    pub is_own: bool,
}

impl Studied {
    /// The files that `vm` has loaded, but for the library's. `first` is one of its own.
    pub fn all(vm: &Vm, first: &Source) -> Vec<Self> {
        let home = Folder::around(first);
        let study = |file: File| {
            let is_own = match (&home, Folder::around(&file.source)) {
                (Some(Folder::Bundled(home)), Some(Folder::Bundled(other))) => home.0 == other.0,
                (Some(Folder::Disk(home)), Some(Folder::Disk(other))) => {
                    other.strip_prefix(home).is_ok_and(|rest| {
                        rest.components().all(|it| matches!(it, Component::Normal(_)))
                    })
                }
                (None, None) => true,
                _ => false,
            };
            Self { items: navel_syntax::parse(&file.source).unwrap_or_default(), is_own, file }
        };
        vm.files().iter().filter(|file| !file.is_library()).cloned().map(study).collect()
    }

    /// The library's files.
    pub fn library(vm: &Vm) -> Vec<Self> {
        let study = |file: File| Self {
            items: navel_syntax::parse(&file.source).unwrap_or_default(),
            is_own: false,
            file,
        };
        vm.files().iter().filter(|file| file.is_library()).cloned().map(study).collect()
    }

    pub fn at(&self, span: Span) -> Location {
        self.file.source.at(span.range())
    }

    pub fn definitions(&self) -> impl Iterator<Item = (&Item, &Definition)> {
        self.items.iter().filter_map(|item| match &item.kind {
            ItemKind::Definition(definition) => Some((item, definition)),
            _ => None,
        })
    }

    /// Every expression, with the item that it is in.
    pub fn expressions(&self) -> impl Iterator<Item = (&Item, &Expr)> {
        self.items.iter().flat_map(|item| {
            item.body().into_iter().flat_map(Expr::descendants).map(move |part| (item, part))
        })
    }
}

impl crate::Plugin {
    pub(super) fn study(&self) -> Vec<Studied> {
        Studied::all(&self.vm, &self.package.sources()[0])
    }
}
