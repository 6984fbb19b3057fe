//! The verifier passes all that the other tests compile. These show that it can also refuse.

use navel_compiler::bytecode::{Code, Instruction, Op, Point};
use navel_compiler::ir::{Function, Ir, Place};
use navel_compiler::{Primitive, verify};

fn function(body: Ir) -> Result<(), String> {
    verify::function(&Function { arity: 1, variables: 2, body, size: 0, is_builtin: false })
}

#[test]
fn a_variable_is_bound_once_and_only_inside_its_block() {
    let binding = |variable| Ir::block(vec![(Some(variable), Ir::local(0))], Ir::local(variable));
    assert_eq!(function(binding(1)), Ok(()));
    assert_eq!(function(binding(0)), Err("v0 cannot be bound".into()));
    let outside = Ir::Call(vec![binding(1), Ir::local(1)], Place::NOWHERE);
    assert_eq!(function(outside), Err("v1 is not bound".into()));
}

#[test]
fn a_primitive_gets_what_it_takes() {
    let sum = Ir::Operate(Primitive::Add, vec![Ir::local(0)], Place::NOWHERE);
    assert_eq!(function(sum), Err("`+` has 1 operands".into()));
}

#[test]
fn code_reads_only_what_it_has_written_and_stays_inside_itself() {
    let check = |instructions: &[Instruction]| {
        let points = vec![Point { place: Place::NOWHERE, window: 2, result: 1, handler: None }];
        let (instructions, constants, calls) = (instructions.into(), Vec::new(), Vec::new());
        verify::code(&Code { instructions, points, constants, calls, arity: 1, registers: 2 })
            .err()
            .unwrap_or_default()
    };
    let (add, end) = (Instruction::new(Op::Add, 1, 0, 0), Instruction::new(Op::Return, 1, 0, 0));
    let (placed, skip) = (Instruction { point: 1, ..add }, Instruction::new(Op::JumpSame, 0, 0, 0));
    assert_eq!(check(&[placed, end]), "");
    assert_eq!(check(&[add, end]), "at 0: it has no point");
    assert_eq!(check(&[skip.with_k(1), placed, end]), "at 2: r1 has no value");
    assert_eq!(check(&[skip.with_k(5), placed, end]), "at 0: it goes on to 6");
    assert_eq!(check(&[placed]), "at 0: it goes on to 1");
    assert_eq!(check(&[Instruction::new(Op::Constant, 1, 0, 0), end]), "at 0: k0 has no value");
}
