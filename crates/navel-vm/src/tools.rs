//! Parsing, completing, generating and outlining on behalf of the tools.

use std::collections::VecDeque;

use navel_compiler::ir::SiteId;
use navel_core::engine::{Action, Goal, Matcher, NEVER_QUICK, Node, Origin, Outline, RuleId};
use navel_core::{Completions, Parse, Source, Tree};
use navel_runtime::print::misfit;
use navel_runtime::{Value, string};
use rustc_hash::FxHashSet;

use crate::parsing::{ActiveMatch, Engine, Purpose, new_generation, texts_of, tree_of};
use crate::run::Interpreter;
use crate::stop::Stop;
use crate::traces::Tier;
use crate::{Ended, Handle, Job, Vm};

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

impl Start {
    fn goal(&self, it: &Interpreter) -> Goal {
        let id = |handle: &Handle| it.handles.get(handle).as_rule().unwrap_or(RuleId::FAIL);
        it.parsing.whole(id(&self.rule), self.layout.as_ref().map_or(RuleId::BLANK, id))
    }
}

impl Vm {
    /// A value that can be an item of a rule, as a rule; `what` names it in a message.
    pub fn as_rule(&mut self, value: &Handle, what: &str, job: &mut Job) -> Result<Handle, Ended> {
        self.driver.apply_prelude(job, "_force_characters", value)?;
        self.driver.natively(job, |it| {
            let value = it.handles.get(value);
            let rule = it.parsing.rule_of(it.heap, value, Origin::default())?;
            let rule = rule.ok_or_else(|| misfit(it.heap, what, "to be a rule", value))?;
            Ok(it.handles.hold(it.heap.rule(rule)))
        })
    }

