//! The functions of the prelude that are written in Rust. A name that starts with `_` is private
//! to the prelude and the compiler.

mod collections;
mod effects;
mod forms;
mod numbers;
mod reports;
mod rules;
mod strings;

use std::sync::LazyLock;

use navel_core::Host;
use rustc_hash::FxHashMap;

use crate::compile::bytecode::Instruction;
use crate::compile::ir::{Ir, Operation, SiteId};
use crate::globals::{Namespace, Ownership};
use crate::run::{Outcome, Stop};
use crate::value::{Kind, Slice, Value};
use crate::{HostFunction, Vm};

/// A name, the number of arguments (0 if only the compiler calls it), and the code.
/// The code must do nothing that cannot be repeated until it has all its arguments evaluated.
type Primitive = (&'static str, u8, fn(&mut Call) -> Outcome);

static PRIMITIVES: LazyLock<Vec<Primitive>> = LazyLock::new(|| {
    [
        forms::ALL,
        numbers::ALL,
        strings::ALL,
        collections::ALL,
        rules::ALL,
        reports::ALL,
        effects::ALL,
    ]
    .concat()
});

static BY_NAME: LazyLock<FxHashMap<&str, u16>> =
    LazyLock::new(|| PRIMITIVES.iter().map(|primitive| primitive.0).zip(0..).collect());

/// The functions that are single instructions.
const OPERATIONS: &[(&str, u8, Operation)] = &[
    ("is_integer", 1, Operation::Is(Kind::Integer)),
    ("is_float", 1, Operation::Is(Kind::Float)),
    ("is_character", 1, Operation::Is(Kind::Character)),
    ("is_boolean", 1, Operation::Is(Kind::Boolean)),
    ("is_pair", 1, Operation::Is(Kind::Pair)),
    ("is_field", 1, Operation::Is(Kind::Field)),
    ("is_function", 1, Operation::Is(Kind::Function)),
    ("is_rule", 1, Operation::Is(Kind::Rule)),
    ("is_cell", 1, Operation::Is(Kind::Cell)),
    ("is_array", 1, Operation::Is(Kind::Array)),
    ("is_table", 1, Operation::Is(Kind::Table)),
    ("is_map", 1, Operation::Is(Kind::Map)),
    ("pair", 2, Operation::Pair),
    ("content", 1, Operation::Content),
    ("get", 1, Operation::Get),
    ("set", 2, Operation::Set),
    ("store", 3, Operation::Store),
    ("lookup", 3, Operation::Lookup),
    ("array", 2, Operation::Array),
    ("_try", 1, Operation::Try),
];

/// The operation that calls the primitive with this name.
pub fn primitive(name: &str) -> Operation {
    Operation::Primitive(BY_NAME[name])
}

pub fn never_returns(index: u16) -> bool {
    matches!(PRIMITIVES[usize::from(index)].0, "error" | "raise" | "exit" | "_misfit" | "_no_arm")
}

/// Whether `ir` certainly ends by stopping the computation.
pub fn is_dead_end(ir: &Ir) -> bool {
    match ir {
        Ir::Block(_, result) => is_dead_end(result),
        Ir::Operate(Operation::Primitive(index), ..) => never_returns(*index),
        _ => false,
    }
}

/// A primitive's view of its call.
pub struct Call<'a> {
    vm: &'a mut Vm,
    host: &'a mut dyn Host,
    instruction: Instruction,
}

impl Call<'_> {
    #[inline]
    fn argument(&self, index: u16) -> Value {
        self.vm.stack[self.instruction.b + index]
    }

    fn arguments(&self) -> Vec<Value> {
        (0..self.instruction.c - self.instruction.b).map(|index| self.argument(index)).collect()
    }

    /// The fault of an argument that is not what is `needed`.
    #[cold]
    fn needs(&self, index: u16, needed: &str) -> Stop {
        let name = PRIMITIVES[self.instruction.k as usize].0;
        let what = if name.starts_with('_') { "this".into() } else { format!("`{name}`") };
        self.vm.misfit(&what, needed, self.argument(index))
    }

    fn small(&self, index: u16) -> Outcome<i64> {
        self.argument(index).as_small().ok_or_else(|| self.needs(index, "an integer"))
    }

    fn count(&self, index: u16) -> Outcome<usize> {
        let count = self.argument(index).as_small().and_then(|count| usize::try_from(count).ok());
        count.ok_or_else(|| self.needs(index, "a count, from 0"))
    }

    /// A string; a character is taken as a string of one.
    fn slice(&mut self, index: u16) -> Outcome<Slice> {
        let mut string = self.argument(index);
        if string.kind() == Kind::Character {
            string = self.vm.heap.pair(string, Value::NIL);
        }
        self.vm.as_slice(string)?.ok_or_else(|| self.needs(index, "a string"))
    }

    fn bytes<'heap>(&mut self, index: u16) -> Outcome<&'heap [u8]> {
        if self.argument(index) == Value::NIL { Ok(&[]) } else { Ok(self.slice(index)?.bytes()) }
    }

    fn string(&mut self, index: u16) -> Outcome<String> {
        Ok(String::from_utf8_lossy(self.bytes(index)?).into_owned())
    }

    fn items(&mut self, index: u16) -> Outcome<Vec<Value>> {
        self.vm.items(self.argument(index))?.ok_or_else(|| self.needs(index, "a list"))
    }
}

impl Vm {
    #[inline]
    pub(crate) fn run_primitive(
        &mut self,
        instruction: Instruction,
        host: &mut dyn Host,
    ) -> Outcome {
        PRIMITIVES[instruction.k as usize].2(&mut Call { vm: self, host, instruction })
    }

    pub(crate) fn define_primitives(&mut self) {
        let primitives = PRIMITIVES
            .iter()
            .zip(0..)
            .map(|(one, index)| (one.0, one.1, Operation::Primitive(index)));
        for (name, arity, operation) in
            primitives.chain(OPERATIONS.iter().copied()).filter(|one| one.1 > 0)
        {
            let ownership =
                if name.starts_with('_') { Ownership::Private } else { Ownership::Public };
            let body = Ir::Operate(
                operation,
                (0..arity.into()).map(Ir::local).collect(),
                SiteId::default(),
            );
            self.define_builtin(name, arity, body, ownership);
        }
    }

    /// Gives every namespace a function of `arity` arguments, from 1, that is written in Rust.
    pub fn define_host_function(&mut self, name: &str, arity: u8, function: HostFunction) {
        let number = Ir::value(Value::count(self.host_functions.len()));
        self.host_functions.push(function);
        let operands =
            [number].into_iter().chain((0..arity.max(1).into()).map(Ir::local)).collect();
        let body = Ir::Operate(primitive("_call_host"), operands, SiteId::default());
        self.define_builtin(name, arity.max(1), body, Ownership::Public);
    }

    fn define_builtin(&mut self, name: &str, arity: u8, body: Ir, ownership: Ownership) {
        let function = self.program.add_function(arity, arity.into(), body, true);
        let closure = self.heap.closure(self.program.routine(function), &[]);
        let slot = self.globals.slot(Namespace::PRELUDE, name);
        self.define(slot, closure, ownership);
    }
}
