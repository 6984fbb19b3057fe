//! A match or a generation that is in progress, and how it makes trees.

use std::ops::Range;

use navel_compiler::ir::SiteId;
use navel_core::engine::{Action, Generator, Grammar, Matcher, Progress, RuleId, Tag, Trees};
use navel_core::{Diagnostic, Location, Source};
use navel_runtime::{Heap, Slice, Value, pack};

use super::made::MadeRules;
use crate::program::Sources;

#[allow(clippy::large_enum_variant)]
pub enum Engine<'h> {
    Matcher(Matcher<Value<'h>>),
    Generator(Generator<Value<'h>>),
}

/// Who wants the match, which decides what it returns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// `tree:rest`, or `():text`.
    Apply,
    /// A field that holds the result or the problems.
    Parse,
    /// The tree of another file of the program, or `()`.
    Sibling,
    /// The tree, or `UNSET`; the match is left for the tool to take.
    Tool,
    /// The text, or `false`.
    Generate,
}

/// What the frame is waiting for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Awaiting {
    Nothing,
    Link,
    Function { site: SiteId, position: u32, whole: bool },
    Action(Action),
    Offer,
}

pub struct ActiveMatch<'h> {
    pub engine: Engine<'h>,
    pub purpose: Purpose,
    /// The text is this buffer from the goal's start up to `end`.
    pub buffer: Value<'h>,
    pub end: usize,
    /// Where its frame is.
    pub base: usize,
    pub awaiting: Awaiting,
    /// Why the running function refuses the match that it was given.
    pub refusal: Option<Box<Diagnostic>>,
    /// The rules made while reaching items.
    pub made: MadeRules,
    /// The text as a source, if it has had to be given one for a message.
    pub nameless: std::cell::OnceCell<Source>,
}

impl<'h> ActiveMatch<'h> {
    pub fn new(engine: Engine<'h>, purpose: Purpose, buffer: Value<'h>, end: usize) -> Box<Self> {
        Box::new(Self {
            engine,
            purpose,
            buffer,
            end,
            base: 0,
            awaiting: Awaiting::Nothing,
            refusal: None,
            made: MadeRules::default(),
            nameless: std::cell::OnceCell::new(),
        })
    }

    pub fn progress(&self) -> &Progress<Value<'h>> {
        match &self.engine {
            Engine::Matcher(matcher) => &matcher.progress,
            Engine::Generator(generator) => &generator.progress,
        }
    }

    pub fn progress_mut(&mut self) -> &mut Progress<Value<'h>> {
        match &mut self.engine {
            Engine::Matcher(matcher) => &mut matcher.progress,
            Engine::Generator(generator) => &mut generator.progress,
        }
    }

    pub fn matcher(&self) -> Option<&Matcher<Value<'h>>> {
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

    pub fn input(&self) -> &'h [u8] {
        &self.buffer.raw_bytes()[..self.end]
    }

    /// The source that the text is in, made up if it has none.
    pub fn source(&self, sources: &Sources) -> Source {
        match (Slice { buffer: self.buffer, span: 0..0 }).source() {
            Some(number) => sources.get(number).clone(),
            None => self.nameless.get_or_init(|| Source::new("<text>", self.input())).clone(),
        }
    }

    /// The place that the match has reached.
    pub fn place(&self, sources: &Sources) -> Option<Location> {
        let position = self.matcher()?.progress.position() as usize;
        Some(self.source(sources).at(position..position))
    }

    pub fn diagnostics(&self, grammar: &Grammar<Value<'h>>, sources: &Sources) -> Vec<Diagnostic> {
        let locate = |span| self.source(sources).at(span);
        self.matcher()
            .map_or(Vec::new(), |matcher| matcher.diagnostics(grammar, self.input(), &locate))
    }

    pub fn trace(&mut self, rules: &mut Vec<RuleId>, mut visit: impl FnMut(&mut Value<'h>)) {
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
pub struct Builder<'h> {
    pub heap: Heap<'h>,
    pub buffer: Option<Value<'h>>,
}

impl<'h> Trees for Builder<'h> {
    type Value = Value<'h>;

    #[inline]
    fn token(&mut self, input: &[u8], span: Range<u32>) -> Value<'h> {
        let span = span.start as usize..span.end as usize;
        match self.buffer {
            Some(buffer) => self.heap.slice(buffer, span),
            // The generator is about to stop if its text is too long.
            None => self.heap.text(&input[span]).unwrap_or(Value::NIL),
        }
    }

    #[inline]
    fn field(&mut self, tag: Tag, span: Range<u32>, content: Value<'h>) -> Value<'h> {
        self.heap.located_field(tag, content, self.buffer.unwrap_or(Value::NIL), span)
    }

    #[inline]
    fn list(&mut self, items: impl DoubleEndedIterator<Item = Value<'h>>) -> Value<'h> {
        self.heap.list_onto(items, Value::NIL)
    }

    fn content(&mut self, field: Value<'h>) -> Value<'h> {
        field.as_field().map_or(field, |(_, content)| content)
    }

    fn pack(&mut self, items: &[Value<'h>], span: Range<u32>) -> Option<Value<'h>> {
        pack::pack(self.heap, items, self.buffer?, span)
    }
}
