//! A first pass through a long text, which can only find it valid.
//!
//! It keeps no record of what was expected, so it can run the rules as flat code: wrappers for
//! messages vanish, small rules are inlined, and direct left recursion is a loop. It builds the same
//! tree and speaks to the host in the same way. On a syntax error, any other left recursion, layout
//! that changes the state, or work out of proportion it gives up, and the matcher proper starts afresh.
//!
//! A rule that is matched with many short texts, as a shell's commands are, keeps its code between them.

mod code;
mod compile;
mod step;

use code::{Address, Code, FAIL, NO_LAYOUT, NOWHERE, Op, Setting};
use compile::Compiler;
use rustc_hash::FxHashMap;
use step::Halt;

use super::frame::Mode;
use super::memo::WORTH_REMEMBERING;
use super::{Goal, Machine, NEVER_QUICK, act_request};
use crate::engine::progress::{Mark, State, Success};
use crate::engine::{Grammar, Node, Progress, Reply, Request, RuleId, Trees};

const MOST_UNITS: usize = 2000;
const MOST_INSTRUCTIONS: usize = 100_000;
const MOST_FRAMES: usize = 1_000_000;
const MOST_STEPS_A_BYTE: usize = 64;
const FIRST_RECOMPILING: u32 = 2000;
/// What starting a match counts as.
const BYTES_A_MATCH: u32 = 4;
const FIRST_PRUNING: usize = 1024;

#[derive(Clone, Copy)]
enum Kind {
    /// A failure goes back to its mark.
    Try,
    Mark,
    /// `outer` is where the unit's rule was active before.
    Call {
        unit: u32,
        outer: u32,
    },
}

#[derive(Clone, Copy)]
struct Frame {
    kind: Kind,
    address: Address,
    mark: Mark,
    /// The rounds of a repeat, the work before a call, or the number of a layout.
    count: u32,
}

/// The last run of layout.
struct Gap {
    from: u32,
    to: u32,
    layout: u32,
}

/// A unit, a position and a state.
type Key = (u32, u32, State);

pub(in crate::engine) struct Quick<V> {
    code: Code,
    /// What the code is for, and where it starts.
    goal: Goal,
    entry: Address,
    next: Address,
    frames: Vec<Frame>,
    popped: Frame,
    gap: Gap,
    /// Only of units that have been tried again; see [`code::Unit`].
    results: FxHashMap<Key, Option<Success<V>>>,
    next_pruning: usize,
    work: u32,
    /// What the position 0 of this match is, as a reach.
    base: u64,
    steps_taken: usize,
    /// Links have been bound since the code was made, so it may be made better after this much work.
    is_stale: bool,
    next_recompiling: u32,
    /// The first item of the top of the tree that may yet be packed.
    unpacked: u32,
    /// Where the text that the host's function is applied to starts, after layout.
    function_start: u32,
    /// The host has been asked to do the next instruction.
    is_asking: bool,
}

impl<V> Quick<V> {
    /// Those that its code needs.
    pub fn rules(&self) -> impl Iterator<Item = RuleId> {
        let layouts = self.code.layouts.iter().map(|layout| layout.rule);
        self.code.units.iter().map(|unit| unit.rule).chain(layouts).chain([self.goal.layout])
    }
}

impl<V: Clone> Quick<V> {
    #[cold]
    fn new(grammar: &mut Grammar<V>, goal: Goal, mode: Mode, mark: Mark) -> Box<Self> {
        let mut code = Code::default();
        let setting = Setting { mode, is_top: goal.pack, is_alone: true, operand_of: None };
        let next = Compiler::new(&mut code, grammar).goal(goal, setting);
        Box::new(Self {
            code,
            goal,
            entry: next,
            next,
            frames: Vec::new(),
            popped: Frame { kind: Kind::Mark, address: NOWHERE, mark, count: 0 },
            gap: Gap { from: NOWHERE, to: NOWHERE, layout: NO_LAYOUT },
            results: FxHashMap::default(),
            next_pruning: FIRST_PRUNING,
            work: 0,
            base: 0,
            steps_taken: 0,
            is_stale: false,
            next_recompiling: FIRST_RECOMPILING,
            unpacked: 0,
            function_start: 0,
            is_asking: false,
        })
    }

