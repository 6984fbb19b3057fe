//! The rules that exist, and the matches that are in progress.

mod active;
mod locate;
mod made;
mod tree;

pub use active::{ActiveMatch, Awaiting, Builder, Engine, Purpose};
pub use locate::{Locator, MOST_SEARCHED};
pub use made::MadeRules;
use navel_core::Diagnostic;
use navel_core::engine::{Generator, Goal, Grammar, Matcher, Node, Note, Origin, RuleId};
use navel_runtime::print::misfit;
use navel_runtime::{Heap, Kind, Outcome, Value, list, string};
pub use tree::{problem_value, tree_of};

use crate::job::Job;
use crate::program::Sources;

pub struct Parsing<'h> {
    pub grammar: Grammar<Value<'h>>,
    /// Innermost last.
    #[allow(clippy::vec_box)]
    pub matches: Vec<Box<ActiveMatch<'h>>>,
    pub made_outside: MadeRules,
    /// That of the latest program, which its other files get too.
    pub program_layout: RuleId,
    /// Both take room outside the heap, so their growth must lead to collections too.
    pub rules_at_collection: usize,
    pub matches_at_collection: usize,
}

impl<'h> Parsing<'h> {
    pub fn new(heap: Heap<'h>) -> Self {
        Self {
            grammar: Grammar::new(heap.tags().clone()),
            matches: Vec::new(),
            made_outside: MadeRules::default(),
            program_layout: RuleId::BLANK,
            rules_at_collection: 0,
            matches_at_collection: 0,
        }
    }

    pub fn has_many_new_rules(&self, heap: Heap) -> bool {
        self.grammar.size() > 2 * self.rules_at_collection + heap.size()
    }

    pub fn rule_value(&self, heap: Heap<'h>, rule: RuleId) -> Value<'h> {
        if self.has_many_new_rules(heap) {
            heap.ask_for_collection();
        }
        heap.rule(rule)
    }

    /// Roughly the bytes that all this takes.
    pub fn size(&self) -> usize {
        self.grammar.size() + self.matches.iter().map(|active| active.size()).sum::<usize>()
    }

    pub fn locator<'a>(&'a self, sources: &'a Sources) -> Locator<'a, 'h> {
        Locator { sources, innermost: self.matches.last().map(|active| &**active) }
    }

    /// During a parse, a note is withdrawn if that backtracks. Outside one it goes to the job.
    pub fn note(&mut self, note: Note, job: &mut Job) {
        match (self.matches.last_mut(), note) {
            (Some(active), note) => active.progress_mut().note(note),
            (None, Note::Report(diagnostic)) => job.reports.push(*diagnostic),
            (None, Note::Reference { usage, declaration }) => {
                job.references.get_or_insert_default().push((usage, declaration))
            }
        }
    }

    pub fn report(&mut self, diagnostic: Diagnostic, job: &mut Job) {
        self.note(Note::Report(Box::new(diagnostic)), job);
    }

    /// Takes over what the finished match of another file has found.
    pub fn adopt(&mut self, inner: &ActiveMatch<'h>, sources: &Sources, job: &mut Job) {
        inner.diagnostics(&self.grammar, sources).into_iter().for_each(|it| self.report(it, job));
        let references = inner.progress().notes().into_iter();
        for note in references.filter(|note| matches!(note, Note::Reference { .. })) {
            self.note(note.clone(), job);
        }
        if let Some((outer, context)) = self.matches.last_mut().zip(inner.progress().context()) {
            outer.progress_mut().set_context(*context);
        }
    }

    /// What a value means as an item of a rule, if it can be one.
    pub fn rule_of(
        &mut self,
        heap: Heap<'h>,
        value: Value<'h>,
        origin: Origin,
    ) -> Outcome<'h, Option<RuleId>> {
        let node = match value.kind() {
            Kind::Rule => return Ok(value.as_rule()),
            Kind::Function => Node::Function(value),
            _ => match string::bytes(heap, string::widened(heap, value))? {
                Some(text) => Node::Literal { text: text.into(), keyword: false },
                None => return Ok(None),
            },
        };
        Ok(Some(self.grammar.add(node, origin)))
    }

    /// A goal of matching all of a text. What follows a rule that has a layout of its own is
    /// skipped by that layout too.
    pub fn whole(&self, rule: RuleId, layout: RuleId) -> Goal {
        let layout = if let Node::Layout { layout, .. } = *self.grammar.node(rule) {
            layout
        } else {
            layout
        };
        Goal { layout, whole: true, recover: true, ..Goal::prefix(rule) }
    }

    /// A match of `text`. One that a function starts as part of another has its layout and context.
    pub fn new_match(
        &mut self,
        heap: Heap<'h>,
        mut goal: Goal,
        purpose: Purpose,
        text: Value<'h>,
    ) -> Outcome<'h, Box<ActiveMatch<'h>>> {
        let Some(slice) = string::slice(heap, text)? else {
            return Err(misfit(heap, "a rule", "a string to match", text));
        };
        let outer = self.matches.last().filter(|outer| !outer.is_reaching_an_item());
        match outer.filter(|it| matches!(it.awaiting, Awaiting::Function { .. })) {
            Some(outer) => goal.layout = outer.matcher().map_or(goal.layout, Matcher::layout),
            // No other match needs to know what this one has expected.
            None => goal.is_one_of_many = purpose == Purpose::Parse,
        }
        let context = outer.and_then(|outer| outer.progress().context().copied());
        goal.start = slice.span.start as u32;
        let matcher = Matcher::new(&mut self.grammar, goal, context);
        Ok(ActiveMatch::new(Engine::Matcher(matcher), purpose, slice.buffer, slice.span.end))
    }
}

pub fn new_generation<'h>(
    heap: Heap<'h>,
    goal: Goal,
    seed: u64,
    size: usize,
) -> Outcome<'h, Box<ActiveMatch<'h>>> {
    let engine = Engine::Generator(Generator::new(goal.rule, goal.layout, seed, size));
    Ok(ActiveMatch::new(engine, Purpose::Generate, heap.buffer(&[], None)?, 0))
}

/// The strings in a list, or the keys of a map that are strings.
pub fn texts_of<'h>(heap: Heap<'h>, texts: Value<'h>) -> Outcome<'h, Vec<Vec<u8>>> {
    let values = match texts.as_map() {
        Some(map) => map.entries().into_iter().map(|(key, _)| key).collect(),
        None => (list::items(heap, texts)?)
            .ok_or_else(|| misfit(heap, "this", "a list or map of strings", texts))?,
    };
    let mut all = Vec::new();
    for value in values {
        all.extend(string::bytes(heap, value)?.map(<[u8]>::to_vec));
    }
    Ok(all)
}
