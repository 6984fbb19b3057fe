//! Arms of `rule … of` that fit no tree, and trees that fit no arm.

use navel_core::Diagnostic;
use navel_core::engine::{Node, Outline, Pattern, Test};
use navel_syntax::ast::{Expr, Kind};
use navel_vm::Vm;
use rustc_hash::FxHashSet;

use crate::tools::equations::{Sample, best_subject, patterns, subjects};
use crate::tools::study::Studied;

pub fn faults(vm: &Vm, files: &[Studied], outline: &Outline) -> Vec<Diagnostic> {
    let (subjects, unforeseen) = (subjects(outline), unforeseen_items(files));
    let tags: FxHashSet<String> = (outline.all_rules().into_iter())
        .filter_map(|rule| match *outline.grammar.node(rule) {
            Node::Link { tag, .. } => tag.map(|tag| outline.grammar.tag_name(tag).to_string()),
            _ => None,
        })
        .collect();
    let tags_of = |pattern: &Pattern| -> Vec<String> {
        let tags = pattern
            .tests()
            .filter_map(|test| if let Test::Field(tag) = test { Some(*tag) } else { None });
        tags.map(|tag| outline.grammar.tag_name(tag).to_string()).collect()
    };
    // A module's own rules are not in the outline.
    let has_rules = |file: &Studied| {
        file.definitions().any(|(_, it)| {
            it.body.descendants().any(|e| matches!(e.kind, Kind::Rule(_)))
                && it.parameters.is_empty()
        })
    };
    if files.iter().any(|file| !file.file.is_main() && file.is_own && has_rules(file)) {
        return Vec::new();
    }
    let is_open = subjects.iter().any(|subject| subject.is_open);
    // An item of a tree is a tree too.
    let mut items: Vec<&Test> = Vec::new();
    for item in subjects.iter().flat_map(|it| &it.samples).flat_map(|it| &it.items) {
        items.extend(Some(item).filter(|item| !items.contains(item)));
    }
    let items = Vec::from_iter(
        items.into_iter().map(|it| Sample { items: vec![it.clone()], option: None }),
    );

    let mut found = Vec::new();
    for (file, expression) in files
        .iter()
        .filter(|file| file.is_own)
        .flat_map(|file| file.expressions().map(move |(_, e)| (file, e)))
    {
        let Kind::RuleOf(cases) = &expression.kind else { continue };
        let patterns = patterns(vm, file, cases);
        let mut is_over_items = false;
        for (pattern, (head, _)) in patterns.iter().zip(&cases.arms) {
            let own_tags = tags_of(pattern);
            let is_made_by_code = own_tags.iter().any(|tag| unforeseen.contains(tag));
            let unknown =
                own_tags.iter().find(|tag| !tags.contains(*tag) && !unforeseen.contains(*tag));
            let fits = subjects
                .iter()
                .flat_map(|subject| &subject.samples)
                .any(|sample| sample.fits(pattern));
            let fits_item = !fits && items.iter().any(|item| item.fits(pattern));
            is_over_items |= fits_item;
            if !fits && !fits_item && (unknown.is_some() || !is_open && !is_made_by_code) {
                let useless = Diagnostic::warning("this arm can match no tree of the grammar")
                    .at(file.at(head.span));
                found.push(
                    unknown
                        .into_iter()
                        .fold(useless, |useless, tag| useless.suggesting(tag, &tags)),
                );
            }
        }
        let Some(subject) = best_subject(&subjects, &patterns)
            .filter(|_| !is_over_items && cases.default.as_ref().is_none_or(gives_up))
        else {
            continue;
        };
        let mut reported = FxHashSet::default();
        let missed = subject
            .samples
            .iter()
            .filter(|sample| !patterns.iter().any(|pattern| sample.fits(pattern)));
        for sample in missed.filter(|sample| reported.insert(sample.option)) {
            let message = format!(
                "no arm fits the option {} of `{}`",
                written(sample, outline),
                subject.name
            );
            let mut missing = Diagnostic::warning(message).at(file.at(cases.subject.span));
            missing
                .notes
                .extend(cases.default.as_ref().map(|_| "the default only reports a fault".into()));
            let option = sample.option.and_then(|option| outline.place(option));
            found.push(
                option.into_iter().fold(missing, |missing, place| {
                    missing.with_label(place.clone(), "this option")
                }),
            );
        }
    }
    found
}

/// The tags of the fields that code makes, and the names in braces that a parse evaluates.
fn unforeseen_items(files: &[Studied]) -> FxHashSet<String> {
    let mut tags: FxHashSet<String> =
        ["error", "left", "right", "body"].map(String::from).into_iter().collect();
    for (item, expression) in files.iter().flat_map(Studied::expressions) {
        let is_function = matches!(&item.kind, navel_syntax::ast::ItemKind::Definition(d) if !d.parameters.is_empty());
        let heads = |e: &Expr| -> Vec<_> {
            if let Kind::RuleOf(c) = &e.kind {
                c.arms.iter().map(|arm| arm.0.span).collect()
            } else {
                Vec::new()
            }
        };
        match &expression.kind {
            Kind::Field(tag, _) => tags.extend([tag.text.clone()]),
            Kind::Rule(rule) => {
                let around = || {
                    item.body()
                        .into_iter()
                        .flat_map(Expr::descendants)
                        .filter(|e| e.span.contains(expression.span))
                };
                let is_late = is_function || around().any(|e| matches!(e.kind, Kind::Lambda(..)));
                if is_late && !around().flat_map(heads).any(|head| head == expression.span) {
                    tags.extend(rule.all_parts().into_iter().filter_map(|part| match &part.kind {
                        navel_syntax::ast::PartKind::Name(name) => Some(name.clone()),
                        _ => None,
                    }));
                }
            }
            _ => {}
        }
    }
    tags
}

/// Whether a default only says that something has gone wrong, and so handles no option.
fn gives_up(default: &Expr) -> bool {
    match &default.ungrouped().kind {
        Kind::Text(text) => !text.is_empty(),
        Kind::Integer(_) => true,
        Kind::Pairs(heads, _) | Kind::List(heads) => matches!(heads[0].kind, Kind::Text(_)),
        Kind::Apply(function, _) => matches!(&function.kind, Kind::Name(name) if name == "error"),
        _ => false,
    }
}

fn written(sample: &Sample, outline: &Outline) -> String {
    let items = sample.items.iter().map(|item| match item {
        Test::Any => "_".into(),
        Test::Field(tag) => outline.grammar.tag_name(*tag).to_string(),
        Test::Text(text) => navel_core::engine::display::quote_text(text),
    });
    format!("{{{}}}", items.collect::<Vec<_>>().join(" "))
}
