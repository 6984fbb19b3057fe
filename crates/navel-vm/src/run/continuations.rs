//! Delimited continuations, after Hieb, Dybvig and Bruggeman, "Representing control in the presence
//! of first-class continuations".
//!
//! `suspend` copies the frames above a delimiter to the heap, as a list of chunks that never change.
//! Resuming puts back only the top chunk, over an *underflow* frame that holds the rest and fetches
//! the next when it is returned to. That frame is data like any other, so suspending again copies
//! only what has been put back or made since:
//!
//! ```text
//! running      delimit | a b c d e f g        suspend makes [f g] → [c d e] → [a b]
//! resumed      delimit | underflow | f g      which holds [c d e] → [a b]
//! g returns    delimit | underflow | f        suspend makes [underflow f]
//! f returns    delimit | underflow | c d e    which holds [a b]
//! ```
//!
//! So a switch costs the same however deep the stack is, on either side of the delimiter.

use navel_compiler::bytecode::HEADER;
use navel_runtime::equal::equal;
use navel_runtime::layout::CLOSURE;
use navel_runtime::print::describe;
use navel_runtime::{Slot, Value};

use super::Interpreter;
use super::calls::SUSPENDED;
use crate::code::{Own, PointId};
use crate::stack::Frame;
use crate::stop::{Outcome, Stop};

/// A chunk is ended at the first frame that makes it this long.
const CHUNK_WORDS: usize = 32;

/// An array: the chunk below or `()`; whether this or any below has a thunk in progress; a list that
/// keeps its code alive; its frames; and the point at which the last of them waits.
#[derive(Clone, Copy)]
struct Chunk<'h>(&'h [Slot<'h>]);

impl<'h> Chunk<'h> {
    fn of(value: Value<'h>) -> Option<Self> {
        value.as_array().map(Self)
    }

    fn below(self) -> Value<'h> {
        self.0[0].get()
    }

    fn has_thunk(value: Value<'h>) -> bool {
        Self::of(value).is_some_and(|chunk| chunk.0[1].get() == Value::TRUE)
    }

    /// Without the first, which is also the last of the chunk below.
    fn words(self) -> impl Iterator<Item = Value<'h>> {
        self.0[4..].iter().map(Slot::get)
    }
}

