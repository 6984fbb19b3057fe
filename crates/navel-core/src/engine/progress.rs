//! What a parse has produced so far: tree items, context and notes, all undone by backtracking.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::{Tag, Yield};
use crate::{Diagnostic, Location};

/// How the host makes trees.
pub trait Trees {
    /// The host's values.
    type Value: Clone;
    /// The text at `span` of `input`.
    fn token(&mut self, input: &[u8], span: Range<u32>) -> Self::Value;
    /// A tagged tree that covers `span`.
    fn field(&mut self, tag: Tag, span: Range<u32>, content: Self::Value) -> Self::Value;
    /// A list of trees.
    fn list(&mut self, items: impl DoubleEndedIterator<Item = Self::Value>) -> Self::Value;
    /// What is inside a field.
    fn content(&mut self, field: Self::Value) -> Self::Value;
}

/// No trees at all, for a grammar that has no host.
impl Trees for () {
    type Value = ();
    fn token(&mut self, _: &[u8], _: Range<u32>) {}
    fn field(&mut self, _: Tag, _: Range<u32>, (): ()) {}
    fn list(&mut self, _: impl DoubleEndedIterator<Item = ()>) {}
    fn content(&mut self, (): ()) {}
}

/// Something learnt on the way, which counts only if that way succeeds.
#[derive(Clone, Debug)]
pub enum Note {
    /// An error or warning that does not stop the parse.
    Report(Box<Diagnostic>),
    /// The name at `usage` is the one declared at `declaration`.
    Reference { usage: Location, declaration: Location },
}

/// The context and notes at one moment. Equal states have equal numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    context: u32,
    /// How many notes there were when the latest of this state's was made.
    note: u32,
}

/// A point to go back to.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    pub position: u32,
    pub items: u32,
    pub state: State,
}

/// One item of a tree under construction, or a shared run of them.
#[derive(Clone)]
pub(super) enum Item<V> {
    One { start: u32, value: V },
    Run { start: u32, first: u32, end: u32 },
}

impl<V> Item<V> {
    pub fn start(&self) -> u32 {
        let (Self::One { start, .. } | Self::Run { start, .. }) = self;
        *start
    }

    pub fn value_mut(&mut self) -> Option<&mut V> {
        match self {
            Self::One { value, .. } => Some(value),
            Self::Run { .. } => None,
        }
    }
}

/// The results of a parse, or of generation, so far.
pub struct Progress<V> {
    pub(super) position: u32,
    pub(super) state: State,
    pub(super) items: Vec<Item<V>>,
    runs: Vec<Item<V>>,
    /// Those that may still be needed, in the order of their numbers.
    contexts: Vec<(u32, V)>,
    contexts_made: u32,
    notes: Vec<(u32, Note)>,
}

impl<V: Clone> Progress<V> {
    pub(super) fn new(position: u32, context: Option<V>) -> Self {
        Self {
            position,
            state: State::default(),
            items: Vec::new(),
            runs: Vec::new(),
            contexts: Vec::from_iter(context.map(|context| (0, context))),
            contexts_made: 0,
            notes: Vec::new(),
        }
    }

    /// The offset reached.
    pub fn position(&self) -> u32 {
        self.position
    }

    /// The value that rules hand on to later rules.
    pub fn context(&self) -> Option<&V> {
        self.context_in(self.state)
    }

    /// The context of an earlier state.
    pub fn context_in(&self, state: State) -> Option<&V> {
        let last = self.contexts.last().filter(|last| last.0 == state.context);
        let search = || {
            self.contexts.get(self.contexts.binary_search_by_key(&state.context, |it| it.0).ok()?)
        };
        last.or_else(search).map(|(_, context)| context)
    }

    /// Replaces the context, until the parse backtracks to before now.
    pub fn set_context(&mut self, context: V) {
        self.contexts_made += 1;
        self.state.context = self.contexts_made;
        self.contexts.push((self.contexts_made, context));
    }

    /// Makes a note, which is forgotten if the parse backtracks to before now.
    pub fn note(&mut self, note: Note) {
        self.notes.push((self.state.note, note));
        self.state.note = self.notes.len() as u32;
    }

    /// The notes that stand, oldest first.
    pub fn notes(&self) -> Vec<&Note> {
        self.notes_between(State::default(), self.state)
    }

    pub(super) fn notes_between(&self, earlier: State, later: State) -> Vec<&Note> {
        let (mut notes, mut latest) = (Vec::new(), later.note);
        while latest > earlier.note {
            let (previous, note) = &self.notes[latest as usize - 1];
            notes.push(note);
            latest = *previous;
        }
        notes.reverse();
        notes
    }

