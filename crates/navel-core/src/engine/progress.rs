//! What a parse has produced so far: tree items, context and notes, all undone by backtracking.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::contexts::Contexts;
use super::{Reply, Tag, Yield};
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
    /// One item that stands for many, which cover `span`, in less room. Only a [`Goal`](super::Goal)
    /// that says so gets any, and they are all at the top of its tree.
    fn pack(&mut self, _items: &[Self::Value], _span: Range<u32>) -> Option<Self::Value> {
        None
    }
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

/// A match that can be replayed.
#[derive(Clone)]
pub(super) struct Success<V> {
    pub end: u32,
    pub state: State,
    pub item: Option<Item<V>>,
}

impl<V> Success<V> {
    pub fn value_mut(&mut self) -> Option<&mut V> {
        self.item.as_mut()?.value_mut()
    }
}

/// The results of a parse, or of generation, so far.
pub struct Progress<V> {
    pub(super) position: u32,
    pub(super) state: State,
    pub(super) items: Vec<Item<V>>,
    runs: Vec<Item<V>>,
    contexts: Contexts<V>,
    notes: Vec<(u32, Note)>,
    has_packed: bool,
}

impl<V: Clone> Progress<V> {
    pub(super) fn new(position: u32, context: Option<V>) -> Self {
        Self {
            position,
            state: State::default(),
            items: Vec::with_capacity(16),
            runs: Vec::new(),
            contexts: Contexts::new(context),
            notes: Vec::new(),
            has_packed: false,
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
        self.contexts.get(state.context)
    }

    /// The context at `mark`, or an empty list if there was none.
    pub(super) fn context_at<T: Trees<Value = V>>(&self, mark: Mark, trees: &mut T) -> V {
        self.context_in(mark.state).cloned().unwrap_or_else(|| trees.list(std::iter::empty()))
    }

    /// Replaces the context, until the parse backtracks to before now.
    pub fn set_context(&mut self, context: V) {
        self.change_context(context, 0, |_, _| false);
    }

    /// As [`Self::set_context`], but takes an earlier context that is `alike`, so that what was
    /// matched under it need not be matched again. `change` is the XOR of their fingerprints.
    pub fn change_context(&mut self, context: V, change: u64, alike: impl Fn(&V, &V) -> bool) {
        self.state.context =
            self.contexts.after(self.state.context, self.position, context, change, alike);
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

    /// Drops the items since `mark`, whose text the enclosing field still covers.
    #[inline]
    pub(super) fn hide_since(&mut self, mark: Mark) {
        if self.items.len() > mark.items as usize {
            let start = self.span_since(mark).start;
            self.items.truncate(mark.items as usize);
            self.push_nothing(start);
        }
    }

    /// Takes the items that a function has matched from `start`, or the value that an action gives
    /// for those since `mark`.
    #[inline]
    pub(super) fn take(&mut self, reply: Reply<V>, mark: Mark, start: u32) {
        match reply {
            Reply::Matched { items, end } => {
                self.position = end;
                items.into_iter().for_each(|item| self.push(start.min(end), item));
            }
            Reply::Value(value) => {
                let start = self.span_since(mark).start;
                self.items.truncate(mark.items as usize);
                self.push(start, value);
            }
            _ => {}
        }
    }

    /// The match since `mark`. Its items become at most one, which is cheap to keep and to use again.
    pub(super) fn success_since(&mut self, mark: Mark) -> Success<V> {
        let from = mark.items as usize;
        if self.items.len() > from + 1 {
            let (start, first) = (self.items[from].start(), self.runs.len() as u32);
            self.runs.extend(self.items.drain(from..));
            self.items.push(Item::Run { start, first, end: self.runs.len() as u32 });
        }
        Success { end: self.position, state: self.state, item: self.items.get(from).cloned() }
    }

    pub(super) fn replay(&mut self, success: Success<V>) {
        (self.position, self.state) = (success.end, success.state);
        self.items.extend(success.item);
    }

    /// Goes back to `position`, with the first context and nothing else.
    pub(super) fn restart(&mut self, position: u32) {
        self.rewind(Mark { position, items: 0, state: State::default() });
        self.runs.clear();
        self.has_packed = false;
    }

    /// Lets the host make one item of those from number `first` on.
    pub(super) fn pack_from<T: Trees<Value = V>>(&mut self, first: u32, trees: &mut T) {
        let items = &self.items[first as usize..];
        let span = self.span_since(Mark { items: first, ..self.mark() });
        if let Some(pack) = trees.pack(&self.flatten(items), span.clone()) {
            self.items.truncate(first as usize);
            self.push(span.start, pack);
            self.has_packed = true;
        }
    }

    /// Whether the top of the tree may have items that the host has packed.
    pub fn has_packed(&self) -> bool {
        self.has_packed
    }

    /// The tree of the items since `mark`.
    #[inline(always)]
    pub(super) fn tree<T: Trees<Value = V>>(&self, mark: Mark, yields: Yield, trees: &mut T) -> V {
        self.tree_of(&self.items[mark.items as usize..], yields, trees)
    }

    #[inline(always)]
    fn tree_of<T: Trees<Value = V>>(&self, items: &[Item<V>], yields: Yield, trees: &mut T) -> V {
        let value = |item: &Item<V>| match item {
            Item::One { value, .. } => Some(value.clone()),
            Item::Run { .. } => None,
        };
        match items {
            [Item::One { value, .. }] if yields != Yield::Items => value.clone(),
            _ if items.iter().any(|item| matches!(item, Item::Run { end: 1.., .. })) => {
                trees.list(self.flatten(items).into_iter())
            }
            _ => trees.list(items.iter().filter_map(value)),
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

    /// As [`Self::wrap`], for the items from one mark to a later one.
    pub(super) fn wrap_between<T: Trees<Value = V>>(
        &mut self,
        from: Mark,
        to: Mark,
        tag: Tag,
        yields: Yield,
        trees: &mut T,
    ) {
        let range = from.items as usize..to.items as usize;
        let items = &self.items[range.clone()];
        let start = items.first().map_or(to.position, Item::start);
        let content = self.tree_of(items, yields, trees);
        let field = Item::One { start, value: trees.field(tag, start..to.position, content) };
        match &mut self.items[range.clone()] {
            [only] => *only = field,
            _ => _ = self.items.splice(range, [field]),
        }
    }

    #[inline(never)]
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
        self.contexts.keep(&kept);
    }

    pub(super) fn context_count(&self) -> usize {
        self.contexts.count()
    }

    pub(super) fn values_mut(&mut self) -> impl Iterator<Item = &mut V> {
        let items = self.items.iter_mut().chain(&mut self.runs).filter_map(Item::value_mut);
        items.chain(self.contexts.values_mut())
    }

    pub(super) fn size(&self) -> usize {
        size_of_val(&*self.items)
            + size_of_val(&*self.runs)
            + self.contexts.size()
            + size_of_val(&*self.notes)
    }
}
