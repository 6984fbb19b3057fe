//! Turns optimised IR into bytecode. Registers are given out as a stack.

mod branch;
mod call;

use navel_runtime::{Kind, Value};
use navel_syntax::deeper;

use crate::bytecode::{Code, Instruction, Op, Point};
use crate::ir::{Atom, Function, Ir, Place};
use crate::{Catalogue, Primitive, Running};

/// The code of a function, unless it needs more registers than there are.
pub fn emit<'h>(
    catalogue: &Catalogue,
    running: &dyn Running<'h>,
    function: &Function<'h>,
    calls: Vec<Place>,
) -> Option<Code<'h>> {
    let arity = usize::from(function.arity);
    let mut emitter = Emitter {
        catalogue,
        running,
        code: Vec::new(),
        points: Vec::new(),
        constants: Vec::new(),
        registers: (0..function.variables).map(|variable| variable as u16).collect(),
        arity,
        free: arity,
        most: arity,
    };
    if arity == 0 {
        let value = emitter.operand(&function.body);
        emitter.push(Instruction::new(Op::Update, value, 0, 0));
    } else {
        emitter.compile(&function.body, Target::Return);
    }
    let Emitter { code: instructions, points, constants, most, .. } = emitter;
    let registers = u16::try_from(most).ok().filter(|most| *most < u16::MAX)?;
    Some(Code { instructions, points, constants, calls, arity: function.arity, registers })
}

/// Where the value of an expression goes. A register is written only as the last action.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Target {
    Register(u16),
    Return,
    Nowhere,
}

/// The jumps that are to land at one place.
type Jumps = Vec<usize>;

struct Emitter<'a, 'h> {
    catalogue: &'a Catalogue,
    running: &'a dyn Running<'h>,
    code: Vec<Instruction>,
    points: Vec<Point>,
    constants: Vec<Value<'h>>,
    /// The register of each variable.
    registers: Vec<u16>,
    arity: usize,
    free: usize,
    most: usize,
}

/// The bits of a value that fits in an instruction.
fn short(value: Value) -> Option<i32> {
    let plain = !value.is_pointer() && value.kind() != Kind::Float;
    i32::try_from(value.bits() as i64).ok().filter(|_| plain)
}

fn short_integer(ir: &Ir) -> Option<i32> {
    ir.as_value().filter(|value| value.is_small()).and_then(short)
}

