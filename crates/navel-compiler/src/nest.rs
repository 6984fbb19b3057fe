//! Moves each step that is used once, and next, into its use. That lets the code for it write
//! straight to where the value is wanted: `a = f x; b = a + 1; g b` becomes `g ((f x) + 1)`.

use navel_syntax::deeper;

use crate::ir::{Atom, Ir, Steps};

pub fn nest(ir: &mut Ir, uses: &[u32]) {
    let (mut earlier, mut result) = match ir {
        Ir::Block(steps, result) => (std::mem::take(steps), result.take()),
        _ => (Steps::new(), ir.take()),
    };
    absorb(&mut result, &mut earlier, uses);
    let mut kept = Steps::new();
    while let Some((variable, mut step)) = earlier.pop() {
        absorb(&mut step, &mut earlier, uses);
        kept.push((variable, step));
    }
    kept.reverse();
    *ir = Ir::block(kept, result);
}

/// Takes the last of the `earlier` steps into `ir` where it can.
fn absorb<'h>(ir: &mut Ir<'h>, earlier: &mut Steps<'h>, uses: &[u32]) {
    let operands = match ir {
        Ir::If(parts, _) => {
            let (test, branches) = parts.split_at_mut(1);
            branches.iter_mut().for_each(|branch| deeper(|| nest(branch, uses)));
            test
        }
        Ir::Call(operands, _) | Ir::Operate(_, operands, _) => &mut operands[..],
        _ => std::slice::from_mut(ir),
    };
    for operand in operands.iter_mut().rev() {
        if let Ir::Atom(Atom::Local(variable)) = *operand
            && uses[variable as usize] == 1
            && let Some((_, step)) = earlier.pop_if(|(last, _)| *last == Some(variable))
        {
            *operand = step;
            deeper(|| absorb(operand, earlier, uses));
        }
    }
}
