//! Patterns over the top level of a tree, as in `rule … of`.

use std::rc::Rc;

use smallvec::SmallVec;

use super::Tag;

/// A regular expression over the items of a tree.
#[derive(Clone, Debug)]
pub enum Shape {
    /// One item that passes a test.
    Item(Test),
    /// Each in turn.
    Sequence(Vec<Shape>),
    /// Any of them.
    Choice(Vec<Shape>),
    /// At least once or possibly never; at most once or any number of times.
    Repeat { shape: Box<Shape>, optional: bool, many: bool },
    /// Gives the items that `shape` matches to the variable with this number.
    Bind { variable: u32, shape: Box<Shape> },
}

/// What one item must be.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    /// Anything.
    Any,
    /// A field with this tag.
    Field(Tag),
    /// This text.
    Text(Rc<[u8]>),
}

/// A word that tells most items apart: a tag, or the length and the first bytes of a text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Look(u64);

impl Look {
    /// Of what is neither a field nor a text.
    pub const OTHER: Self = Self(0);
    /// Texts of up to this length have a look of their own.
    const SPELT: usize = 7;

    #[inline]
    pub fn of_field(tag: Tag) -> Self {
        Self(u64::from(tag.0) << 8 | 1)
    }

    #[inline]
    pub fn of_text(text: &[u8]) -> Self {
        let start =
            text.iter().take(Self::SPELT).fold(0, |word, &byte| word << 8 | u64::from(byte));
        Self(start << 8 | (2 + text.len().min(Self::SPELT + 1)) as u64)
    }
}

impl Test {
    fn look(&self) -> Option<Look> {
        match self {
            Self::Any => None,
            Self::Field(tag) => Some(Look::of_field(*tag)),
            Self::Text(text) => Some(Look::of_text(text)),
        }
    }
}

/// A [`Shape`] as an automaton, whose state 0 accepts.
#[derive(Clone, Debug)]
pub struct Pattern {
    states: Vec<Move>,
    start: usize,
    /// The fewest and the most items that can fit.
    lengths: std::ops::RangeInclusive<usize>,
    /// For the items that come before any fork, those that must have a look, by their indices.
    looks: Vec<(usize, Look)>,
    /// What is bound, if the lengths and those looks are all that there is to check.
    bindings: Option<Vec<(u32, usize)>>,
}

#[derive(Clone, Debug)]
enum Move {
    Accept,
    Take {
        test: Test,
        variable: Option<u32>,
        next: usize,
    },
    /// Earlier ways are preferred.
    Fork(Vec<usize>),
}

impl Shape {
    fn lengths(&self) -> std::ops::RangeInclusive<usize> {
        let bounds = |shapes: &[Self]| {
            shapes.iter().map(|shape| shape.lengths().into_inner()).collect::<Vec<_>>().into_iter()
        };
        let (least, most) = match self {
            Self::Item(_) => (1, 1),
            Self::Bind { shape, .. } => shape.lengths().into_inner(),
            Self::Sequence(shapes) => {
                bounds(shapes).fold((0, 0), |a, b| (a.0 + b.0, b.1.saturating_add(a.1)))
            }
            Self::Choice(shapes) => {
                bounds(shapes).fold((usize::MAX, 0), |a, b| (a.0.min(b.0), a.1.max(b.1)))
            }
            Self::Repeat { shape, optional, many } => {
                let (least, most) = shape.lengths().into_inner();
                (if *optional { 0 } else { least }, if *many { usize::MAX } else { most })
            }
        };
        least..=most
    }
}

impl Pattern {
    /// Compiles a shape.
    pub fn new(shape: &Shape) -> Self {
        let mut pattern = Self {
            states: vec![Move::Accept],
            start: 0,
            lengths: shape.lengths(),
            looks: Vec::new(),
            bindings: None,
        };
        pattern.start = pattern.compile(shape, None, 0);
        let (mut state, mut index) = (pattern.start, 0);
        let (mut bindings, mut is_spelt) = (Vec::new(), true);
        while let Move::Take { test, variable, next } = &pattern.states[state] {
            pattern.looks.extend(test.look().map(|look| (index, look)));
            bindings.extend(variable.map(|variable| (variable, index)));
            is_spelt &= !matches!(test, Test::Text(text) if text.len() > Look::SPELT);
            (state, index) = (*next, index + 1);
        }
        pattern.bindings = (state == 0 && is_spelt).then_some(bindings);
        pattern
    }

