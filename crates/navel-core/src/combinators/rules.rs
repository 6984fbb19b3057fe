//! Named rules: a grammar.

use rustc_hash::FxHashMap;

use super::Rule;
use super::runner::Runner;
use crate::engine::{Generator, Goal, Matcher, NEVER_QUICK, Outline, RuleId};
use crate::{Completions, Failure, Parse, ParseOptions, Source, Syntax, Tree};

/// A grammar: rules with names, one of which is for a whole program.
#[derive(Clone)]
pub struct Rules {
    start: String,
    pub(super) named: Vec<(String, Rule)>,
    layout: Option<Rule>,
}

impl Rules {
    /// A grammar whose programs are matched by the rule that will be called `start`.
    pub fn new(start: &str) -> Self {
        Self { start: start.into(), named: Vec::new(), layout: None }
    }

    /// Gives a rule a name. This replaces any rule of that name, for all the rules that use it.
    #[must_use]
    pub fn define(mut self, name: &str, rule: Rule) -> Self {
        self.named.retain(|(other, _)| other != name);
        self.named.push((name.into(), rule));
        self
    }

    /// Skips any run of `layout` before each terminal, instead of blanks and line ends.
    #[must_use]
    pub fn with_layout(self, layout: Rule) -> Self {
        Self { layout: Some(layout), ..self }
    }

    /// The tree of a program, or its rejection.
    pub fn tree(&mut self, program: &Source) -> Result<Tree, Failure> {
        self.parse(program, &ParseOptions::with_tree())?.into_tree()
    }

    fn begin(&self, rule: &str, source: &Source) -> Result<(Runner<'_>, Goal), Failure> {
        source.check_length()?;
        let mut runner = Runner::new(self, source);
        let layout =
            self.layout.as_ref().map_or(Ok(RuleId::BLANK), |layout| runner.part(layout))?;
        let goal = Goal {
            layout,
            start: source.start() as u32,
            whole: true,
            recover: true,
            ..Goal::prefix(runner.named(rule)?)
        };
        Ok((runner, goal))
    }
}

impl Syntax for Rules {
    fn parse(&mut self, program: &Source, options: &ParseOptions) -> Result<Parse, Failure> {
        let name = options.rule.as_ref().unwrap_or(&self.start);
        let (mut runner, goal) = self.begin(name, program)?;
        let mut matcher = Matcher::new(
            &mut runner.grammar,
            Goal { tree: options.tree, trace: options.trace, ..goal },
            None,
        );
        let matched = runner.drive(&mut matcher)?;
        let parse = matcher.summary(&runner.grammar, program.bytes(), &|span| program.at(span));
        Ok(Parse { tree: (matched && options.tree).then(|| runner.tree(name, &matcher)), ..parse })
    }

    fn completions(&mut self, start: &Source) -> Result<Completions, Failure> {
        let (mut runner, goal) = self.begin(&self.start, start)?;
        let goal = Goal { tree: false, quick_from: NEVER_QUICK, ..goal };
        let mut matcher = Matcher::new(&mut runner.grammar, goal, None);
        runner.drive(&mut matcher)?;
        let Some(furthest) = matcher.wanted_at(start.bytes().len()) else {
            return Ok(Completions::default());
        };
        let offers = furthest.offers(&runner.grammar).into_iter();
        let names =
            offers.flat_map(|(function, state)| function.offer(matcher.progress.context_in(state)));
        Ok(Completions { literals: furthest.literals(&runner.grammar), names: names.collect() })
    }

    fn generate(&mut self, seed: u64, size: usize) -> Result<Option<Vec<u8>>, Failure> {
        let (mut runner, goal) = self.begin(&self.start, &Source::new("<generated>", ""))?;
        let mut generator = Generator::new(goal.rule, goal.layout, seed, size);
        Ok(runner.drive(&mut generator)?.then(|| generator.text().to_vec()))
    }

    fn outline(&mut self) -> Result<Outline, Failure> {
        let (mut runner, goal) = self.begin(&self.start, &Source::new("", ""))?;
        let rules = self.named.iter().map(|(name, _)| Ok((name.clone(), runner.named(name)?)));
        let rules = rules.collect::<Result<Vec<_>, Failure>>()?;
        runner.bind_all(rules.iter().map(|(_, rule)| *rule))?;
        Ok(Outline {
            grammar: runner.grammar.bare(),
            start: goal.rule,
            rules,
            places: FxHashMap::default(),
        })
    }
}
