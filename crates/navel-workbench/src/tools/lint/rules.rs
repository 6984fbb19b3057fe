//! Rules that loop, and parts of rules that can never match.

use navel_core::Diagnostic;
use navel_core::engine::{
    Action, Goal, Grammar, Node, Outline, RuleFault, RuleId, UNBOUNDED, text,
};
use rustc_hash::FxHashSet;

type Rules = FxHashSet<RuleId>;

pub fn faults(outline: &mut Outline) -> Vec<Diagnostic> {
    let all = outline.all_rules();
    let mut found = endless(outline, &all);
    let nullable = closure(
        &outline.grammar,
        &all,
        |node| matches!(node, Node::End | Node::Ahead { .. }),
        true,
    );
    let infallible = closure(&outline.grammar, &all, |_| false, false);
    // A lookahead asks only whether any option matches.
    let mut only_asked = Rules::default();
    for &rule in &all {
        if let Node::Ahead { rule, .. } = *outline.grammar.node(rule) {
            only_asked.extend(
                items(&outline.grammar, rule)
                    .pop()
                    .filter(|it| outline.rules.iter().all(|named| named.1 != *it)),
            );
        }
    }
    for &rule in &all {
        let parts: Vec<RuleId> = outline.grammar.node(rule).parts().collect();
        match *outline.grammar.node(rule) {
            Node::Repeat { rule: body, max: UNBOUNDED, .. } if nullable.contains(&body) => {
                let culprit = outline.place(rule).or_else(|| {
                    outline
                        .grammar
                        .reachable([body])
                        .into_iter()
                        .find_map(|part| outline.place(part))
                });
                found.push(RuleFault::EmptyRepeat.diagnostic().at(culprit.cloned()));
            }
            Node::Choice(_) => {
                found.extend(
                    parts
                        .iter()
                        .filter_map(|&option| hidden_recursion(outline, rule, option, &nullable)),
                );
                for (index, &later) in
                    parts.iter().enumerate().filter(|_| !only_asked.contains(&rule))
                {
                    let hides = |&&earlier: &&RuleId| {
                        infallible.contains(&earlier)
                            || takes_first(&mut outline.grammar, earlier, later)
                    };
                    if let Some(&earlier) = parts[..index].iter().find(hides) {
                        let never = Diagnostic::warning("this option can never match")
                            .with_help("options are tried in order, so put this one first");
                        found.push(labelled(never, outline, later, earlier, "this matches first"));
                    }
                }
            }
            Node::Sequence(_) => {
                for pair in parts.windows(2) {
                    if let Node::Repeat { rule: body, max: UNBOUNDED, .. } =
                        *outline.grammar.node(pair[0])
                        && !nullable.contains(&pair[1])
                        && !nullable.contains(&body)
                        && takes_first(&mut outline.grammar, body, pair[1])
                    {
                        let eaten = Diagnostic::warning("this repeat eats what follows it")
                            .with_help("a repeat never gives anything back; stop it with `!`");
                        found.push(labelled(
                            eaten,
                            outline,
                            pair[0],
                            pair[1],
                            "so this can never match",
                        ));
                    }
                }
            }
            _ => {}
        }
    }
    found
}

/// In `e = {"-"? e "+" n | n}`, the `e` after a `-` takes every `+ n`, and leaves none for the option.
fn hidden_recursion(
    outline: &Outline,
    choice: RuleId,
    option: RuleId,
    nullable: &Rules,
) -> Option<Diagnostic> {
    let Node::Sequence(parts) = outline.grammar.node(option) else { return None };
    let is_itself = |part: &RuleId| *part != choice && items(&outline.grammar, *part) == [choice];
    let (before, after) = parts.split_at(parts.iter().position(is_itself)?);
    let is_optional = |part: &&RuleId| {
        let is_repeat = |it: &RuleId| {
            matches!(outline.grammar.node(*it), Node::Repeat { .. } | Node::Choice(_))
        };
        items(&outline.grammar, **part).iter().any(is_repeat)
    };
    let optional = before.iter().find(is_optional)?;
    let is_useless = before.iter().all(|it| nullable.contains(it))
        && !after[1..].iter().all(|it| nullable.contains(it));
    let never = Diagnostic::warning("with this item, the option can never match")
        .with_help("give the item an option of its own, or a level of `operators`");
    is_useless.then(|| {
        labelled(never, outline, *optional, after[0], "this then takes what the option needs next")
    })
}

fn labelled(
    diagnostic: Diagnostic,
    outline: &Outline,
    at: RuleId,
    other: RuleId,
    label: &str,
) -> Diagnostic {
    let diagnostic = diagnostic.at(outline.place(at).cloned());
    outline
        .place(other)
        .into_iter()
        .fold(diagnostic, |diagnostic, place| diagnostic.with_label(place.clone(), label))
}

