//! Drives a match: a frame that runs the engine until it needs Navel code, and calls that code.

use navel_compiler::ir::SiteId;
use navel_core::FailureKind;
use navel_core::engine::{Action, Goal, Matcher, Origin, Reply, Request, RuleFault, RuleId};
use navel_runtime::print::misfit;
use navel_runtime::{Snag, Value, list, string};

use super::Interpreter;
use crate::code::Own;
use crate::parsing::{
    ActiveMatch, Awaiting, Builder, Engine, Parsing, Purpose, problem_value, texts_of,
};
use crate::profile::Work;
use crate::stack::Next;
use crate::stop::{Fault, Outcome, Stop};
use crate::traces::Tier;

/// This many matches inside one another, all of the same length of text, is endless recursion.
const MOST_MATCHES_IN_PLACE: usize = 20_000;

impl<'h> Interpreter<'_, '_, 'h> {
    /// Makes the running frame, whose callee is `rule`, match its argument.
    pub(super) fn apply_rule(&mut self, rule: RuleId) -> Outcome<'h, ()> {
        let goal = Goal { cover: self.job.reached.is_some(), ..Goal::prefix(rule) };
        match self.parsing.new_match(self.heap, goal, Purpose::Apply, self.stack[0]) {
            // A call cannot be retried, so the prelude evaluates the text and calls again.
            Err(Snag::Settle(..) | Snag::Force(_)) => {
                self.stack[1] = self.stack[0];
                self.stack[0] = self.stack.callee();
                self.stack.set_callee(self.program.globals.prelude("_apply_to_forced"));
                self.apply(2)
            }
            active => self.begin_match(active?),
        }
    }

    pub(super) fn begin_match(&mut self, mut active: Box<ActiveMatch<'h>>) -> Outcome<'h, ()> {
        let long_ago = self
            .parsing
            .matches
            .len()
            .checked_sub(MOST_MATCHES_IN_PLACE)
            .map(|index| &self.parsing.matches[index]);
        if long_ago.is_some_and(|outer| outer.length() == active.length()) {
            return Err(RuleFault::NoProgress.diagnostic().into());
        }
        if let Engine::Matcher(matcher) = &mut active.engine
            && self.traces.budget.tier == Tier::Shaky
            && matcher.goal().is_one_of_many
        {
            matcher.hasten();
        }
        active.base = self.stack.base;
        self.parsing.matches.push(active);
        self.stack.go_on(Own::Match.point(), Next::After);
        // A match takes room outside the heap, and recursion through rules makes many.
        let Parsing { matches, matches_at_collection, .. } = &self.parsing;
        if matches.len() > matches_at_collection * 5 / 4 + MOST_MATCHES_IN_PLACE {
            self.heap.ask_for_collection();
        }
        Ok(())
    }

    fn innermost(&mut self) -> &mut ActiveMatch<'h> {
        let Some(active) = self.parsing.matches.last_mut() else {
            unreachable!("a match's frame has a match")
        };
        active
    }

    pub(super) fn continue_match(&mut self) -> Outcome<'h, ()> {
        self.collect_if_wanted(Own::WINDOW)?;
        let mut reply = self.reply()?;
        loop {
            let Some(active) = self.parsing.matches.last_mut() else { return Ok(()) };
            active.awaiting = Awaiting::Nothing;
            let (input, steps) = (active.input(), &mut self.fuel.moves);
            let mut trees = Builder { heap: self.heap, buffer: None };
            let request = match &mut active.engine {
                Engine::Matcher(matcher) => {
                    trees.buffer = Some(active.buffer);
                    matcher.run(reply, &mut self.parsing.grammar, &mut trees, input, steps)
                }
                Engine::Generator(generator) => {
                    generator.run(reply, &mut self.parsing.grammar, &mut trees, steps)
                }
            };
            let (awaiting, function, argument) = match request {
                Request::Resolve { link, source } => {
                    active.awaiting = Awaiting::Link;
                    self.resolve_link(link, source)?;
                    reply = Reply::Continue;
                    continue;
                }
                Request::Pause => {
                    self.fuel.refuel_matcher(self.heap)?;
                    self.take_sample(Work::Matching);
                    self.stack.go_on(Own::Match.point(), Next::After);
                    return Ok(());
                }
                Request::Finished(succeeded) => return self.finish_match(succeeded),
                Request::Fault { rule, fault, .. } => return Err(self.rule_fault(rule, &fault)),
                Request::Apply { rule, function, position, whole } => {
                    if let Engine::Generator(generator) = &active.engine {
                        (active.buffer, active.end) =
                            (self.heap.buffer(generator.text(), None)?, generator.text().len());
                    }
                    let rest = self.heap.slice(active.buffer, position as usize..active.end);
                    let site = SiteId(self.parsing.grammar.origin(rule).0);
                    (Awaiting::Function { site, position, whole }, function, rest)
                }
                Request::Act { action, function, tree, .. } => {
                    (Awaiting::Action(action), function, tree)
                }
                Request::Offer { function } => (Awaiting::Offer, function, Value::NIL),
            };
            active.awaiting = awaiting;
            return self.call_from(Own::Match, function, &[argument]);
        }
    }

    /// Binds a link to what its source stands for now.
    pub fn resolve_link(&mut self, link: RuleId, source: Value<'h>) -> Outcome<'h, ()> {
        let origin = self.parsing.grammar.origin(link);
        let mut resolve = || {
            let value = match (source.as_global(), source.as_later().map(|later| later.get())) {
                (Some(slot), _) => {
                    self.program.globals.assume(slot).map_or_else(|| self.global(slot), Ok)?
                }
                (_, Some(Value::UNSET)) => {
                    return Err(Stop::fault(
                        "this rule is reached before its `let` has given it a value",
                    ));
                }
                (_, later) => later.unwrap_or(source).forced()?,
            };
            let misfit =
                || misfit(self.heap, "an item of a rule", "a rule, a string or a function", value);
            Ok(self.parsing.rule_of(self.heap, value, origin)?.ok_or_else(misfit)?)
        };
        let target = resolve().map_err(|stop: Stop| stop.blaming(SiteId(origin.0)))?;
        self.parsing.grammar.bind(link, target);
        Ok(())
    }

    fn rule_fault(&self, rule: RuleId, fault: &RuleFault) -> Stop<'h> {
        let active = self.parsing.matches.last();
        match active
            .filter(|active| active.purpose == Purpose::Tool && *fault == RuleFault::TooDeep)
        {
            Some(active) => Fault::new(
                FailureKind::Rejected,
                fault.diagnostic().at(active.place(&self.program.sources)),
            )
            .into(),
            None => {
                Stop::from(fault.diagnostic()).blaming(SiteId(self.parsing.grammar.origin(rule).0))
            }
        }
    }

    /// What the result of the call that has just returned says to the engine.
    fn reply(&mut self) -> Outcome<'h, Reply<Value<'h>>> {
        let result = self.stack[1];
        let active = self.innermost();
        let awaiting = active.awaiting;
        if let Some(refusal) = active.refusal.take() {
            return Ok(Reply::Refused(refusal));
        }
        Ok(match awaiting {
            Awaiting::Nothing
            | Awaiting::Link
            | Awaiting::Action(Action::Watch | Action::Leave) => Reply::Continue,
            Awaiting::Action(Action::Map) => Reply::Value(result),
            Awaiting::Action(Action::Then) => {
                let rule = self.parsing.rule_of(self.heap, result, Origin::default())?;
                let rule = rule.ok_or_else(|| {
                    misfit(self.heap, "`followed_by`", "its function to give a rule", result)
                })?;
                Reply::Rule(self.parsing.grammar.linked(rule, Origin::default()))
            }
            Awaiting::Offer => Reply::Texts(texts_of(self.heap, result)?),
            Awaiting::Function { site, position, whole } => self
                .function_reply(result, position as usize, whole)
                .map_err(|stop| stop.blaming(site))?,
        })
    }

    fn function_reply(
        &mut self,
        result: Value<'h>,
        position: usize,
        whole: bool,
    ) -> Outcome<'h, Reply<Value<'h>>> {
        const WHAT: &str = "a function that stands as a rule";
        let Some((tree, rest)) = result.as_pair() else {
            return Err(misfit(self.heap, WHAT, "to give `tree:rest`", result).into());
        };
        let tree = tree.forced()?;
        if tree == Value::NIL {
            return Ok(Reply::Failed);
        }
        let rest = rest.forced()?;
        let (text, left) = (
            &self.innermost().input()[position..],
            string::slice(self.heap, rest)?.map(|slice| slice.bytes()),
        );
        let is_suffix = |left: &&[u8]| {
            left.len() <= text.len() && left.as_ptr_range().end == text.as_ptr_range().end
                || text.ends_with(left)
        };
        let Some(left) = left.filter(is_suffix) else {
            return Err(
                misfit(self.heap, WHAT, "to give the end of its text as the rest", rest).into()
            );
        };
        let items = if whole { None } else { list::tree_items(self.heap, tree)? };
        Ok(Reply::Matched {
            items: items.unwrap_or(vec![tree]),
            end: (position + text.len() - left.len()) as u32,
        })
    }

    fn finish_match(&mut self, succeeded: bool) -> Outcome<'h, ()> {
        let Some(active) = self.parsing.matches.pop() else { return Ok(()) };
        let result = match &active.engine {
            Engine::Matcher(matcher) => self.match_result(&active, matcher, succeeded)?,
            Engine::Generator(generator) if succeeded => self.heap.text(generator.text())?,
            Engine::Generator(_) => Value::FALSE,
        };
        if active.purpose == Purpose::Tool {
            self.parsing.matches.push(active);
            self.heap.age();
            self.take_sample(Work::Matching);
        }
        self.stack.leave_with(self.code, result);
        Ok(())
    }

    fn match_result(
        &mut self,
        active: &ActiveMatch<'h>,
        matcher: &Matcher<Value<'h>>,
        succeeded: bool,
    ) -> Outcome<'h> {
        if let Some(outer) = self.parsing.matches.last_mut()
            && let Engine::Matcher(enclosing) = &mut outer.engine
            && matches!(outer.awaiting, Awaiting::Function { .. })
            && (outer.buffer, outer.end) == (active.buffer, active.end)
        {
            enclosing.absorb(matcher);
        }
        if let Some(reached) = &self.job.reached {
            reached.extend(matcher.taken().map(|origin| origin.0));
        }
        let mut trees = Builder { heap: self.heap, buffer: Some(active.buffer) };
        let tree = if succeeded && matcher.goal().tree {
            matcher.tree(&self.parsing.grammar, &mut trees)
        } else {
            Value::NIL
        };
        let rest = self.heap.slice(active.buffer, matcher.progress.position() as usize..active.end);
        Ok(match (active.purpose, matcher.is_clean()) {
            (Purpose::Apply, true) => self.heap.pair(tree, rest),
            (Purpose::Apply, false) => self.heap.pair(Value::NIL, self.stack[0]),
            (Purpose::Parse, true) => {
                let result = if matcher.goal().whole { tree } else { self.heap.pair(tree, rest) };
                self.heap.named_field("parsed", result)
            }
            (Purpose::Parse, false) => {
                let source = active.source(&self.program.sources);
                let problems: Vec<_> = active
                    .diagnostics(&self.parsing.grammar, &self.program.sources)
                    .iter()
                    .map(|problem| problem_value(self.heap, problem, &source, active.buffer))
                    .collect::<Result<_, _>>()?;
                let problems = self.heap.list(&problems);
                let tag = if matcher.wants_more(active.end) { "unfinished" } else { "rejected" };
                self.heap.named_field(tag, problems)
            }
            (Purpose::Sibling, _) => {
                self.parsing.adopt(active, &self.program.sources, self.job);
                tree
            }
            (Purpose::Tool | Purpose::Generate, _) => {
                if succeeded {
                    tree
                } else {
                    Value::UNSET
                }
            }
        })
    }
}
