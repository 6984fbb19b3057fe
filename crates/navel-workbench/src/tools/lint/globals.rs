//! What the names in a definition's source stand for.

use navel_compiler::Primitive;
use navel_syntax::ast::{Definition, Expr, Kind};
use navel_vm::Vm;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::tools::study::Studied;

/// A definition, and the number of its file.
pub type Defined<'a> = (usize, &'a Definition);

pub struct Globals<'a> {
    pub files: Vec<&'a Studied>,
    /// For each file, where its uses of globals start.
    mentions: Vec<FxHashSet<usize>>,
    /// For each file, the other namespaces that it sees, nearest first.
    lenders: Vec<Vec<u32>>,
    definitions: FxHashMap<(u32, &'a str), Vec<Defined<'a>>>,
}

impl<'a> Globals<'a> {
    pub fn new(vm: &Vm, files: impl Iterator<Item = &'a Studied>) -> Self {
        let (files, mut definitions) = (Vec::from_iter(files), FxHashMap::<_, Vec<_>>::default());
        for (number, file) in files.iter().enumerate() {
            for (_, definition) in file.definitions() {
                let key = (file.file.namespace, definition.name.text.as_str());
                definitions.entry(key).or_default().push((number, definition));
            }
        }
        let mentions = |it: &&Studied| it.file.mentions().map(|place| place.span().start).collect();
        Self {
            mentions: files.iter().map(mentions).collect(),
            lenders: files.iter().map(|it| vm.imported_by(it.file.namespace)).collect(),
            files,
            definitions,
        }
    }

    /// The language's own files, with their numbers.
    pub fn own_files(&self) -> impl Iterator<Item = (usize, &'a Studied)> {
        self.files.iter().copied().enumerate().filter(|(_, file)| file.is_own)
    }

    /// The global name that an expression is.
    pub fn name_of<'e>(&self, file: usize, expression: &'e Expr) -> Option<&'e str> {
        let Expr { kind: Kind::Name(name), span } = expression.ungrouped() else { return None };
        self.mentions[file].contains(&span.range().start).then_some(name)
    }

    /// For each namespace that gives a name a meaning in a file, nearest first, its definitions.
    pub fn offers(&self, file: usize, name: &'a str) -> impl Iterator<Item = &[Defined<'a>]> {
        let own = self.definitions.get(&(self.files[file].file.namespace, name));
        let lent =
            self.lenders[file].iter().filter_map(move |it| self.definitions.get(&(*it, name)));
        let public = lent.filter(|all| all.iter().any(|(_, definition)| !definition.private));
        own.into_iter().chain(public).map(Vec::as_slice)
    }

    /// The definitions of a name in a file. There are several if one replaces another.
    pub fn meanings(&self, file: usize, name: &'a str) -> &[Defined<'a>] {
        self.offers(file, name).next().unwrap_or(&[])
    }

    pub fn primitive(&self, file: usize, name: &'a str) -> Option<Primitive> {
        let is_free = self.meanings(file, name).is_empty();
        Primitive::ALL.iter().copied().find(|it| is_free && it.name() == name)
    }

    /// The name of the library's that an expression is.
    pub fn library_name(&self, file: usize, expression: &'a Expr) -> Option<&'a str> {
        let is_in_library = |(number, _): &Defined| self.files[*number].file.is_library();
        self.name_of(file, expression)
            .filter(|name| self.meanings(file, name).iter().all(is_in_library))
    }
}
