//! The code that traces are recorded from.

use navel_compiler::bytecode::Instruction;
use navel_compiler::ir::FunctionId;
use navel_compiler::{Meaning, Operand};

/// A function with nothing inlined, so that a trace leaves the same frames whatever else is hot.
#[derive(Debug)]
pub struct Body {
    pub function: FunctionId,
    pub arity: u8,
    pub entry: *const Instruction,
    /// For each instruction, the registers whose values it or a later one may need, in order.
    needed: Vec<Vec<u16>>,
}

impl Body {
    pub fn new(function: FunctionId, arity: u8, code: &[Instruction]) -> Self {
        let mut needed = vec![Vec::new(); code.len()];
        // Jumps go forward, so one pass from the end is enough.
        for (index, instruction) in code.iter().enumerate().rev() {
            let meaning = instruction.meaning();
            let later = instruction.successors(index).filter_map(|next| needed.get(next));
            let mut all: Vec<u16> = later.flatten().copied().collect();
            all.retain(|&register| !meaning.has_result() || register != instruction.a);
            let captures =
                if let Meaning::Closure { captures, .. } = meaning { captures.into() } else { 0 };
            for operand in
                code[index..=index + captures].iter().flat_map(|it| it.meaning().operands())
            {
                all.extend(if let Operand::Register(register) = operand {
                    Some(register)
                } else {
                    None
                });
            }
            // A message looks among the arguments for the piece of the program that is being run.
            all.extend(0..u16::from(arity));
            all.sort_unstable();
            all.dedup();
            needed[index] = all;
        }
        Self { function, arity, entry: code.as_ptr(), needed }
    }

    pub fn needed_at(&self, pc: *const Instruction) -> &[u16] {
        &self.needed[(pc as usize - self.entry as usize) / size_of::<Instruction>()]
    }
}
