//! The fewest tokens that each rule can be written in, which is what lets generation finish.

use rustc_hash::FxHashMap;

use crate::engine::{Grammar, Node, RuleId};

pub(super) const ENDLESS: u32 = u32::MAX;
/// A schema may go on making rules for ever; what lies beyond this many is guessed at.
const MOST_SURVEYED: usize = 5000;
/// As writing goes on into what was guessed at, surveys are many, and what they bind stays bound.
const MOST_SURVEYED_LATER: usize = 60;
/// If the unknown looked cheapest, writing would keep making for it.
const GUESS: u32 = 12;

#[derive(Default)]
pub(super) struct Costs {
    known: FxHashMap<RuleId, u32>,
    /// The rules found by the survey in progress, and how many of them have been looked into.
    found: Vec<RuleId>,
    examined: usize,
}

impl Costs {
    pub fn knows(&self, rule: RuleId) -> bool {
        self.found.is_empty() && self.known.contains_key(&rule)
    }

    pub fn of(&self, rule: RuleId) -> u32 {
        self.known.get(&rule).copied().unwrap_or(GUESS)
    }

    pub fn rules(&self) -> impl Iterator<Item = RuleId> {
        self.known.keys().copied()
    }

    /// Works out the costs of `root` and its parts, or gives a link that must be bound first.
    pub fn survey<V>(&mut self, root: RuleId, grammar: &Grammar<V>) -> Result<(), RuleId> {
        self.find(root);
        let is_later = self.known.len() - self.found.len() >= MOST_SURVEYED;
        let most = if is_later { MOST_SURVEYED_LATER } else { MOST_SURVEYED };
        while let Some(&rule) = self.found.get(self.examined).filter(|_| self.examined < most) {
            if let Node::Link { target: None, source: Some(_), .. } = grammar.node(rule) {
                return Err(rule);
            }
            grammar.node(rule).parts().for_each(|part| self.find(part));
            self.examined += 1;
        }
        let mut found = std::mem::take(&mut self.found);
        for beyond in found.drain(std::mem::take(&mut self.examined)..) {
            self.known.remove(&beyond);
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &rule in found.iter().rev() {
                let cost = self.cost(grammar.node(rule));
                changed |= self.known.insert(rule, cost) != Some(cost);
            }
        }
        Ok(())
    }

    fn find(&mut self, rule: RuleId) {
        self.known.entry(rule).or_insert_with(|| {
            self.found.push(rule);
            ENDLESS
        });
    }

    fn cost<V>(&self, node: &Node<V>) -> u32 {
        match *node {
            Node::End | Node::Ahead { .. } | Node::Repeat { min: 0, .. } => 0,
            Node::Sequence(ref items) => {
                items.iter().fold(0, |sum, &item| self.of(item).saturating_add(sum))
            }
            Node::Choice(ref options) => {
                options.iter().map(|&option| self.of(option)).min().unwrap_or(ENDLESS)
            }
            Node::Repeat { rule, min, .. } => self.of(rule).saturating_mul(min),
            Node::Token(rule) if self.of(rule) != ENDLESS => 1,
            _ => node.wrapped().map_or(1, |rule| self.of(rule)),
        }
    }
}
