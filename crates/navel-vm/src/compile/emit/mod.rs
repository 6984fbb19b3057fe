//! Turns optimised IR into bytecode. Registers are given out as a stack.

mod branch;

use navel_syntax::deeper;

use super::Program;
use super::bytecode::{Instruction, Op};
use super::ir::{Atom, Function, Ir, Operation, SiteId};
use crate::primitives::is_dead_end;
use crate::value::{Kind, Value};

/// The code of a function, unless it needs more registers than there are.
pub fn emit(program: &mut Program, function: &Function) -> Option<Box<[Instruction]>> {
    let mut emitter = Emitter {
        program,
        code: Vec::new(),
        registers: (0..function.variables).map(|variable| variable as u16).collect(),
        arity: function.arity as usize,
        free: function.arity as usize,
        most: function.arity as usize,
    };
    if function.arity == 0 {
        let value = emitter.operand(&function.body);
        emitter.push(Instruction::new(Op::Update, value, 0, 0));
    } else {
        emitter.compile(&function.body, Target::Return);
    }
    let Emitter { code, most, .. } = emitter;
    (most < usize::from(u16::MAX)).then(|| {
        program.largest_frame = program.largest_frame.max(most);
        code.into()
    })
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

struct Emitter<'a> {
    program: &'a mut Program,
    code: Vec<Instruction>,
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

impl Emitter<'_> {
    fn push(&mut self, instruction: Instruction) {
        self.code.push(instruction);
    }

    fn push_at(&mut self, site: SiteId, instruction: Instruction) {
        self.push(Instruction { site, ..instruction });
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
    fn operand(&mut self, ir: &Ir) -> u16 {
        match ir {
            Ir::Atom(Atom::Local(variable)) => self.registers[*variable as usize],
            _ => self.next_in_row(ir),
        }
    }

    /// Evaluates `ir` into the next free register.
    fn next_in_row(&mut self, ir: &Ir) -> u16 {
        let register = self.reserve();
        self.compile(ir, Target::Register(register));
        register
    }

    fn row(&mut self, all: &[Ir]) {
        for ir in all {
            self.next_in_row(ir);
        }
    }

    fn steps(&mut self, steps: &[(Option<u32>, Ir)]) {
        for (variable, step) in steps {
            match variable {
                Some(variable) => self.registers[*variable as usize] = self.next_in_row(step),
                None => self.compile(step, Target::Nowhere),
            }
        }
    }

    fn compile(&mut self, ir: &Ir, target: Target) {
        let free = self.free;
        deeper(|| match (ir, target) {
            (Ir::Atom(_), Target::Nowhere) => {}
            (Ir::Block(steps, result), _) => {
                self.steps(steps);
                self.compile(result, target);
            }
            (Ir::If(parts, site), _) => self.choose(&parts[0], &parts[1], &parts[2], *site, target),
            (Ir::Operate(operation, _, site), _) if operation.is_test() => {
                self.choose(ir, &Ir::TRUE, &Ir::FALSE, *site, target);
            }
            (Ir::Call(parts, site), Target::Return) => {
                self.tail_call(&parts[0], &parts[1..], *site)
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

    fn choose(&mut self, test: &Ir, yes: &Ir, no: &Ir, site: SiteId, target: Target) {
        let (mut to_no, mut to_end) = (Jumps::new(), Jumps::new());
        if target == Target::Nowhere && matches!(yes, Ir::Atom(_)) {
            self.branch(test, true, &mut to_end, site);
            self.compile(no, target);
            return self.land(to_end);
        }
        self.branch(test, false, &mut to_no, site);
        self.compile(yes, target);
        let no_is_empty = target == Target::Nowhere && matches!(no, Ir::Atom(_));
        if target != Target::Return && !no_is_empty && !is_dead_end(yes) {
            self.jump(&mut to_end, Instruction::new(Op::Jump, 0, 0, 0));
        }
        self.land(to_no);
        self.compile(no, target);
        self.land(to_end);
    }

    fn load(&mut self, atom: Atom, register: u16) -> Instruction {
        let to = |op| Instruction::new(op, register, 0, 0);
        match atom {
            Atom::Local(variable) => {
                Instruction::new(Op::Move, register, self.registers[variable as usize], 0)
            }
            Atom::Capture(index) => to(Op::Capture).with_k(index as i32),
            Atom::This => to(Op::This),
            Atom::Value(value) => match short(value) {
                Some(bits) => to(Op::Load).with_k(bits),
                None => to(Op::Constant).with_k(self.program.add_constant(value) as i32),
            },
        }
    }

    fn compute(&mut self, ir: &Ir, register: u16) {
        match ir {
            Ir::Atom(atom) => {
                let load = self.load(*atom, register);
                if !(load.op == Op::Move && load.b == register) {
                    self.push(load);
                }
            }
            Ir::Global(global, site) => {
                self.push_at(
                    *site,
                    Instruction::new(Op::Global, register, 0, self.top()).with_k(*global as i32),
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
            Ir::Call(parts, site) => self.call(Op::Call, &parts[0], &parts[1..], register, *site),
            Ir::Operate(Operation::Try, body, site) => {
                self.call(Op::Try, &body[0], &[Ir::NIL], register, *site)
            }
            Ir::Operate(operation, operands, site) => {
                let instruction = self.operation(*operation, operands, register);
                self.push_at(*site, instruction);
            }
            Ir::Constant(_) | Ir::Block(..) | Ir::If(..) => {
                unreachable!("the optimiser or `compile` takes these")
            }
        }
    }

    fn operation(&mut self, operation: Operation, operands: &[Ir], a: u16) -> Instruction {
        use Operation::*;
        if let Primitive(index) = operation {
            let first = self.top();
            self.row(operands);
            return Instruction::new(Op::Primitive, a, first, self.top()).with_k(index.into());
        }
        let b = self.operand(&operands[0]);
        let small = operands.get(1).and_then(short_integer);
        match (operation, small) {
            (Add, Some(bits)) => return Instruction::new(Op::AddSmall, a, b, 0).with_k(bits),
            (Subtract, Some(bits @ 1..)) => {
                return Instruction::new(Op::AddSmall, a, b, 0).with_k(-bits);
            }
            (Index, Some(bits)) => {
                return Instruction::new(Op::IndexSmall, a, b, self.top()).with_k(bits >> 2);
            }
            _ => {}
        }
        let [c, d] = [1, 2].map(|index| operands.get(index).map_or(0, |one| self.operand(one)));
        let (top, make) = (self.top(), Instruction::new);
        match operation {
            Add => make(Op::Add, a, b, c),
            Subtract => make(Op::Subtract, a, b, c),
            Multiply => make(Op::Multiply, a, b, c),
            Divide => make(Op::Divide, a, b, c),
            Remainder => make(Op::Remainder, a, b, c),
            Pair => make(Op::Pair, a, b, c),
            Head => make(Op::Head, a, b, top),
            Tail => make(Op::Tail, a, b, top),
            Field(tag) => make(Op::Field, a, b, 0).with_k(tag.0 as i32),
            Content => make(Op::Content, a, b, 0),
            Index => make(Op::Index, a, b, top).with_k(c.into()),
            Store => make(Op::Store, b, c, top).with_k(d.into()),
            Lookup => make(Op::Lookup, a, b, top).with_k(i32::from(c) | i32::from(d) << 16),
            Array => make(Op::Array, a, b, c),
            Get => make(Op::Get, a, b, 0),
            Set => make(Op::Set, b, c, 0),
            Recall => make(Op::Recall, a, b, 0),
            _ => unreachable!("tests, `Try` and primitives are compiled elsewhere"),
        }
    }

    fn call(&mut self, op: Op, callee: &Ir, arguments: &[Ir], register: u16, site: SiteId) {
        let (window, n) = (self.reserve(), arguments.len() as u8);
        let takes_all =
            |value: &Value| value.as_code().is_some_and(|code| code.routine().arity == n);
        let call = |op, callee| Instruction { n, ..Instruction::new(op, register, callee, window) };
        let instruction = match callee {
            Ir::Atom(Atom::This) if op == Op::Call && arguments.len() == self.arity => {
                call(Op::CallThis, 0)
            }
            Ir::Atom(Atom::Value(value)) if op == Op::Call && takes_all(value) => {
                call(Op::CallConstant, 0).with_k(self.program.add_constant(*value) as i32)
            }
            _ => call(op, self.operand(callee)),
        };
        self.free = usize::from(window) + 2;
        self.row(arguments);
        self.push_at(site, instruction);
    }

    /// Each argument goes straight to its register, unless a later one still needs what is there.
    fn tail_call(&mut self, callee: &Ir, arguments: &[Ir], site: SiteId) {
        while self.free < arguments.len() {
            self.reserve();
        }
        let is_loop = matches!(callee, Ir::Atom(Atom::This)) && arguments.len() == self.arity;
        let mut function = if is_loop { 0 } else { self.operand(callee) };
        if !is_loop && usize::from(function) < arguments.len() {
            function = self.next_in_row(callee);
        }
        let mut moves = Vec::new();
        for (index, argument) in arguments.iter().enumerate() {
            let register = index as u16;
            let in_place = matches!(argument, Ir::Atom(Atom::Local(v)) if self.registers[*v as usize] == register);
            if in_place || !arguments[index + 1..].iter().any(|later| self.reads(later, register)) {
                self.compile(argument, Target::Register(register));
            } else {
                let mut held = self.operand(argument);
                if usize::from(held) < arguments.len() {
                    held = self.next_in_row(argument);
                }
                moves.push(Instruction::new(Op::Move, register, held, 0));
            }
        }
        self.code.extend(moves);
        let (op, back) =
            if is_loop { (Op::Loop, -1 - self.code.len() as i32) } else { (Op::TailCall, 0) };
        let n = arguments.len() as u8;
        self.push_at(site, Instruction { n, ..Instruction::new(op, 0, function, 0).with_k(back) });
    }

    fn reads(&self, ir: &Ir, register: u16) -> bool {
        let is_it =
            |atom: &Atom| matches!(atom, Atom::Local(v) if self.registers[*v as usize] == register);
        ir.nodes().any(|node| match node {
            Ir::Atom(atom) => is_it(atom),
            Ir::Closure(_, captures) => captures.iter().any(is_it),
            _ => false,
        })
    }
}
