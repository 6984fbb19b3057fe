//! The stack of frames.
//!
//! Every word of it is always a good value or a code address: a collection updates those below
//! the top and clears those above. So a frame's registers need no clearing when it is made.

use std::ops::{Index, IndexMut};

use super::dispatch::Pc;
use crate::compile::bytecode::Instruction;
use crate::value::Value;

/// The words below a frame's registers: the return address, then the closure.
pub const HEADER: usize = 2;
/// Room for the frames that the VM makes for itself, and for spreading arguments.
const SLACK: usize = 600;
const MOST_WORDS: usize = 48 << 20;

pub struct Stack {
    words: Vec<Value>,
    /// The index of the running frame's first register.
    pub base: usize,
    /// The instruction after the one that is running.
    pub pc: Pc,
    /// Any frame that starts at or below this has room.
    pub limit: usize,
    /// Nothing from here on has been written since it was cleared.
    dirty: usize,
}

impl Default for Stack {
    fn default() -> Self {
        Self {
            words: vec![Value::ZERO; SLACK],
            base: HEADER,
            pc: Pc::NOWHERE,
            limit: 0,
            dirty: SLACK,
        }
    }
}

/// A frame, and the instruction of its caller that made it.
pub struct Frame {
    pub base: usize,
    pub made_by: Option<(Pc, Instruction)>,
}

impl Stack {
    /// Leaves one empty frame.
    pub fn reset(&mut self) {
        (self.base, self.pc) = (HEADER, Pc::NOWHERE);
    }

    #[inline]
    pub fn words(&self) -> &[Value] {
        &self.words
    }

    #[inline]
    pub fn words_mut(&mut self) -> &mut [Value] {
        &mut self.words
    }

    /// The closure, thunk or rule that the running frame belongs to.
    #[inline]
    pub fn callee(&self) -> Value {
        self.words[self.base - 1]
    }

    #[inline]
    pub fn set_callee(&mut self, callee: Value) {
        self.words[self.base - 1] = callee;
    }

    /// Makes sure that the running frame has room for `registers`; false if it is too deep.
    #[inline]
    pub fn make_room(&mut self, registers: usize) -> bool {
        if self.base > self.limit {
            self.limit = self.base + self.base / 4 + 256;
        }
        self.dirty = self.dirty.max(self.limit + registers + SLACK);
        if self.words.len() < self.dirty {
            self.words.resize(self.dirty, Value::ZERO);
        }
        self.base < MOST_WORDS
    }

    /// Starts a frame at the register `window`, which will return to `pc`.
    #[inline]
    pub fn push(&mut self, window: u16, pc: Pc, callee: Value) {
        self.base += usize::from(window) + HEADER;
        self.words[self.base - 2] = pc.to_value();
        self.set_callee(callee);
    }

    /// Leaves the running frame, and gives the instruction that made it.
    #[inline]
    pub fn pop(&mut self) -> Instruction {
        self.pc = Pc::from_value(self.words[self.base - 2]);
        let instruction = self.pc.running().unwrap_or(crate::compile::bytecode::HALT[0]);
        self.base -= usize::from(instruction.c) + HEADER;
        instruction
    }

    /// The frames, from the running one down.
    pub fn frames(&self) -> impl Iterator<Item = Frame> {
        let mut next = Some(self.base);
        std::iter::from_fn(move || {
            let base = next?;
            let pc = Pc::from_value(self.words[base - 2]);
            let made_by = pc.running().map(|instruction| (pc, instruction));
            next = made_by.map(|(_, instruction)| base - usize::from(instruction.c) - HEADER);
            Some(Frame { base, made_by })
        })
    }

    /// Clears all from `top` on, and gives what is below for the collector to update.
    pub fn cut_to(&mut self, top: usize, largest_frame: usize) -> &mut [Value] {
        self.words[top..self.dirty].fill(Value::ZERO);
        self.limit = self.limit.min(self.base + 256);
        self.dirty = self.dirty.min(self.limit + largest_frame + SLACK);
        if self.words.len() > 4 * self.dirty + (1 << 20) {
            self.words.truncate(self.dirty);
            self.words.shrink_to_fit();
        }
        &mut self.words[..top]
    }
}

/// The registers of the running frame.
impl Index<u16> for Stack {
    type Output = Value;

    #[inline]
    fn index(&self, register: u16) -> &Value {
        &self.words[self.base + usize::from(register)]
    }
}

impl IndexMut<u16> for Stack {
    #[inline]
    fn index_mut(&mut self, register: u16) -> &mut Value {
        &mut self.words[self.base + usize::from(register)]
    }
}
