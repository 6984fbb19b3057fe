//! Drops the steps that nothing uses, and moves each step that is used once, and next, into its
//! use. That lets the code for it write straight to where the value is wanted.

use navel_syntax::deeper;

use crate::compile::ir::{Atom, Ir, Var};

type Steps = Vec<(Option<Var>, Ir)>;

/// Works from the end, so `uses` counts all later uses of a variable by the time its step is met.
pub fn nest(ir: &mut Ir, uses: &mut [u32]) {
    let (mut earlier, mut result) = match ir {
        Ir::Block(steps, result) => (std::mem::take(steps), result.take()),
        _ => (Steps::new(), ir.take()),
    };
    absorb(&mut result, &mut earlier, uses);
    let mut kept = Steps::new();
    while let Some((variable, mut step)) = pop_needed(&mut earlier, uses) {
        absorb(&mut step, &mut earlier, uses);
        kept.push((variable.filter(|&variable| uses[variable as usize] > 0), step));
    }
    kept.reverse();
    *ir = Ir::block(kept, result);
}

fn pop_needed(steps: &mut Steps, uses: &[u32]) -> Option<(Option<Var>, Ir)> {
    std::iter::from_fn(|| steps.pop())
        .find(|(variable, step)| !step.is_pure() || variable.is_some_and(|v| uses[v as usize] > 0))
}

/// Counts the uses in `ir`, and takes in the last of the `earlier` steps where it can.
fn absorb(ir: &mut Ir, earlier: &mut Steps, uses: &mut [u32]) {
    let operands = match ir {
        Ir::If(parts, _) => {
            let (test, branches) = parts.split_at_mut(1);
            branches.iter_mut().for_each(|branch| deeper(|| nest(branch, uses)));
            test
        }
        Ir::Call(operands, _) | Ir::Operate(_, operands, _) => &mut operands[..],
        Ir::Closure(_, captures) => return captures.iter().for_each(|atom| count(*atom, uses)),
        _ => std::slice::from_mut(ir),
    };
    for operand in &*operands {
        if let Ir::Atom(atom) = operand {
            count(*atom, uses);
        }
    }
    for operand in operands.iter_mut().rev() {
        let Ir::Atom(Atom::Local(variable)) = *operand else { continue };
        match pop_needed(earlier, uses) {
            Some((last, step)) if last == Some(variable) && uses[variable as usize] == 1 => {
                *operand = step;
                deeper(|| absorb(operand, earlier, uses));
            }
            last => earlier.extend(last),
        }
    }
}

fn count(atom: Atom, uses: &mut [u32]) {
    if let Atom::Local(variable) = atom {
        uses[variable as usize] += 1;
    }
}