impl<'h> Interpreter<'_, '_, 'h> {
    pub(super) fn delimit(&mut self, label: Value<'h>, body: Value<'h>) -> Outcome<'h, ()> {
        self.own_frame()?;
        self.stack[0] = label;
        self.call_from(Own::Delimit, body, &[Value::NIL])
    }

    pub(super) fn suspend(&mut self, label: Value<'h>, value: Value<'h>) -> Outcome<'h, ()> {
        let (heap, mut frames) = (self.heap, self.frames_inside(label)?);
        if frames.iter().any(|frame| self.code.point(frame.caller).is_hidden) {
            self.reveal(&frames);
            frames = self.frames_inside(label)?;
        }
        let continuation = heap.array(&[label, self.copy(&frames), Value::FALSE]);
        let resume = self.partial(&[self.program.globals.prelude("_resume"), continuation]);
        self.stack.base = frames[frames.len() - 1].base - Own::FRAME;
        self.stack.leave_with(self.code, heap.named_field("suspended", heap.pair(value, resume)));
        self.ask_for_safe_point();
        Ok(())
    }

    /// The frames above the nearest delimiter with this label, innermost first.
    fn frames_inside(&self, label: Value<'h>) -> Outcome<'h, Vec<Frame>> {
        let mut frames = Vec::new();
        for frame in self.stack.frames(self.code) {
            frames.push(frame);
            if frame.caller == Own::Delimit.point()
                && equal(self.heap, self.stack.words()[frame.base - Own::FRAME], label)?
            {
                if self.parsing.matches.last().is_some_and(|active| active.base >= frame.base) {
                    return Err(Stop::fault("a parse that is in progress cannot be suspended"));
                }
                return Ok(frames);
            }
        }
        Err(Stop::fault(format!(
            "nothing that is running is delimited by {}",
            describe(self.heap, label)
        )))
    }

    /// The top chunk of a copy of `frames`.
    fn copy(&self, frames: &[Frame]) -> Value<'h> {
        let (heap, words) = (self.heap, self.stack.words());
        let (mut chunk, mut has_thunk, mut blocks) = (Value::NIL, false, Vec::new());
        let mut start = frames[frames.len() - 1].base - HEADER;
        // Other delimiters stay in the top chunk, where the next `suspend` can see them.
        let mut may_cut = true;
        for (index, frame) in frames.iter().enumerate().rev() {
            let above = index.checked_sub(1).map(|above| frames[above]);
            let waiting: PointId = above.map_or(self.stack.at, |above| above.caller);
            let (point, callee) = (self.code.point(waiting), words[frame.base - 1].as_closure());
            let thunk = callee.filter(|it| it.is_thunk()).inspect(|it| it.set_count(SUSPENDED));
            let is_hiding_one =
                waiting == Own::Underflow.point() && Chunk::has_thunk(words[frame.base]);
            has_thunk |= thunk.is_some() || is_hiding_one;
            may_cut &= waiting != Own::Delimit.point();
            blocks.extend(Some(point.block).filter(|block| blocks.last() != Some(block)));

            let end = frame.base + usize::from(point.window);
            // Only a function returns in the way that an underflow frame expects.
            let is_cut = |above: Frame| {
                may_cut && end - start >= CHUNK_WORDS && words[above.base - 1].tag() == CLOSURE
            };
            if above.is_none_or(is_cut) {
                let pins =
                    heap.list_onto(blocks.drain(..).map(|block| heap.pin(block)), Value::NIL);
                let (first, body) = ([chunk, Value::boolean(has_thunk), pins], &words[start..end]);
                let word =
                    |at: usize| first.get(at).or_else(|| body.get(at - first.len())).copied();
                chunk = heap.array_with(first.len() + body.len() + 1, |at| {
                    word(at).unwrap_or(waiting.to_value())
                });
                start = end;
            }
        }
        chunk
    }

    pub(super) fn resume(&mut self, continuation: Value<'h>, value: Value<'h>) -> Outcome<'h, ()> {
        let Some([label, chunk, is_used]) = continuation.as_array() else {
            unreachable!("only `suspend` supplies this argument")
        };
        // A thunk has one value, which all that holds it may have relied on.
        if is_used.get() == Value::TRUE && Chunk::has_thunk(chunk.get()) {
            let error = navel_core::Diagnostic::error(
                "this was suspended inside a delayed value, so it can be resumed only once",
            );
            return Err(error
                .with_help("`pair a b` evaluates its operands at once, where `a:b` delays them")
                .into());
        }
        self.own_frame()?;
        self.heap.write(is_used, Value::TRUE);
        self.stack[0] = label.get();
        self.stack.push(self.code, Own::Delimit.point(), Value::ZERO);
        self.stack[0] = chunk.get();
        self.underflow(value);
        Ok(())
    }

    /// Gives `value` to the frames that the running underflow frame holds.
    pub(super) fn underflow(&mut self, value: Value<'h>) {
        self.stack.push(self.code, Own::Underflow.point(), Value::ZERO);
        self.unfold(self.stack.base, 1, 0);
        self.stack.leave_with(self.code, value);
    }

    /// Puts back `count` of the chunks that are hidden just below the frame at `base`. The running
    /// frame has `registers` in use.
    pub(super) fn unfold(&mut self, base: usize, count: usize, registers: usize) {
        let old = base - Own::FRAME - HEADER..base - 1;
        let (caller, first) =
            (self.stack.words()[old.start], self.stack.words()[base - Own::FRAME]);
        let chunks: Vec<_> = std::iter::successors(Chunk::of(first), |it| Chunk::of(it.below()))
            .take(count)
            .collect();
        let mut new = match chunks.last().map_or(Value::NIL, |chunk| chunk.below()) {
            Value::NIL => vec![caller],
            rest => vec![caller, Value::ZERO, rest, Value::ZERO, Own::Underflow.point().to_value()],
        };
        chunks.iter().rev().for_each(|chunk| new.extend(chunk.words()));
        for active in self.parsing.matches.iter_mut().rev().take_while(|active| active.base >= base)
        {
            active.base = active.base + new.len() - old.len();
        }
        self.stack.splice(self.code, old, &new, registers);
    }
}
