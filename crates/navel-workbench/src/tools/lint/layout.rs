//! Items that can never match, as the layout has skipped them first.

use navel_core::Diagnostic;
use navel_core::engine::{Node, Outline, RuleId};

pub fn skipped_items(outline: &Outline) -> Vec<Diagnostic> {
    let Some(&(_, layout)) = outline.rules.iter().find(|(name, _)| name == "layout") else {
        return Vec::new();
    };
    let pieces = outline.reached(layout, |node| match node {
        Node::Sequence(items) => items.len() == 1,
        node => matches!(node, Node::Choice(_) | Node::Link { .. }),
    });
    let items = outline
        .reached(outline.start, |node| !matches!(node, Node::Token(_) | Node::Layout { .. }));
    let is_skipped = |item: &RuleId| {
        let is_piece =
            |it| pieces.contains(&it) && !matches!(outline.grammar.node(it), Node::Layout { .. });
        !pieces.contains(item)
            && matches!(*outline.grammar.node(*item), Node::Link { target: Some(it), .. } if is_piece(it))
    };
    let warning = Diagnostic::warning("this can never match, as it is layout too")
        .with_help("to keep comments, put `(kept comment)` in the layout and `kept_comments` here");
    items
        .into_iter()
        .filter(is_skipped)
        .map(|it| warning.clone().at(outline.place(it).cloned()))
        .collect()
}
