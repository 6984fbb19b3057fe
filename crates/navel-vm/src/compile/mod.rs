//! From syntax tree to code: `lower` makes the IR once, when a file is loaded; `optimise` and
//! `emit` make bytecode from it when a function first runs, and again when it turns out to be hot.

pub mod bytecode;
mod emit;
pub mod ir;
mod lower;
mod optimise;

use std::cell::Cell;
use std::rc::Rc;

use navel_core::engine::Pattern;
use navel_syntax::ast::Span;

use bytecode::{COMPILE, Instruction};
use ir::{Function, FunctionId, Ir, SiteId};
pub use lower::{Lowering, Piece, Template};

use crate::Vm;
use crate::run::{Outcome, Stop};
use crate::value::{Code, Value};

/// Past this many instructions of hot code, no more is made.
const MOST_HOT_CODE: usize = 1 << 20;

/// The code that a closure runs.
#[derive(Debug)]
pub struct Routine {
    pub code: Cell<*const Instruction>,
    /// 0 for a thunk, and for a partial application, which no call matches directly.
    pub arity: u8,
    pub is_thunk: bool,
    pub function: FunctionId,
    /// It belongs to one closure, whose captures are constants in it.
    is_specialised: bool,
    samples: Cell<u32>,
    specialisations: Cell<u16>,
}

impl Routine {
    pub fn is_partial(&self) -> bool {
        self.arity == 0 && !self.is_thunk
    }
}

/// A place in Navel source that an instruction or rule came from.
#[derive(Clone, Debug, Default)]
pub struct Site {
    pub source: u32,
    pub span: Span,
    /// The definition that it is in.
    pub owner: Option<Rc<str>>,
    /// The call that was inlined to put it here.
    pub caller: SiteId,
    pub in_pattern: bool,
}

/// The arms of one `rule … of`.
#[derive(Debug)]
pub struct Arm {
    pub pattern: Pattern,
    /// For each variable, whether it takes a list of items rather than one.
    pub gathers: Vec<bool>,
    pub site: SiteId,
}

/// Everything that has been compiled.
pub struct Program {
    pub functions: Vec<Rc<Function>>,
    /// Boxed, as closures point to them.
    #[allow(clippy::vec_box)]
    pub routines: Vec<Box<Routine>>,
    #[allow(clippy::vec_box)]
    specialised: Vec<Box<Routine>>,
    /// Code is kept even when it is replaced, as frames may still be running it.
    code: Vec<Box<[Instruction]>>,
    /// The functions whose own routines have code.
    compiled: Vec<FunctionId>,
    hot_code: usize,
    /// The most registers that any routine uses.
    pub largest_frame: usize,
    /// What optimised code refers to is kept alive by its closure or by a global, so only the
    /// `literals` among these are roots.
    pub constants: Vec<Value>,
    pub literals: Vec<u32>,
    pub sites: Vec<Site>,
    pub templates: Vec<Rc<Template>>,
    pub arms: Vec<Rc<[Arm]>>,
}

impl Default for Program {
    fn default() -> Self {
        let mut program = Self {
            functions: Vec::new(),
            routines: Vec::new(),
            specialised: Vec::new(),
            code: Vec::new(),
            compiled: Vec::new(),
            hot_code: 0,
            largest_frame: 0,
            constants: Vec::new(),
            literals: Vec::new(),
            sites: vec![Site::default()],
            templates: Vec::new(),
            arms: Vec::new(),
        };
        program.add_function(0, 0, Ir::NIL, false);
        program.routines[0].is_thunk = false;
        program
    }
}

impl Program {
    /// The routine of a partial application, which captures a function and its first arguments.
    pub fn partial(&self) -> &Routine {
        &self.routines[0]
    }

    pub fn routine(&self, function: FunctionId) -> &Routine {
        &self.routines[function.0 as usize]
    }

    pub fn add_function(
        &mut self,
        arity: u8,
        variables: u32,
        body: Ir,
        is_builtin: bool,
    ) -> FunctionId {
        let function = FunctionId(self.functions.len() as u32);
        let size = body.nodes().count() as u32;
        self.functions.push(Rc::new(Function {
            arity: arity.into(),
            variables,
            body,
            size,
            is_builtin,
        }));
        self.routines.push(new_routine(function, arity, false));
        function
    }

