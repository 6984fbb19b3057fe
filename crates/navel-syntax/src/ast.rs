//! The syntax tree of Navel source.

use std::ops::Range;

use crate::deeper;

/// A range of bytes in the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn contains(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }
}

impl From<Range<usize>> for Span {
    fn from(range: Range<usize>) -> Self {
        Self { start: range.start as u32, end: range.end as u32 }
    }
}

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// What a file is a list of. The span includes the final `;`.
#[derive(Debug)]
pub struct Item {
    pub kind: ItemKind,
    pub span: Span,
}

/// What `import` or `include` names, which need not be UTF-8.
#[derive(Clone, Debug)]
pub struct Path {
    pub bytes: Vec<u8>,
    pub span: Span,
}

#[derive(Debug)]
pub enum ItemKind {
    Definition(Definition),
    /// `import "path";` or, if `shared`, `include "path";`.
    Use {
        path: Path,
        shared: bool,
    },
    Expression(Expr),
}

#[derive(Debug)]
pub struct Definition {
    pub private: bool,
    pub name: Name,
    pub parameters: Vec<Pattern>,
    pub body: Expr,
}

/// One binding of a `let`. If there are parameters, the pattern is a name.
#[derive(Debug)]
pub struct Binding {
    pub pattern: Pattern,
    pub parameters: Vec<Pattern>,
    pub body: Expr,
}

/// A parameter or the left side of a binding, as an expression of names, `()`, lists, fields and
/// brackets.
pub type Pattern = Expr;

#[derive(Debug)]
pub struct Expr {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Debug)]
pub enum Kind {
    /// Decimal digits.
    Integer(String),
    Float(String),
    Character(u32),
    Text(Vec<u8>),
    Boolean(bool),
    Nil,
    Name(String),
    /// `?name`, in the pattern of a `case` arm.
    Binder(String),
    Group(Box<Expr>),
    /// `a; b`, which is always inside brackets.
    Sequence(Vec<Expr>),
    /// `a:b:tail`, or `a:b:` if there is no tail.
    Pairs(Vec<Expr>, Option<Box<Expr>>),
    /// `(a, b)` or `(a,)`, with its brackets.
    List(Vec<Expr>),
    Field(Name, Box<Expr>),
    Apply(Box<Expr>, Vec<Expr>),
    Prefix(Prefix, Box<Expr>),
    Binary(Binary, Box<Expr>, Box<Expr>),
    /// `tree^tag` or `tree^tag@n`.
    Select(Box<Expr>, Name, Option<Box<Expr>>),
    Index(Box<Expr>, Box<Expr>),
    Lambda(Vec<Pattern>, Box<Expr>),
    If(Box<[Expr; 3]>),
    Let(Vec<Binding>, Box<Expr>),
    Case(Box<Cases>),
    /// `rule … of`, in which the pattern of each arm is a [`Kind::Rule`].
    RuleOf(Box<Cases>),
    Rule(Rule),
}

#[derive(Debug)]
pub struct Cases {
    pub subject: Expr,
    pub arms: Vec<(Expr, Expr)>,
    pub default: Option<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefix {
    Head,
    Tail,
    Write,
    Not,
    Negate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl Binary {
    pub fn symbol(self) -> &'static str {
        ["|", "&", "=", "<>", "<", "<=", ">", ">=", "+", "-", "*", "/", "%"][self as usize]
    }
}

/// What stands in braces.
#[derive(Debug)]
pub struct Rule {
    pub options: Vec<RuleOption>,
    pub span: Span,
}

#[derive(Debug)]
pub struct RuleOption {
    pub parts: Vec<Part>,
    pub span: Span,
}

/// One item of an option.
#[derive(Debug)]
pub struct Part {
    pub kind: PartKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum PartKind {
    /// `"text"`, or `'text'` for a keyword.
    Text {
        text: Vec<u8>,
        keyword: bool,
    },
    /// `[a-z]` or `.`, as written.
    Class(String),
    Name(String),
    Rule(Rule),
    /// `(expression)`, with its brackets.
    Inline(Expr),
    /// `*` is optional and many, `+` only many, `?` only optional.
    Repeat {
        part: Box<Part>,
        optional: bool,
        many: bool,
    },
    /// `&part` or `!part`.
    Ahead {
        part: Box<Part>,
        wanted: bool,
    },
    /// `?name` or `?name:part`, in the pattern of a `rule … of` arm.
    Bind(Name, Option<Box<Part>>),
}

impl Expr {
    /// This expression without the brackets around it.
    pub fn ungrouped(&self) -> &Self {
        let mut inner = self;
        while let Kind::Group(content) = &inner.kind {
            inner = content;
        }
        inner
    }