    fn compile(&mut self, shape: &Shape, variable: Option<u32>, next: usize) -> usize {
        let state = match shape {
            Shape::Item(test) => Move::Take { test: test.clone(), variable, next },
            Shape::Bind { variable, shape } => return self.compile(shape, Some(*variable), next),
            Shape::Sequence(shapes) => {
                return shapes
                    .iter()
                    .rfold(next, |next, shape| self.compile(shape, variable, next));
            }
            Shape::Choice(shapes) => {
                Move::Fork(shapes.iter().map(|shape| self.compile(shape, variable, next)).collect())
            }
            Shape::Repeat { shape, optional, many } => {
                let fork = self.states.len();
                self.states.push(Move::Accept);
                let body = self.compile(shape, variable, if *many { fork } else { next });
                self.states[fork] = Move::Fork(vec![body, next]);
                return if *optional { fork } else { body };
            }
        };
        self.states.push(state);
        self.states.len() - 1
    }

    /// The tests that this pattern makes.
    pub fn tests(&self) -> impl Iterator<Item = &Test> {
        self.states
            .iter()
            .filter_map(|state| if let Move::Take { test, .. } = state { Some(test) } else { None })
    }

    /// A cheap test, which all items that fit pass.
    #[inline(always)]
    pub fn may_fit<T>(&self, items: &[(T, Look)]) -> bool {
        let (least, most) = (*self.lengths.start(), *self.lengths.end());
        let passes = |&(index, look): &(usize, Look)| items[index].1 == look;
        least <= items.len() && items.len() <= most && self.looks.iter().all(passes)
    }

    /// What [`Self::matches`] binds, for items that may fit. `spells` says whether one is a text.
    #[inline(always)]
    pub fn bind<'a, T>(
        &'a self,
        items: &[(T, Look)],
        spells: impl Fn(&T, &[u8]) -> bool,
        room: &'a mut Vec<(u32, usize)>,
    ) -> Option<&'a [(u32, usize)]> {
        let passes = |index: usize, test: &Test| match test {
            Test::Text(text) if text.len() > Look::SPELT => spells(&items[index].0, text),
            _ => test.look().is_none_or(|look| items[index].1 == look),
        };
        match &self.bindings {
            Some(bindings) => Some(bindings),
            None => self.matches(items.len(), passes, room).then_some(room),
        }
    }

    /// Whether `count` items fit, given which tests each passes. On success, `bound` holds each
    /// variable and index of an item that it takes, in order.
    #[inline(never)]
    pub fn matches(
        &self,
        count: usize,
        passes: impl Fn(usize, &Test) -> bool,
        bound: &mut Vec<(u32, usize)>,
    ) -> bool {
        // A fork that is met again at the same item can only fail again.
        let mut met =
            SmallVec::<[u64; 4]>::from_elem(0, (self.states.len() * (count + 1)).div_ceil(64));
        let mut untried = SmallVec::<[_; 16]>::new();
        let (mut state, mut index) = (self.start, 0);
        bound.clear();
        loop {
            let place = index * self.states.len() + state;
            match &self.states[state] {
                Move::Accept if index == count => return true,
                Move::Take { test, variable, next } if index < count && passes(index, test) => {
                    bound.extend(variable.map(|variable| (variable, index)));
                    (state, index) = (*next, index + 1);
                    continue;
                }
                Move::Fork(ways) if met[place / 64] >> (place % 64) & 1 == 0 => {
                    met[place / 64] |= 1 << (place % 64);
                    ways.iter().rev().for_each(|&way| untried.push((way, index, bound.len())));
                }
                _ => {}
            }
            let Some((way, at, kept)) = untried.pop() else { return false };
            (state, index) = (way, at);
            bound.truncate(kept);
        }
    }
}
