//! Parsing, completing, generating and outlining on behalf of the tools.

use navel_core::engine::{Action, Generator, Goal, Node, Origin, Outline, RuleId};
use navel_core::{Completions, Host, Parse, Source, Tree};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::compile::ir::SiteId;
use crate::run::{ActiveMatch, Engine, Purpose, Stop};
use crate::value::Value;
use crate::{Ended, Handle, Vm};

/// A schema may go on making rules for ever, so an outline follows only this many in a row.
const DEEPEST_SCHEMA: u32 = 24;
const MOST_OUTLINED: usize = 50_000;

/// What a parse starts from.
#[derive(Clone)]
pub struct Start {
    pub rule: Handle,
    pub layout: Option<Handle>,
    pub context: Option<Handle>,
}

/// A finished parse.
pub struct Match {
    /// All but the tree.
    pub summary: Parse,
    /// The tree, unless there is an error that could not be skipped.
    pub tree: Option<Handle>,
    /// The context at the end.
    pub context: Option<Handle>,
}

impl Vm {
    /// A value that can be an item of a rule, as a rule; `what` names it in a message.
    pub fn as_rule(
        &mut self,
        value: &Handle,
        what: &str,
        host: &mut dyn Host,
    ) -> Result<Handle, Ended> {
        self.call_prelude("_force_characters", &[value.value()], host)?;
        let rule = self.natively(|vm| {
            vm.rule_of_value(value.value(), Origin::default())?
                .ok_or_else(|| vm.misfit(what, "to be a rule", value.value()))
        })?;
        let rule = self.heap.rule(rule);
        Ok(self.hold(rule))
    }

    fn goal(start: &Start) -> Goal {
        let id = |handle: &Handle| handle.value().as_rule().unwrap_or(RuleId::FAIL);
        let layout = start.layout.as_ref().map_or(RuleId::BLANK, id);
        Goal { layout, whole: true, recover: true, ..Goal::prefix(id(&start.rule)) }
    }

    fn run_match(
        &mut self,
        mut goal: Goal,
        context: Option<Value>,
        source: &Source,
        host: &mut dyn Host,
    ) -> Result<Value, Ended> {
        source.check_length()?;
        let buffer = self.natively(|vm| vm.source_buffer(source))?;
        goal.start = source.start() as u32;
        goal.cover = self.coverage.is_some();
        if let Node::Layout { layout, .. } = *self.grammar.node(goal.rule) {
            goal.layout = layout;
        }
        let engine =
            Engine::Matcher(navel_core::engine::Matcher::new(&mut self.grammar, goal, context));
        let active = ActiveMatch::new(engine, Purpose::Tool, buffer, source.bytes().len());
        self.run_from_rust(host, |_| Err(Stop::Match(active)))
    }

    /// Parses all of `source`; `tree` and `trace` are as in [`Goal`].
    pub fn parse(
        &mut self,
        start: &Start,
        source: &Source,
        tree: bool,
        trace: bool,
        host: &mut dyn Host,
    ) -> Result<Match, Ended> {
        let context = start.context.as_ref().map(Handle::value);
        let value =
            self.run_match(Goal { tree, trace, ..Self::goal(start) }, context, source, host)?;
        let Some(active) = self.finished.take() else { unreachable!("a tool's match is kept") };
        let summary = active
            .matcher()
            .map(|matcher| matcher.summary(&self.grammar, source.bytes(), &|span| source.at(span)));
        Ok(Match {
            summary: summary.unwrap_or_default(),
            tree: active.succeeded.then(|| self.hold(value)),
            context: active.progress().context().map(|context| self.hold(*context)),
        })
    }

    /// The tree of a parse of `source`, for Rust.
    pub fn tree(
        &mut self,
        tag: &str,
        tree: &Handle,
        source: &Source,
        host: &mut dyn Host,
    ) -> Result<Tree, Ended> {
        self.call_prelude("force", &[tree.value()], host)?;
        self.natively(|vm| vm.tree_of_value(tag, tree.value(), source))
    }

