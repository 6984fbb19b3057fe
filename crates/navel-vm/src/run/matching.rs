//! Drives a match: a frame that runs the engine until it needs Navel code, and calls that code.

use navel_core::FailureKind;
use navel_core::engine::{self, Action, Goal, Matcher, Reply, Request, RuleId};

use super::active::{ActiveMatch, Awaiting, Builder, Engine, Purpose};
use super::dispatch::Pc;
use super::{Outcome, Stop};
use crate::Vm;
use crate::compile::bytecode::MATCH;
use crate::compile::ir::SiteId;
use crate::value::{Class, Value};

/// The registers of a match's frame: the text, then the result of the last call.
const REGISTERS: usize = 2;
/// This many matches inside one another, all of the same length of text, is endless recursion.
const MOST_MATCHES_IN_PLACE: usize = 20_000;

impl Vm {
    /// Makes the running frame, whose callee is `rule`, match its argument.
    pub(super) fn apply_rule(&mut self, rule: RuleId) -> Outcome<()> {
        match self.new_match(Goal::prefix(rule), Purpose::Apply, self.stack[0]) {
            // A call cannot be retried, so the prelude evaluates the text and calls again.
            Err(Stop::Settle(..) | Stop::Force(_)) => {
                self.stack[1] = self.stack[0];
                self.stack[0] = self.stack.callee();
                self.stack.set_callee(self.globals.prelude("_apply_to_forced"));
                self.apply(2)
            }
            active => self.begin_match(active?),
        }
    }

    /// A match of `text`. One that a function starts as part of another has its layout and context.
    pub(crate) fn new_match(
        &mut self,
        mut goal: Goal,
        purpose: Purpose,
        text: Value,
    ) -> Outcome<Box<ActiveMatch>> {
        let Some(slice) = self.as_slice(text)? else {
            return Err(self.misfit("a rule", "a string to match", text));
        };
        let outer = self.matches.last().filter(|outer| !outer.is_reaching_an_item());
        if let Some(outer) =
            outer.filter(|outer| matches!(outer.awaiting, Awaiting::Function { .. }))
        {
            goal.layout = outer.matcher().map_or(goal.layout, Matcher::layout);
        }
        let context = outer.and_then(|outer| outer.progress().context().copied());
        goal.start = slice.span.start as u32;
        goal.cover = self.coverage.is_some();
        let matcher = Matcher::new(&mut self.grammar, goal, context);
        Ok(ActiveMatch::new(Engine::Matcher(matcher), purpose, slice.buffer, slice.span.end))
    }

    pub(super) fn begin_match(&mut self, mut active: Box<ActiveMatch>) -> Outcome<()> {
        self.make_room()?;
        let long_ago =
            self.matches.len().checked_sub(MOST_MATCHES_IN_PLACE).map(|index| &self.matches[index]);
        if long_ago.is_some_and(|outer| outer.length() == active.length()) {
            return Err(engine::Fault::NoProgress.diagnostic().into());
        }
        active.base = self.stack.base;
        self.matches.push(active);
        self.stack.pc = Pc::inside(&MATCH);
        // A match takes room outside the heap, and recursion through rules makes many.
        self.heap.wants_collection |=
            self.matches.len() > self.budget.matches_at_collection * 5 / 4 + MOST_MATCHES_IN_PLACE;
        Ok(())
    }

    fn innermost(&mut self) -> &mut ActiveMatch {
        let Some(active) = self.matches.last_mut() else {
            unreachable!("a match's frame has a match")
        };
        active
    }

    pub(super) fn continue_match(&mut self) -> Outcome<()> {
        if self.heap.wants_collection {
            self.collect_below(self.stack.base + REGISTERS)?;
        }
        let mut reply = self.reply()?;
        loop {
            let Some(active) = self.matches.last_mut() else { return Ok(()) };
            active.awaiting = Awaiting::Nothing;
            let (input, steps) = (active.input(), &mut self.budget.matcher_fuel);
            let mut trees = Builder { heap: &mut self.heap, buffer: None };
            let request = match &mut active.engine {
                Engine::Matcher(matcher) => {
                    trees.buffer = Some(active.buffer);
                    matcher.run(reply, &mut self.grammar, &mut trees, input, steps)
                }
                Engine::Generator(generator) => {
                    generator.run(reply, &mut self.grammar, &mut trees, steps)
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
                    self.budget.refuel_matcher()?;
                    self.stack.pc = Pc::inside(&MATCH);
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
                    let site = SiteId(self.grammar.origin(rule).0);
                    (Awaiting::Function { site, position, whole }, function, rest)
                }
                Request::Act { action, function, tree, .. } => {
                    (Awaiting::Action(action), function, tree)
                }
                Request::Offer { function } => (Awaiting::Offer, function, Value::NIL),
            };
            active.awaiting = awaiting;
            return self.call_from(&MATCH, function, &[argument]);
        }
    }

    /// Binds a link to what its source stands for now.
    pub(crate) fn resolve_link(&mut self, link: RuleId, source: Value) -> Outcome<()> {
        let origin = self.grammar.origin(link);
        let resolve = |vm: &mut Self| {
            let value = match (source.as_global(), source.slots(Class::Later)) {
                (Some(slot), _) => {
                    vm.globals.assume(slot).map_or_else(|| vm.global_value(slot), Ok)?
                }
                (_, Some([later])) if later.get() == Value::UNSET => {
                    return Err(Stop::fault(
                        "this rule is reached before its `let` has given it a value",
                    ));
                }
                (_, Some([later])) => later.get(),
                _ => source.settled().ok_or(Stop::Force(source))?,
            };
            vm.rule_of_value(value, origin)?.ok_or_else(|| {
                vm.misfit("an item of a rule", "a rule, a string or a function", value)
            })
        };
        let target = resolve(self).map_err(|stop| stop.blaming(SiteId(origin.0)))?;
        self.grammar.bind(link, target);
        Ok(())
    }