    pub fn add_site(&mut self, site: Site) -> SiteId {
        self.sites.push(site);
        SiteId(self.sites.len() as u32 - 1)
    }

    pub fn site(&self, site: SiteId) -> &Site {
        &self.sites[site.0 as usize]
    }

    fn add_constant(&mut self, value: Value) -> u32 {
        self.constants.push(value);
        self.constants.len() as u32 - 1
    }

    /// Throws all code away, because it may have a global's old value built in.
    /// Nothing may be running.
    pub fn forget_code(&mut self) {
        let compiled = self.compiled.drain(..).map(|function| &self.routines[function.0 as usize]);
        for routine in compiled.chain(&self.specialised) {
            routine.code.set(COMPILE.as_ptr());
            routine.samples.set(0);
        }
        self.code.clear();
    }
}

fn new_routine(function: FunctionId, arity: u8, is_specialised: bool) -> Box<Routine> {
    Box::new(Routine {
        code: Cell::new(COMPILE.as_ptr()),
        arity,
        is_thunk: arity == 0,
        function,
        is_specialised,
        samples: Cell::new(0),
        specialisations: Cell::new(0),
    })
}

/// How hard to optimise.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// Only primitives are inlined.
    Cold,
    /// Small functions are inlined.
    Hot,
    /// Besides, this closure's captures are constants, so the closures among them are inlined.
    For(Value),
}

impl Vm {
    /// Gives `routine` code.
    pub(crate) fn compile(&mut self, routine: &Routine, effort: Effort) -> Outcome<()> {
        let code = self.translate(routine.function, effort)?;
        self.program.hot_code += if effort == Effort::Cold { 0 } else { code.len() };
        self.program.code.push(code);
        self.program.compiled.push(routine.function);
        routine.code.set(self.program.code.last().map_or(COMPILE.as_ptr(), |code| code.as_ptr()));
        Ok(())
    }

    fn translate(&mut self, function: FunctionId, effort: Effort) -> Outcome<Box<[Instruction]>> {
        let optimised = optimise::optimise(self, function, effort);
        emit::emit(&mut self.program, &optimised)
            .ok_or_else(|| Stop::fault("this function is too large; split it into smaller ones"))
    }

    /// Tells the optimiser that the profiler has found `closure` about to run.
    ///
    /// A staged interpreter is a tree of closures. The profiler finds its leaves first; once they
    /// are inlined in a parent it finds only the parent, so whole loops end up as flat code.
    pub(crate) fn sample(&mut self, closure: Value, code: Code) -> Outcome<()> {
        const HOT: u32 = 2;
        let routine = code.routine();
        if routine.is_specialised || self.program.hot_code > MOST_HOT_CODE {
            return Ok(());
        }
        routine.samples.set(routine.samples.get().saturating_add(1));
        code.set_count(code.count().saturating_add(1));
        // A function whose closures come and go has to wait longer for each specialisation.
        let patience = HOT + u32::from(routine.specialisations.get()) / 16;
        if code.captures().len() > 0 && u32::from(code.count()) >= patience {
            routine.specialisations.set(routine.specialisations.get().saturating_add(1));
            let specialised = new_routine(routine.function, routine.arity, true);
            self.compile(&specialised, Effort::For(closure))?;
            code.set_routine(&specialised);
            self.program.specialised.push(specialised);
        } else if routine.samples.get() == HOT {
            self.compile(routine, Effort::Hot)?;
        }
        Ok(())
    }

    /// The bytecode of a function as it is made once the function is hot.
    pub fn listing(&mut self, function: &crate::Handle) -> Option<String> {
        let closure = function.value();
        let code =
            self.translate(closure.as_code()?.routine().function, Effort::For(closure)).ok()?;
        let lines = code.iter().enumerate().map(|(index, step)| format!("{index:3} {step}\n"));
        Some(lines.collect())
    }
}
