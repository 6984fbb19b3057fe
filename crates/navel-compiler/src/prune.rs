//! Drops the steps that nothing uses, and counts the uses of the rest.

use navel_syntax::deeper;

use crate::ir::{Atom, Function, Ir};

/// Gives how often each variable is used.
pub fn prune(function: &mut Function) -> Vec<u32> {
    let mut uses = vec![0; function.variables as usize];
    visit(&mut function.body, &mut uses);
    uses
}

/// Works from the end, so all the uses of a variable have been counted when its step is met.
fn visit(ir: &mut Ir, uses: &mut [u32]) {
    match ir {
        Ir::Atom(atom) => count(*atom, uses),
        Ir::Closure(_, captures) => captures.iter().for_each(|atom| count(*atom, uses)),
        Ir::Literal(_) | Ir::Global(..) => {}
        Ir::Call(parts, _) | Ir::Operate(_, parts, _) => {
            parts.iter_mut().for_each(|it| visit(it, uses))
        }
        Ir::If(parts, _) => parts.iter_mut().for_each(|part| deeper(|| visit(part, uses))),
        Ir::Block(steps, result) => {
            visit(result, uses);
            steps.reverse();
            steps.retain_mut(|(variable, step)| {
                variable.take_if(|variable| uses[*variable as usize] == 0);
                let is_needed = variable.is_some() || !step.is_needless();
                is_needed.then(|| visit(step, uses)).is_some()
            });
            steps.reverse();
        }
    }
}

fn count(atom: Atom, uses: &mut [u32]) {
    if let Atom::Local(variable) = atom {
        uses[variable as usize] += 1;
    }
}
