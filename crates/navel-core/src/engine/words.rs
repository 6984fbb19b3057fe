//! Makes a rule that is extended once per name cost the same however many names it has.
//!
//! `{(name) | (old)}`, applied over and over, is a chain of choices. The matcher rewrites such a
//! chain as a lookup in a table. The links of one chain share the table, and each sees only the
//! words that were there when it was made.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Grammar, Node, RuleId};

/// Shorter chains are as fast as a table.
const SHORTEST_CHAIN: usize = 8;

/// An ordered choice of the first `count` words of a shared table.
#[derive(Clone, Debug)]
pub struct Words {
    table: Rc<RefCell<Table>>,
    count: u32,
    newest_first: bool,
}

#[derive(Debug, Default)]
struct Table {
    /// For each word, the ascending times at which it was added.
    times: FxHashMap<Rc<[u8]>, Vec<u32>>,
    lengths: Vec<usize>,
    count: u32,
}

impl Words {
    /// The length of the word that an ordered choice would take from `bytes`.
    pub(super) fn matches(&self, bytes: &[u8]) -> Option<usize> {
        let table = self.table.borrow();
        let candidates = table.lengths.iter().filter_map(|&length| {
            let times = table.times.get(bytes.get(..length)?)?;
            let seen = &times[..times.partition_point(|&time| time < self.count)];
            Some((*if self.newest_first { seen.last() } else { seen.first() }?, length))
        });
        if self.newest_first { candidates.max() } else { candidates.min() }.map(|(_, n)| n)
    }

    /// The words, sorted.
    pub fn all(&self) -> Vec<Rc<[u8]>> {
        let table = self.table.borrow();
        let seen = table.times.iter().filter(|(_, times)| times[0] < self.count);
        let mut words: Vec<_> = seen.map(|(word, _)| word.clone()).collect();
        words.sort();
        words
    }

    fn is_latest(&self) -> bool {
        self.count == self.table.borrow().count
    }

    fn add(&mut self, word: Rc<[u8]>) {
        let mut table = self.table.borrow_mut();
        if !table.lengths.contains(&word.len()) {
            table.lengths.push(word.len());
        }
        table.times.entry(word).or_default().push(self.count);
        self.count += 1;
        table.count = self.count;
    }
}

impl<V> Grammar<V> {
    /// Rewrites `choice` as a table lookup if it heads a chain of words.
    pub(super) fn index_words(&mut self, choice: RuleId) {
        for newest_first in [true, false] {
            let (mut chain, mut base) = (Vec::new(), choice);
            while let Some((word, rest)) = self.split(base, newest_first)
                && let Node::Literal { text, keyword: false } = self.node(word)
                && chain.len() * size_of::<Node<V>>() < self.size()
            {
                chain.push((base, text.clone()));
                base = rest;
            }
            let indexed = self.split(base, newest_first).and_then(|(word, rest)| {
                let Node::Words(words) = self.node(word) else { return None };
                (words.newest_first == newest_first && words.is_latest())
                    .then(|| (words.clone(), rest))
            });
            let (mut words, base) = match indexed {
                Some(indexed) => indexed,
                None if chain.len() < SHORTEST_CHAIN || chain.iter().any(|c| c.0 == base) => {
                    continue;
                }
                None => (Words { table: Rc::default(), count: 0, newest_first }, base),
            };
            for (rule, word) in chain.into_iter().rev() {
                words.add(word);
                let origin = self.origin(rule);
                let lookup = self.add(Node::Words(words.clone()), origin);
                let rest =
                    self.add(Node::Link { tag: None, source: None, target: Some(base) }, origin);
                let options = if newest_first { [lookup, rest] } else { [rest, lookup] };
                let slot = self.slot_mut(rule);
                (slot.node, slot.dispatch) = (Node::Choice(options.into()), None);
            }
        }
    }

    /// The two halves of `{word | (rest)}`, or of `{(rest) | word}`.
    fn split(&self, choice: RuleId, word_first: bool) -> Option<(RuleId, RuleId)> {
        let Node::Choice(options) = self.node(choice) else { return None };
        let &[first, second] = &**options else { return None };
        let (word, rest) = if word_first { (first, second) } else { (second, first) };
        Some((self.inline_target(word).unwrap_or(word), self.inline_target(rest)?))
    }

    fn inline_target(&self, rule: RuleId) -> Option<RuleId> {
        match *self.node(rule) {
            Node::Link { tag: None, target, .. } => target,
            _ => None,
        }
    }
}
