//! All that lowering has made. It holds no value of a heap, and only ever grows.

use std::rc::Rc;

use navel_core::engine::{Class, Origin, Pattern, Tag};
use navel_syntax::ast::Span;

use crate::ir::{Function, FunctionId, Ir, Place, SiteId};
use crate::primitive::Primitive;

/// A place in Navel source that an instruction or rule came from.
#[derive(Clone, Debug, Default)]
pub struct Site {
    pub source: u32,
    pub span: Span,
    /// The definition that it is in.
    pub owner: Option<Rc<str>>,
    pub in_pattern: bool,
    /// How many items that has, if it is a list with commas.
    pub items: Option<u16>,
}

/// One arm of a `rule … of`.
#[derive(Debug)]
pub struct Arm {
    pub pattern: Pattern,
    /// For each variable, whether it takes a list of items rather than one.
    pub gathers: Vec<bool>,
    pub site: SiteId,
}

/// How to build a rule: steps that each take their parts from a stack and push one rule.
#[derive(Debug, Default)]
pub struct Template {
    pub steps: Vec<(Piece, Origin)>,
}

#[derive(Debug)]
pub enum Piece {
    Literal {
        text: Rc<[u8]>,
        keyword: bool,
    },
    Class(Rc<Class>),
    /// A link to a global.
    Global(Option<Tag>, u32),
    /// A link to the next of the values that are given with the template.
    Hole(Option<Tag>),
    Sequence(usize),
    Choice(usize),
    Repeat {
        min: u32,
        max: u32,
    },
    Ahead {
        wanted: bool,
    },
}

pub struct Catalogue {
    functions: Vec<Function<'static>>,
    sites: Vec<Site>,
    pub templates: Vec<Template>,
    /// The arms of each `rule … of`.
    pub arms: Vec<Vec<Arm>>,
}

impl Default for Catalogue {
    fn default() -> Self {
        let sites = vec![Site::default()];
        Self { functions: Vec::new(), sites, templates: Vec::new(), arms: Vec::new() }
    }
}

impl Catalogue {
    pub fn function(&self, function: FunctionId) -> &Function<'static> {
        &self.functions[function.0 as usize]
    }

    pub fn functions(&self) -> &[Function<'static>] {
        &self.functions
    }

    pub(crate) fn add_function(
        &mut self,
        arity: u8,
        variables: u32,
        mut body: Ir<'static>,
    ) -> FunctionId {
        if arity > 0 {
            body.mark_tail_calls();
        }
        let size = body.nodes().count() as u32;
        self.functions.push(Function { arity, variables, body, size, is_builtin: false });
        FunctionId(self.functions.len() as u32 - 1)
    }

    /// A function that gives a primitive the number `first`, if any, and then its own arguments.
    pub fn add_builtin(
        &mut self,
        primitive: Primitive,
        first: Option<usize>,
        arity: u8,
    ) -> FunctionId {
        let operands = first.map(Ir::count).into_iter().chain((0..arity.into()).map(Ir::local));
        let body = Ir::Operate(primitive, operands.collect(), Place::NOWHERE);
        let function = self.add_function(arity, arity.into(), body);
        self.functions[function.0 as usize].is_builtin = true;
        function
    }

    pub fn site(&self, site: SiteId) -> &Site {
        &self.sites[site.0 as usize]
    }

    pub(crate) fn add_site(&mut self, site: Site) -> SiteId {
        self.sites.push(site);
        SiteId(self.sites.len() as u32 - 1)
    }
}
