//! The pretty printer. The tree keeps its author's brackets, so only the layout is chosen here.

use navel_core::engine::display::{quote, quote_character, quote_text};
use navel_core::engine::text;
use pretty::{Arena, DocAllocator, DocBuilder};

use crate::ast::{Cases, Expr, Item, ItemKind, Kind, Part, PartKind, Pattern, Prefix, Rule};
use crate::deeper;

const WIDTH: usize = 80;
/// Deeper expressions are indented no further, which keeps the output linear in size.
const DEEPEST_INDENT: usize = 30;

type Doc<'a> = DocBuilder<'a, Arena<'a>>;

/// An item as source that reads back as the same tree.
pub fn print_item(item: &Item) -> String {
    let arena = Arena::new();
    let printer = Printer { arena: &arena, depth: 0 };
    let doc = match &item.kind {
        ItemKind::Definition(definition) => {
            let keyword = if definition.private { "private def " } else { "def " };
            let name = arena.text(keyword).append(&definition.name.text);
            printer.equation(name, &definition.parameters, &definition.body)
        }
        ItemKind::Use { path, shared } => {
            arena.text(if *shared { "include " } else { "import " }).append(quote_text(&path.bytes))
        }
        ItemKind::Expression(expression) => printer.expression(expression),
    };
    doc.append(";").pretty(WIDTH).to_string()
}

/// A rule on one line.
pub fn print_rule(rule: &Rule) -> String {
    let arena = Arena::new();
    Printer { arena: &arena, depth: 0 }.rule(rule).pretty(usize::MAX / 2).to_string()
}

#[derive(Clone, Copy)]
struct Printer<'a> {
    arena: &'a Arena<'a>,
    depth: usize,
}

impl<'a> Printer<'a> {
    fn inner(self) -> Self {
        Self { depth: self.depth + 1, ..self }
    }