    #[inline]
    pub(super) fn mark(&self) -> Mark {
        Mark { position: self.position, items: self.items.len() as u32, state: self.state }
    }

    #[inline]
    pub(super) fn rewind(&mut self, mark: Mark) {
        (self.position, self.state) = (mark.position, mark.state);
        self.items.truncate(mark.items as usize);
    }

    #[inline]
    pub(super) fn push(&mut self, start: u32, value: V) {
        self.items.push(Item::One { start, value });
    }

    /// Adds nothing to the tree, but makes the enclosing field start no later than `start`.
    pub(super) fn push_nothing(&mut self, start: u32) {
        self.items.push(Item::Run { start, first: 0, end: 0 });
    }

    /// The text covered by the items since `mark`, which leaves out the layout before them.
    #[inline]
    pub(super) fn span_since(&self, mark: Mark) -> Range<u32> {
        self.items.get(mark.items as usize).map_or(self.position, Item::start)..self.position
    }

    /// Turns the items since `mark` into at most one, which is cheap to keep and to use again.
    pub(super) fn share(&mut self, mark: Mark) -> Option<Item<V>> {
        let from = mark.items as usize;
        if self.items.len() > from + 1 {
            let (start, first) = (self.items[from].start(), self.runs.len() as u32);
            self.runs.extend(self.items.drain(from..));
            self.items.push(Item::Run { start, first, end: self.runs.len() as u32 });
        }
        self.items.get(from).cloned()
    }

    /// The tree of the items since `mark`.
    #[inline]
    pub(super) fn tree<T: Trees<Value = V>>(&self, mark: Mark, yields: Yield, trees: &mut T) -> V {
        let items = &self.items[mark.items as usize..];
        let value = |item: &Item<V>| match item {
            Item::One { value, .. } => Some(value.clone()),
            Item::Run { .. } => None,
        };
        match items {
            [Item::One { value, .. }] if yields != Yield::Items => value.clone(),
            _ if items.iter().all(|item| matches!(item, Item::One { .. })) => {
                trees.list(items.iter().filter_map(value))
            }
            _ => trees.list(self.flatten(items).into_iter()),
        }
    }

    /// Like [`Self::tree`], for a rule that stands alone.
    pub(super) fn bare_tree<T: Trees<Value = V>>(
        &self,
        mark: Mark,
        yields: Yield,
        trees: &mut T,
    ) -> V {
        let tree = self.tree(mark, yields, trees);
        if matches!(yields, Yield::Field(_)) { trees.content(tree) } else { tree }
    }

    /// Replaces the items since `mark` by a field that holds them.
    #[inline]
    pub(super) fn wrap<T: Trees<Value = V>>(
        &mut self,
        mark: Mark,
        tag: Tag,
        yields: Yield,
        trees: &mut T,
    ) {
        if yields != Yield::Field(tag) {
            let span = self.span_since(mark);
            let content = self.tree(mark, yields, trees);
            self.items.truncate(mark.items as usize);
            self.push(span.start, trees.field(tag, span, content));
        }
    }

    fn flatten(&self, items: &[Item<V>]) -> Vec<V> {
        let (mut values, mut pending) = (Vec::new(), vec![items.iter()]);
        while let Some(run) = pending.last_mut() {
            match run.next() {
                Some(Item::One { value, .. }) => values.push(value.clone()),
                Some(&Item::Run { first, end, .. }) => {
                    pending.push(self.runs[first as usize..end as usize].iter());
                }
                None => drop(pending.pop()),
            }
        }
        values
    }

    /// Lets go of the contexts that neither the present state nor any of `kept` has.
    pub(super) fn keep_contexts(&mut self, kept: impl Iterator<Item = State>) {
        let kept =
            FxHashSet::from_iter(kept.chain([self.state, State::default()]).map(|it| it.context));
        self.contexts.retain(|(number, _)| kept.contains(number));
    }

    pub(super) fn context_count(&self) -> usize {
        self.contexts.len()
    }

    pub(super) fn values_mut(&mut self) -> impl Iterator<Item = &mut V> {
        let items = self.items.iter_mut().chain(&mut self.runs).filter_map(Item::value_mut);
        items.chain(self.contexts.iter_mut().map(|(_, context)| context))
    }

    pub(super) fn size(&self) -> usize {
        size_of_val(&*self.items)
            + size_of_val(&*self.runs)
            + size_of_val(&*self.contexts)
            + size_of_val(&*self.notes)
    }
}
