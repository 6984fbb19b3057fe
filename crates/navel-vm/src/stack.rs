//! The stack of frames.
//!
//! Every word of it is always a value: a collection updates those below the top and clears those
//! above. So a frame's registers need no clearing when it is made, and frames can be copied to the
//! heap as they are.

use std::ops::{Index, IndexMut, Range};

use navel_compiler::bytecode::{HEADER, Instruction};
use navel_compiler::ir::SiteId;
use navel_runtime::Value;

use crate::code::{Own, PointId, Store};

/// Room for the frames that the VM makes for itself, and for spreading arguments.
const SLACK: usize = 600;
/// The most arguments that a frame can be given.
pub const SPREAD: usize = 512;
const MOST_WORDS: usize = 48 << 20;

/// Where the running frame goes on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Next {
    /// At the start of its callee.
    Start,
    /// With the instruction that it is at, once more.
    Again,
    After,
    /// Where that instruction jumps to.
    Jump,
    /// With an instruction that may have no point.
    At(*const Instruction),
}

pub struct Stack<'h> {
    words: Vec<Value<'h>>,
    /// The index of the running frame's first register.
    pub base: usize,
    /// The instruction that is running. In a frame that has not started, it is the call.
    pub at: PointId,
    pub next: Next,
    /// Any frame that starts at or below this has room.
    pub limit: usize,
    /// For a collection, the end of the words that are in use.
    pub top: usize,
    /// Nothing from here on has been written since it was cleared.
    dirty: usize,
}

impl Default for Stack<'_> {
    fn default() -> Self {
        let (words, at) = (vec![Value::ZERO; SLACK], Own::Halt.point());
        Self { words, base: HEADER, at, next: Next::After, limit: 0, top: HEADER, dirty: SLACK }
    }
}

/// A frame, and where its caller waits.
#[derive(Clone, Copy)]
pub struct Frame {
    pub base: usize,
    pub caller: PointId,
}

impl<'h> Stack<'h> {
    /// Leaves one frame, which ends the run when it is returned to.
    pub fn reset(&mut self) {
        (self.base, self.top) = (HEADER, HEADER);
        self.go_on(Own::Halt.point(), Next::After);
    }

    #[inline]
    pub fn go_on(&mut self, at: PointId, next: Next) {
        (self.at, self.next) = (at, next);
    }

    #[inline]
    pub fn words(&self) -> &[Value<'h>] {
        &self.words
    }

    #[inline]
    pub fn words_mut(&mut self) -> &mut [Value<'h>] {
        &mut self.words
    }

    #[inline]
    pub fn registers(&self, range: Range<u16>) -> &[Value<'h>] {
        &self.words[self.base + usize::from(range.start)..self.base + usize::from(range.end)]
    }

    /// The closure, thunk or rule that the running frame belongs to.
    #[inline]
    pub fn callee(&self) -> Value<'h> {
        self.words[self.base - 1]
    }

    /// Where the caller of the running frame waits.
    #[inline]
    pub fn caller(&self) -> PointId {
        PointId::from_value(self.words[self.base - HEADER])
    }

    #[inline]
    pub fn set_callee(&mut self, callee: Value<'h>) {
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

    /// Starts a frame above the running one, which is to wait at `point`.
    #[inline]
    pub fn push(&mut self, code: &Store, point: PointId, callee: Value<'h>) {
        self.base += usize::from(code.point(point).window) + HEADER;
        self.words[self.base - HEADER] = point.to_value();
        self.set_callee(callee);
    }

    /// Leaves the running frame, for its caller to go on as `next` says.
    #[inline]
    pub fn pop(&mut self, code: &Store, next: Next) {
        self.go_on(self.caller(), next);
        self.base -= usize::from(code.point(self.at).window) + HEADER;
    }

    #[inline]
    pub fn leave_with(&mut self, code: &Store, result: Value<'h>) {
        self.pop(code, Next::After);
        let register = code.point(self.at).result;
        self[register] = result;
    }

    /// The frames, from the running one down.
    pub fn frames(&self, code: &Store) -> impl Iterator<Item = Frame> {
        let frame = |base| Frame { base, caller: PointId::from_value(self.words[base - HEADER]) };
        std::iter::successors(Some(frame(self.base)), move |&Frame { base, caller }| {
            let size = usize::from(code.point(caller).window) + HEADER;
            (caller != PointId::NOWHERE).then(|| frame(base - size))
        })
    }

    /// The place of the running instruction, and then those of the calls that led to it.
    pub fn sites(&self, code: &Store) -> impl Iterator<Item = SiteId> {
        let callers = self.frames(code).flat_map(|frame| code.waiting_sites(frame.caller));
        code.sites(self.at).chain(callers)
    }

    /// Replaces words below the running frame, which has `registers` in use, by `new`.
    pub fn splice(&mut self, code: &Store, old: Range<usize>, new: &[Value<'h>], registers: usize) {
        let above = old.end..self.base + registers;
        self.base = self.base + new.len() - old.len();
        // Being too deep is for the next call to find.
        self.make_room(code.largest_frame);
        self.words.copy_within(above, old.start + new.len());
        self.words[old.start..][..new.len()].copy_from_slice(new);
    }

    /// Clears all from the top on, and gives what is below for the collector to update.
    pub fn cut(&mut self, largest_frame: usize) -> &mut [Value<'h>] {
        self.words[self.top..self.dirty].fill(Value::ZERO);
        self.limit = self.limit.min(self.base + 256);
        self.dirty = self.dirty.min(self.limit + largest_frame + SLACK);
        if self.words.len() > 4 * self.dirty + (1 << 20) {
            self.words.truncate(self.dirty);
            self.words.shrink_to_fit();
        }
        &mut self.words[..self.top]
    }
}

/// The registers of the running frame.
impl<'h> Index<u16> for Stack<'h> {
    type Output = Value<'h>;

    #[inline]
    fn index(&self, register: u16) -> &Value<'h> {
        &self.words[self.base + usize::from(register)]
    }
}

impl<'h> IndexMut<u16> for Stack<'h> {
    #[inline]
    fn index_mut(&mut self, register: u16) -> &mut Value<'h> {
        &mut self.words[self.base + usize::from(register)]
    }
}
