//! The random decisions: which option, how many rounds, and how the spare tokens are shared out.

use super::cost::ENDLESS;
use super::{Generator, Next, Part, Task};
use crate::engine::{Grammar, Node, RuleId, UNBOUNDED};

impl<V: Clone> Generator<V> {
    pub(super) fn sequence(&mut self, task: Task, next: usize, grammar: &Grammar<V>) -> Next {
        let Node::Sequence(items) = grammar.node(task.rule) else { return Next::Fail };
        let Some((&item, later)) = items[next..].split_first() else { return Next::Succeed };
        if matches!(grammar.node(item), Node::Ahead { .. }) {
            self.push(Task { rule: item, ..task }, Part::Ahead);
        }
        if !later.is_empty() {
            self.push(task, Part::Sequence { next: next + 1 });
        }
        let reserved =
            later.iter().fold(0, |sum: u32, &item| sum.saturating_add(self.costs.of(item)));
        let slack = self.slack(task, reserved.saturating_add(self.costs.of(item)));
        let rivals = later.iter().filter(|&&other| can_grow(grammar, other)).count() as u32;
        let share = if rivals == 0 { slack } else { self.random.u32(0..=2 * slack / (rivals + 1)) };
        Next::Enter(Task {
            rule: item,
            limit: self.written.saturating_add(self.costs.of(item)).saturating_add(share),
        })
    }

    pub(super) fn choose(&mut self, task: Task, tried: u32, grammar: &Grammar<V>) -> Next {
        let Node::Choice(options) = grammar.node(task.rule) else { return Next::Fail };
        let open =
            options.iter().copied().enumerate().filter(|&(index, option)| {
                tried >> index & 1 == 0 && self.costs.of(option) != ENDLESS
            });
        let Some(cheapest) = open.clone().map(|(_, option)| self.costs.of(option)).min() else {
            return Next::Fail;
        };
        let affordable = open.filter(|&(_, option)| {
            // Leaves seldom have tokens to spare, so a longer option may overdraw a little, once.
            let credit = if self.times_taken(option) > 0 {
                0
            } else if self.mode.lexical {
                5
            } else {
                2
            };
            self.costs.of(option) <= self.slack(task, 0).max(cheapest).saturating_add(credit)
        });
        let affordable: Vec<_> = affordable.collect();
        let weighted: Vec<_> = affordable
            .into_iter()
            .map(|(index, option)| (index, option, self.weight(task, option, grammar)))
            .collect();
        let mut point =
            self.random.f64() * weighted.iter().map(|(_, _, weight)| weight).sum::<f64>();
        let chosen = weighted.iter().find(|(_, _, weight)| {
            point -= weight;
            point <= 0.0
        });
        let Some(&(index, option, _)) = chosen.or(weighted.last()) else { return Next::Fail };
        *self.taken.entry(option).or_default() += 1;
        self.push(task, Part::Choice { tried: tried | 1 << index, option });
        Next::Enter(Task { rule: option, ..task })
    }

    /// Favours options that have been taken less, and those that can use the tokens to spare. One
    /// that only leads to further choices counts for several, so that the first levels of a
    /// precedence table do not take all the tokens.
    fn weight(&mut self, choice: Task, option: RuleId, grammar: &Grammar<V>) -> f64 {
        const PLENTY: u32 = 12;
        let node = grammar.node(option);
        let leads_to = if let Node::Link { tag: None, target: Some(rule), .. } = *node {
            rule
        } else {
            option
        };
        if matches!(grammar.node(leads_to), Node::Choice(_) | Node::Called { .. }) {
            return 3.0;
        }
        let is_loop = node.parts().any(|part| grammar.node(part).wrapped() == Some(choice.rule));
        if let Some(leanings) = &mut self.leanings {
            let leaning = *leanings.entry(option).or_insert_with(|| self.random.f64().powi(8));
            return leaning * if is_loop { 4.0 } else { 1.0 };
        }
        let appeal = match self.slack(choice, 0) {
            _ if is_loop => 0.6,
            PLENTY.. if can_grow(grammar, option) => 4.0,
            _ => 1.0,
        };
        appeal / (0.1 + f64::from(self.times_taken(option))).sqrt() / 3.0
    }

    fn times_taken(&self, option: RuleId) -> u32 {
        self.taken.get(&option).copied().unwrap_or(0)
    }

    pub(super) fn round(
        &mut self,
        task: Task,
        count: u32,
        wanted: u32,
        grammar: &Grammar<V>,
    ) -> Next {
        let Node::Repeat { rule, min, max } = *grammar.node(task.rule) else { return Next::Fail };
        let cost = self.costs.of(rule);
        if count >= wanted || count >= min && self.slack(task, 0) < cost {
            return Next::Succeed;
        }
        let slack = self.slack(task, cost.saturating_mul(wanted - count));
        let share = self.random.u32(0..=2 * slack / (wanted - count)).min(slack);
        self.push(task, Part::Repeat { count, wanted });
        self.wants_line |= max == UNBOUNDED
            && !self.mode.lexical
            && matches!(grammar.node(rule), Node::Link { .. });
        let share = if count + 1 == wanted { slack } else { share };
        Next::Enter(Task { rule, limit: self.written.saturating_add(cost).saturating_add(share) })
    }

    /// How often to write the body `rule` of a repeat.
    pub(super) fn rounds(&mut self, task: Task, rule: RuleId, min: u32, max: u32) -> u32 {
        let affordable = self.slack(task, self.costs.of(task.rule)) / self.costs.of(rule).max(1);
        let most = if self.mode.lexical { affordable } else { (2 * affordable).isqrt() };
        let more = if max == UNBOUNDED {
            self.random.u32(0..=most).max(self.random.u32(0..=most))
        } else {
            self.random.u32(0..=most.min(max - min))
        };
        // A program that can be empty should seldom be.
        let more = if self.written == 0 && most > 0 && self.random.u32(..50) > 0 {
            more.max(1)
        } else {
            more
        };
        min.saturating_add(more).min(max)
    }
}

/// Whether `rule` may be written in more tokens than it needs.
fn can_grow<V>(grammar: &Grammar<V>, mut rule: RuleId) -> bool {
    for _ in 0..8 {
        match grammar.node(rule) {
            Node::Literal { .. } | Node::Class(_) | Node::Token(_) | Node::Ahead { .. } => {
                return false;
            }
            Node::Sequence(items) if items.is_empty() => return false,
            node => match node.wrapped() {
                Some(inner) => rule = inner,
                None => break,
            },
        }
    }
    true
}
