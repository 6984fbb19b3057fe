//! Giving globals their values.

use navel_compiler::ir::FunctionId;
use navel_compiler::{Primitive, Reach};
use navel_runtime::{Heap, Value};

use crate::machine::Machine;
use crate::parsing::MadeRules;
use crate::program::{HostFunction, Namespace, Ownership};
use crate::run::Driver;

/// The closure or thunk of a definition that is about to replace what `slot` holds.
pub fn definition<'h>(
    heap: Heap<'h>,
    machine: &mut Machine<'h>,
    slot: u32,
    function: FunctionId,
    inherited: Option<u32>,
) -> Value<'h> {
    let globals = &mut machine.program.globals;
    if let Some(inherited) = inherited {
        let previous = globals.resolve(slot);
        globals.define(inherited, previous, Ownership::Private);
    }
    machine.code.closure(heap, &machine.program.catalogue, function)
}

pub fn define<'h>(machine: &mut Machine<'h>, slot: u32, value: Value<'h>, ownership: Ownership) {
    machine.program.globals.define(slot, value, ownership);
    drop_assumptions(machine);
}

/// Code and links have the values of globals built in.
pub fn drop_assumptions(machine: &mut Machine) {
    machine.parsing.made_outside = MadeRules::default();
    if std::mem::take(&mut machine.program.globals.stale) {
        machine.traces.forget(&mut machine.code);
        machine.code.forget();
        machine.parsing.grammar.unbind(|source| source.as_global().is_some());
    }
}

fn define_builtin<'h>(
    heap: Heap<'h>,
    machine: &mut Machine<'h>,
    name: &str,
    function: FunctionId,
    ownership: Ownership,
) {
    let slot = machine.program.globals.slot(Namespace::PRELUDE, name);
    let closure = definition(heap, machine, slot, function, None);
    define(machine, slot, closure, ownership);
}

pub fn define_primitives<'h>(heap: Heap<'h>, machine: &mut Machine<'h>) {
    for &primitive in Primitive::ALL {
        let ownership = match primitive.reach() {
            Reach::Public => Ownership::Public,
            Reach::Prelude => Ownership::Private,
            Reach::Compiler => continue,
        };
        let function = machine.program.catalogue.add_builtin(primitive, None, primitive.arity());
        define_builtin(heap, machine, primitive.name(), function, ownership);
    }
}

pub fn define_host_function(driver: &mut Driver, name: &str, arity: u8, function: HostFunction) {
    driver.arena.enter(|heap, machine| {
        let number = machine.program.host_functions.len();
        machine.program.host_functions.push(function);
        let function =
            machine.program.catalogue.add_builtin(Primitive::CallHost, Some(number), arity.max(1));
        define_builtin(heap, machine, name, function, Ownership::Public);
    });
}
