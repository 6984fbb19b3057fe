//! From a trace to Cranelift's IR.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{
    AbiParam, Block, BlockArg, InstBuilder, MemFlagsData, Signature, Value,
};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;

use crate::{Binary, End, Exit, ExitId, Op, Passage, Test, Trace, Unary, Var, Width};

const MEMORY: MemFlagsData = MemFlagsData::new().with_notrap();

fn signature(convention: CallConv, parameters: usize, results: usize) -> Signature {
    let words = |count| vec![AbiParam::new(I64); count];
    Signature { params: words(parameters), returns: words(results), call_conv: convention }
}

/// The passage, the base and the number.
fn trace_signature() -> Signature {
    signature(CallConv::Tail, 3, 0)
}

fn begin(builder: &mut FunctionBuilder, signature: Signature) -> [Value; 3] {
    builder.func.signature = signature;
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    std::array::from_fn(|index| builder.block_params(entry)[index])
}

pub fn entrance(builder: &mut FunctionBuilder, convention: CallConv) {
    let [passage, base, code] = begin(builder, signature(convention, 3, 0));
    let callee = builder.import_signature(trace_signature());
    builder.ins().call_indirect(callee, code, &[passage, base, base]);
    builder.ins().return_(&[]);
}

pub fn leaving(builder: &mut FunctionBuilder) {
    let [passage, base, number] = begin(builder, trace_signature());
    builder.ins().store(MEMORY, base, passage, offset_of!(Passage, base) as i32);
    builder.ins().store(MEMORY, number, passage, offset_of!(Passage, number) as i32);
    builder.ins().return_(&[]);
}

pub fn trace(builder: &mut FunctionBuilder, convention: CallConv, trace: &Trace, end: &End) {
    let [passage, base, _] = begin(builder, trace_signature());
    let top = builder.create_block();
    let mut first = vec![BlockArg::from(base)];
    builder.append_block_param(top, I64);
    for (index, &is_float) in trace.inputs.iter().enumerate() {
        let kind = if is_float { F64 } else { I64 };
        builder.append_block_param(top, kind);
        first.push(builder.ins().load(kind, MEMORY, passage, Passage::offset(index)).into());
    }
    builder.ins().jump(top, &first);
    builder.switch_to_block(top);
    let (values, detours, exits) = (Vec::new(), Vec::new(), vec![None; trace.exits.len()]);
    let mut lowering = Lowering { builder, convention, passage, top, values, detours, exits };
    for op in &trace.ops {
        let value = lowering.op(op);
        lowering.values.push(value);
    }
    lowering.end(trace, end);
}

struct Lowering<'a, 'f> {
    builder: &'a mut FunctionBuilder<'f>,
    convention: CallConv,
    passage: Value,
    /// Its parameters are the base and the inputs.
    top: Block,
    values: Vec<Value>,
    /// Where each detour that is in progress rejoins.
    detours: Vec<Block>,
    exits: Vec<Option<Block>>,
}

impl Lowering<'_, '_> {
    fn get(&self, var: Var) -> Value {
        self.values[var.0 as usize]
    }

    fn is_float(&self, var: Var) -> bool {
        self.builder.func.dfg.value_type(self.get(var)) == F64
    }

    fn word(&mut self, word: u64) -> Value {
        self.builder.ins().iconst(I64, word as i64)
    }

    /// One that has no result gives the passage.
    fn op(&mut self, op: &Op) -> Value {
        match *op {
            Op::Word(word) => return self.word(word as u64),
            Op::Float(float) => return self.builder.ins().f64const(float),
            Op::Passage => {}
            Op::Base => return self.builder.block_params(self.top)[0],
            Op::Input(index) => return self.builder.block_params(self.top)[1 + index],
            Op::Load(width, address, offset) => {
                let (address, ins) = (self.get(address), self.builder.ins());
                return match width {
                    Width::One => ins.uload8(I64, MEMORY, address, offset),
                    Width::Two => ins.uload16(I64, MEMORY, address, offset),
                    Width::Four => ins.uload32(MEMORY, address, offset),
                    Width::Eight => ins.load(I64, MEMORY, address, offset),
                    Width::Float => ins.load(F64, MEMORY, address, offset),
                };
            }
            Op::Store(address, offset, word) => {
                let (address, word) = (self.get(address), self.get(word));
                self.builder.ins().store(MEMORY, word, address, offset);
            }
            Op::Unary(operation, operand) => return self.unary(operation, operand),
            Op::Binary(operation, left, right) => return self.binary(operation, left, right),
            Op::Checked(operation, left, right, exit) => {
                let (left, right, ins) = (self.get(left), self.get(right), self.builder.ins());
                let (result, overflows) = match operation {
                    Binary::Add => ins.sadd_overflow(left, right),
                    Binary::Subtract => ins.ssub_overflow(left, right),
                    _ => ins.smul_overflow(left, right),
                };
                self.guard(overflows, false, exit);
                return result;
            }
            Op::Guard(test, left, right, expected, exit) => {
                let outcome = self.test(test, left, right);
                self.guard(outcome, expected, exit);
            }
            Op::Call(address, ref arguments) => {
                let callee =
                    self.builder.import_signature(signature(self.convention, arguments.len(), 1));
                let arguments =
                    Vec::from_iter(arguments.iter().map(|&argument| self.get(argument)));
                let address = self.word(address as u64);
                let call = self.builder.ins().call_indirect(callee, address, &arguments);
                return self.builder.inst_results(call)[0];
            }
            Op::Unless(test, left, right, expected, usual) => {
                let (outcome, usual) = (self.test(test, left, right), self.get(usual));
                let (detour, after) = (self.cold_block(), self.builder.create_block());
                let kind = self.builder.func.dfg.value_type(usual);
                self.builder.append_block_param(after, kind);
                self.branch(outcome, expected, (after, &[usual.into()]), detour);
                self.builder.switch_to_block(detour);
                self.detours.push(after);
            }
            Op::Rejoin(unusual) => {
                let after = self.detours.pop().unwrap_or_else(|| unreachable!("detours nest"));
                let unusual = self.get(unusual);
                self.builder.ins().jump(after, &[unusual.into()]);
                self.go_on_in(after);
                return self.builder.block_params(after)[0];
            }
        }
        self.passage
    }

