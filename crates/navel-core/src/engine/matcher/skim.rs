//! A shortcut through a long text of which no tree is wanted. It can only say that the text is valid.
//!
//! It recurses plainly, with no frames, no memory of results and no list of what was expected. So it
//! gives up, and the matcher starts afresh, on meeting an error, a function, left recursion, deep
//! nesting, or more backtracking than the length of the text accounts for.

use std::rc::Rc;

use super::{Goal, Machine, Request};
use crate::engine::first::{Gap, Spacing};
use crate::engine::{Grammar, Node, RuleId, Trees, UNBOUNDED};

const SHORTEST_TEXT: usize = 4096;
const STEPS_A_BYTE: usize = 8;
/// No limit is checked meanwhile, so this is about a second's work.
const MOST_STEPS: usize = 100_000_000;
/// Bounds the native stack.
const DEEPEST: u32 = 300;
const NO_GAP: (usize, usize) = (usize::MAX, 0);

/// The steps that skimming may take, over all of its tries.
fn allowance(goal: Goal, length: usize) -> usize {
    let length = length - goal.start as usize;
    let is_apt = goal.whole && !goal.tree && !goal.trace && !goal.cover && length >= SHORTEST_TEXT;
    if is_apt { (STEPS_A_BYTE * length).min(MOST_STEPS) } else { 0 }
}

struct Skim<'a, V> {
    grammar: &'a mut Grammar<V>,
    input: &'a [u8],
    /// `None` inside a token.
    layout: Option<(RuleId, Rc<Spacing>)>,
    /// Where the last run of this layout began and ended.
    gap: (usize, usize),
    /// Once these are used up, nothing matches and no result counts.
    steps: usize,
    /// The link that it has stopped at, and the steps that it had left.
    unbound: Option<(RuleId, usize)>,
}

impl<T: Trees> Machine<'_, T> {
    /// Finishes the match, or asks for a link to be bound in order to try again.
    #[cold]
    pub(super) fn skim(&mut self) -> Option<Request<T::Value>> {
        let Goal { rule, layout, start, .. } = self.matcher.goal;
        let steps = self
            .matcher
            .skimming
            .replace(0)
            .unwrap_or(allowance(self.matcher.goal, self.input.len()));
        let layout = (steps > 0).then(|| (layout, self.grammar.spacing(layout)));
        let mut skim = Skim {
            grammar: self.grammar,
            input: self.input,
            layout,
            gap: NO_GAP,
            steps,
            unbound: None,
        };
        let end = skim.rule(rule, start as usize, 0).map(|end| skim.start(end, 0));
        if let Some((link, steps)) = skim.unbound
            && let Node::Link { source: Some(source), .. } = skim.grammar.node(link)
        {
            self.matcher.skimming = Some(steps);
            return Some(Request::Resolve { link, source: source.clone() });
        }
        let end = end.filter(|&end| end == self.input.len() && skim.steps > 0)?;
        (self.matcher.progress.position, self.matcher.succeeded) = (end as u32, true);
        Some(Request::Finished(true))
    }
}

