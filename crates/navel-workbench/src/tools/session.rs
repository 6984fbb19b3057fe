//! Navel itself being run: a script, or the entries at its prompt.

use std::path::Path;

use navel_core::{Failure, Host, Limits, Source};
use navel_syntax::ast::{Item, ItemKind, Kind, PartKind};
use navel_vm::{Ended, Job, Loading, Vm};

use crate::finder::Finder;
use crate::forked::Original;

/// The definitions made so far.
#[derive(Default)]
pub struct Session {
    vm: Vm,
    /// What must be run to get them again, in order.
    history: Vec<Entry>,
    /// If set, printing stops after about this many parts of a value.
    pub most_shown: Option<usize>,
    /// Whether to keep the history.
    pub remembers: bool,
    /// What `arguments ()` gives.
    pub arguments: Vec<Vec<u8>>,
}

struct Entry {
    /// None for an import or include.
    name: Option<String>,
    text: String,
    /// It used the definitions of its time, so those must stay before it.
    looks_back: bool,
}

impl Session {
    pub fn limit(&mut self, limits: Limits) {
        self.vm.limit(limits);
    }

    /// Runs `source`, printing the value of each expression. Gives a status if it has set one.
    pub fn run(&mut self, source: &Source, host: &mut dyn Host) -> Result<Option<u8>, Failure> {
        let (original, finder, mut passed) = (Original::note(), &mut Finder::default(), 0);
        let job = &mut Job::new(host);
        job.arguments = &self.arguments;
        let outcome =
            self.vm.run_script(source, Loading::new(finder), job, self.most_shown, &mut passed);
        let rejected = original.conclude(&outcome, job);
        if self.remembers {
            navel_syntax::parse(source)
                .unwrap_or_default()
                .iter()
                .take(passed)
                .for_each(|item| self.record(item, source));
        }
        match outcome {
            Ok(()) => Ok((rejected && !self.remembers).then_some(1)),
            Err(Ended::Exit(status)) => Ok(Some(status)),
            Err(Ended::Failed(failure)) => Err(failure),
        }
    }

    fn record(&mut self, item: &Item, source: &Source) {
        let entry = match &item.kind {
            ItemKind::Expression(_) => return,
            ItemKind::Use { path, shared } => {
                // The file that this is saved in may be in another folder.
                let beside = source
                    .path()
                    .unwrap_or(Path::new(""))
                    .with_file_name(navel_os::path_of(&path.bytes));
                let exists = beside.exists() || beside.with_extension("nv").exists();
                let whole = std::path::absolute(beside).ok().filter(|_| exists);
                let path =
                    whole.map_or(path.bytes.clone(), |it| it.into_os_string().into_encoded_bytes());
                let (word, path) = (
                    if *shared { "include" } else { "import" },
                    navel_core::engine::display::quote_text(&path),
                );
                Entry { name: None, text: format!("{word} {path};"), looks_back: false }
            }
            ItemKind::Definition(definition) => {
                let is_function = !definition.parameters.is_empty()
                    || matches!(definition.body.kind, Kind::Lambda(..) | Kind::Rule(_));
                let inherits = definition.body.descendants().any(|part| match &part.kind {
                    Kind::Name(name) => name == "inherited",
                    Kind::Rule(rule) => rule
                        .all_parts()
                        .iter()
                        .any(|p| matches!(&p.kind, PartKind::Name(n) if n == "inherited")),
                    _ => false,
                });
                let text = source.at(item.span.range()).text().into_owned();
                Entry {
                    name: Some(definition.name.text.clone()),
                    text,
                    looks_back: inherits || !is_function,
                }
            }
        };
        let replaced = self.history.iter().rposition(|old| {
            old.name == entry.name && (old.name.is_some() || old.text == entry.text)
        });
        self.history.push(entry);
        if let Some(old) =
            replaced.filter(|&old| !self.history[old + 1..].iter().any(|later| later.looks_back))
        {
            self.history.remove(old);
        }
    }

    /// All the definitions, as a script that makes them again.
    pub fn script(&self) -> String {
        self.history.iter().map(|entry| format!("{}\n", entry.text)).collect()
    }

    /// The names that have been defined here, sorted.
    pub fn own_names(&self) -> Vec<String> {
        self.names().into_iter().filter(|name| self.vm.defines(name)).collect()
    }

    /// All the names that have a meaning, sorted.
    pub fn names(&self) -> Vec<String> {
        self.vm.visible_names(navel_vm::File::MAIN)
    }

    /// The definition that `name` has now, as it was written, unless it is built in.
    pub fn definition(&self, name: &str) -> Option<String> {
        let (mut files, is_own) = (self.vm.files().to_vec(), self.vm.defines(name));
        let entered = self.history.iter().rev().find(|entry| entry.name.as_deref() == Some(name));
        files.retain(|file| file.is_main() == is_own);
        entered.map(|entry| entry.text.clone()).or_else(|| {
            files.iter().rev().find_map(|file| {
                let mut items = navel_syntax::parse(&file.source).ok()?.into_iter();
                let item = items.rfind(
                    |item| matches!(&item.kind, ItemKind::Definition(d) if d.name.text == name),
                )?;
                Some(file.source.at(item.span.range()).text().into_owned())
            })
        })
    }
}
