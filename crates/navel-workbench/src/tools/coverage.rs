//! Which options and arms of a definition its examples reach.

use navel_core::Location;
use navel_core::engine::{Outline, RuleId};
use navel_syntax::ast::{Kind, PartKind, Rule, Span};
use rustc_hash::FxHashSet;

use super::study::Studied;
use crate::{Plugin, PluginBuilder};

impl PluginBuilder {
    #[doc(hidden)]
    #[must_use]
    pub fn measuring_coverage(self) -> Self {
        Self { measures_coverage: true, ..self }
    }
}

/// The options and arms that a plugin has reached.
pub fn reached_places(plugin: &Plugin) -> Vec<Location> {
    plugin.reached.iter().flat_map(|reached| plugin.vm.locations(reached)).collect()
}

/// What a plugin has reached, as lines for [`Coverage::add`]: the number of a file, and a span.
pub fn reached(plugin: &Plugin) -> String {
    let files = plugin.vm.files();
    let line = |place: Location| {
        let file = files.iter().position(|file| file.source == *place.source())?;
        Some(format!("{file} {} {}\n", place.span().start, place.span().end))
    };
    reached_places(plugin).into_iter().filter_map(line).collect()
}

struct Target {
    kind: &'static str,
    file: usize,
    location: Location,
    /// By how many runs.
    count: usize,
}

/// The options and arms of a definition.
pub struct Coverage {
    targets: Vec<Target>,
}

impl Coverage {
    /// Of the language's own files.
    pub fn new(plugin: &Plugin) -> Self {
        Self::of_files(plugin, |studied| studied.is_own)
    }

    pub(super) fn of_files(plugin: &Plugin, counts: fn(&Studied) -> bool) -> Self {
        let (all, mut targets) = (plugin.vm.files(), Vec::new());
        for studied in plugin.study().iter().filter(|studied| counts(studied)) {
            let file =
                all.iter().position(|other| other.source == studied.file.source).unwrap_or(0);
            let mut add = |kind, span| {
                targets.push(Target { kind, file, location: studied.at(span), count: 0 })
            };
            let mut patterns = FxHashSet::default();
            for (_, expression) in studied.expressions() {
                match &expression.kind {
                    Kind::Case(cases) | Kind::RuleOf(cases) => {
                        patterns.extend(cases.arms.iter().map(|(head, _)| head.span));
                        cases
                            .arms
                            .iter()
                            .map(|(head, _)| head)
                            .chain(&cases.default)
                            .for_each(|head| add("arm", head.span));
                    }
                    Kind::Rule(rule) if !patterns.contains(&expression.span) => {
                        options(rule).for_each(|span| add("option", span))
                    }
                    _ => {}
                }
            }
        }
        targets.sort_by_key(|target| (target.file, target.location.span().start));
        Self { targets }
    }

    /// Takes in what [`reached`] gave for one run.
    pub fn add(&mut self, lines: &str) {
        let numbers = |line: &str| {
            <[usize; 3]>::try_from(
                line.split(' ').filter_map(|word| word.parse().ok()).collect::<Vec<_>>(),
            )
            .ok()
        };
        let places: Vec<[usize; 3]> = lines.lines().filter_map(numbers).collect();
        for target in &mut self.targets {
            let span = target.location.span();
            target.count += usize::from(places.iter().any(|&[file, start, end]| {
                file == target.file && span.start <= start && end <= span.end
            }));
        }
    }

    /// Forgets the options that no program is written from: those for layout, lookahead, recovery or
    /// the prompt.
    pub(super) fn leave_out_unwritten(&mut self, outline: &Outline) {
        let (written, all) = (outline.written(), outline.all_rules());
        self.targets.retain(|target| {
            let is_it = |rule: &&RuleId| outline.place(**rule) == Some(&target.location);
            let rules = Vec::from_iter(all.iter().filter(is_it));
            target.kind != "option"
                || rules.is_empty()
                || rules.into_iter().any(|it| written.contains(it))
        });
    }

    pub fn total(&self) -> usize {
        self.targets.len()
    }

    /// Each `option` or `arm`, and how many runs have reached it.
    pub fn counts(&self) -> impl Iterator<Item = (&'static str, &Location, usize)> {
        self.targets.iter().map(|target| (target.kind, &target.location, target.count))
    }

    /// Those that have not been reached.
    pub fn missed(&self) -> impl Iterator<Item = (&'static str, &Location)> {
        self.counts().filter(|(.., count)| *count == 0).map(|(kind, place, _)| (kind, place))
    }
}

/// The options of the choices in a rule, at any depth.
fn options(rule: &Rule) -> impl Iterator<Item = Span> {
    let inner = rule
        .all_parts()
        .into_iter()
        .filter_map(|part| if let PartKind::Rule(rule) = &part.kind { Some(rule) } else { None });
    let choices = [rule].into_iter().chain(inner).filter(|rule| rule.options.len() > 1);
    choices.flat_map(|rule| rule.options.iter().map(|option| option.span))
}
