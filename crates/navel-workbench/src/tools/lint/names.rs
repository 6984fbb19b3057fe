//! Names that are undefined, ambiguous, unused, or defined twice.

use navel_core::Diagnostic;
use navel_syntax::ast::{ItemKind, Span};
use navel_vm::{File, Vm};
use rustc_hash::{FxHashMap, FxHashSet};

use super::globals::Globals;
use crate::plugin::HOOKS;
use crate::tools::study::Studied;

pub fn undefined(vm: &Vm, files: &[Studied]) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    for file in files {
        let visible = vm.visible_names(file.file.namespace);
        for place in file.file.mentions() {
            let name = place.text().into_owned();
            if visible.binary_search(&name).is_err() {
                found.push(
                    Diagnostic::error(format!("`{name}` is not defined"))
                        .at(place.clone())
                        .suggesting(&name, &visible),
                );
            }
        }
    }
    found
}

/// The first use in each file of a name that two imports define differently.
pub fn ambiguous(globals: &Globals) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    for (number, file) in globals.own_files() {
        let mut seen = FxHashSet::default();
        for place in file.file.mentions() {
            let name = std::str::from_utf8(&file.file.source.bytes()[place.span()]).unwrap_or("");
            let offers = globals.offers(number, name).filter_map(|all| all.last());
            let mut offers = offers.map(|&(other, definition)| (globals.files[other], definition));
            let (Some((nearer, taken)), Some((further, hidden))) = (offers.next(), offers.next())
            else {
                continue;
            };
            let is_imported =
                |it: &Studied| it.file.namespace != file.file.namespace && !it.file.is_prelude();
            let builds_on =
                taken.body.descendants().any(|it| nearer.at(it.span).text() == "inherited");
            let differ = nearer.file.source.bytes() != further.file.source.bytes();
            if is_imported(nearer)
                && is_imported(further)
                && differ
                && !builds_on
                && seen.insert(name)
            {
                let warning = Diagnostic::warning(format!("two imports define `{name}`"))
                    .with_label(nearer.at(taken.name.span), "the later import gives this")
                    .with_label(further.at(hidden.name.span), "this is hidden")
                    .with_help(format!("if that is meant, say so: `def {name} = inherited;`"));
                found.push(warning.at(place));
            }
        }
    }
    found
}

/// A module's public names count as used, since another language may import it.
pub fn unused(files: &[Studied]) -> Vec<Diagnostic> {
    let mut uses: FxHashMap<(u32, String), Vec<String>> = FxHashMap::default();
    let mut pending: Vec<(u32, String)> =
        HOOKS.iter().map(|hook| (File::MAIN, hook.to_string())).collect();
    for file in files {
        let namespace = file.file.namespace;
        for place in file.file.mentions() {
            let name = place.text().into_owned();
            let index =
                file.items.partition_point(|item| item.span.end <= Span::from(place.span()).start);
            match file.items.get(index).map(|item| &item.kind) {
                Some(ItemKind::Definition(owner)) => {
                    uses.entry((namespace, owner.name.text.clone())).or_default().push(name)
                }
                _ => pending.push((namespace, name)),
            }
        }
        let offered = file
            .definitions()
            .filter(|(_, definition)| !file.file.is_main() && !definition.private);
        pending.extend(offered.map(|(_, definition)| (namespace, definition.name.text.clone())));
    }
    let mut used = FxHashSet::default();
    while let Some(name) = pending.pop() {
        pending.extend(uses.remove(&name).into_iter().flatten().map(|other| (name.0, other)));
        used.insert(name);
    }

    let (mut found, mut seen) = (Vec::new(), FxHashMap::default());
    for file in files.iter().filter(|file| file.is_own) {
        for (item, definition) in file.definitions() {
            let (name, place) = (&definition.name.text, file.at(definition.name.span));
            let key = (file.file.namespace, name.clone());
            if !used.contains(&key) && !name.starts_with('_') {
                let unused = Diagnostic::warning(format!("`{name}` is never used"));
                found.push(
                    unused.at(place.clone()).with_help("remove it, or start its name with `_`"),
                );
            }
            // A file may replace what it includes, and may be included under two names.
            let replaced =
                seen.insert(key, (place.clone(), file.file.depth)).and_then(|(earlier, depth)| {
                    let is_itself = earlier.span() == place.span()
                        && earlier.source().bytes() == place.source().bytes();
                    (earlier.source() == place.source() || depth == 0 && file.file.depth == 0)
                        .then_some(earlier)
                        .filter(|_| !is_itself)
                });
            if let Some(earlier) =
                replaced.filter(|_| !file.at(item.span).text().contains("inherited"))
            {
                let twice = Diagnostic::warning(format!("`{name}` is defined twice"));
                found.push(twice.at(place).with_label(earlier, "this definition is replaced"));
            }
        }
    }
    found
}
