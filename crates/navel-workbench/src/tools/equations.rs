//! Works out which rule's trees a `rule … of` takes apart, by trying its arms on sample trees.

use navel_core::engine::{Action, Node, Outline, Pattern, RuleId, Test, Yield};
use navel_syntax::ast::Cases;
use navel_vm::Vm;
use rustc_hash::FxHashSet;

use super::study::Studied;

const MOST_SAMPLES: usize = 400;
const DEEPEST: usize = 200;

/// The top level of one tree that a rule can give. `Test::Any` stands for any one token or value.
#[derive(Clone, Default)]
pub struct Sample {
    pub items: Vec<Test>,
    /// The first option in the definition's own files that it comes from.
    pub option: Option<RuleId>,
}

impl Sample {
    pub fn fits(&self, pattern: &Pattern) -> bool {
        let passes = |index: usize, test: &Test| match (&self.items[index], test) {
            (_, Test::Any) | (Test::Any, Test::Text(_)) => true,
            (item, test) => item == test,
        };
        pattern.matches(self.items.len(), passes, &mut Vec::new())
    }
}

/// A rule that has a name, or is used under one.
pub struct Subject {
    pub name: String,
    pub samples: Vec<Sample>,
    /// It has trees that cannot be foreseen.
    pub is_open: bool,
}

struct Sampler<'a> {
    outline: &'a Outline,
    path: Vec<RuleId>,
    is_open: bool,
    work: usize,
}

impl Sampler<'_> {
    fn samples(&mut self, rule: RuleId) -> Vec<Sample> {
        self.work += 1;
        if self.path.iter().filter(|other| **other == rule).count() > 1 {
            return Vec::new();
        }
        if self.path.len() > DEEPEST || self.work > 50 * MOST_SAMPLES {
            self.is_open = true;
            return Vec::new();
        }
        self.path.push(rule);
        let mut samples = self.samples_of(self.outline.grammar.node(rule));
        self.path.pop();
        self.is_open |= samples.len() > MOST_SAMPLES;
        samples.truncate(MOST_SAMPLES);
        samples
    }

    fn samples_of(&mut self, node: &Node<()>) -> Vec<Sample> {
        let one = |item| vec![Sample { items: vec![item], option: None }];
        match *node {
            Node::Literal { ref text, .. } => one(Test::Text(text.clone())),
            Node::Link { tag: Some(tag), .. } => one(Test::Field(tag)),
            Node::Class(_) | Node::Words(_) | Node::Token(_) => one(Test::Any),
            Node::End | Node::Ahead { .. } | Node::Hidden(_) => vec![Sample::default()],
            Node::Sequence(ref items) => {
                items.iter().fold(vec![Sample::default()], |so_far, &item| {
                    let next = self.samples(item);
                    self.product(&so_far, &next)
                })
            }
            Node::Choice(ref options) => {
                let mut all = Vec::new();
                for &option in options {
                    let own = self.outline.place(option).map(|_| option);
                    all.extend(
                        self.samples(option)
                            .into_iter()
                            .map(|sample| Sample { option: own.or(sample.option), ..sample }),
                    );
                }
                all
            }
            Node::Repeat { rule, min, max } => {
                let (once, mut all, mut run) =
                    (self.samples(rule), Vec::new(), vec![Sample::default()]);
                self.is_open |= min > 8;
                for count in 0..=max.min(min.max(2)).min(8) {
                    all.extend(run.iter().filter(|_| count >= min).cloned());
                    run = if count < 2 || count < min { self.product(&run, &once) } else { run };
                }
                all
            }
            Node::Function(_)
            | Node::Link { target: None, .. }
            | Node::Action { action: Action::Map | Action::Then, .. } => {
                self.is_open = true;
                Vec::new()
            }
            _ => node.wrapped().map_or(Vec::new(), |rule| self.samples(rule)),
        }
    }

    fn product(&mut self, firsts: &[Sample], seconds: &[Sample]) -> Vec<Sample> {
        let join = |a: &Sample, b: &Sample| Sample {
            items: [&a.items[..], &b.items].concat(),
            option: a.option.or(b.option),
        };
        firsts
            .iter()
            .flat_map(|a| seconds.iter().map(move |b| join(a, b)))
            .take(MOST_SAMPLES + 1)
            .collect()
    }
}

pub fn subjects(outline: &Outline) -> Vec<Subject> {
    let grammar = &outline.grammar;
    let used = outline.all_rules().into_iter().filter_map(|rule| match *grammar.node(rule) {
        Node::Link { tag: Some(tag), target: Some(target), .. } => {
            Some((grammar.tag_name(tag).to_string(), target))
        }
        _ => None,
    });
    let mut seen = FxHashSet::default();
    let named = outline.rules.iter().cloned().chain(used).filter(|(_, rule)| seen.insert(*rule));
    let subject = |(name, rule)| {
        let mut sampler = Sampler { outline, path: Vec::new(), is_open: false, work: 0 };
        let mut samples = sampler.samples(rule);
        if let Yield::Field(_) = grammar.yields(rule) {
            samples.push(Sample { items: vec![Test::Any], option: None });
        }
        Subject { name, samples, is_open: sampler.is_open }
    };
    named.map(subject).collect()
}

/// The patterns of the arms of a `rule … of`.
pub fn patterns(vm: &Vm, file: &Studied, cases: &Cases) -> Vec<Pattern> {
    cases.arms.iter().filter_map(|(head, _)| vm.pattern_at(&file.at(head.span))).collect()
}

/// The subject for which the most patterns are of use, and then the fewest samples fit none.
pub fn best_subject<'a>(subjects: &'a [Subject], patterns: &[Pattern]) -> Option<&'a Subject> {
    let score = |subject: &Subject| {
        let of_use = patterns
            .iter()
            .filter(|pattern| subject.samples.iter().any(|sample| sample.fits(pattern)))
            .count();
        let missed = subject
            .samples
            .iter()
            .filter(|sample| !patterns.iter().any(|pattern| sample.fits(pattern)))
            .count();
        (std::cmp::Reverse(of_use), missed)
    };
    let scored = subjects.iter().map(|subject| (score(subject), subject));
    scored
        .filter(|((of_use, _), _)| of_use.0 > 0)
        .min_by_key(|(score, _)| *score)
        .map(|(_, subject)| subject)
}
