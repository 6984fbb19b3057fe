//! The IR and bytecode as text.

use std::fmt::{Display, Formatter, Result};

use navel_runtime::{Kind, Value};
use navel_syntax::deeper;

use crate::bytecode::Code;
use crate::ir::{Atom, Function, Ir};
use crate::meaning::{Meaning, Operand};

/// A constant, as far as that can be said with no heap.
fn shown(value: Value) -> String {
    match (value.kind(), value.as_text()) {
        (_, Some(text)) => navel_core::engine::display::quote_text(text.bytes()),
        (Kind::Nil, _) => "()".into(),
        (Kind::Boolean, _) => (value == Value::TRUE).to_string(),
        (Kind::Float, _) => format!("{:?}", value.as_float().unwrap_or(f64::NAN)),
        _ if value.is_small() => value.small().to_string(),
        (kind, _) => format!("<{kind:?}>").to_lowercase(),
    }
}

fn spaced(parts: impl IntoIterator<Item = impl Display>) -> String {
    parts.into_iter().map(|part| format!(" {part}")).collect()
}

impl Display for Atom<'_> {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Value(value) => f.write_str(&shown(*value)),
            Self::Local(variable) => write!(f, "v{variable}"),
            Self::Capture(index) => write!(f, "c{index}"),
            Self::This => f.write_str("this"),
        }
    }
}

impl Display for Function<'_> {
    fn fmt(&self, f: &mut Formatter) -> Result {
        write!(f, "function{}\n  ", spaced((0..self.arity.into()).map(Atom::Local)))?;
        expression(&self.body, 1, f)
    }
}

/// Each step and branch starts a line of its own.
fn expression(ir: &Ir, depth: usize, f: &mut Formatter) -> Result {
    let line = |f: &mut Formatter, depth: usize| write!(f, "\n{:1$}", "", 2 * depth.min(40));
    let (head, parts) = match ir {
        Ir::Atom(atom) => return atom.fmt(f),
        Ir::Literal(number) => return write!(f, "literal{number}"),
        Ir::Global(slot, _) => return write!(f, "global{slot}"),
        Ir::Closure(function, captures) => {
            return write!(f, "(closure{}{})", function.0, spaced(captures));
        }
        Ir::Block(steps, result) => {
            for (variable, step) in steps {
                variable.map(|variable| write!(f, "v{variable} = ")).transpose()?;
                deeper(|| expression(step, depth + 1, f))?;
                line(f, depth)?;
            }
            return deeper(|| expression(result, depth, f));
        }
        Ir::If(parts, _) => {
            for (word, part) in ["(if ", "then ", "else "].into_iter().zip(&**parts) {
                (word != "(if ").then(|| line(f, depth + 1)).transpose()?;
                f.write_str(word)?;
                deeper(|| expression(part, depth + 3, f))?;
            }
            return f.write_str(")");
        }
        Ir::Call(parts, _) => ("call", parts),
        Ir::Operate(primitive, operands, _) => (primitive.name(), operands),
    };
    write!(f, "({head}")?;
    parts.iter().try_for_each(|part| {
        f.write_str(" ").and_then(|()| deeper(|| expression(part, depth + 1, f)))
    })?;
    f.write_str(")")
}

impl Display for Operand {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Register(register) => write!(f, "r{register}"),
            Self::Immediate(value) => f.write_str(&shown(*value)),
            Self::Constant(index) => write!(f, "k{index}"),
            Self::Capture(index) => write!(f, "c{index}"),
            Self::This => f.write_str("this"),
        }
    }
}

impl Display for Code<'_> {
    fn fmt(&self, f: &mut Formatter) -> Result {
        for (index, instruction) in self.instructions.iter().enumerate() {
            let (meaning, target) =
                (instruction.meaning(), index as i64 + 1 + i64::from(instruction.k));
            let operands = spaced(meaning.operands());
            let unless = |when| if when { "if" } else { "unless" };
            let action = match meaning {
                Meaning::Load(_) | Meaning::Own => operands.trim_start().into(),
                Meaning::Global(slot) => format!("global{slot}"),
                Meaning::Operate(primitive, _)
                | Meaning::Change(primitive, _)
                | Meaning::Row { primitive, .. } => {
                    format!("{}{operands}", primitive.name())
                }
                Meaning::Test { primitive, when, .. } => {
                    format!("to {target} {} {}{operands}", unless(when), primitive.name())
                }
                Meaning::Branch { when, .. } => format!("to {target} {}{operands}", unless(when)),
                Meaning::Jump => format!("to {target}"),
                Meaning::Closure { function, captures } => {
                    format!("closure{function} of the next {captures}")
                }
                Meaning::Call { .. } => format!("call{operands}"),
                Meaning::TailCall { .. } => format!("become{operands}"),
                Meaning::Return(_) | Meaning::Update(_) => format!("give{operands}"),
            };
            let result =
                if meaning.has_result() { format!("r{} = ", instruction.a) } else { String::new() };
            writeln!(f, "{index:3} {:<22}{result}{action}", format!("{:?}", instruction.op))?;
        }
        let mut constants = self.constants.iter().enumerate();
        constants.try_for_each(|(index, value)| writeln!(f, "k{index} = {}", shown(*value)))
    }
}
