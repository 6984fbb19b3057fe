//! The functions that rules are built from. `a + b` is a sequence, `a | b` an ordered choice, and
//! `!a` a negative lookahead.

use std::ops::{Add, BitOr, Not};
use std::rc::Rc;

use super::Context;
use crate::Tree;
use crate::engine::{Class, UNBOUNDED};

pub(super) type Function = Rc<dyn Fn(&Tree, &mut Context) -> Option<Rule>>;
pub(super) type Offer = Rc<dyn Fn(&Context) -> Vec<String>>;

/// A description of some text. Clones share it.
#[derive(Clone)]
pub struct Rule(pub(super) Rc<Form>);

pub(super) enum Form {
    Literal {
        text: Rc<[u8]>,
        keyword: bool,
    },
    /// A class that is wrong is reported by the parse that reaches it.
    Class(Result<Rc<Class>, String>),
    Name {
        name: String,
        makes_field: bool,
    },
    Sequence(Vec<Rule>),
    Choice(Vec<Rule>),
    Repeat {
        rule: Rule,
        min: u32,
        max: u32,
    },
    Ahead {
        rule: Rule,
        wanted: bool,
    },
    Token(Rule),
    Hidden(Rule),
    Layout {
        rule: Rule,
        layout: Rule,
    },
    Called {
        rule: Rule,
        name: Rc<str>,
    },
    Recover {
        rule: Rule,
        piece: Rule,
        skip: Rule,
    },
    Act {
        rule: Rule,
        function: Function,
        continues: bool,
    },
    Offer {
        rule: Rule,
        function: Offer,
    },
}

impl From<Form> for Rule {
    fn from(form: Form) -> Self {
        Self(Rc::new(form))
    }
}

/// Exactly this text.
pub fn text(text: &str) -> Rule {
    Form::Literal { text: text.as_bytes().into(), keyword: false }.into()
}

/// This text, if no letter, digit or `_` follows.
pub fn keyword(text: &str) -> Rule {
    Form::Literal { text: text.as_bytes().into(), keyword: true }.into()
}

/// One character of a class such as `[a-z_]`, `[^"]` or `[\p{L}]`; or, for `.`, any character.
pub fn class(written: &str) -> Rule {
    let class = Class::parse(written).map(Rc::new);
    Form::Class(class.map_err(|why| format!("the class `{written}` is wrong: {why}"))).into()
}

/// The rule that [`Rules::define`](crate::Rules::define) gives this name, as a field of the tree.
pub fn name(name: &str) -> Rule {
    Form::Name { name: name.into(), makes_field: true }.into()
}

/// As [`name`], with the rule's items in line.
pub fn inline(name: &str) -> Rule {
    Form::Name { name: name.into(), makes_field: false }.into()
}

/// Matches nothing, and so always succeeds.
pub fn empty() -> Rule {
    Form::Sequence(Vec::new()).into()
}

/// The first of these that matches.
pub fn one_of(options: impl IntoIterator<Item = Rule>) -> Rule {
    Form::Choice(options.into_iter().collect()).into()
}

/// A letter or `_`, then any letters, digits and `_`; but none of the `reserved` words.
pub fn identifier(reserved: &[&str]) -> Rule {
    let word = class(r"[\p{L}_]") + class(r"[\p{L}\p{N}_]").many();
    (!one_of(reserved.iter().copied().map(keyword)) + word).token().called("a name")
}

impl Rule {
    /// Any number of these.
    pub fn many(self) -> Self {
        self.between(0, UNBOUNDED)
    }

    /// At least one of these.
    pub fn some(self) -> Self {
        self.between(1, UNBOUNDED)
    }

    /// At most one of these.
    pub fn optional(self) -> Self {
        self.between(0, 1)
    }

    /// As many as there are, from `min` to `max`.
    pub fn between(self, min: u32, max: u32) -> Self {
        Form::Repeat { rule: self, min, max: max.max(min) }.into()
    }

    /// At least one of these, with `separator` between them and left out of the tree.
    pub fn separated_by(self, separator: Self) -> Self {
        self.clone() + (separator.hidden() + self).many()
    }

    /// Succeeds if this would match, and consumes nothing.
    pub fn ahead(self) -> Self {
        Form::Ahead { rule: self, wanted: true }.into()
    }

