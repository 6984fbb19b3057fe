//! Patterns over the top level of a tree, as in `rule … of`.

use std::rc::Rc;

use rustc_hash::FxHashSet;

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

/// A [`Shape`] as an automaton, whose state 0 accepts.
#[derive(Clone, Debug)]
pub struct Pattern {
    states: Vec<Move>,
    start: usize,
    /// The fewest and the most items that can fit.
    lengths: std::ops::RangeInclusive<usize>,
    /// It is just a row of items, whose states are numbered from the last.
    is_straight: bool,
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
            is_straight: false,
        };
        pattern.start = pattern.compile(shape, None, 0);
        pattern.is_straight = !pattern.states.iter().any(|state| matches!(state, Move::Fork(_)));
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

    /// Whether `count` items fit, given which tests each passes. On success, `bound` holds each
    /// variable and index of an item that it takes, in order.
    #[inline]
    pub fn matches(
        &self,
        count: usize,
        passes: impl Fn(usize, &Test) -> bool,
        bound: &mut Vec<(u32, usize)>,
    ) -> bool {
        if !self.lengths.contains(&count) || !self.is_straight {
            return self.lengths.contains(&count) && self.search(count, passes, bound);
        }
        bound.clear();
        self.states[1..].iter().rev().enumerate().all(|(index, state)| match state {
            Move::Take { test, variable, .. } if passes(index, test) => {
                bound.extend(variable.map(|variable| (variable, index)));
                true
            }
            _ => false,
        })
    }

    fn search(
        &self,
        count: usize,
        passes: impl Fn(usize, &Test) -> bool,
        bound: &mut Vec<(u32, usize)>,
    ) -> bool {
        // A fork that is met again at the same item can only fail again.
        let mut met = FxHashSet::default();
        let mut untried = Vec::new();
        let (mut state, mut index) = (self.start, 0);
        bound.clear();
        loop {
            match &self.states[state] {
                Move::Accept if index == count => return true,
                Move::Take { test, variable, next } if index < count && passes(index, test) => {
                    bound.extend(variable.map(|variable| (variable, index)));
                    (state, index) = (*next, index + 1);
                    continue;
                }
                Move::Fork(ways) if met.insert((state, index)) => {
                    untried.extend(ways.iter().rev().map(|&way| (way, index, bound.len())));
                }
                _ => {}
            }
            let Some((way, at, kept)) = untried.pop() else { return false };
            (state, index) = (way, at);
            bound.truncate(kept);
        }
    }
}
