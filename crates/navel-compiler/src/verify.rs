//! Checks of what the passes promise one another, and the inner loop. They run on everything that
//! a build for testing compiles.

use navel_syntax::deeper;

use crate::bytecode::{Code, Instruction, Op};
use crate::ir::{Atom, Function, Ir};
use crate::meaning::{Meaning, Operand};

type Verdict = Result<(), String>;

fn require(holds: bool, fault: impl FnOnce() -> String) -> Verdict {
    holds.then_some(()).ok_or_else(fault)
}

/// Each variable is bound before it is used, and each primitive gets what it takes.
pub fn function(function: &Function) -> Verdict {
    let mut is_bound = vec![false; function.variables as usize];
    is_bound.iter_mut().take(function.arity.into()).for_each(|bound| *bound = true);
    expression(&function.body, &mut is_bound)
}

fn expression(ir: &Ir, is_bound: &mut [bool]) -> Verdict {
    let atom = |atom: &Atom| match *atom {
        Atom::Local(variable) => require(is_bound.get(variable as usize) == Some(&true), || {
            format!("v{variable} is not bound")
        }),
        _ => Ok(()),
    };
    let parts = match ir {
        Ir::Atom(one) => return atom(one),
        Ir::Closure(_, captures) => return captures.iter().try_for_each(atom),
        Ir::Literal(_) | Ir::Global(..) => return Ok(()),
        Ir::Block(steps, result) => {
            for (variable, step) in steps {
                deeper(|| expression(step, is_bound))?;
                if let Some(variable) = *variable {
                    let bound = is_bound.get_mut(variable as usize).filter(|bound| !**bound);
                    *bound.ok_or(format!("v{variable} cannot be bound"))? = true;
                }
            }
            deeper(|| expression(result, is_bound))?;
            steps.iter().filter_map(|step| step.0).for_each(|it| is_bound[it as usize] = false);
            return Ok(());
        }
        Ir::If(parts, _) => &parts[..],
        Ir::Call(parts, _) => {
            require(parts.len() > 1, || "a call has no argument".into()).map(|()| parts)?
        }
        Ir::Operate(primitive, operands, _) => {
            let (given, arity) = (operands.len(), usize::from(primitive.arity()));
            let fits = given == arity || primitive.is_variadic() && given + 1 >= arity;
            require(fits, || format!("`{}` has {given} operands", primitive.name()))?;
            operands
        }
    };
    parts.iter().try_for_each(|part| deeper(|| expression(part, is_bound)))
}

/// Every index is in range and no run leaves the code. No register is read unless it has been
/// written on every way there, and kept below the window of every point that has been passed.
pub fn code(code: &Code) -> Verdict {
    // Jumps go forward, so all the ways to an instruction are known when it is reached.
    let mut written: Vec<Option<Vec<bool>>> = vec![None; code.instructions.len()];
    *written.first_mut().ok_or("there is no code")? = Some(vec![true; code.arity.into()]);
    for (index, instruction) in code.instructions.iter().enumerate() {
        let Some(mut known) = written[index].take() else { continue };
        step(code, index, &mut known).map_err(|fault| format!("at {index}: {fault}"))?;
        for next in instruction.successors(index) {
            let other = written.get_mut(next).filter(|_| next > index);
            match other.ok_or(format!("at {index}: it goes on to {next}"))? {
                Some(other) => *other = other.iter().zip(&known).map(|(a, b)| *a && *b).collect(),
                other => *other = Some(known.clone()),
            }
        }
    }
    Ok(())
}

fn step(code: &Code, index: usize, written: &mut Vec<bool>) -> Verdict {
    let instruction @ Instruction { op, a, c, point, .. } = code.instructions[index];
    let meaning = instruction.meaning();
    let mut operands = meaning.operands();
    if let Meaning::Closure { captures, .. } = meaning {
        for load in (1..=usize::from(captures)).map(|offset| code.instructions.get(index + offset))
        {
            let Some(Meaning::Load(operand)) = load.map(|load| load.meaning()) else {
                return Err("a capture is missing".into());
            };
            operands.push(operand);
        }
    }
    let point = point.checked_sub(1).and_then(|point| code.points.get(point as usize));
    let is_call = matches!(meaning, Meaning::Call { .. });
    // An instruction that stops is tried again, and then needs its operands again.
    point.filter(|_| !is_call).inspect(|point| written.truncate(point.window.into()));
    for operand in operands {
        let is_there = match operand {
            Operand::Register(register) => {
                register < code.registers && written.get(usize::from(register)) == Some(&true)
            }
            Operand::Constant(constant) => (constant as usize) < code.constants.len(),
            Operand::Immediate(_) | Operand::Capture(_) | Operand::This => true,
        };
        require(is_there, || format!("{operand} has no value"))?;
    }
    let cannot_stop = matches!(op, Op::JumpSame | Op::JumpFloat | Op::JumpKind | Op::JumpTag)
        || matches!(
            meaning,
            Meaning::Load(_)
                | Meaning::Jump
                | Meaning::Closure { .. }
                | Meaning::Return(_)
                | Meaning::Update(_)
        );
    require(point.is_some() || cannot_stop, || "it has no point".into())?;
    if let Some(point) = point {
        let makes_frame = is_call || matches!(op, Op::Head | Op::Tail | Op::Primitive);
        require(!makes_frame || point.window == c, || "its point has another window".into())?;
        require(!meaning.has_result() || point.result == a && a < point.window, || {
            "its result is lost".into()
        })?;
        require(point.place.within as usize <= code.calls.len(), || "it is within no call".into())?;
        written.truncate(point.window.into());
    }
    let ends_wrongly = match meaning {
        Meaning::Update(_) => code.arity > 0,
        Meaning::Return(_) | Meaning::TailCall { .. } => code.arity == 0,
        _ => op == Op::Own,
    };
    require(!ends_wrongly, || "it does not belong in this code".into())?;
    if meaning.has_result() {
        require(a < code.registers, || format!("there is no r{a}"))?;
        written.resize(written.len().max(usize::from(a) + 1), false);
        written[usize::from(a)] = true;
    }
    Ok(())
}