    fn unary(&mut self, operation: Unary, operand: Var) -> Value {
        let (is_float, operand, ins) =
            (self.is_float(operand), self.get(operand), self.builder.ins());
        match operation {
            Unary::Reinterpret => {
                ins.bitcast(if is_float { I64 } else { F64 }, MemFlagsData::new(), operand)
            }
            Unary::Convert if is_float => ins.fcvt_to_sint_sat(I64, operand),
            Unary::Convert => ins.fcvt_from_sint(F64, operand),
            Unary::SquareRoot => ins.sqrt(operand),
        }
    }

    fn binary(&mut self, operation: Binary, left: Var, right: Var) -> Value {
        let (is_float, x, y, ins) =
            (self.is_float(left), self.get(left), self.get(right), self.builder.ins());
        match operation {
            Binary::Add if is_float => ins.fadd(x, y),
            Binary::Subtract if is_float => ins.fsub(x, y),
            Binary::Multiply if is_float => ins.fmul(x, y),
            Binary::Divide if is_float => ins.fdiv(x, y),
            Binary::Add => ins.iadd(x, y),
            Binary::Subtract => ins.isub(x, y),
            Binary::Multiply => ins.imul(x, y),
            Binary::Divide => ins.sdiv(x, y),
            Binary::Remainder => ins.srem(x, y),
            Binary::And => ins.band(x, y),
            Binary::Or => ins.bor(x, y),
            Binary::Xor => ins.bxor(x, y),
            Binary::ShiftLeft => ins.ishl(x, y),
            Binary::ShiftRight => ins.sshr(x, y),
            Binary::ShiftDown => ins.ushr(x, y),
            Binary::RotateLeft => ins.rotl(x, y),
        }
    }

    fn test(&mut self, test: Test, left: Var, right: Var) -> Value {
        let (on_words, on_floats) = match test {
            Test::Equal => (IntCC::Equal, FloatCC::Equal),
            Test::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
            Test::LessEqual => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
            Test::Below => (IntCC::UnsignedLessThan, FloatCC::LessThan),
        };
        let (is_float, x, y, ins) =
            (self.is_float(left), self.get(left), self.get(right), self.builder.ins());
        if is_float { ins.fcmp(on_floats, x, y) } else { ins.icmp(on_words, x, y) }
    }

    fn cold_block(&mut self) -> Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    fn go_on_in(&mut self, block: Block) {
        if !self.detours.is_empty() {
            self.builder.set_cold_block(block);
        }
        self.builder.switch_to_block(block);
    }

    fn branch(
        &mut self,
        outcome: Value,
        expected: bool,
        (usual, with): (Block, &[BlockArg]),
        other: Block,
    ) {
        match expected {
            true => self.builder.ins().brif(outcome, usual, with, other, &[]),
            false => self.builder.ins().brif(outcome, other, &[], usual, with),
        };
    }

    fn guard(&mut self, outcome: Value, expected: bool, exit: ExitId) {
        let failed = self.exits[exit.0 as usize].unwrap_or_else(|| self.cold_block());
        self.exits[exit.0 as usize] = Some(failed);
        let passed = self.builder.create_block();
        self.branch(outcome, expected, (passed, &[]), failed);
        self.go_on_in(passed);
    }

    fn end(&mut self, trace: &Trace, end: &End) {
        match *end {
            End::Exit(exit) => {
                let arguments = self.prepare(&trace.exits[exit.0 as usize]);
                self.jump(arguments)
            }
            End::Again(base, ref inputs) => {
                let all = [base].into_iter().chain(inputs.iter().copied());
                let all = Vec::from_iter(all.map(|var| BlockArg::from(self.get(var))));
                self.builder.ins().jump(self.top, &all);
            }
            End::Through { code, number, base, value } => {
                self.pass(&[value]);
                let number = self.word(number);
                self.jump([self.get(code), self.get(base), number])
            }
        }
        // Putting the native stack back takes many instructions, so the guards share them.
        let common = self.cold_block();
        let arguments = [(); 3].map(|()| self.builder.append_block_param(common, I64));
        for (exit, block) in trace.exits.iter().zip(std::mem::take(&mut self.exits)) {
            if let Some(block) = block {
                self.builder.switch_to_block(block);
                let arguments = self.prepare(exit).map(BlockArg::from);
                self.builder.ins().jump(common, &arguments);
            }
        }
        self.builder.switch_to_block(common);
        self.jump(arguments);
    }

    /// Passes an exit's values, and gives its code, base and number.
    fn prepare(&mut self, exit: &Exit) -> [Value; 3] {
        self.pass(&exit.values);
        let cell = self.word(exit.cell as u64);
        [self.builder.ins().load(I64, MEMORY, cell, 0), self.get(exit.base), self.word(exit.number)]
    }

    fn pass(&mut self, values: &[Var]) {
        for (index, &value) in values.iter().enumerate() {
            let value = self.get(value);
            self.builder.ins().store(MEMORY, value, self.passage, Passage::offset(index));
        }
    }

    fn jump(&mut self, [code, base, number]: [Value; 3]) {
        let callee = self.builder.import_signature(trace_signature());
        self.builder.ins().return_call_indirect(callee, code, &[self.passage, base, number]);
    }
}