    /// The items and the tail of a list, however it is written.
    pub fn as_list(&self) -> Option<(&[Self], Option<&Self>)> {
        match &self.kind {
            Kind::Pairs(heads, tail) => Some((heads, tail.as_deref())),
            Kind::List(items) => Some((items, None)),
            _ => None,
        }
    }

    /// Whether `:` delays this: evaluating it makes a call, other than in a function, a rule or a pair.
    pub fn is_delayed_as_operand(&self) -> bool {
        let mut pending = vec![self];
        while let Some(next) = pending.pop() {
            match &next.kind {
                Kind::Apply(..) => return true,
                Kind::Lambda(..) | Kind::Rule(_) | Kind::Pairs(..) => {}
                Kind::Let(bindings, body) => {
                    let values = bindings.iter().filter(|binding| binding.parameters.is_empty());
                    pending.extend(values.map(|binding| &binding.body).chain([&**body]));
                }
                _ => pending.extend(next.children()),
            }
        }
        false
    }

    /// The expressions directly inside this one, patterns included, in the order written.
    pub fn children(&self) -> Vec<&Self> {
        match &self.kind {
            Kind::Group(one) | Kind::Field(_, one) | Kind::Prefix(_, one) => vec![one],
            Kind::Binary(_, left, right) | Kind::Index(left, right) => vec![left, right],
            Kind::Select(tree, _, index) => [&**tree].into_iter().chain(index.as_deref()).collect(),
            Kind::Sequence(all) | Kind::List(all) => all.iter().collect(),
            Kind::Pairs(heads, tail) => heads.iter().chain(tail.as_deref()).collect(),
            Kind::Apply(function, arguments) => {
                [&**function].into_iter().chain(arguments).collect()
            }
            Kind::Lambda(parameters, body) => parameters.iter().chain([&**body]).collect(),
            Kind::If(parts) => parts.iter().collect(),
            Kind::Let(bindings, body) => (bindings.iter())
                .flat_map(|b| [&b.pattern].into_iter().chain(&b.parameters).chain([&b.body]))
                .chain([&**body])
                .collect(),
            Kind::Case(cases) | Kind::RuleOf(cases) => ([&cases.subject].into_iter())
                .chain(cases.arms.iter().flat_map(|(pattern, body)| [pattern, body]))
                .chain(&cases.default)
                .collect(),
            Kind::Rule(rule) => (rule.all_parts().into_iter())
                .filter_map(|part| match &part.kind {
                    PartKind::Inline(inner) => Some(inner),
                    _ => None,
                })
                .collect(),
            _ => Vec::new(),
        }
    }

    /// This expression and all inside it, outermost first.
    pub fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(next.children().into_iter().rev());
            Some(next)
        })
    }
}

impl Rule {
    /// The parts of this rule at any depth of braces, in the order written.
    pub fn all_parts(&self) -> Vec<&Part> {
        fn reversed(rule: &Rule) -> impl Iterator<Item = &Part> {
            rule.options.iter().flat_map(|option| &option.parts).rev()
        }
        let (mut all, mut pending) = (Vec::new(), Vec::from_iter(reversed(self)));
        while let Some(part) = pending.pop() {
            all.push(part);
            match &part.kind {
                PartKind::Rule(rule) => pending.extend(reversed(rule)),
                PartKind::Repeat { part, .. }
                | PartKind::Ahead { part, .. }
                | PartKind::Bind(_, Some(part)) => pending.push(part),
                _ => {}
            }
        }
        all
    }
}

impl Item {
    /// The expression that this item evaluates.
    pub fn body(&self) -> Option<&Expr> {
        match &self.kind {
            ItemKind::Definition(definition) => Some(&definition.body),
            ItemKind::Expression(expression) => Some(expression),
            ItemKind::Use { .. } => None,
        }
    }
}

impl Drop for Expr {
    fn drop(&mut self) {
        deeper(|| self.kind = Kind::Nil);
    }
}

impl Drop for Part {
    fn drop(&mut self) {
        deeper(|| self.kind = PartKind::Name(String::new()));
    }
}
