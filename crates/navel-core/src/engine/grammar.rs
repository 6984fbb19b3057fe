//! The store of all rules, which the host's collector keeps clean.

use std::cell::Cell;
use std::rc::Rc;

use super::class::Class;
use super::first::{Dispatch, Spacing};
use super::matcher::Quick;
use super::node::{Action, Node, Origin, RuleId, Yield};
use super::scan::Scan;
use super::{Tag, Tags};

/// Options of a choice are tracked in a 32-bit mask; longer choices are nested.
const MOST_OPTIONS: usize = 32;
const BUILT_IN_RULES: usize = 4;

/// Every rule that exists, and the names of fields.
pub struct Grammar<V> {
    slots: Vec<Slot<V>>,
    free: Vec<RuleId>,
    /// The rules that have been bound or visited since the last [`Self::unbind`].
    pub(super) studied: Vec<RuleId>,
    tags: Tags,
}

/// A rule, with what the matcher has learnt about it.
pub(super) struct Slot<V> {
    pub node: Node<V>,
    origin: Origin,
    pub yields: Yield,
    marked: bool,
    /// The matcher's innermost frame that is calling this rule; it may be stale.
    pub caller: Cell<u32>,
    pub visits: u32,
    pub dispatch: Option<Box<Dispatch>>,
    pub scan: Option<Box<Scan>>,
    pub spacing: Option<Rc<Spacing>>,
    /// The bytes of the matches that have started from this rule, and the code that those have left.
    pub matched: u32,
    pub quick: Option<Box<Quick<V>>>,
}

impl<V> Default for Grammar<V> {
    fn default() -> Self {
        Self::new(Tags::default())
    }
}

impl<V> Grammar<V> {
    /// Only the built-in rules.
    pub fn new(tags: Tags) -> Self {
        let mut grammar = Self { slots: Vec::new(), free: Vec::new(), studied: Vec::new(), tags };
        let blanks = Class::from_ranges(r"[ \t\r\n]", [(9, 10), (13, 13), (32, 32)].into());
        let built_in: [Node<V>; BUILT_IN_RULES] = [
            Node::Choice([].into()),
            Node::Sequence([].into()),
            Node::End,
            Node::Class(blanks.into()),
        ];
        for node in built_in {
            grammar.add(node, Origin::default());
        }
        grammar
    }

    /// Makes a rule.
    pub fn add(&mut self, node: Node<V>, origin: Origin) -> RuleId {
        let node = match node {
            Node::Choice(options) if options.len() > MOST_OPTIONS => {
                let groups = options.chunks(MOST_OPTIONS);
                let groups = groups.map(|group| self.add(Node::Choice(group.into()), origin));
                let nested = Node::Choice(groups.collect());
                return self.add(nested, origin);
            }
            node => node,
        };
        let slot = Slot::new(self.yield_of(&node), node, origin);
        match self.free.pop() {
            Some(rule) => {
                *self.slot_mut(rule) = slot;
                rule
            }
            None => {
                self.slots.push(slot);
                RuleId(self.slots.len() as u32 - 1)
            }
        }
    }

    /// `rule` in a form that another rule can wrap. Left recursion is noticed only at links, so one
    /// must lead to any rule that might start with itself.
    pub fn linked(&mut self, rule: RuleId, origin: Origin) -> RuleId {
        match self.node(rule) {
            Node::Sequence(parts) | Node::Choice(parts)
                if !parts.is_empty() && self.may_recurse(rule, 8) =>
            {
                self.add(Node::Link { tag: None, source: None, target: Some(rule) }, origin)
            }
            _ => rule,
        }
    }

    fn may_recurse(&self, rule: RuleId, depth: u32) -> bool {
        let inside = |part| depth == 0 || self.may_recurse(part, depth - 1);
        match self.node(rule) {
            Node::Link { .. } => true,
            Node::Sequence(items)
                if items.first().is_some_and(|&first| {
                    matches!(self.node(first), Node::Literal { .. } | Node::Class(_))
                }) =>
            {
                false
            }
            node => node.parts().any(inside),
        }
    }

    fn yield_of(&self, node: &Node<V>) -> Yield {
        match *node {
            Node::Token(_) | Node::Action { action: Action::Map, .. } => Yield::Value,
            Node::Link { tag: Some(tag), .. } => Yield::Field(tag),
            Node::Link { .. } | Node::Hidden(_) | Node::Action { action: Action::Then, .. } => {
                Yield::Items
            }
            _ => node.wrapped().map_or(Yield::Items, |rule| self.slot(rule).yields),
        }
    }

