//! The inner loop of the quick pass.

use super::code::{GIVE_UP, NO_LAYOUT, NOWHERE, Op, Unit};
use super::{Frame, Kind, Quick};
use crate::engine::first::Gap;
use crate::engine::matcher::memo::WORTH_REMEMBERING;
use crate::engine::progress::Mark;
use crate::engine::{Progress, Trees, UNBOUNDED, text};

/// How many rounds' items are packed together, and how many there must be for any to be packed.
const PACK: u32 = 256;
const FEWEST_PACKED: u32 = 16 * PACK;

/// Why the inner loop has stopped, at an instruction that it has not done.
pub enum Halt {
    /// The instruction is not one for this loop.
    Instruction,
    Pause,
    /// The unit or the layout with this number has no code.
    Unit(u32),
    Layout(u32),
}

impl<V: Clone> Quick<V> {
    /// Counts down `steps`, which are calls and rounds.
    pub(super) fn step<T: Trees<Value = V>>(
        &mut self,
        progress: &mut Progress<V>,
        trees: &mut T,
        input: &[u8],
        steps: &mut u32,
    ) -> Halt {
        let Self { code, frames, popped, gap, results, work, base, .. } = self;
        let (instructions, units) = (&code.instructions[..], &code.units[..]);
        let (mut next, mut at) = (self.next, progress.position);
        let halt = 'run: loop {
            let instruction = &instructions[next as usize];
            macro_rules! push {
                ($kind:expr, $address:expr, $count:expr) => {{
                    let mark = Mark { position: at, ..progress.mark() };
                    frames.push(Frame { kind: $kind, address: $address, mark, count: $count });
                }};
            }
            macro_rules! or_give_up {
                ($option:expr) => {
                    match $option {
                        Some(value) => value,
                        None => {
                            next = GIVE_UP;
                            continue 'run;
                        }
                    }
                };
            }
            macro_rules! rewind {
                ($mark:expr) => {{
                    progress.rewind($mark);
                    at = $mark.position;
                }};
            }
            // Where the layout ends. If its rule has to be run, this instruction is tried again.
            macro_rules! start {
                () => {
                    match instruction.layout {
                        NO_LAYOUT => at,
                        layout if (at, layout) == (gap.from, gap.layout) => gap.to,
                        number => {
                            let (layout, mut end) = (&code.layouts[number as usize], at);
                            while layout.spacing.gap(input, end) == Gap::Skip {
                                end += 1;
                            }
                            if layout.spacing.gap(input, end) == Gap::AskRule {
                                if layout.entry == NOWHERE {
                                    break 'run Halt::Layout(number);
                                }
                                push!(Kind::Mark, next, number);
                                (next, at) = (layout.entry, end);
                                continue 'run;
                            }
                            (gap.from, gap.to, gap.layout) = (at, end, number);
                            end
                        }
                    }
                };
            }
            macro_rules! spend {
                () => {{
                    let Some(left) = steps.checked_sub(1) else { break 'run Halt::Pause };
                    (*steps, *work) = (left, work.wrapping_add(1));
                }};
            }
            // Each arm gives where to go on, or leaves this block to fail.
            'fail: {
                macro_rules! terminal {
                    (|$rest:ident| $length:expr) => {{
                        let start = start!();
                        let $rest = &input[start as usize..];
                        let Some(length) = $length else { break 'fail };
                        at = start + length as u32;
                        if instruction.is_kept {
                            progress.push(start, trees.token(input, start..at));
                        }
                        next + 1
                    }};
                }
                next = match instruction.op {
                    Op::Byte(byte) => terminal!(|rest| (rest.first() == Some(&byte)).then_some(1)),
                    Op::Text { ref text, keyword } => {
                        terminal!(|rest| text::match_literal(text, keyword, rest))
                    }
                    Op::Class(ref class) => terminal!(|rest| class.matches(rest)),
                    Op::Words(ref words) => terminal!(|rest| words.matches(rest)),
                    Op::End => {
                        at = start!();
                        if at as usize == input.len() { next + 1 } else { break 'fail }
                    }
                    Op::Span(ref class) => {
                        let length = class.span(&input[at as usize..]) as u32;
                        (at, *work) = (at + length, work.wrapping_add(length / 16));
                        *steps = steps.saturating_sub(length / 16);
                        next + 1
                    }
                    Op::Skip => {
                        at = start!();
                        next + 1
                    }
                    Op::Switch(ref ways) => ways[next_byte(input, start!())],
                    Op::Again(ref ways) => {
                        spend!();
                        ways[next_byte(input, start!())]
                    }
                    Op::Jump(target) => target,
                    Op::Try(otherwise) => {
                        push!(Kind::Try, otherwise, 0);
                        next + 1
                    }
                    Op::Mark => {
                        push!(Kind::Mark, NOWHERE, 0);
                        next + 1
                    }
                    Op::Pop(target) => {
                        *popped = or_give_up!(frames.pop());
                        target
                    }
                    Op::Rewind => {
                        rewind!(popped.mark);
                        next + 1
                    }
                    Op::Fail => break 'fail,
                    Op::Round { next: round, max, is_top } => {
                        spend!();
                        let frame = or_give_up!(frames.last_mut());
                        or_give_up!((at > frame.mark.position || max != UNBOUNDED).then_some(()));
                        frame.count += 1;
                        if is_top && frame.count.is_multiple_of(PACK) {
                            progress.position = at;
                            pack_if_due(&mut self.unpacked, frame.count, progress, trees);
                        }
                        frame.mark = Mark { position: at, ..progress.mark() };
                        if frame.count < max { round } else { next + 1 }
                    }
                    Op::AtLeast(min) if popped.count < min => break 'fail,
                    Op::AtLeast(_) => next + 1,
                    Op::Piece(round) => {
                        spend!();
                        let frame = or_give_up!(frames.last_mut());
                        if at == frame.mark.position {
                            break 'fail;
                        }
                        frame.mark = Mark { position: at, ..progress.mark() };
                        round
                    }
                    Op::Spaced => {
                        let Frame { address, mark, count, .. } = or_give_up!(frames.pop());
                        or_give_up!((progress.state == mark.state).then_some(()));
                        (gap.from, gap.to, gap.layout) = (mark.position, at, count);
                        rewind!(mark);
                        address
                    }
                    Op::Call(number) => {
                        let unit = &units[number as usize];
                        if unit.entry == NOWHERE {
                            break 'run Halt::Unit(number);
                        }
                        spend!();
                        or_give_up!((unit.active.get() != at).then_some(()));
                        if *base + u64::from(at) < unit.reach.get() {
                            unit.is_retried.set(true);
                            match results.get(&(number, at, progress.state)) {
                                Some(Some(success)) => {
                                    popped.mark = Mark { position: at, ..progress.mark() };
                                    progress.replay(success.clone());
                                    (next, at) = (next + 1, success.end);
                                    continue 'run;
                                }
                                Some(None) => break 'fail,
                                None => {}
                            }
                        }
                        let outer = unit.active.replace(at);
                        push!(Kind::Call { unit: number, outer }, next + 1, *work);
                        unit.entry
                    }
                    Op::Return => {
                        *popped = or_give_up!(frames.pop());
                        if let Some(key) = leave(popped, units, work, *base) {
                            progress.position = at;
                            results.insert(key, Some(progress.success_since(popped.mark)));
                        }
                        popped.address
                    }
                    Op::Grow { field, next: round, done } => {
                        spend!();
                        let seed = or_give_up!(frames.pop()).mark;
                        let call = or_give_up!(frames.last()).mark;
                        or_give_up!((seed.position > call.position).then_some(()));
                        if at == seed.position {
                            rewind!(seed);
                            next = done;
                            continue 'run;
                        }
                        if let Some((tag, yields)) = field {
                            progress.wrap_between(call, seed, tag, yields, trees);
                        }
                        round
                    }
                    Op::Wrap(tag, yields) => {
                        progress.position = at;
                        progress.wrap(popped.mark, tag, yields, trees);
                        next + 1
                    }
                    Op::Token => {
                        let start = or_give_up!(frames.pop()).mark.position;
                        progress.push(start, trees.token(input, start..at));
                        next + 1
                    }
                    Op::Hide => {
                        progress.hide_since(popped.mark);
                        next + 1
                    }
                    Op::Apply(..) => {
                        self.function_start = start!();
                        break 'run Halt::Instruction;
                    }
                    Op::Act(..) | Op::Bind(..) | Op::Accept | Op::GiveUp => {
                        break 'run Halt::Instruction;
                    }
                };
                continue 'run;
            }
            next = loop {
                let frame = or_give_up!(frames.pop());
                if matches!(frame.kind, Kind::Try) {
                    rewind!(frame.mark);
                    popped.count = frame.count;
                    break frame.address;
                }
                if let Some(key) = leave(&frame, units, work, *base) {
                    results.insert(key, None);
                }
            };
        };
        (self.next, progress.position) = (next, at);
        halt
    }
}

#[inline(always)]
fn next_byte(input: &[u8], position: u32) -> usize {
    input.get(position as usize).map_or(256, |&byte| usize::from(byte))
}

/// Ends a call, if the frame is one's, and gives its key if its result is to be kept.
#[inline(always)]
fn leave(frame: &Frame, units: &[Unit], work: &mut u32, base: u64) -> Option<super::Key> {
    let Kind::Call { unit: number, outer } = frame.kind else { return None };
    let (unit, Mark { position, state, .. }) = (&units[number as usize], frame.mark);
    unit.active.set(outer);
    if work.wrapping_sub(frame.count) < WORTH_REMEMBERING {
        return None;
    }
    unit.reach.set(unit.reach.get().max(base + u64::from(position) + 1));
    unit.is_retried.get().then(|| {
        *work = frame.count;
        (number, position, state)
    })
}

/// After a `round` of a repeat at the top of the tree, which has left the items from `unpacked` on.
#[cold]
fn pack_if_due<T: Trees>(
    unpacked: &mut u32,
    round: u32,
    progress: &mut Progress<T::Value>,
    trees: &mut T,
) {
    if round >= FEWEST_PACKED {
        progress.pack_from(*unpacked, trees);
    }
    if round >= FEWEST_PACKED || round == PACK {
        *unpacked = progress.mark().items;
    }
}
