//! Operators that are words but not keywords, so that `a order` is read as `a or der`.

use navel_core::Diagnostic;
use navel_core::engine::text;
use navel_syntax::ast::{Expr, Kind, PartKind, Rule, Span};
use rustc_hash::FxHashSet;

use super::globals::Globals;

pub fn splitting_names<'a>(globals: &Globals<'a>) -> Vec<Diagnostic> {
    let mut pending: Vec<(usize, &Expr)> = Vec::new();
    for (number, file) in globals.own_files() {
        for (_, expression) in file.expressions() {
            if let Kind::Apply(function, arguments) = &expression.kind
                && globals.library_name(number, function) == Some("operators")
            {
                pending.extend(arguments.get(1).map(|levels| (number, levels)));
            }
        }
    }
    let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
    while let Some((file, next)) = pending.pop() {
        let (mut names, mut texts) = (Vec::from_iter(globals.name_of(file, next)), Vec::new());
        match &next.kind {
            _ if !seen.insert(std::ptr::from_ref(next)) => continue,
            Kind::Text(text) => texts.push((&text[..], next.span)),
            Kind::Rule(rule) => {
                whole_options(rule, &mut texts, &mut names, &mut |it| pending.push((file, it)))
            }
            Kind::Pairs(..) | Kind::List(_) | Kind::Group(_) | Kind::Field(..) => {
                pending.extend(next.children().into_iter().map(|it| (file, it)));
            }
            Kind::Apply(function, arguments)
                if globals.library_name(file, function) == Some("one_of") =>
            {
                pending.extend(arguments.iter().map(|it| (file, it)));
            }
            _ => {}
        }
        let meanings = names.into_iter().flat_map(|name| globals.meanings(file, name));
        pending.extend(meanings.map(|&(file, definition)| (file, &definition.body)));
        for (word, span) in
            texts.into_iter().filter(|it| !it.0.is_empty() && text::first_word(it.0) == it.0)
        {
            let word = String::from_utf8_lossy(word);
            let warning = Diagnostic::warning(format!(
                "the operator `{word}` also matches the start of a name"
            ));
            let help = format!("make it a keyword, in braces: `{{'{word}'}}`");
            found.push(warning.at(globals.files[file].at(span)).with_help(help));
        }
    }
    found
}

/// Sorts out the options of a rule that are one item.
fn whole_options<'a>(
    rule: &'a Rule,
    texts: &mut Vec<(&'a [u8], Span)>,
    names: &mut Vec<&'a str>,
    inline: &mut dyn FnMut(&'a Expr),
) {
    let mut pending = vec![rule];
    while let Some(rule) = pending.pop() {
        for part in rule.options.iter().filter(|it| it.parts.len() == 1).map(|it| &it.parts[0]) {
            match &part.kind {
                PartKind::Text { text, keyword: false } => texts.push((text, part.span)),
                PartKind::Name(name) => names.push(name),
                PartKind::Inline(expression) => inline(expression),
                PartKind::Rule(inner) => pending.push(inner),
                _ => {}
            }
        }
    }
}
