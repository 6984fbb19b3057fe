//! Operands of `:` whose delay can change what happens.

use std::cell::OnceCell;

use navel_core::Diagnostic;
use navel_syntax::ast::{Expr, Kind};
use rustc_hash::FxHashSet;

use super::effects::{Changes, Found, Part, Search};
use super::globals::Globals;
use crate::tools::study::Studied;

/// These evaluate a list at once.
const EAGER: &str = "strict force format concat join print print_error error reject warn refuse \
    report table to_map to_array one_of in_turn perform show to_string";
const LONGEST_OFFER: usize = 70;

pub fn faults(globals: &Globals) -> Vec<Diagnostic> {
    let users = || {
        globals.files.iter().filter(|it| !it.file.is_library()).flat_map(|it| it.file.mentions())
    };
    let uses = |names: [&str; 2]| users().any(|name| names.contains(&&*name.text()));
    let collections = uses(["store", "delete"]);
    let changes = Changes { collections, arrays: collections && uses(["array", "to_array"]) };
    let (mut found, passed_around) = (Vec::new(), OnceCell::new());
    for (number, file) in globals.own_files() {
        let mut evaluated = FxHashSet::default();
        for part in parts(number, file) {
            evaluated.extend(evaluated_lists(globals, part));
            let list = part.expression;
            if !matches!(list.kind, Kind::Pairs(..)) || evaluated.contains(&list.span) {
                continue;
            }
            let is_meant = |operand: &Expr| matches!(&operand.ungrouped().kind, Kind::Apply(function, _) if matches!(&function.kind, Kind::Name(name) if name == "delayed"));
            let mut delayed = list
                .children()
                .into_iter()
                .filter(|it| it.is_delayed_as_operand() && !is_meant(it));
            found.extend(delayed.find_map(|operand| {
                let effect = match Search::run(globals, changes, part.with(operand), false)? {
                    Found::Unknown => passed_around
                        .get_or_init(|| effect_of_any_value(globals, changes))
                        .clone()?,
                    effect => effect,
                };
                let Found::Effect(name, place) = effect else { return None };
                let own = file.at(operand.span);
                let warning = Diagnostic::warning(format!(
                    "`:` delays this, so its `{name}` happens late or never"
                ))
                .with_help(format!(
                    "{}; `(delayed …)` says that the delay is meant",
                    at_once(file, list)
                ));
                let is_inside =
                    place.source() == own.source() && own.span().contains(&place.span().start);
                Some(
                    if is_inside { warning } else { warning.with_label(place, "it can lead here") }
                        .at(own),
                )
            }));
        }
    }
    found
}

fn parts(number: usize, file: &Studied) -> impl Iterator<Item = Part<'_>> {
    file.expressions().filter_map(move |(item, expression)| {
        Some(Part { file: number, item: item.body()?, expression })
    })
}

/// The lists, at any depth, that a call hands straight to a function that evaluates them.
fn evaluated_lists<'a>(globals: &Globals<'a>, call: Part<'a>) -> Vec<navel_syntax::ast::Span> {
    let Kind::Apply(function, arguments) = &call.expression.kind else { return Vec::new() };
    let name = globals.library_name(call.file, function);
    let is_eager = EAGER.split_whitespace().any(|eager| Some(eager) == name);
    let (mut spans, mut pending) =
        (Vec::new(), Vec::from_iter(arguments.iter().filter(|_| is_eager)));
    while let Some(next) = pending.pop() {
        if let Kind::Pairs(..) | Kind::List(_) | Kind::Group(_) | Kind::Field(..) = next.kind {
            spans.push(next.span);
            pending.extend(next.children());
        }
    }
    spans
}

/// What a call of an unknown function might do: the same as any that the definition keeps in data,
/// gives as a result, or passes to one of its own.
fn effect_of_any_value(globals: &Globals, changes: Changes) -> Option<Found> {
    globals.own_files().flat_map(|(number, file)| parts(number, file)).find_map(|part| {
        let values = match &part.expression.kind {
            Kind::Apply(function, _) if globals.library_name(part.file, function).is_some() => {
                Vec::new()
            }
            Kind::Apply(_, arguments) => arguments.iter().collect(),
            Kind::Lambda(..) if std::ptr::eq(part.item, part.expression) => vec![part.expression],
            Kind::Group(_) => Vec::new(),
            _ => part.expression.children(),
        };
        let is_function = |it: &&Expr| {
            matches!(it.ungrouped().kind, Kind::Lambda(..))
                || globals.name_of(part.file, it).is_some()
        };
        let mut found = values
            .into_iter()
            .filter(is_function)
            .filter_map(|it| Search::run(globals, changes, part.with(it), true));
        found.find(|it| matches!(it, Found::Effect(..)))
    })
}

/// How to write a list so that it is evaluated at once.
fn at_once(file: &Studied, list: &Expr) -> String {
    let written = |it: &Expr| file.at(it.span).text().into_owned();
    let (general, exact) = match &list.kind {
        Kind::Pairs(heads, Some(tail)) => {
            let pair = format!("pair {} {}", written(&heads[0]), written(tail));
            ("pair a b", Some(pair).filter(|_| heads.len() == 1))
        }
        _ => {
            let items =
                Vec::from_iter(list.children().into_iter().map(|it| written(it.ungrouped())));
            (
                "(a, b)",
                Some(format!("({}{})", items.join(", "), if items.len() == 1 { "," } else { "" })),
            )
        }
    };
    let is_plain = list.children().iter().all(|it| {
        !matches!(it.ungrouped().kind, Kind::Sequence(_) | Kind::Case(_) | Kind::RuleOf(_))
    });
    let exact = exact.filter(|it| is_plain && it.len() <= LONGEST_OFFER && !it.contains('\n'));
    format!("`{}` is evaluated at once", exact.as_deref().unwrap_or(general))
}
