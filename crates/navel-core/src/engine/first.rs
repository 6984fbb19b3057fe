//! Which bytes a rule can start with, so that the matcher can pass over hopeless options.
//!
//! Rules are made and linked at any time, so a rule is analysed only once it has been visited
//! often, and again later if some of its links were not yet bound.

use std::rc::Rc;

use super::{Action, Grammar, Node, RuleId};

const FIRST_ANALYSIS: u32 = 8;
const MOST_DEPTH: usize = 100;
const MOST_WORK: u32 = 2000;

/// For each next byte, and last for the end of the text, a mask of the options that may match.
pub(super) struct Dispatch {
    pub options: [u32; 257],
    pub all: u32,
    /// The options at the front of a choice that start with the choice itself, as a mask.
    pub recursive: u32,
    /// What those options can go on with after that.
    growth: First,
    settled: bool,
}

impl Dispatch {
    #[inline]
    pub fn may_grow(&self, next: usize) -> bool {
        self.growth.allows(next)
    }
}

/// What a layout rule does with the next byte.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Gap {
    Skip,
    Stop,
    AskRule,
}

/// A layout rule as a table.
pub(super) struct Spacing {
    pub gaps: [Gap; 256],
    settled: bool,
}

impl Spacing {
    #[inline(always)]
    pub fn gap(&self, input: &[u8], position: u32) -> Gap {
        input.get(position as usize).map_or(Gap::Stop, |&byte| self.gaps[usize::from(byte)])
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct First {
    bytes: [u64; 4],
    /// It may match whatever comes next.
    nullable: bool,
}

impl First {
    const NOTHING: Self = Self { bytes: [0; 4], nullable: true };
    pub const ANYTHING: Self = Self { bytes: [u64::MAX; 4], nullable: true };

    fn of_bytes(member: impl Fn(u8) -> bool) -> Self {
        let mut first = Self::default();
        (0..=u8::MAX).filter(|&byte| member(byte)).for_each(|byte| first.insert(byte));
        first
    }

    fn insert(&mut self, byte: u8) {
        self.bytes[usize::from(byte / 64)] |= 1 << (byte % 64);
    }

    #[inline]
    pub fn allows(&self, next: usize) -> bool {
        self.nullable || self.bytes.get(next / 64).is_some_and(|bits| bits >> (next % 64) & 1 == 1)
    }

    /// Whether some next byte allows both.
    pub fn overlaps(&self, other: &Self) -> bool {
        let shares = self.bytes.iter().zip(other.bytes).any(|(own, other)| own & other != 0);
        shares || self.nullable || other.nullable
    }

    /// Of one rule and then another.
    pub fn then(self, next: Self) -> Self {
        if self.nullable { self.join(next, next.nullable) } else { self }
    }

    pub fn or(self, other: Self) -> Self {
        self.join(other, self.nullable || other.nullable)
    }

    fn join(self, other: Self, nullable: bool) -> Self {
        Self { bytes: std::array::from_fn(|i| self.bytes[i] | other.bytes[i]), nullable }
    }
}

struct Analysis<'a, V> {
    grammar: &'a Grammar<V>,
    /// The rules being analysed, and whether each has come round to itself.
    path: Vec<(RuleId, bool)>,
    work: u32,
    settled: bool,
    /// The options that are passed over will be named in messages.
    is_for_messages: bool,
}

impl<'a, V> Analysis<'a, V> {
    fn new(grammar: &'a Grammar<V>) -> Self {
        Self { grammar, path: Vec::new(), work: 0, settled: true, is_for_messages: true }
    }

    fn first(&mut self, rule: RuleId) -> First {
        if let Some((_, recursive)) = self.path.iter_mut().find(|(other, _)| *other == rule) {
            *recursive = true;
            return First::default();
        }
        self.work += 1;
        if self.path.len() > MOST_DEPTH || self.work > MOST_WORK {
            return First::ANYTHING;
        }
        self.path.push((rule, false));
        let first = self.first_of(self.grammar.node(rule));
        // What follows a left-recursive call can come first only if the rule can match nothing.
        let recursive = self.path.pop().is_some_and(|(_, recursive)| recursive);
        if recursive && first.nullable { First::ANYTHING } else { first }
    }

    fn first_in_turn(&mut self, items: &[RuleId]) -> First {
        items.iter().fold(First::NOTHING, |so_far, &item| {
            if so_far.nullable { so_far.then(self.first(item)) } else { so_far }
        })
    }

    fn first_of(&mut self, node: &Node<V>) -> First {
        match *node {
            Node::Literal { ref text, .. } => text.first().map_or(First::NOTHING, |&byte| {
                let mut first = First::default();
                first.insert(byte);
                first
            }),
            Node::Class(ref class) => First::of_bytes(|byte| class.may_start_with(byte)),
            Node::End => First::NOTHING,
            // A message lists the starts of an option that is passed over, so one that a lookahead
            // guards is tried. A token goes by its name.
            Node::Ahead { .. } => {
                let in_token = self
                    .path
                    .iter()
                    .any(|(rule, _)| matches!(self.grammar.node(*rule), Node::Token(_)));
                if in_token || !self.is_for_messages { First::NOTHING } else { First::ANYTHING }
            }
            Node::Sequence(ref items) => self.first_in_turn(items),
            Node::Choice(ref options) => options
                .iter()
                .fold(First::default(), |so_far, &option| so_far.or(self.first(option))),
            Node::Repeat { rule, min, .. } => {
                let first = self.first(rule);
                First { nullable: first.nullable || min == 0, ..first }
            }
            Node::Action { action: Action::Then, rule, .. } => {
                Some(self.first(rule)).filter(|first| !first.nullable).unwrap_or(First::ANYTHING)
            }
            Node::Link { target: None, .. } => {
                self.settled = false;
                First::ANYTHING
            }
            Node::Layout { .. } => First::ANYTHING,
            _ => node.wrapped().map_or(First::ANYTHING, |rule| self.first(rule)),
        }
    }

