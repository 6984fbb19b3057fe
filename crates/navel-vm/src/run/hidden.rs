//! Frames that machine code has left on the stack in brief.
//!
//! When a trace calls a head, all of its own frames become one *hidden* frame, which holds only the
//! leaves of their shape. Its point stands for that shape, so returning to it goes on with all that
//! was known. Whatever needs the real frames has them *revealed*:
//!
//! ```text
//! hidden     caller | 0 | leaf leaf · | hidden point | callee …
//! revealed   caller | value e env … | point | operate … | point | callee …
//! ```

#![allow(unsafe_code)]

use std::rc::Rc;

use navel_compiler::Handler;
use navel_compiler::bytecode::HEADER;
use navel_runtime::Value;

use super::Interpreter;
use crate::code::PointId;
use crate::stack::Frame;
use crate::traces::shape::{Node, Shape};

impl<'h> Interpreter<'_, '_, 'h> {
    /// The shape of the hidden frame that waits at a point, if one does.
    fn hidden_shape(&self, point: PointId) -> Option<&Rc<Shape>> {
        self.code
            .point(point)
            .is_hidden
            .then(|| &self.traces.stations[self.traces.hidden[&point.0]].shape)
    }

    /// The base of the frame that has called this one.
    pub(super) fn base_below(&self, frame: Frame) -> usize {
        frame.base - usize::from(self.code.point(frame.caller).window) - HEADER
    }

    /// Whether what waits at a point, hidden or not, has one of these handlers.
    pub(super) fn handles(&self, point: PointId, handlers: &[Handler]) -> bool {
        let has = |point| self.code.point(point).handler.is_some_and(|it| handlers.contains(&it));
        self.hidden_shape(point)
            .map_or(has(point), |shape| shape.frames.iter().any(|it| has(it.point())))
    }

    /// The closures and thunks that are running in a hidden frame below this one, and that exist.
    pub(super) fn hidden_callees(&self, frame: Frame) -> impl Iterator<Item = Value<'h>> {
        self.hidden_shape(frame.caller).into_iter().flat_map(move |shape| {
            shape.frames.iter().filter_map(move |hidden| {
                match &shape.nodes[hidden.callee as usize] {
                    Node::Leaf(leaf) => {
                        Some(self.stack.words()[self.base_below(frame) + leaf.number])
                    }
                    _ => None,
                }
            })
        })
    }

    /// The value of each node of the shape of the hidden frame at `base`.
    pub(super) fn rebuild_hidden(&self, shape: &Shape, base: usize) -> Vec<Value<'h>> {
        let leaves = Vec::from_iter(
            self.stack.words()[base..][..shape.floats.len()].iter().map(|it| it.bits()),
        );
        // SAFETY: the trace that has made the frame has put them there.
        unsafe { shape.rebuild(self.heap, &self.traces.constants.all, &leaves) }
    }

    /// Reveals the hidden frames that have called any of `frames`, which are innermost first.
    pub(super) fn reveal(&mut self, frames: &[Frame]) {
        let mut hiding =
            frames.iter().rev().filter(|it| self.code.point(it.caller).is_hidden).peekable();
        let Some(start) = hiding.peek().map(|lowest| self.base_below(**lowest) - 1) else { return };
        let (mut words, mut copied, mut moves) = (Vec::new(), start, Vec::new());
        for (&above, shape) in hiding.filter_map(|it| Some((it, self.hidden_shape(it.caller)?))) {
            let base = self.base_below(above);
            words.extend(&self.stack.words()[copied..base - 1]);
            let values = self.rebuild_hidden(shape, base);
            for frame in &shape.frames {
                words.push(values[frame.callee as usize]);
                let first = words.len();
                words.resize(
                    first + usize::from(self.code.point(frame.point()).window),
                    Value::ZERO,
                );
                for &(register, node) in &frame.registers {
                    words[first + usize::from(register)] = values[node as usize];
                }
                words.push(frame.point().to_value());
            }
            copied = above.base - 1;
            moves.push((above.base, start + words.len() + 1));
        }
        for active in self.parsing.matches.iter_mut().rev().take_while(|active| active.base > start)
        {
            let below = moves.partition_point(|(old, _)| *old <= active.base);
            active.base =
                moves[..below].last().map_or(active.base, |(old, new)| active.base + new - old);
        }
        self.stack.splice(
            self.code,
            start..copied,
            &words,
            self.code.largest_frame.max(crate::stack::SPREAD),
        );
    }

    /// Reveals what is hidden among so many of the innermost frames.
    pub(super) fn reveal_innermost(&mut self, count: usize) {
        if !self.traces.hidden.is_empty() {
            self.reveal(&Vec::from_iter(self.stack.frames(self.code).take(count)));
        }
    }
}