    /// `doc` after a blank if it fits, and otherwise indented on the next line.
    fn indented(self, doc: Doc<'a>) -> Doc<'a> {
        self.arena.line().append(doc).nest(if self.depth < DEEPEST_INDENT { 2 } else { 0 })
    }

    fn aligned(self, doc: Doc<'a>) -> Doc<'a> {
        if self.depth < DEEPEST_INDENT { doc.align() } else { doc }
    }

    fn words(self, all: &'a [Expr]) -> Doc<'a> {
        self.arena.intersperse(all.iter().map(|one| self.expression(one)), " ")
    }

    fn equation(self, name: Doc<'a>, parameters: &'a [Pattern], body: &'a Expr) -> Doc<'a> {
        let left = if parameters.is_empty() { name } else { name + " " + self.words(parameters) };
        (left + " =" + self.indented(self.expression(body))).group()
    }

    fn expression(self, expression: &'a Expr) -> Doc<'a> {
        deeper(|| self.inner().kind(&expression.kind))
    }

    fn kind(self, kind: &'a Kind) -> Doc<'a> {
        let arena = self.arena;
        let print = |expression: &'a Expr| self.expression(expression);
        match kind {
            Kind::Integer(text) | Kind::Float(text) | Kind::Name(text) => arena.text(text),
            Kind::Character(code) => arena.text(quote_character(*code)),
            Kind::Text(bytes) => arena.text(quote_text(bytes)),
            Kind::Boolean(truth) => arena.as_string(truth),
            Kind::Nil => arena.text("()"),
            Kind::Binder(name) => arena.text("?") + name,
            Kind::Group(inner) => self.aligned(print(inner)).parens(),
            Kind::Sequence(steps) => {
                arena.intersperse(steps.iter().map(print), arena.text(";") + arena.line()).group()
            }
            Kind::Pairs(heads, tail) => {
                let heads = heads.iter().map(|head| print(head) + ":");
                let all = heads.chain(tail.as_deref().map(print));
                self.aligned(arena.intersperse(all, arena.softline_()))
            }
            Kind::List(items) => {
                let all =
                    arena.intersperse(items.iter().map(print), arena.text(",") + arena.line());
                self.aligned(all + (items.len() == 1).then_some(",")).group().parens()
            }
            Kind::Field(tag, content) => (arena.text(&tag.text) + " " + print(content)).brackets(),
            Kind::Apply(function, arguments) => {
                let arguments = arguments.iter().map(|one| self.indented(print(one)).group());
                print(function) + arena.concat(arguments)
            }
            Kind::Prefix(operator, operand) => {
                // Two minus signs together would start a comment.
                let doubled = matches!(operand.kind, Kind::Prefix(Prefix::Negate, _));
                let minus = if doubled { "- " } else { "-" };
                arena.text(["hd ", "tl ", "write ", "not ", minus][*operator as usize])
                    + print(operand)
            }
            Kind::Binary(operator, left, right) => {
                print(left)
                    + self.indented(arena.text(operator.symbol()) + " " + print(right)).group()
            }
            Kind::Select(tree, tag, index) => {
                print(tree) + "^" + &tag.text + index.as_deref().map(|n| arena.text("@") + print(n))
            }
            Kind::Index(list, index) => print(list) + "@" + print(index),
            Kind::Lambda(parameters, body) => {
                (arena.text("lam ") + self.words(parameters) + "." + self.indented(print(body)))
                    .group()
            }
            Kind::If(parts) => {
                let [test, yes, no] = &**parts;
                let branch = |word, body| (arena.text(word) + self.indented(print(body))).group();
                let no = match no.kind {
                    Kind::If(_) => arena.text("else ") + print(no),
                    _ => branch("else", no),
                };
                let branches = arena.line() + branch("then", yes) + arena.line() + no;
                (arena.text("if ") + print(test) + branches).group()
            }
            Kind::Let(bindings, body) => {
                let bindings = bindings.iter().map(|binding| {
                    self.equation(print(&binding.pattern), &binding.parameters, &binding.body)
                });
                let bindings = arena.intersperse(bindings, arena.line() + "and ");
                let body = (arena.text("in") + self.indented(print(body))).group();
                (arena.text("let ") + bindings + arena.line() + body).group()
            }
            Kind::Case(cases) => self.cases("case ", cases),
            Kind::RuleOf(cases) => self.cases("rule ", cases),
            Kind::Rule(rule) => self.rule(rule),
        }
    }

    fn cases(self, keyword: &'a str, cases: &'a Cases) -> Doc<'a> {
        let arena = self.arena;
        let arms = cases.arms.iter().map(|(pattern, body)| {
            (self.expression(pattern) + " ->" + self.indented(self.expression(body))).group()
        });
        let arms = arms.chain(cases.default.iter().map(|default| self.expression(default)));
        let arms = arena.intersperse(arms, arena.text(",") + arena.line());
        (arena.text(keyword) + self.expression(&cases.subject) + " of" + self.indented(arms))
            .group()
    }

    fn rule(self, rule: &'a Rule) -> Doc<'a> {
        let arena = self.arena;
        let options = rule
            .options
            .iter()
            .map(|option| arena.intersperse(option.parts.iter().map(|part| self.part(part)), " "));
        self.aligned(arena.intersperse(options, arena.line() + "| ").braces()).group()
    }

    fn part(self, part: &'a Part) -> Doc<'a> {
        let (arena, inner) = (self.arena, self.inner());
        deeper(|| match &part.kind {
            PartKind::Text { text, keyword } => {
                arena.text(quote(text::chars(text), if *keyword { '\'' } else { '"' }))
            }
            PartKind::Class(text) | PartKind::Name(text) => arena.text(text),
            PartKind::Rule(rule) => inner.rule(rule),
            PartKind::Inline(expression) => inner.expression(expression),
            PartKind::Repeat { part, optional, many } => {
                inner.part(part)
                    + if !many {
                        "?"
                    } else if *optional {
                        "*"
                    } else {
                        "+"
                    }
            }
            PartKind::Ahead { part, wanted } => {
                arena.text(if *wanted { "&" } else { "!" }) + inner.part(part)
            }
            PartKind::Bind(name, part) => {
                arena.text("?")
                    + &name.text
                    + part.as_deref().map(|p| arena.text(":") + inner.part(p))
            }
        })
    }
}
