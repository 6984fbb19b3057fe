//! A match or a generation that is in progress, and how it makes trees.

use std::ops::Range;

use navel_core::engine::{Action, Generator, Matcher, Progress, RuleId, Tag, Trees};
use navel_core::{Diagnostic, Location, Source};
use rustc_hash::FxHashMap;

use crate::Vm;
use crate::compile::ir::SiteId;
use crate::heap::Heap;
use crate::value::{Slice, Value};

#[allow(clippy::large_enum_variant)]
pub enum Engine {
    Matcher(Matcher<Value>),
    Generator(Generator<Value>),
}

/// Who wants the match, which decides what it returns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// `tree:rest`, or `():text`.
    Apply,
    /// A field that holds the result or the problems.
    Parse,
    /// The tree or text; the match is left in `Vm::finished`.
    Tool,
    /// The text, or `false`.
    Generate,
}

/// What the frame is waiting for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Awaiting {
    Nothing,
    Link,
    Function { site: SiteId, position: u32, whole: bool },
    Action(Action),
    Offer,
}

/// Rules by their braces and ingredients.
#[derive(Default)]
pub struct MadeRules {
    by_key: FxHashMap<Vec<u8>, RuleId>,
    /// Those rules and their ingredients, whose numbers must not be used again.
    pub kept: Vec<RuleId>,
}

impl MadeRules {
    pub fn get(&self, key: &[u8]) -> Option<RuleId> {
        self.by_key.get(key).copied()
    }

    pub fn add(&mut self, key: Vec<u8>, rule: RuleId, ingredients: Vec<RuleId>) {
        self.by_key.insert(key, rule);
        self.kept.extend(ingredients.into_iter().chain([rule]));
    }

    pub fn count(&self) -> usize {
        self.kept.len()
    }
}

pub struct ActiveMatch {
    pub engine: Engine,
    pub purpose: Purpose,
    /// The text is this buffer from the goal's start up to `end`.
    pub buffer: Value,
    pub end: usize,
    /// Where its frame is.
    pub base: usize,
    pub(super) awaiting: Awaiting,
    pub succeeded: bool,
    /// Why the running function refuses the match that it was given.
    pub refusal: Option<Box<Diagnostic>>,
    /// The rules made while reaching items.
    pub made: MadeRules,
    /// The text as a source, if it has had to be given one for a message.
    pub nameless: std::cell::OnceCell<Source>,
}

impl ActiveMatch {
    pub fn new(engine: Engine, purpose: Purpose, buffer: Value, end: usize) -> Box<Self> {
        Box::new(Self {
            engine,
            purpose,
            buffer,
            end,
            base: 0,
            awaiting: Awaiting::Nothing,
            succeeded: false,
            refusal: None,
            made: MadeRules::default(),
            nameless: std::cell::OnceCell::new(),
        })
    }

    pub fn progress(&self) -> &Progress<Value> {
        match &self.engine {
            Engine::Matcher(matcher) => &matcher.progress,
            Engine::Generator(generator) => &generator.progress,
        }
    }

    pub fn progress_mut(&mut self) -> &mut Progress<Value> {
        match &mut self.engine {
            Engine::Matcher(matcher) => &mut matcher.progress,
            Engine::Generator(generator) => &mut generator.progress,
        }
    }

    pub fn matcher(&self) -> Option<&Matcher<Value>> {
        match &self.engine {
            Engine::Matcher(matcher) => Some(matcher),
            Engine::Generator(_) => None,
        }
    }

    pub fn is_reaching_an_item(&self) -> bool {
        self.awaiting == Awaiting::Link
    }

    /// The bytes that it was given to match.
    pub fn length(&self) -> usize {
        self.matcher().map_or(0, |matcher| self.end - matcher.goal().start as usize)
    }

    pub fn input<'heap>(&self) -> &'heap [u8] {
        &self.buffer.raw_bytes()[..self.end]
    }

    /// The source that the text is in, made up if it has none.
    pub fn source(&self, sources: &[Source]) -> Source {
        match (Slice { buffer: self.buffer, span: 0..0 }).source() {
            Some(number) => sources[number].clone(),
            None => self.nameless.get_or_init(|| Source::new("<text>", self.input())).clone(),
        }
    }

    /// The place that the match has reached.
    pub fn place(&self, sources: &[Source]) -> Option<Location> {
        let position = self.matcher()?.progress.position() as usize;
        Some(self.source(sources).at(position..position))
    }

    pub fn diagnostics(&self, vm: &Vm) -> Vec<Diagnostic> {
        let locate = |span| self.source(&vm.sources).at(span);
        self.matcher()
            .map_or(Vec::new(), |matcher| matcher.diagnostics(&vm.grammar, self.input(), &locate))
    }

    pub fn trace(&mut self, rules: &mut Vec<RuleId>, mut visit: impl FnMut(&mut Value)) {
        visit(&mut self.buffer);
        rules.extend(&self.made.kept);
        match &mut self.engine {
            Engine::Matcher(matcher) => matcher.trace(rules, visit),
            Engine::Generator(generator) => generator.trace(rules, visit),
        }
    }

    pub fn size(&self) -> usize {
        const ENTRY: usize = 48;
        const SMALL_VECTORS: usize = 512;
        SMALL_VECTORS + self.matcher().map_or(0, Matcher::size) + self.made.count() * ENTRY
    }
}

/// Makes trees on the heap. Generated text changes as it grows, so its tokens are copied.
pub(super) struct Builder<'a> {
    pub heap: &'a mut Heap,
    pub buffer: Option<Value>,
}

impl Trees for Builder<'_> {
    type Value = Value;

    #[inline]
    fn token(&mut self, input: &[u8], span: Range<u32>) -> Value {
        let span = span.start as usize..span.end as usize;
        match self.buffer {
            Some(buffer) => self.heap.slice(buffer, span),
            // The generator is about to stop if its text is too long.
            None => self.heap.text(&input[span]).unwrap_or(Value::NIL),
        }
    }

    #[inline]
    fn field(&mut self, tag: Tag, span: Range<u32>, content: Value) -> Value {
        self.heap.located_field(tag, content, self.buffer.unwrap_or(Value::NIL), span)
    }

    #[inline]
    fn list(&mut self, items: impl DoubleEndedIterator<Item = Value>) -> Value {
        self.heap.list_onto(items, Value::NIL)
    }

    fn content(&mut self, field: Value) -> Value {
        field.as_field().map_or(field, |(_, content)| content)
    }
}