    /// Matches `source`, and gives `finish` the matcher, and the tree if it has succeeded.
    fn run_match<T>(
        &mut self,
        job: &mut Job,
        source: &Source,
        context: Option<&Handle>,
        goal: impl FnOnce(&mut Interpreter) -> Goal,
        finish: impl for<'h> FnOnce(
            &mut Interpreter<'_, '_, 'h>,
            &Matcher<Value<'h>>,
            Option<Value<'h>>,
        ) -> T,
    ) -> Result<T, Ended> {
        source.check_length()?;
        self.driver.run(
            job,
            |it| {
                let mut goal = Goal {
                    start: source.start() as u32,
                    cover: it.job.reached.is_some(),
                    ..goal(it)
                };
                if it.traces.budget.tier == Tier::Shaky && goal.quick_from != NEVER_QUICK {
                    goal.quick_from = 0;
                } else if it.heap.meter().has_step_limit() {
                    goal.quick_from = NEVER_QUICK;
                }
                it.parsing.program_layout = goal.layout;
                let context = context.map(|context| it.handles.get(context));
                let mut matcher = Matcher::new(&mut it.parsing.grammar, goal, context);
                if it.job.measures_rules {
                    matcher.measure();
                }
                let engine = Engine::Matcher(matcher);
                let buffer = it.program.sources.buffer(it.heap, source)?;
                Err(Stop::Match(ActiveMatch::new(
                    engine,
                    Purpose::Tool,
                    buffer,
                    source.bytes().len(),
                )))
            },
            |it, tree| match it.parsing.matches.pop().map(|active| active.engine) {
                Some(Engine::Matcher(matcher)) => {
                    if let Some(profile) = &it.job.profile {
                        profile
                            .0
                            .borrow_mut()
                            .rules
                            .extend(matcher.costs().map(|(it, cost)| (SiteId(it.0), cost)));
                    }
                    Ok(finish(it, &matcher, Some(tree).filter(|it| *it != Value::UNSET)))
                }
                _ => unreachable!("a tool's match is left for it"),
            },
        )
    }

    /// Parses all of `source`; `tree` and `trace` are as in [`Goal`].
    pub fn parse(
        &mut self,
        start: &Start,
        source: &Source,
        tree: bool,
        trace: bool,
        job: &mut Job,
    ) -> Result<Match, Ended> {
        let goal = |it: &mut Interpreter| Goal { tree, trace, pack: tree, ..start.goal(it) };
        job.begin(source);
        let (mut found, is_packed) =
            self.run_match(job, source, start.context.as_ref(), goal, |it, matcher, tree| {
                let locate = |span| source.at(span);
                let found = Match {
                    summary: matcher.summary(&it.parsing.grammar, source.bytes(), &locate),
                    tree: tree.map(|tree| it.handles.hold(tree)),
                    context: matcher.progress.context().map(|context| it.handles.hold(*context)),
                };
                (found, matcher.progress.has_packed())
            })?;
        if let Some(items) = found.tree.take_if(|_| is_packed) {
            found.tree = Some(self.driver.apply_prelude(job, "_unpacked", &items)?);
        }
        Ok(found)
    }

    /// The tree of a parse of `source`, for Rust.
    pub fn tree(
        &mut self,
        tag: &str,
        tree: &Handle,
        source: &Source,
        job: &mut Job,
    ) -> Result<Tree, Ended> {
        self.driver.apply_prelude(job, "force", tree)?;
        self.driver.natively(job, |it| {
            let locator = it.parsing.locator(&it.program.sources);
            Ok(tree_of(it.heap, &locator, tag, it.handles.get(tree), source)?)
        })
    }

    /// What could come after `source`.
    pub fn completions(
        &mut self,
        start: &Start,
        source: &Source,
        job: &mut Job,
    ) -> Result<Completions, Ended> {
        job.begin(source);
        let (mut completions, mut offers) = (Completions::default(), Vec::new());
        let goal =
            |it: &mut Interpreter| Goal { tree: false, quick_from: NEVER_QUICK, ..start.goal(it) };
        self.run_match(job, source, None, goal, |it, matcher, _| {
            let Some(wanted) = matcher.wanted_at(source.bytes().len()) else { return };
            completions.literals = wanted.literals(&it.parsing.grammar);
            for (function, state) in wanted.offers(&it.parsing.grammar) {
                let context =
                    matcher.progress.context_in(state).map(|context| it.handles.hold(*context));
                offers.push((it.handles.hold(function), context));
            }
        })?;
        for (function, context) in offers {
            let mut texts = self.offered(&function, context.as_ref(), job)?;
            texts.retain(|text| !text.trim_ascii().is_empty());
            completions
                .names
                .extend(texts.iter().map(|text| String::from_utf8_lossy(text).into_owned()));
        }
        Ok(completions)
    }

    /// What a function offers. It is called by a rule, so that it has a context to look at.
    fn offered(
        &mut self,
        function: &Handle,
        context: Option<&Handle>,
        job: &mut Job,
    ) -> Result<Vec<Vec<u8>>, Ended> {
        let goal = |it: &mut Interpreter| {
            let ask = Node::Action {
                action: Action::Map,
                rule: RuleId::EMPTY,
                function: it.handles.get(function),
            };
            Goal::prefix(it.parsing.grammar.add(ask, Origin::default()))
        };
        let texts = self.run_match(job, &Source::new("", ""), context, goal, |it, _, texts| {
            it.handles.hold(texts.unwrap_or(Value::NIL))
        })?;
        self.driver.apply_prelude(job, "force", &texts)?;
        self.driver.natively(job, |it| Ok(texts_of(it.heap, it.handles.get(&texts))?))
    }

    /// A random sentence, unless this seed leads nowhere.
    pub fn generate(
        &mut self,
        start: &Start,
        seed: u64,
        size: usize,
        job: &mut Job,
    ) -> Result<Option<Vec<u8>>, Ended> {
        self.driver.run(
            job,
            |it| {
                let layout =
                    start.layout.as_ref().and_then(|layout| it.handles.get(layout).as_rule());
                let goal = Goal { layout: layout.unwrap_or(RuleId::BLANK), ..start.goal(it) };
                Err(Stop::Match(new_generation(it.heap, goal, seed, size)?))
            },
            |it, text| Ok(string::bytes(it.heap, text)?.map(<[u8]>::to_vec)),
        )
    }

    /// The named values that are rules, with every item that can be worked out before a parse.
    pub fn outline(&mut self, start: &Start, named: &[(String, Handle)], job: &mut Job) -> Outline {
        let rule_of =
            |value: &Handle| self.driver.arena.inspect(|it| it.handles.get(value).as_rule());
        let rules: Vec<_> = named
            .iter()
            .filter_map(|(name, value)| Some((name.clone(), rule_of(value)?)))
            .collect();
        let start = rule_of(&start.rule).unwrap_or(RuleId::FAIL);
        let mut pending: VecDeque<_> = rules.iter().map(|(_, rule)| (*rule, 0)).collect();
        let mut seen = FxHashSet::default();
        while let Some((rule, mut depth)) =
            pending.pop_front().filter(|_| seen.len() < MOST_OUTLINED)
        {
            if !seen.insert(rule) {
                continue;
            }
            if let Some((source, is_global)) = self.unbound_source(rule) {
                depth += u32::from(!is_global);
                if depth <= DEEPEST_SCHEMA {
                    self.bind_early(rule, source, job);
                }
            }
            self.driver.arena.inspect(|it| {
                pending.extend(it.parsing.grammar.node(rule).parts().map(|part| (part, depth)))
            });
        }
        self.driver.arena.inspect(|it| {
            let origins = seen.iter().map(|&rule| it.parsing.grammar.origin(rule));
            let origins = origins.filter(|origin| !it.program.is_in_library(SiteId(origin.0)));
            let places =
                origins.filter_map(|origin| Some((origin, it.program.location(SiteId(origin.0))?)));
            Outline { grammar: it.parsing.grammar.bare(), start, rules, places: places.collect() }
        })
    }

    /// What a link that is not bound stands for, which may be a thunk, and whether that is a global.
    fn unbound_source(&mut self, link: RuleId) -> Option<(Handle, bool)> {
        self.driver.arena.enter(|_, it| {
            let Node::Link { source: Some(source), target: None, .. } =
                *it.parsing.grammar.node(link)
            else {
                return None;
            };
            let delayed =
                source.as_global().map_or(source, |slot| it.program.globals.resolve(slot));
            Some((it.handles.hold(delayed), source.as_global().is_some()))
        })
    }

    /// Binds a link now if that works; if not, the fault is for the parse that reaches it.
    fn bind_early(&mut self, link: RuleId, source: Handle, job: &mut Job) {
        let mut bind = || {
            self.driver.evaluate(job, source.clone())?;
            self.driver.natively(job, |it| match *it.parsing.grammar.node(link) {
                Node::Link { source: Some(source), .. } => it.resolve_link(link, source),
                _ => Ok(()),
            })
        };
        bind().ok();
    }
}
