//! A grammar at rest, for the tools that study it without matching.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Grammar, Matcher, Node, Note, Origin, RuleId};
use crate::{Attempt, Location, Parse};

/// A copy of a language's rules, with every link bound that can be.
pub struct Outline {
    /// The rules, without the host's values.
    pub grammar: Grammar<()>,
    /// The rule for a whole program.
    pub start: RuleId,
    /// The language's own named rules, in the order written.
    pub rules: Vec<(String, RuleId)>,
    /// Where rules were written, for those in the language's own files.
    pub places: FxHashMap<Origin, Location>,
}

impl Outline {
    /// Where a rule was written, unless that was in a library.
    pub fn place(&self, rule: RuleId) -> Option<&Location> {
        self.places.get(&self.grammar.origin(rule))
    }

    /// The rules that can be reached from `root` by way of those that `passes`, but for what a
    /// recovery point skips by and what a change of layout skips.
    pub fn reached(&self, root: RuleId, passes: fn(&Node<()>) -> bool) -> FxHashSet<RuleId> {
        let (mut seen, mut pending) = (FxHashSet::default(), vec![root]);
        while let Some(rule) = pending.pop() {
            match self.grammar.node(rule) {
                node if !seen.insert(rule) || !passes(node) => {}
                Node::Recover { rule, .. } | Node::Layout { rule, .. } => pending.push(*rule),
                node => pending.extend(node.parts()),
            }
        }
        seen
    }

    /// The rules that programs are written from, as opposed to those that are only looked for.
    pub fn written(&self) -> FxHashSet<RuleId> {
        self.reached(self.start, |node| !matches!(node, Node::Ahead { .. }))
    }

    /// Every rule that the named rules are made of.
    pub fn all_rules(&self) -> Vec<RuleId> {
        self.grammar.reachable(self.rules.iter().map(|(_, rule)| *rule))
    }
}

impl<V> Grammar<V> {
    /// `roots` and all that they are known to be made of, nearest first.
    pub fn reachable(&self, roots: impl IntoIterator<Item = RuleId>) -> Vec<RuleId> {
        let mut seen = FxHashSet::default();
        let mut all: Vec<RuleId> = roots.into_iter().filter(|root| seen.insert(*root)).collect();
        let mut next = 0;
        while let Some(&rule) = all.get(next) {
            all.extend(self.node(rule).parts().filter(|part| seen.insert(*part)));
            next += 1;
        }
        all
    }
}

impl<V> Node<V> {
    /// This rule without the host's value.
    pub(super) fn bare(&self) -> Node<()> {
        match *self {
            Self::Literal { ref text, keyword } => Node::Literal { text: text.clone(), keyword },
            Self::Class(ref class) => Node::Class(class.clone()),
            Self::Words(ref words) => Node::Words(words.clone()),
            Self::End => Node::End,
            Self::Sequence(ref items) => Node::Sequence(items.clone()),
            Self::Choice(ref options) => Node::Choice(options.clone()),
            Self::Repeat { rule, min, max } => Node::Repeat { rule, min, max },
            Self::Ahead { rule, wanted } => Node::Ahead { rule, wanted },
            Self::Link { tag, target, .. } => Node::Link { tag, source: None, target },
            Self::Token(rule) => Node::Token(rule),
            Self::Layout { layout, rule } => Node::Layout { layout, rule },
            Self::Hidden(rule) => Node::Hidden(rule),
            Self::Called { ref name, rule } => Node::Called { name: name.clone(), rule },
            Self::Offer { rule, .. } => Node::Offer { function: (), rule },
            Self::Function(_) => Node::Function(()),
            Self::Action { action, rule, .. } => Node::Action { action, rule, function: () },
            Self::Recover { rule, piece, skip } => Node::Recover { rule, piece, skip },
        }
    }
}

impl<V: Clone> Matcher<V> {
    /// All that a finished match of `input` has to tell, but for its tree.
    pub fn summary(
        &self,
        grammar: &Grammar<V>,
        input: &[u8],
        locate: &dyn Fn(Range<usize>) -> Location,
    ) -> Parse {
        let references = self.progress.notes().into_iter().filter_map(|note| match note {
            Note::Reference { usage, declaration } => Some((usage.clone(), declaration.clone())),
            _ => None,
        });
        let attempts = self.attempts().iter().map(|attempt| Attempt {
            rule: grammar.tag_name(attempt.tag).to_string(),
            depth: attempt.depth as usize,
            location: locate(
                attempt.start as usize..attempt.end.unwrap_or(0).max(attempt.start) as usize,
            ),
            matched: attempt.end.is_some(),
        });
        Parse {
            tree: None,
            diagnostics: self.diagnostics(grammar, input, locate),
            references: references.collect(),
            annotations: Vec::new(),
            attempts: attempts.collect(),
            is_unfinished: self.wants_more(input.len()),
        }
    }
}
