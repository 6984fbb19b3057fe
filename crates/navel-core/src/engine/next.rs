//! What could have come next at the furthest failure, for completion and for messages.

use rustc_hash::FxHashSet;

use super::furthest::Furthest;
use super::progress::State;
use super::{Grammar, Node, RuleId, Tag};

impl Furthest {
    /// The fixed texts that could have come next.
    pub fn literals<V>(&self, grammar: &Grammar<V>) -> Vec<String> {
        let mut literals = Vec::new();
        self.walk(grammar, |rule, _, _| {
            if let Node::Literal { text, .. } = grammar.node(rule) {
                literals.push(String::from_utf8_lossy(text).into_owned());
            }
            true
        });
        literals
    }

    /// The functions that offer texts to come next, each with the state to ask it in.
    pub fn offers<V: Clone>(&self, grammar: &Grammar<V>) -> Vec<(V, State)> {
        let mut offers = Vec::new();
        self.walk(grammar, |rule, _, state| {
            if let Node::Offer { function, .. } = grammar.node(rule) {
                offers.push((function.clone(), state));
            }
            true
        });
        offers
    }

    /// Visits the expected rules and, while `visit` asks for more, the rules they start with.
    pub(super) fn walk<V>(
        &self,
        grammar: &Grammar<V>,
        mut visit: impl FnMut(RuleId, Option<Tag>, State) -> bool,
    ) {
        let mut seen = FxHashSet::default();
        for expected in &self.expected {
            let mut pending = vec![(expected.rule, expected.within)];
            while let Some((rule, within)) = pending.pop() {
                if seen.insert(rule) && visit(rule, within, expected.state) {
                    let name = match *grammar.node(rule) {
                        Node::Link { tag, .. } => within.or(tag),
                        _ => within,
                    };
                    pending.extend(leading(grammar, rule).into_iter().rev().map(|r| (r, name)));
                }
            }
        }
    }
}

/// The parts of `rule` that can come first.
fn leading<V>(grammar: &Grammar<V>, rule: RuleId) -> Vec<RuleId> {
    match grammar.node(rule) {
        Node::Sequence(items) => {
            let optional = items.iter().take_while(|&&item| is_optional(grammar, item, 8)).count();
            items.iter().take(optional + 1).copied().collect()
        }
        Node::Ahead { wanted: false, .. } => Vec::new(),
        Node::Layout { rule, .. } | Node::Recover { rule, .. } => vec![*rule],
        node => node.parts().collect(),
    }
}

fn is_optional<V>(grammar: &Grammar<V>, rule: RuleId, depth: u32) -> bool {
    let optional = |&part: &RuleId| depth > 0 && is_optional(grammar, part, depth - 1);
    match grammar.node(rule) {
        Node::Repeat { min: 0, .. } | Node::Ahead { .. } => true,
        Node::Sequence(items) => items.iter().all(optional),
        Node::Choice(options) => options.iter().any(optional),
        node => node.wrapped().as_ref().is_some_and(optional),
    }
}