    /// Forgets all but the code.
    fn reset(&mut self) {
        for frame in self.frames.drain(..) {
            if let Kind::Call { unit, .. } = frame.kind {
                self.code.units[unit as usize].active.set(NOWHERE);
            }
        }
        self.base += 1 << u32::BITS;
        self.results.clear();
        (self.next, self.gap.from) = (self.entry, NOWHERE);
        (self.steps_taken, self.next_pruning) = (0, FIRST_PRUNING);
    }

    pub fn trace(&mut self, rules: &mut Vec<RuleId>, visit: impl FnMut(&mut V)) {
        rules.extend(self.rules());
        self.results.values_mut().flatten().filter_map(Success::value_mut).for_each(visit);
    }

    pub fn size(&self) -> usize {
        size_of_val(&*self.frames)
            + size_of_val(&*self.code.instructions)
            + self.results.capacity() * size_of::<(Key, Option<Success<V>>)>()
    }

    /// Goes on with the host's reply to the next instruction.
    #[inline]
    fn accept(&mut self, reply: Reply<V>, progress: &mut Progress<V>) {
        let (mark, setting) = match self.code.instructions[self.next as usize].op {
            Op::Act(_, setting) => (self.popped.mark, setting),
            Op::Apply(_, setting) => (progress.mark(), setting),
            _ => return,
        };
        self.work = self.work.wrapping_add(WORTH_REMEMBERING);
        self.next += 1;
        match reply {
            Reply::Failed | Reply::Refused(_) => self.next = FAIL,
            Reply::Rule(rule) => {
                let unit = self.code.unit(rule, setting);
                self.next = self.code.call_and_go_on(unit, self.next);
            }
            reply => progress.take(reply, mark, self.function_start),
        }
        if !setting.mode.building {
            progress.items.truncate(mark.items as usize);
        }
    }

    /// Lets go of the results and contexts that no backtracking can reach.
    fn prune(&mut self, progress: &mut Progress<V>) {
        if self.results.len() + progress.context_count() > self.next_pruning {
            let floor = self.frames.iter().find(|frame| matches!(frame.kind, Kind::Try));
            let floor = floor.map_or(progress.position, |frame| frame.mark.position);
            self.results.retain(|&(_, position, _), _| position >= floor);
            let results = self.results.values().flatten().map(|success| success.state);
            progress.keep_contexts(results.chain(self.frames.iter().map(|it| it.mark.state)));
            let kept = self.results.len() + progress.context_count();
            self.next_pruning = 2 * kept + self.frames.len() / 4 + FIRST_PRUNING;
        }
    }

    /// Code that was made while links were unbound neither inlines them nor knows how they start.
    fn recompile_if_due(&mut self, grammar: &mut Grammar<V>) {
        if self.is_stale && self.work > self.next_recompiling {
            (self.is_stale, self.next_recompiling) = (false, self.work.saturating_mul(4));
            self.code.units.iter_mut().for_each(|unit| unit.entry = NOWHERE);
            for layout in &mut self.code.layouts {
                (layout.spacing, layout.entry) = (grammar.new_spacing(layout.rule), NOWHERE);
            }
        }
    }

    fn is_too_costly(&self, input: &[u8]) -> bool {
        self.steps_taken / MOST_STEPS_A_BYTE > input.len().max(1 << 14)
            || self.code.units.len() > MOST_UNITS
            || self.code.instructions.len() > MOST_INSTRUCTIONS
            || self.frames.len() > MOST_FRAMES
    }
}