    fn rule_fault(&self, rule: RuleId, fault: &engine::Fault) -> Stop {
        let active = self.matches.last();
        match active
            .filter(|active| active.purpose == Purpose::Tool && *fault == engine::Fault::TooDeep)
        {
            Some(active) => Stop::of_kind(
                FailureKind::Rejected,
                fault.diagnostic().at(active.place(&self.sources)),
            ),
            None => Stop::from(fault.diagnostic()).blaming(SiteId(self.grammar.origin(rule).0)),
        }
    }

    /// What the result of the call that has just returned says to the engine.
    fn reply(&mut self) -> Outcome<Reply<Value>> {
        let result = self.stack[1];
        let active = self.innermost();
        let awaiting = active.awaiting;
        if let Some(refusal) = active.refusal.take() {
            return Ok(Reply::Refused(refusal));
        }
        Ok(match awaiting {
            Awaiting::Nothing | Awaiting::Link | Awaiting::Action(Action::Watch) => Reply::Continue,
            Awaiting::Action(Action::Map) => Reply::Value(result),
            Awaiting::Action(Action::Then) => {
                let rule = self.rule_of_value(result, engine::Origin::default())?;
                let rule = rule.ok_or_else(|| {
                    self.misfit("`followed_by`", "its function to give a rule", result)
                })?;
                Reply::Rule(self.grammar.linked(rule, engine::Origin::default()))
            }
            Awaiting::Offer => Reply::Texts(self.texts_of(result)?),
            Awaiting::Function { site, position, whole } => self
                .function_reply(result, position as usize, whole)
                .map_err(|stop| stop.blaming(site))?,
        })
    }

    fn function_reply(
        &mut self,
        result: Value,
        position: usize,
        whole: bool,
    ) -> Outcome<Reply<Value>> {
        const WHAT: &str = "a function that stands as a rule";
        let Some((tree, rest)) = result.as_pair() else {
            return Err(self.misfit(WHAT, "to give `tree:rest`", result));
        };
        let tree = tree.settled().ok_or(Stop::Force(tree))?;
        if tree == Value::NIL {
            return Ok(Reply::Failed);
        }
        let rest = rest.settled().ok_or(Stop::Force(rest))?;
        let (text, left) = (
            &self.innermost().input()[position..],
            self.as_slice(rest)?.map(|slice| slice.bytes()),
        );
        let is_suffix = |left: &&[u8]| {
            left.len() <= text.len() && left.as_ptr_range().end == text.as_ptr_range().end
                || text.ends_with(left)
        };
        let Some(left) = left.filter(is_suffix) else {
            return Err(self.misfit(WHAT, "to give the end of its text as the rest", rest));
        };
        let items = if whole { None } else { self.tree_items(tree)? };
        Ok(Reply::Matched {
            items: items.unwrap_or(vec![tree]),
            end: (position + text.len() - left.len()) as u32,
        })
    }

    fn finish_match(&mut self, succeeded: bool) -> Outcome<()> {
        let Some(mut active) = self.matches.pop() else { return Ok(()) };
        active.succeeded = succeeded;
        let result = match &active.engine {
            Engine::Matcher(matcher) => self.match_result(&active, matcher, succeeded)?,
            Engine::Generator(generator) if succeeded => self.heap.text(generator.text())?,
            Engine::Generator(_) => Value::FALSE,
        };
        if active.purpose == Purpose::Tool {
            self.finished = Some(active);
        }
        self.leave_with(result);
        Ok(())
    }

    fn match_result(
        &mut self,
        active: &ActiveMatch,
        matcher: &Matcher<Value>,
        succeeded: bool,
    ) -> Outcome {
        if let Some(outer) = self.matches.last_mut()
            && let Engine::Matcher(enclosing) = &mut outer.engine
            && matches!(outer.awaiting, Awaiting::Function { .. })
            && (outer.buffer, outer.end) == (active.buffer, active.end)
        {
            enclosing.absorb(matcher);
        }
        if let Some(reached) = &mut self.coverage {
            reached.extend(matcher.taken().map(|origin| SiteId(origin.0)));
        }
        let mut trees = Builder { heap: &mut self.heap, buffer: Some(active.buffer) };
        let tree = if succeeded && matcher.goal().tree {
            matcher.tree(&self.grammar, &mut trees)
        } else {
            Value::NIL
        };
        let rest = self.heap.slice(active.buffer, matcher.progress.position() as usize..active.end);
        Ok(match (active.purpose, matcher.is_clean()) {
            (Purpose::Apply, true) => self.heap.pair(tree, rest),
            (Purpose::Apply, false) => self.heap.pair(Value::NIL, self.stack[0]),
            (Purpose::Parse, true) => {
                let result = if matcher.goal().whole { tree } else { self.heap.pair(tree, rest) };
                self.heap.field(self.grammar.tag("parsed"), result)
            }
            (Purpose::Parse, false) => {
                let source = active.source(&self.sources);
                let problems: Vec<Value> = active
                    .diagnostics(self)
                    .iter()
                    .map(|problem| self.problem_value(problem, &source, active.buffer))
                    .collect::<Outcome<_>>()?;
                let problems = self.heap.list(&problems);
                let tag = if matcher.wants_more(active.end) { "unfinished" } else { "rejected" };
                self.heap.field(self.grammar.tag(tag), problems)
            }
            (Purpose::Tool | Purpose::Generate, _) => tree,
        })
    }
}