    /// Fills in the bytes that no earlier option of the layout has claimed.
    fn add_gaps(&mut self, rule: RuleId, gaps: &mut [Gap; 256], depth: usize) {
        let (first, alone) = match self.grammar.node(rule) {
            Node::Choice(options) if depth < MOST_DEPTH / 10 => {
                return options.iter().for_each(|&option| self.add_gaps(option, gaps, depth + 1));
            }
            Node::Link { target: Some(only), .. } if depth < MOST_DEPTH => {
                return self.add_gaps(*only, gaps, depth + 1);
            }
            Node::Sequence(items) if items.len() == 1 && depth < MOST_DEPTH => {
                return self.add_gaps(items[0], gaps, depth + 1);
            }
            Node::Class(_) => (self.first(rule), true),
            Node::Literal { text, keyword } => (self.first(rule), text.len() == 1 && !keyword),
            _ => (self.first(rule), false),
        };
        for (byte, gap) in gaps.iter_mut().enumerate() {
            if *gap == Gap::Stop && first.allows(byte) {
                *gap = if alone && byte < 128 { Gap::Skip } else { Gap::AskRule };
            }
        }
    }
}

impl<V> Grammar<V> {
    /// Counts a visit to a choice or repeat, and analyses it when that is due.
    #[inline(always)]
    pub(super) fn visit(&mut self, rule: RuleId) {
        if !self.slot(rule).dispatch.as_ref().is_some_and(|dispatch| dispatch.settled) {
            let visits = self.count_visit(rule);
            if visits <= FIRST_ANALYSIS || visits.is_power_of_two() {
                self.analyse(rule, visits);
            }
        }
    }

    #[inline(never)]
    fn analyse(&mut self, rule: RuleId, visits: u32) {
        self.index_words(rule);
        if visits >= FIRST_ANALYSIS && visits.is_power_of_two() {
            let mut analysis = Analysis::new(self);
            let mut options = [0; 257];
            for (index, option) in self.node(rule).parts().enumerate() {
                analysis.work = 0;
                let first = analysis.first(option);
                for (next, mask) in options.iter_mut().enumerate() {
                    *mask |= u32::from(first.allows(next)) << index;
                }
            }
            let all = options.iter().fold(0, |all, mask| all | mask);
            let (mut recursive, mut growth) = (0, First::default());
            for rest in self.after_recursion(rule) {
                let first = analysis.first_in_turn(rest);
                (recursive, growth) =
                    (recursive << 1 | 1, growth.join(first, growth.nullable || first.nullable));
            }
            let dispatch = Dispatch { options, all, recursive, growth, settled: analysis.settled };
            self.slot_mut(rule).dispatch = Some(Box::new(dispatch));
        }
    }

    /// For the options at the front of a choice that start with the choice itself, their other
    /// items. The last option is never among them.
    #[inline]
    pub(super) fn after_recursion(&self, choice: RuleId) -> impl Iterator<Item = &[RuleId]> {
        let options: &[RuleId] =
            if let Node::Choice(options) = self.node(choice) { options } else { &[] };
        options[..options.len().saturating_sub(1)].iter().map_while(move |&option| {
            let Node::Sequence(items) = self.node(option) else { return None };
            let (&first, rest) = items.split_first()?;
            let is_itself =
                matches!(*self.node(first), Node::Link { target, .. } if target == Some(choice));
            (is_itself && !rest.is_empty()).then_some(rest)
        })
    }

    pub(super) fn first(&self, rule: RuleId) -> First {
        Analysis::new(self).first(rule)
    }

    /// What `items` in turn can start with, for a pass that gives no messages.
    pub(super) fn first_bytes(&self, items: &[RuleId]) -> First {
        Analysis { is_for_messages: false, ..Analysis::new(self) }.first_in_turn(items)
    }

    /// Counts a visit to a token that has no shortcut, and tries to make one when that is due.
    pub(super) fn visit_token(&mut self, token: RuleId, inside: RuleId) {
        let visits = self.count_visit(token);
        if visits >= FIRST_ANALYSIS && visits.is_power_of_two() {
            self.slot_mut(token).scan = self.scan(inside).map(Box::new);
        }
    }

    /// The table for a layout rule.
    pub(super) fn spacing(&mut self, layout: RuleId) -> Rc<Spacing> {
        if let Some(known) = self.slot(layout).spacing.clone()
            && (known.settled || !self.count_visit(layout).is_power_of_two())
        {
            return known;
        }
        self.new_spacing(layout)
    }

    /// As [`Self::spacing`], from all the links that have been bound.
    pub(super) fn new_spacing(&mut self, layout: RuleId) -> Rc<Spacing> {
        let mut analysis = Analysis::new(self);
        let mut gaps = [Gap::Stop; 256];
        analysis.add_gaps(layout, &mut gaps, 0);
        let spacing = Rc::new(Spacing { gaps, settled: analysis.settled });
        if self.slot_mut(layout).spacing.replace(spacing.clone()).is_none() {
            self.studied.push(layout);
        }
        spacing
    }

    fn count_visit(&mut self, rule: RuleId) -> u32 {
        if self.slot(rule).visits == 0 {
            self.studied.push(rule);
        }
        let visits = &mut self.slot_mut(rule).visits;
        *visits = visits.wrapping_add(1);
        *visits
    }
}
