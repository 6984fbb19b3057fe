//! The kinds of rule.

use std::rc::Rc;

use super::Tag;
use super::class::Class;
use super::words::Words;

/// A rule: a place in a [`Grammar`](super::Grammar).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct RuleId(pub u32);

impl RuleId {
    /// Never matches.
    pub const FAIL: Self = Self(0);
    /// Matches nothing, and so always succeeds.
    pub const EMPTY: Self = Self(1);
    /// Matches at the end of the text.
    pub const END: Self = Self(2);
    /// One blank or line end: the default layout.
    pub const BLANK: Self = Self(3);
}

/// Where a rule was written, in the host's own numbering; 0 is nowhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Origin(pub u32);

/// What a host function does with the tree of a match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Gives a value to stand in its place.
    Map,
    /// Only looks at it, for the effect on the parse.
    Watch,
    /// Gives the rule to match next.
    Then,
    /// As `Watch`, but is given the context from before the match in place of its tree.
    Leave,
}

/// The upper bound of a repeat that has none.
pub const UNBOUNDED: u32 = u32::MAX;

/// One rule. `V` is a value of the host: the Navel VM, or the Rust combinators.
#[derive(Debug)]
pub enum Node<V> {
    /// Exactly this text. A keyword must not be followed by more of a word.
    Literal { text: Rc<[u8]>, keyword: bool },
    /// One character of a set.
    Class(Rc<Class>),
    /// One of many texts; see [`Words`].
    Words(Words),
    /// The end of the text.
    End,
    /// Each in turn.
    Sequence(Box<[RuleId]>),
    /// The first that matches.
    Choice(Box<[RuleId]>),
    /// As many as there are, within the bounds.
    Repeat { rule: RuleId, min: u32, max: u32 },
    /// Succeeds, consuming nothing, if whether `rule` matches is as `wanted`.
    Ahead { rule: RuleId, wanted: bool },
    /// A use of another rule, which the host finds from `source` when it is first reached.
    /// With a tag it makes a field. Memoisation and left recursion happen here.
    Link { tag: Option<Tag>, source: Option<V>, target: Option<RuleId> },
    /// Matches with no layout inside, and gives the text.
    Token(RuleId),
    /// Matches `rule`, skipping any run of `layout` before each terminal.
    Layout { layout: RuleId, rule: RuleId },
    /// Matches, and adds nothing to the tree.
    Hidden(RuleId),
    /// Says what to call `rule` when it is expected.
    Called { name: Rc<str>, rule: RuleId },
    /// Tells tools that `function` lists the texts that suit the context here.
    Offer { function: V, rule: RuleId },
    /// A host function from text to a tree and the rest.
    Function(V),
    /// Hands the tree of `rule` to a host function.
    Action { action: Action, rule: RuleId, function: V },
    /// Where `rule` holds a syntax error, passes over any `piece` that has the error inside it, and
    /// goes on after `skip`.
    Recover { rule: RuleId, piece: RuleId, skip: RuleId },
}

impl<V> Node<V> {
    /// The rules that this one is known to be made of.
    pub fn parts(&self) -> impl DoubleEndedIterator<Item = RuleId> {
        let (many, few): (&[RuleId], _) = match *self {
            Self::Sequence(ref rules) | Self::Choice(ref rules) => (rules, [None; 3]),
            Self::Layout { rule, layout } => (&[], [Some(rule), Some(layout), None]),
            Self::Recover { rule, piece, skip } => (&[], [rule, piece, skip].map(Some)),
            Self::Repeat { rule, .. } | Self::Ahead { rule, .. } => (&[], [Some(rule), None, None]),
            _ => (&[], [self.wrapped(), None, None]),
        };
        many.iter().copied().chain(few.into_iter().flatten())
    }

    /// The rule that this one starts by matching once, if it only adds something to that.
    pub fn wrapped(&self) -> Option<RuleId> {
        match *self {
            Self::Link { target, .. } => target,
            Self::Token(rule)
            | Self::Hidden(rule)
            | Self::Layout { rule, .. }
            | Self::Called { rule, .. }
            | Self::Offer { rule, .. }
            | Self::Action { rule, .. }
            | Self::Recover { rule, .. } => Some(rule),
            _ => None,
        }
    }

    /// The host's value in this rule.
    pub fn value_mut(&mut self) -> Option<&mut V> {
        match self {
            Self::Link { source, .. } => source.as_mut(),
            Self::Function(function)
            | Self::Offer { function, .. }
            | Self::Action { function, .. } => Some(function),
            _ => None,
        }
    }
}

/// What the result of a rule looks like when it stands alone or under a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Yield {
    /// A list of items.
    Items,
    /// One value, such as the text of a token.
    Value,
    /// One field, as `word` gives. Alone, or under its own name, the field's content is used.
    Field(Tag),
}