/// The rules that can be got through using only the `leaves`. A function may refuse a match, so
/// one is got through only if `through_actions`.
fn closure(
    grammar: &Grammar<()>,
    all: &[RuleId],
    leaves: fn(&Node<()>) -> bool,
    through_actions: bool,
) -> Rules {
    let mut members = Rules::default();
    loop {
        let before = members.len();
        for &rule in all.iter().rev() {
            let is_member = match grammar.node(rule) {
                node if leaves(node) => true,
                Node::Literal { text, keyword } => text.is_empty() && !keyword,
                Node::Sequence(items) => items.iter().all(|item| members.contains(item)),
                Node::Choice(options) => options.iter().any(|option| members.contains(option)),
                Node::Repeat { rule, min, .. } => *min == 0 || members.contains(rule),
                Node::Action { action, .. } if !through_actions || *action == Action::Then => false,
                node => node.wrapped().is_some_and(|inner| members.contains(&inner)),
            };
            members.extend(is_member.then_some(rule));
        }
        if members.len() == before {
            return members;
        }
    }
}

/// One message for each group of rules that only lead to one another.
fn endless(outline: &Outline, all: &[RuleId]) -> Vec<Diagnostic> {
    let grammar = &outline.grammar;
    let is_leaf = |node: &Node<()>| {
        node.parts().next().is_none()
            || matches!(node, Node::Ahead { .. } | Node::Action { action: Action::Then, .. })
    };
    let (mut explained, mut found) = (closure(grammar, all, is_leaf, true), Vec::new());
    for &(_, rule) in &outline.rules {
        let within = if explained.contains(&rule) {
            Vec::new()
        } else {
            grammar.reachable(grammar.node(rule).parts())
        };
        if within.contains(&rule) {
            let fault =
                grammar.cycle_without_base(rule).map_or(RuleFault::Endless, RuleFault::NoBase);
            found.push(fault.diagnostic().at(outline.place(rule).cloned()));
            explained.extend(
                within.into_iter().filter(|&part| grammar.reachable([part]).contains(&rule)),
            );
        }
    }
    found
}

/// What a rule matches in turn, as far as it is a plain sequence.
fn items(grammar: &Grammar<()>, rule: RuleId) -> Vec<RuleId> {
    const MOST_STEPS: usize = 200;
    let (mut items, mut pending) = (Vec::new(), vec![rule]);
    for _ in 0..MOST_STEPS {
        let Some(next) = pending.pop() else { break };
        match *grammar.node(next) {
            Node::Sequence(ref parts) => pending.extend(parts.iter().rev()),
            Node::Link { target: Some(inner), .. }
            | Node::Hidden(inner)
            | Node::Called { rule: inner, .. } => pending.push(inner),
            _ => items.push(next),
        }
    }
    items.extend(pending.into_iter().rev());
    items
}

/// Whether `earlier` is sure to match wherever `later` would.
fn takes_first(grammar: &mut Grammar<()>, earlier: RuleId, later: RuleId) -> bool {
    let (firsts, seconds) = (items(grammar, earlier), items(grammar, later));
    let shared =
        firsts.iter().zip(&seconds).take_while(|(a, b)| is_same(grammar, **a, **b)).count();
    let is_fussy = |grammar: &Grammar<()>, rules: &[RuleId]| {
        let looks_on = |node: &Node<()>| {
            matches!(node, Node::Ahead { .. } | Node::End | Node::Literal { keyword: true, .. })
        };
        grammar
            .reachable(rules.iter().copied())
            .into_iter()
            .any(|part| looks_on(grammar.node(part)))
    };
    match (&firsts[shared..], seconds.get(shared).map(|next| grammar.node(*next))) {
        ([], _) => shared > 0,
        (&[last], Some(Node::Literal { text, keyword }))
            if *keyword && text::continues_word(text) || !is_fussy(grammar, &[last]) =>
        {
            let text = text.clone();
            grammar.probe(Goal { layout: RuleId::FAIL, ..Goal::prefix(last) }, &text, &mut ())
                == Some(true)
        }
        _ => false,
    }
}

fn is_same(grammar: &Grammar<()>, a: RuleId, b: RuleId) -> bool {
    match (grammar.node(a), grammar.node(b)) {
        (Node::Literal { text, keyword }, Node::Literal { text: other, keyword: its }) => {
            (text, keyword) == (other, its)
        }
        (Node::Class(class), Node::Class(other)) => class.written() == other.written(),
        _ => a == b,
    }
}
