//! Turns a syntax tree into IR: names become variables, and closures say what they capture.

mod expression;
mod pattern;
mod rule;
mod scope;

use std::rc::Rc;

use navel_core::engine::Tags;
use navel_core::{Diagnostic, Source};
use navel_syntax::ast::{Expr, Item, ItemKind, Kind, Name, Path, Span};
use rustc_hash::FxHashSet;
use scope::Scope;

use crate::catalogue::{Catalogue, Site};
use crate::ir::{FunctionId, Place, SiteId};
use crate::primitive::Primitive;
use crate::program::Definitions;

type Ir = crate::ir::Ir<'static>;
type Steps = crate::ir::Steps<'static>;
type Outcome<T = Ir> = Result<T, Box<Diagnostic>>;

/// A file that has been read.
#[derive(Clone, Copy)]
pub struct File<'a> {
    pub source: &'a Source,
    /// What its sites are to call it.
    pub number: u32,
    pub items: &'a [Item],
    /// Whether each arm is to say that it has been reached.
    pub marks_arms: bool,
    pub notes_locals: bool,
}

/// What loading one item of a file takes.
pub enum Step {
    /// `inherited` is the global that is to hold the definition which this one replaces.
    Define {
        slot: u32,
        function: FunctionId,
        inherited: Option<u32>,
        is_private: bool,
    },
    Use {
        path: Path,
        shared: bool,
    },
    Evaluate(FunctionId, SiteId),
}

pub struct Lowered {
    pub steps: Vec<Step>,
    /// Each use of a global name.
    pub mentions: Vec<Span>,
    /// If they are noted, each use and each binding of a local name, with where that is bound.
    pub locals: Vec<(Span, Span)>,
}

pub fn lower<'a>(
    file: File<'a>,
    catalogue: &'a mut Catalogue,
    definitions: &'a mut dyn Definitions,
    tags: &'a Tags,
) -> Result<Lowered, Box<Diagnostic>> {
    let defined = file.items.iter().filter_map(|item| match &item.kind {
        ItemKind::Definition(definition) => Some(definition.name.text.as_str()),
        _ => None,
    });
    let mut lowering = Lowering {
        file,
        catalogue,
        definitions,
        tags,
        defined: defined.collect(),
        mentions: Vec::new(),
        owner: None,
        inherited: None,
        scope: Scope::default(),
        depth: 0,
    };
    lowering.scope.uses = file.notes_locals.then(Vec::new);
    let steps = file.items.iter().map(|item| lowering.item(item)).collect::<Outcome<_>>()?;
    Ok(Lowered {
        steps,
        mentions: lowering.mentions,
        locals: lowering.scope.uses.unwrap_or_default(),
    })
}

struct Lowering<'a> {
    file: File<'a>,
    catalogue: &'a mut Catalogue,
    definitions: &'a mut dyn Definitions,
    tags: &'a Tags,
    /// The names that the file defines.
    defined: FxHashSet<&'a str>,
    mentions: Vec<Span>,
    /// The definition that is being lowered, and its slot for `inherited`.
    owner: Option<Rc<str>>,
    inherited: Option<u32>,
    scope: Scope<'a>,
    depth: u32,
}

impl<'a> Lowering<'a> {
    fn item(&mut self, item: &'a Item) -> Outcome<Step> {
        Ok(match &item.kind {
            ItemKind::Definition(definition) => {
                self.owner = Some(definition.name.text.as_str().into());
                let (parameters, body) = as_function(&definition.parameters, &definition.body);
                let (function, _) = self.function(None, parameters, body)?;
                self.owner = None;
                let (slot, inherited) =
                    (self.definitions.slot(&definition.name.text), self.inherited.take());
                Step::Define { slot, function, inherited, is_private: definition.private }
            }
            ItemKind::Use { path, shared } => Step::Use { path: path.clone(), shared: *shared },
            ItemKind::Expression(expression) => Step::Evaluate(
                self.function(None, &[], expression)?.0,
                self.site(expression.span).site,
            ),
        })
    }

    fn site(&mut self, span: Span) -> Place {
        self.site_of(span, None)
    }

    fn site_of(&mut self, span: Span, pattern: Option<&Expr>) -> Place {
        let items = pattern.and_then(|it| {
            if let Kind::List(items) = &it.kind { items.len().try_into().ok() } else { None }
        });
        let site = Site {
            source: self.file.number,
            span,
            owner: self.owner.clone(),
            in_pattern: pattern.is_some(),
            items,
        };
        Place { site: self.catalogue.add_site(site), ..Place::NOWHERE }
    }

    fn error(&self, span: Span, message: impl Into<String>) -> Box<Diagnostic> {
        Box::new(Diagnostic::error(message).at(self.file.source.at(span.range())))
    }

    fn operate(&mut self, primitive: Primitive, operands: impl Into<Vec<Ir>>, span: Span) -> Ir {
        Ir::Operate(primitive, operands.into(), self.site(span))
    }

    fn tag(&self, name: &Name) -> Ir {
        Ir::tag(self.tags.tag(&name.text))
    }
}

/// The parameters and body of a binding, seeing `f = lam x. …` as `f x = …`.
fn as_function<'a>(parameters: &'a [Expr], body: &'a Expr) -> (&'a [Expr], &'a Expr) {
    match &body.ungrouped().kind {
        Kind::Lambda(inner, body) if parameters.is_empty() => (inner, body),
        _ => (parameters, body),
    }
}