    /// Matches with no layout inside, and gives the text as one token.
    pub fn token(self) -> Self {
        Form::Token(self).into()
    }

    /// Matches, and adds nothing to the tree.
    pub fn hidden(self) -> Self {
        Form::Hidden(self).into()
    }

    /// Skips any run of `layout` before each terminal, here and in all the rules that this uses.
    pub fn with_layout(self, layout: Self) -> Self {
        Form::Layout { rule: self, layout }.into()
    }

    /// Says what to call this when it is expected, such as "a statement".
    pub fn called(self, description: &str) -> Self {
        Form::Called { rule: self, name: description.into() }.into()
    }

    /// After a syntax error in this, skips up to and including `end`, and goes on.
    ///
    /// ```
    /// # use navel_core::{ParseOptions, Rules, Source, Syntax, rule::*};
    /// let entry = (identifier(&[]) + text(";")).recover(text(";"));
    /// let mut rules = Rules::new("list").define("list", entry.many());
    /// let parse = rules.parse(&Source::new("p", "a; 1; b; c d;"), &ParseOptions::default())?;
    /// assert_eq!(parse.diagnostics.len(), 2);
    /// # Ok::<(), navel_core::Failure>(())
    /// ```
    pub fn recover(self, end: Self) -> Self {
        const DEEPEST_BRACKET: usize = 4;
        let string =
            text("\"") + ((text("\\") + class(".")) | class(r#"[^"\n]"#)).many() + text("\"");
        let atom = string.token() | identifier(&[]);
        let mut pieces = [atom.clone(), atom.clone()];
        for _ in 0..DEEPEST_BRACKET {
            let inside = (pieces[0].clone() | class(r"[^()\[\]{}]")).many();
            pieces = [empty(), !end.clone()].map(|guard| {
                let around = |[open, close]: [&str; 2]| {
                    text(open) + inside.clone() + guard.clone() + text(close)
                };
                atom.clone() | one_of([["(", ")"], ["[", "]"], ["{", "}"]].map(around))
            });
        }
        let [later, earlier] = pieces.map(|piece| piece | class("."));
        let skip = (!end.clone() + later).many() + end.optional();
        Form::Recover { rule: self, piece: earlier + empty().token(), skip }.into()
    }

    /// Shows each match to a function, which may use and change the [`Context`].
    pub fn watched(self, watch: impl Fn(&Tree, &mut Context) + 'static) -> Self {
        let function = Rc::new(move |tree: &Tree, context: &mut Context| {
            watch(tree, context);
            None
        });
        Form::Act { rule: self, function, continues: false }.into()
    }

    /// Matches this, and then the rule that a function makes from its tree.
    ///
    /// ```
    /// # use navel_core::{Rules, Source, rule::*};
    /// let as_many = text("a").some().followed_by(|letters, _| {
    ///     let count = letters.children().len() as u32;
    ///     text("b").between(count, count) + text("c").between(count, count)
    /// });
    /// let mut rules = Rules::new("anbncn").define("anbncn", as_many);
    /// assert!(rules.tree(&Source::new("p", "aabbcc")).is_ok());
    /// assert!(rules.tree(&Source::new("p", "aabcc")).is_err());
    /// ```
    pub fn followed_by(self, next: impl Fn(&Tree, &mut Context) -> Self + 'static) -> Self {
        let function = Rc::new(move |tree: &Tree, context: &mut Context| Some(next(tree, context)));
        Form::Act { rule: self, function, continues: true }.into()
    }

    /// Tells generation and completion which texts would suit here.
    pub fn offering(self, texts: impl Fn(&Context) -> Vec<String> + 'static) -> Self {
        Form::Offer { rule: self, function: Rc::new(texts) }.into()
    }
}

impl Add for Rule {
    type Output = Self;

    fn add(self, next: Self) -> Self {
        match &*self.0 {
            Form::Sequence(items) => Form::Sequence([items, &[next][..]].concat()).into(),
            _ => Form::Sequence(vec![self, next]).into(),
        }
    }
}

impl BitOr for Rule {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        match &*self.0 {
            Form::Choice(options) => one_of([options, &[other][..]].concat()),
            _ => one_of([self, other]),
        }
    }
}

impl Not for Rule {
    type Output = Self;

    fn not(self) -> Self {
        Form::Ahead { rule: self, wanted: false }.into()
    }
}