impl<V> Skim<'_, V> {
    fn give_up(&mut self) -> Option<usize> {
        self.steps = 0;
        None
    }

    /// Where the layout from `at` ends.
    #[inline(always)]
    fn start(&mut self, at: usize, depth: u32) -> usize {
        if self.gap.0 != at {
            self.gap = (at, self.skip(at, depth));
        }
        self.gap.1
    }

    #[inline(always)]
    fn skip(&mut self, mut at: usize, depth: u32) -> usize {
        while let Some((layout, spacing)) = &self.layout {
            let gap = |at: usize| {
                self.input.get(at).map_or(Gap::Stop, |&byte| spacing.gaps[usize::from(byte)])
            };
            while gap(at) == Gap::Skip {
                at += 1;
            }
            match (gap(at) == Gap::AskRule, *layout) {
                (true, layout)
                    if let Some(end) =
                        self.with_layout(None, layout, at, depth).filter(|&end| end > at) =>
                {
                    at = end
                }
                _ => break,
            }
        }
        at
    }

    #[inline(never)]
    fn with_layout(
        &mut self,
        layout: Option<RuleId>,
        rule: RuleId,
        at: usize,
        depth: u32,
    ) -> Option<usize> {
        let inner = layout.map(|layout| (layout, self.grammar.spacing(layout)));
        let outer = std::mem::replace(&mut self.layout, inner);
        self.gap = NO_GAP;
        let end = self.rule(rule, at, depth + 1);
        (self.layout, self.gap) = (outer, NO_GAP);
        end
    }

    /// A mask of the parts of a choice or repeat that the next byte does not rule out.
    #[inline(always)]
    fn viable(&mut self, rule: RuleId, at: usize, depth: u32) -> u32 {
        self.grammar.visit(rule);
        let start = self.start(at, depth);
        let next = self.input.get(start).map_or(256, |&byte| usize::from(byte));
        self.grammar.slot(rule).dispatch.as_ref().map_or(u32::MAX, |it| it.options[next])
    }

    #[inline(always)]
    fn part(&self, rule: RuleId, index: usize) -> Option<RuleId> {
        match self.grammar.node(rule) {
            Node::Sequence(parts) | Node::Choice(parts) => parts.get(index).copied(),
            _ => None,
        }
    }

    /// Where a match from `at` ends. What needs no recursion is done in the caller.
    #[inline(always)]
    fn rule(&mut self, mut rule: RuleId, at: usize, depth: u32) -> Option<usize> {
        loop {
            self.steps = self.steps.checked_sub(1)?;
            rule = match *self.grammar.node(rule) {
                Node::Link { target: Some(inner), .. }
                | Node::Hidden(inner)
                | Node::Called { rule: inner, .. }
                | Node::Offer { rule: inner, .. }
                | Node::Recover { rule: inner, .. } => inner,
                Node::Literal { .. } | Node::Class(_) | Node::Words(_) | Node::End => {
                    let start = self.start(at, depth);
                    return Some(
                        start + self.grammar.node(rule).match_terminal(&self.input[start..])?,
                    );
                }
                _ if depth > DEEPEST => return self.give_up(),
                _ => return self.compound(rule, at, depth + 1),
            };
        }
    }

    #[inline(never)]
    fn compound(&mut self, rule: RuleId, mut at: usize, depth: u32) -> Option<usize> {
        match *self.grammar.node(rule) {
            Node::Sequence(ref items) => (0..items.len())
                .try_fold(at, |at, index| self.rule(self.part(rule, index)?, at, depth)),
            Node::Choice(_)
                if self
                    .grammar
                    .slot(rule)
                    .dispatch
                    .as_ref()
                    .is_some_and(|it| it.recursive != 0) =>
            {
                self.give_up()
            }
            Node::Choice(_) => {
                let mut untried = self.viable(rule, at, depth);
                loop {
                    let option = self.part(rule, untried.trailing_zeros() as usize)?;
                    if let Some(end) = self.rule(option, at, depth) {
                        return Some(end);
                    }
                    untried &= untried - 1;
                }
            }
            Node::Repeat { rule: body, min, max } => {
                let mut count = 0;
                while count < max
                    && self.viable(rule, at, depth) != 0
                    && let Some(end) = self.rule(body, at, depth)
                {
                    if end == at && max == UNBOUNDED {
                        return self.give_up();
                    }
                    (at, count) = (end, count + 1);
                }
                (count >= min).then_some(at)
            }
            Node::Token(inner) => {
                let (start, mut furthest) = (self.start(at, depth), 0);
                let scanned = self
                    .grammar
                    .slot(rule)
                    .scan
                    .as_ref()
                    .map(|scan| scan.run(self.input, start, &mut furthest));
                let Some(end) = scanned.filter(|_| furthest < usize::MAX) else {
                    self.grammar.visit_token(rule, inner);
                    return self.with_layout(None, inner, start, depth);
                };
                // A long token that is tried again and again is backtracking too.
                self.steps = self.steps.saturating_sub(
                    end.unwrap_or(0).max(furthest).saturating_sub(start) / STEPS_A_BYTE,
                );
                end
            }
            Node::Ahead { rule, wanted } => {
                (self.rule(rule, at, depth).is_some() == wanted).then_some(at)
            }
            Node::Layout { layout, rule } => self.with_layout(Some(layout), rule, at, depth),
            Node::Link { .. } => {
                self.unbound = Some((rule, self.steps));
                self.give_up()
            }
            _ => self.give_up(),
        }
    }
}