impl<T: Trees> Machine<'_, T> {
    /// Whether a quick pass is under way. The first call starts one, if that is apt.
    #[inline]
    pub(super) fn is_quick(&mut self) -> bool {
        if self.matcher.goal.quick_from != NEVER_QUICK {
            self.start_quickly_if_apt();
        }
        self.matcher.quick.is_some()
    }

    fn start_quickly_if_apt(&mut self) {
        let (goal, matcher) = (self.matcher.goal, &mut *self.matcher);
        matcher.goal.quick_from = NEVER_QUICK;
        let slot = self.grammar.slot_mut(goal.rule);
        let length = if goal.whole { self.input.len() - goal.start as usize } else { 0 };
        let so_far = if goal.is_one_of_many { slot.matched as usize } else { 0 };
        if length + so_far < goal.quick_from
            || !goal.whole && !goal.is_one_of_many
            || goal.trace
            || goal.cover
        {
            return;
        }
        let key = |goal: Goal| (goal.layout, goal.whole, goal.tree, goal.pack);
        let kept = slot.quick.take_if(|it| goal.is_one_of_many && key(it.goal) == key(goal));
        // One that is for another goal stays, or the two would each be compiled again and again.
        if kept.is_some() || slot.quick.is_none() || length >= goal.quick_from {
            let (mode, mark) = (matcher.mode, matcher.progress.mark());
            matcher.quick = kept.or_else(|| Some(Quick::new(self.grammar, goal, mode, mark)));
        }
    }

    /// After a match or a quick pass: counts its text, and leaves its code for the next.
    pub(super) fn leave_for_next(&mut self) {
        let Goal { rule, start, is_one_of_many, .. } = self.matcher.goal;
        if !is_one_of_many {
            return;
        }
        let length = self.matcher.progress.position.saturating_sub(start) + BYTES_A_MATCH;
        let slot = self.grammar.slot_mut(rule);
        let is_first = slot.matched == 0;
        slot.matched = slot.matched.saturating_add(length);
        match self.matcher.quick.take() {
            Some(quick) if quick.is_too_costly(self.input) => slot.matched = 1,
            Some(mut quick) => {
                quick.recompile_if_due(self.grammar);
                quick.reset();
                self.grammar.slot_mut(rule).quick = Some(quick);
            }
            None => {}
        }
        self.grammar.studied.extend(is_first.then_some(rule));
    }

    /// Goes on until the host is needed; `None` if the pass gives up.
    pub(super) fn run_quickly(
        &mut self,
        reply: Reply<T::Value>,
        steps: &mut u32,
    ) -> Option<Request<T::Value>> {
        let (matcher, grammar) = (&mut *self.matcher, &mut *self.grammar);
        let (quick, progress) = (matcher.quick.as_mut()?, &mut matcher.progress);
        if std::mem::take(&mut quick.is_asking) {
            quick.accept(reply, progress);
        }
        loop {
            let granted = *steps;
            let halt = quick.step(progress, self.trees, self.input, steps);
            quick.steps_taken += (granted - *steps) as usize;
            let (address, op) = (quick.next, &quick.code.instructions[quick.next as usize].op);
            let unbound = match (halt, op) {
                (Halt::Instruction, &Op::Act(rule, setting)) => {
                    (matcher.mode, quick.is_asking) = (setting.mode, true);
                    return act_request(grammar, rule, progress, quick.popped.mark, self.trees);
                }
                (Halt::Instruction, &Op::Apply(rule, setting)) => {
                    let Node::Function(function) = grammar.node(rule) else { return None };
                    (matcher.mode, quick.is_asking) = (setting.mode, true);
                    let (function, position) = (function.clone(), progress.position);
                    return Some(Request::Apply {
                        rule,
                        function,
                        position,
                        whole: setting.is_alone,
                    });
                }
                (Halt::Instruction, Op::Accept) => {
                    matcher.succeeded = true;
                    return Some(Request::Finished(true));
                }
                _ if quick.is_too_costly(self.input) => return None,
                (Halt::Pause, _) => {
                    quick.prune(progress);
                    quick.recompile_if_due(grammar);
                    return Some(Request::Pause);
                }
                (Halt::Instruction, &Op::Bind(link, _))
                    if grammar.node(link).wrapped().is_none() =>
                {
                    link
                }
                (Halt::Instruction, &Op::Bind(link, setting)) => {
                    Compiler::new(&mut quick.code, grammar).bound(address, link, setting);
                    continue;
                }
                (Halt::Instruction, _) => return None,
                (Halt::Layout(number), _) => {
                    Compiler::new(&mut quick.code, grammar).layout(number);
                    continue;
                }
                (Halt::Unit(number), _) => {
                    match Compiler::new(&mut quick.code, grammar).unit(number) {
                        Ok(()) => continue,
                        Err(link) => link,
                    }
                }
            };
            let Node::Link { source: Some(source), .. } = grammar.node(unbound) else {
                return None;
            };
            quick.is_stale = true;
            return Some(Request::Resolve { link: unbound, source: source.clone() });
        }
    }
}