impl<'h> Emitter<'_, 'h> {
    fn push(&mut self, instruction: Instruction) {
        self.code.push(instruction);
    }

    /// Gives an instruction a point, at which the registers that are taken now are in use.
    fn at(&mut self, place: Place, instruction: Instruction) -> Instruction {
        self.points.push(Point { place, window: self.top(), result: instruction.a, handler: None });
        Instruction { point: self.points.len() as u32, ..instruction }
    }

    fn push_at(&mut self, place: Place, instruction: Instruction) {
        let instruction = self.at(place, instruction);
        self.push(instruction);
    }

    fn constant(&mut self, value: Value<'h>) -> usize {
        self.constants.push(value);
        self.constants.len() - 1
    }

    fn reserve(&mut self) -> u16 {
        self.free += 1;
        self.most = self.most.max(self.free);
        (self.free - 1) as u16
    }

    fn top(&self) -> u16 {
        self.free as u16
    }

    fn jump(&mut self, jumps: &mut Jumps, instruction: Instruction) {
        jumps.push(self.code.len());
        self.push(instruction);
    }

    fn land(&mut self, jumps: Jumps) {
        for jump in jumps {
            self.code[jump].k = (self.code.len() - jump - 1) as i32;
        }
    }

    /// A register that holds the value of `ir`.
    fn operand(&mut self, ir: &Ir<'h>) -> u16 {
        match ir {
            Ir::Atom(Atom::Local(variable)) => self.registers[*variable as usize],
            _ => self.next_in_row(ir),
        }
    }

    /// Evaluates `ir` into the next free register.
    fn next_in_row(&mut self, ir: &Ir<'h>) -> u16 {
        let register = self.reserve();
        self.compile(ir, Target::Register(register));
        register
    }

    fn row(&mut self, all: &[Ir<'h>]) {
        for ir in all {
            self.next_in_row(ir);
        }
    }

    fn steps(&mut self, steps: &[(Option<u32>, Ir<'h>)]) {
        for (variable, step) in steps {
            match variable {
                Some(variable) => self.registers[*variable as usize] = self.next_in_row(step),
                None => self.compile(step, Target::Nowhere),
            }
        }
    }

    fn compile(&mut self, ir: &Ir<'h>, target: Target) {
        let free = self.free;
        deeper(|| match (ir, target) {
            (Ir::Atom(_), Target::Nowhere) => {}
            (Ir::Block(steps, result), _) => {
                self.steps(steps);
                self.compile(result, target);
            }
            (Ir::If(parts, place), _) => {
                self.choose(&parts[0], &parts[1], &parts[2], *place, target)
            }
            (Ir::Operate(primitive, _, place), _) if primitive.is_test() => {
                self.choose(ir, &Ir::TRUE, &Ir::FALSE, *place, target);
            }
            (Ir::Call(parts, place), Target::Return) => {
                self.tail_call(&parts[0], &parts[1..], *place)
            }
            (_, Target::Return) => {
                let value = self.operand(ir);
                self.push(Instruction::new(Op::Return, value, 0, 0));
            }
            (_, Target::Nowhere) => self.row(std::slice::from_ref(ir)),
            (_, Target::Register(register)) => self.compute(ir, register),
        });
        self.free = free;
    }

    fn choose(&mut self, test: &Ir<'h>, yes: &Ir<'h>, no: &Ir<'h>, place: Place, target: Target) {
        let (mut to_no, mut to_end) = (Jumps::new(), Jumps::new());
        if target == Target::Nowhere && matches!(yes, Ir::Atom(_)) {
            self.branch(test, true, &mut to_end, place);
            self.compile(no, target);
            return self.land(to_end);
        }
        self.branch(test, false, &mut to_no, place);
        self.compile(yes, target);
        let no_is_empty = target == Target::Nowhere && matches!(no, Ir::Atom(_));
        if target != Target::Return && !no_is_empty && !yes.is_dead_end() {
            self.jump(&mut to_end, Instruction::new(Op::Jump, 0, 0, 0));
        }
        self.land(to_no);
        self.compile(no, target);
        self.land(to_end);
    }

    fn load(&mut self, atom: Atom<'h>, register: u16) -> Instruction {
        let to = |op| Instruction::new(op, register, 0, 0);
        match atom {
            Atom::Local(variable) => {
                Instruction::new(Op::Move, register, self.registers[variable as usize], 0)
            }
            Atom::Capture(index) => to(Op::Capture).with_k(index as i32),
            Atom::This => to(Op::This),
            Atom::Value(value) => match short(value) {
                Some(bits) => to(Op::Load).with_k(bits),
                None => to(Op::Constant).with_k(self.constant(value) as i32),
            },
        }
    }

    fn compute(&mut self, ir: &Ir<'h>, register: u16) {
        match ir {
            Ir::Atom(atom) => {
                let load = self.load(*atom, register);
                if !(load.op == Op::Move && load.b == register) {
                    self.push(load);
                }
            }
            Ir::Global(global, place) => {
                self.push_at(
                    *place,
                    Instruction::new(Op::Global, register, 0, 0).with_k(*global as i32),
                );
            }
            Ir::Closure(function, captures) => {
                self.most = self.most.max(captures.len());
                self.push(
                    Instruction::new(Op::Closure, register, captures.len() as u16, 0)
                        .with_k(function.0 as i32),
                );
                for atom in captures {
                    let load = self.load(*atom, 0);
                    self.push(load);
                }
            }
            Ir::Call(parts, place) => self.call(None, &parts[0], &parts[1..], register, *place),
            Ir::Operate(primitive, operands, place) => match primitive.handler() {
                None => {
                    let instruction = self.operation(*primitive, operands, register);
                    self.push_at(*place, instruction);
                }
                handler => self.call(handler, &operands[0], &[Ir::NIL], register, *place),
            },
            Ir::Literal(_) | Ir::Block(..) | Ir::If(..) => {
                unreachable!("the optimiser or `compile` takes these")
            }
        }
    }

    /// The instruction that a primitive has of its own, or else the general one.
    fn operation(&mut self, primitive: Primitive, operands: &[Ir<'h>], a: u16) -> Instruction {
        use Primitive as P;
        let (op, k) = match (primitive, operands.get(1).and_then(short_integer)) {
            (P::Add, Some(bits)) => (Op::AddSmall, Some(bits)),
            (P::Subtract, Some(bits @ 1..)) => (Op::AddSmall, Some(-bits)),
            (P::Index, Some(bits)) => (Op::IndexSmall, Some(bits >> 2)),
            (P::MakeField, Some(bits)) => (Op::Field, Some(bits >> 2)),
            (P::Add, _) => (Op::Add, None),
            (P::Subtract, _) => (Op::Subtract, None),
            (P::Multiply, _) => (Op::Multiply, None),
            (P::Divide, _) => (Op::Divide, None),
            (P::Remainder, _) => (Op::Remainder, None),
            (P::Pair, _) => (Op::Pair, None),
            (P::Head, _) => (Op::Head, None),
            (P::Tail, _) => (Op::Tail, None),
            (P::Content, _) => (Op::Content, None),
            (P::Index, _) => (Op::Index, None),
            (P::Store, _) => (Op::Store, None),
            (P::Lookup, _) => (Op::Lookup, None),
            (P::Array, _) => (Op::Array, None),
            (P::Get, _) => (Op::Get, None),
            (P::Set, _) => (Op::Set, None),
            (P::Fetch, _) => (Op::Fetch, None),
            _ => {
                let first = self.top();
                self.row(operands);
                return Instruction::new(Op::Primitive, a, first, self.top())
                    .with_k(primitive as i32);
            }
        };
        let (b, make) = (self.operand(&operands[0]), Instruction::new);
        if let Some(k) = k {
            return make(op, a, b, 0).with_k(k);
        }
        let [c, d] = [1, 2].map(|index| operands.get(index).map_or(0, |one| self.operand(one)));
        match op {
            Op::Head | Op::Tail => make(op, a, b, self.top()),
            Op::Index => make(op, a, b, 0).with_k(c.into()),
            Op::Store | Op::Set => make(op, b, c, 0).with_k(d.into()),
            Op::Lookup => make(op, a, b, 0).with_k(i32::from(c) | i32::from(d) << 16),
            _ => make(op, a, b, c),
        }
    }
}
