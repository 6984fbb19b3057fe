//! Patterns that bind a name twice, and lists of two where pairs are meant.

use navel_core::Diagnostic;
use navel_syntax::ast::{Expr, Kind};
use rustc_hash::FxHashSet;

use super::globals::Globals;

pub fn faults(globals: &Globals) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    for (number, file) in globals.own_files() {
        let mut repeats = Vec::from_iter(
            file.definitions().filter_map(|(_, it)| repeated(&it.parameters, false)),
        );
        for (_, expression) in file.expressions() {
            match &expression.kind {
                Kind::Lambda(parameters, _) => repeats.extend(repeated(parameters, false)),
                Kind::Let(bindings, _) => {
                    let patterns = bindings
                        .iter()
                        .flat_map(|it| [std::slice::from_ref(&it.pattern), &it.parameters]);
                    repeats.extend(patterns.filter_map(|it| repeated(it, false)));
                }
                Kind::Case(cases) => {
                    repeats.extend(
                        cases
                            .arms
                            .iter()
                            .filter_map(|(head, _)| repeated(std::slice::from_ref(head), true)),
                    );
                }
                Kind::Apply(function, arguments) => {
                    let warning =
                        Diagnostic::warning("this is a list of two, where a pair is needed")
                            .with_help("a pair is `a:b`");
                    found.extend(
                        list_for_pair(globals, number, function, arguments)
                            .map(|it| warning.at(file.at(it.span))),
                    );
                }
                _ => {}
            }
        }
        let warning = Diagnostic::warning("this name is bound twice, and only the later counts")
            .with_help("a pattern does not compare its parts; a guard or an `if` can");
        found.extend(repeats.into_iter().map(|it| warning.clone().at(file.at(it.span))));
    }
    found
}

fn repeated(patterns: &[Expr], in_arm: bool) -> Option<&Expr> {
    let mut seen = FxHashSet::default();
    // A guard may hold a `case` of its own.
    let mut pending = Vec::from_iter(patterns.iter().rev());
    while let Some(part) = pending.pop() {
        match &part.kind {
            Kind::Binder(name) if !seen.insert(name) => return Some(part),
            Kind::Name(name) if !in_arm && !name.starts_with('_') && !seen.insert(name) => {
                return Some(part);
            }
            Kind::Binary(_, pattern, _) => pending.push(pattern),
            _ => pending.extend(part.children().into_iter().rev()),
        }
    }
    None
}

/// A list of two that takes apart an item of `zip` or `entries`. To make a map of such lists is not
/// always wrong, so that counts only if all its entries are so.
fn list_for_pair<'a>(
    globals: &Globals<'a>,
    file: usize,
    function: &'a Expr,
    arguments: &'a [Expr],
) -> Option<&'a Expr> {
    let is_two = |it: &&Expr| matches!(&it.kind, Kind::List(items) if items.len() == 2);
    let gives_pairs = |it: &'a Expr| matches!(&it.ungrouped().kind, Kind::Apply(inner, _) if matches!(globals.library_name(file, inner), Some("zip" | "entries")));
    match (globals.library_name(file, function)?, &arguments.first()?.kind) {
        ("to_map" | "table", Kind::List(entries)) => {
            entries.first().filter(|_| entries.iter().all(|it| is_two(&it)))
        }
        (_, _) if arguments.last().is_some_and(gives_pairs) || gives_pairs(&arguments[0]) => {
            arguments.iter().find_map(|it| match &it.ungrouped().kind {
                Kind::Lambda(parameters, _) => parameters.last().filter(is_two),
                _ => None,
            })
        }
        _ => None,
    }
}