    /// What could come after `source`.
    pub fn completions(
        &mut self,
        start: &Start,
        source: &Source,
        host: &mut dyn Host,
    ) -> Result<Completions, Ended> {
        self.run_match(Goal { tree: false, ..Self::goal(start) }, None, source, host)?;
        let (mut completions, active) = (Completions::default(), self.finished.take());
        let matcher = active.as_ref().and_then(|active| active.matcher());
        let Some((matcher, wanted)) =
            matcher.zip(matcher.and_then(|it| it.wanted_at(source.bytes().len())))
        else {
            return Ok(completions);
        };
        completions.literals = wanted.literals(&self.grammar);
        let offers = wanted.offers(&self.grammar).into_iter();
        let offers: Vec<_> = offers
            .map(|(function, state)| {
                (
                    self.hold(function),
                    matcher.progress.context_in(state).map(|context| self.hold(*context)),
                )
            })
            .collect();
        for (function, context) in offers {
            let ask = Node::Action {
                action: Action::Map,
                rule: RuleId::EMPTY,
                function: function.value(),
            };
            let goal = Goal::prefix(self.grammar.add(ask, Origin::default()));
            let texts = self.run_match(
                goal,
                context.as_ref().map(Handle::value),
                &Source::new("", ""),
                host,
            )?;
            let texts = self.call_prelude("force", &[texts], host)?;
            let texts = self.natively(|vm| vm.texts_of(texts))?;
            completions
                .names
                .extend(texts.iter().map(|text| String::from_utf8_lossy(text).into_owned()));
        }
        Ok(completions)
    }

    /// A random sentence, unless this seed leads nowhere.
    pub fn generate(
        &mut self,
        start: &Start,
        seed: u64,
        size: usize,
        host: &mut dyn Host,
    ) -> Result<Option<Vec<u8>>, Ended> {
        let goal = Self::goal(start);
        let engine = Engine::Generator(Generator::new(goal.rule, goal.layout, seed, size));
        let buffer = self.natively(|vm| Ok(vm.heap.buffer(&[], None)?))?;
        let active = ActiveMatch::new(engine, Purpose::Generate, buffer, 0);
        let text = self.run_from_rust(host, |_| Err(Stop::Match(active)))?;
        Ok(self.natively(|vm| vm.as_bytes(text))?.map(<[u8]>::to_vec))
    }

    /// The named values that are rules, with every item that can be worked out before a parse.
    pub fn outline(
        &mut self,
        start: &Start,
        named: &[(String, Handle)],
        host: &mut dyn Host,
    ) -> Outline {
        let rules: Vec<_> = named
            .iter()
            .filter_map(|(name, value)| Some((name.clone(), value.value().as_rule()?)))
            .collect();
        let goal = Self::goal(start);
        let mut pending: std::collections::VecDeque<_> =
            rules.iter().map(|(_, rule)| (*rule, 0)).collect();
        let mut seen = FxHashSet::default();
        while let Some((rule, mut depth)) =
            pending.pop_front().filter(|_| seen.len() < MOST_OUTLINED)
        {
            if !seen.insert(rule) {
                continue;
            }
            if let Node::Link { source: Some(source), target: None, .. } = *self.grammar.node(rule)
            {
                depth += u32::from(source.as_global().is_none());
                if depth <= DEEPEST_SCHEMA {
                    self.bind_early(rule, source, host);
                }
            }
            pending.extend(self.grammar.node(rule).parts().map(|part| (part, depth)));
        }
        let origins = seen
            .iter()
            .map(|&rule| self.grammar.origin(rule))
            .filter(|origin| !self.is_in_library(SiteId(origin.0)));
        let places: FxHashMap<_, _> = origins
            .filter_map(|origin| Some((origin, self.location_of_site(SiteId(origin.0))?)))
            .collect();
        Outline { grammar: self.grammar.bare(), start: goal.rule, rules, places }
    }

    /// Binds a link now if that works; if not, the fault is for the parse that reaches it.
    fn bind_early(&mut self, link: RuleId, source: Value, host: &mut dyn Host) {
        let delayed = source.as_global().map_or(source, |slot| self.globals.resolve(slot));
        if self.evaluate(delayed, host).is_ok()
            && let Node::Link { source: Some(source), .. } = *self.grammar.node(link)
        {
            self.resolve_link(link, source).ok();
        }
    }
}