    /// What a rule is.
    #[inline]
    pub fn node(&self, rule: RuleId) -> &Node<V> {
        &self.slot(rule).node
    }

    /// Every rule, and some that have been freed.
    pub(super) fn rules(&self) -> impl Iterator<Item = RuleId> {
        (0..self.slots.len() as u32).map(RuleId)
    }

    /// Where a rule was written.
    pub fn origin(&self, rule: RuleId) -> Origin {
        self.slot(rule).origin
    }

    /// What a rule's result looks like.
    pub fn yields(&self, rule: RuleId) -> Yield {
        self.slot(rule).yields
    }

    #[inline]
    pub(super) fn slot(&self, rule: RuleId) -> &Slot<V> {
        &self.slots[rule.0 as usize]
    }

    #[inline]
    pub(super) fn slot_mut(&mut self, rule: RuleId) -> &mut Slot<V> {
        &mut self.slots[rule.0 as usize]
    }

    /// Says which rule a link stands for.
    pub fn bind(&mut self, link: RuleId, rule: RuleId) {
        if let Node::Link { target, .. } = &mut self.slot_mut(link).node {
            *target = Some(rule);
            self.studied.push(link);
        }
    }

    /// Makes the links whose source is `stale` be looked up again.
    pub fn unbind(&mut self, stale: impl Fn(&V) -> bool) {
        for rule in self.studied.drain(..) {
            let slot = &mut self.slots[rule.0 as usize];
            (slot.visits, slot.dispatch, slot.scan, slot.spacing) = (0, None, None, None);
            (slot.matched, slot.quick) = (0, None);
            if let Node::Link { source: Some(source), target, .. } = &mut slot.node
                && stale(source)
            {
                *target = None;
            }
        }
    }

    /// The tag with this name.
    pub fn tag(&self, name: &str) -> Tag {
        self.tags.tag(name)
    }

    /// The name of a tag.
    pub fn tag_name(&self, tag: Tag) -> Rc<str> {
        self.tags.name(tag)
    }

    /// A copy of the rules without the host's values.
    pub fn bare(&self) -> Grammar<()> {
        let slots =
            self.slots.iter().map(|slot| Slot::new(slot.yields, slot.node.bare(), slot.origin));
        Grammar {
            slots: slots.collect(),
            free: self.free.clone(),
            studied: Vec::new(),
            tags: self.tags.clone(),
        }
    }

    /// Roughly the bytes that the rules take.
    pub fn size(&self) -> usize {
        const PARTS: usize = 16;
        (self.slots.len() - self.free.len()) * (size_of::<Slot<V>>() + PARTS)
    }

    /// Keeps `pending` and all that they use through the next sweep, showing their values to
    /// `visit`.
    pub fn mark(&mut self, mut pending: Vec<RuleId>, mut visit: impl FnMut(&mut V)) {
        while let Some(rule) = pending.pop() {
            let slot = self.slot_mut(rule);
            if !std::mem::replace(&mut slot.marked, true) {
                pending.extend(slot.node.parts());
                pending.extend(slot.quick.iter().flat_map(|quick| quick.rules()));
                slot.node.value_mut().map(&mut visit);
            }
        }
    }

    /// The host's values in all the rules.
    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut V> {
        self.slots.iter_mut().filter_map(|slot| slot.node.value_mut())
    }

    /// Frees every rule that has not been marked since the last sweep.
    pub fn sweep(&mut self) {
        self.studied.retain(|rule| {
            self.slots[rule.0 as usize].marked || (rule.0 as usize) < BUILT_IN_RULES
        });
        let used = self.slots.iter().rposition(|slot| slot.marked).map_or(0, |last| last + 1);
        self.slots.truncate(used.max(BUILT_IN_RULES));
        self.free.clear();
        for (index, slot) in self.slots.iter_mut().enumerate().rev() {
            if !std::mem::take(&mut slot.marked) && index >= BUILT_IN_RULES {
                *slot = Slot::new(Yield::Items, Node::End, Origin::default());
                self.free.push(RuleId(index as u32));
            }
        }
    }
}

impl<V> Slot<V> {
    fn new(yields: Yield, node: Node<V>, origin: Origin) -> Self {
        let caller = Cell::new(u32::MAX);
        Self {
            node,
            origin,
            yields,
            marked: false,
            caller,
            visits: 0,
            dispatch: None,
            scan: None,
            spacing: None,
            matched: 0,
            quick: None,
        }
    }
}
