//! The one matcher: a machine that can stop for its host, and keeps its own stack.

mod call;
mod costs;
mod enter;
mod frame;
mod leave;
mod memo;
mod quick;
mod recover;
mod recursion;
mod repeat;
mod terminal;

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashSet;

pub use costs::Cost;
use costs::Costs;
use frame::{Frame, Mode};
use memo::Memo;
pub(super) use quick::Quick;
use recursion::Seed;
use repeat::Runs;

use super::first::Spacing;
use super::progress::Mark;
use super::{
    Action, Furthest, Grammar, Node, Note, Origin, Progress, Reply, Request, RuleFault, RuleId,
    Tag, Trees, Yield,
};
use crate::{Diagnostic, Location};

const MOST_FRAMES: usize = 12_000_000;
/// This many frames at one position is taken for endless recursion.
const MOST_FRAMES_IN_PLACE: usize = 1_000_000;
/// A shorter text would not repay the compiling that a quick pass does.
const QUICK_FROM: usize = 16 << 10;
pub const NEVER_QUICK: usize = usize::MAX;
/// How many [`Attempt`]s are kept.
pub const MOST_ATTEMPTS: usize = 100_000;

/// What to match, and how.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// The rule to start from.
    pub rule: RuleId,
    /// One piece of layout.
    pub layout: RuleId,
    /// The offset to start at.
    pub start: u32,
    /// Nothing but layout may be left over.
    pub whole: bool,
    /// Go on after syntax errors where the grammar has recovery points.
    pub recover: bool,
    /// Build the tree.
    pub tree: bool,
    /// A whole text of at least this length gets a quick pass first. If that succeeds, nothing is
    /// known of what else was wanted, and fewer steps are counted.
    pub quick_from: usize,
    /// Earlier matches of the rule count towards that length, and this need not be of a whole text.
    pub is_one_of_many: bool,
    /// Have a long run of items at the top of the tree [packed](Trees::pack).
    pub pack: bool,
    /// Keep the [`Attempt`]s.
    pub trace: bool,
    /// Keep the options that have matched.
    pub cover: bool,
}

impl Goal {
    /// Matches a prefix of the text, as applying a rule does.
    pub fn prefix(rule: RuleId) -> Self {
        let layout = RuleId::BLANK;
        Self {
            rule,
            layout,
            start: 0,
            whole: false,
            recover: false,
            tree: true,
            quick_from: QUICK_FROM,
            is_one_of_many: false,
            pack: false,
            trace: false,
            cover: false,
        }
    }
}

/// One try at a named rule.
#[derive(Clone, Copy, Debug)]
pub struct Attempt {
    /// The rule's name.
    pub tag: Tag,
    /// How many named rules were in progress.
    pub depth: u32,
    /// Where it was tried.
    pub start: u32,
    /// Where its match ended.
    pub end: Option<u32>,
}

/// What the machine does next.
#[derive(Clone, Copy, Debug)]
enum Next {
    Begin,
    Enter(RuleId),
    Succeed,
    Fail,
}

/// Going on, or stopping for the host.
type Step<V> = Result<Next, Box<Request<V>>>;

/// One match in progress.
pub struct Matcher<V> {
    goal: Goal,
    /// What has been produced so far. The host may change its context and add notes.
    pub progress: Progress<V>,
    next: Next,
    frames: Vec<Frame>,
    mode: Mode,
    spacing: Rc<Spacing>,
    /// The last run of layout that took the layout rule to find.
    gap: Option<(u32, u32)>,
    /// The same, if it has changed the state and so must be matched again for each terminal.
    taken_gap: Option<(u32, u32)>,
    runs: Runs,
    furthest: Furthest,
    /// Failures inside the present token, which count only if the token fails.
    furthest_in_token: Furthest,
    memo: Memo<V>,
    seeds: Vec<Seed<V>>,
    /// Steps so far, less those whose results are remembered.
    work: u32,
    /// The syntax errors of earlier passes.
    errors: Vec<Furthest>,
    can_recover: bool,
    /// The bytes that recovery has gone over in this pass.
    passed: u32,
    /// Another pass might have found another error.
    has_given_up: bool,
    succeeded: bool,
    attempts: Vec<Attempt>,
    attempt_depth: u32,
    taken: FxHashSet<Origin>,
    costs: Option<Box<Costs>>,
    quick: Option<Box<Quick<V>>>,
}

/// A matcher with everything that it needs to take steps.
struct Machine<'a, T: Trees> {
    matcher: &'a mut Matcher<T::Value>,
    grammar: &'a mut Grammar<T::Value>,
    trees: &'a mut T,
    input: &'a [u8],
}

impl<V: Clone> Matcher<V> {
    /// A match that has not started. `context` is what its first rule sees.
    pub fn new(grammar: &mut Grammar<V>, goal: Goal, context: Option<V>) -> Self {
        Self {
            goal,
            progress: Progress::new(goal.start, context),
            next: Next::Begin,
            frames: Vec::new(),
            mode: Mode::at_start(goal),
            spacing: grammar.spacing(goal.layout),
            gap: None,
            taken_gap: None,
            runs: Runs::default(),
            furthest: Furthest::default(),
            furthest_in_token: Furthest::default(),
            memo: Memo::default(),
            seeds: Vec::new(),
            work: 0,
            errors: Vec::new(),
            can_recover: false,
            passed: 0,
            has_given_up: false,
            succeeded: false,
            attempts: Vec::new(),
            attempt_depth: 0,
            taken: FxHashSet::default(),
            costs: None,
            quick: None,
        }
    }

    /// Goes on from the last request for at most `steps`, which it counts down.
    #[inline]
    pub fn run<T: Trees<Value = V>>(
        &mut self,
        mut reply: Reply<V>,
        grammar: &mut Grammar<V>,
        trees: &mut T,
        input: &[u8],
        steps: &mut u32,
    ) -> Request<V> {
        let mut machine = Machine { matcher: self, grammar, trees, input };
        if machine.is_quick() {
            let request = machine.run_quickly(reply, steps);
            if matches!(request, None | Some(Request::Finished(_))) {
                machine.leave_for_next();
            }
            if let Some(request) = request {
                return request;
            }
            machine.start_again();
            reply = Reply::Continue;
        }
        let request = machine.run(reply, steps);
        if matches!(request, Request::Finished(_)) {
            Machine { matcher: self, grammar, trees, input }.leave_for_next();
        }
        request
    }

    /// The tree of a match that has succeeded.
    pub fn tree<T: Trees<Value = V>>(&self, grammar: &Grammar<V>, trees: &mut T) -> V {
        let start = Mark { items: 0, ..self.progress.mark() };
        self.progress.bare_tree(start, yield_alone(grammar, self.goal.rule), trees)
    }

    /// The goal that this match was given.
    pub fn goal(&self) -> Goal {
        self.goal
    }

    /// The layout in force, for a match that a function starts as part of this one.
    pub fn layout(&self) -> RuleId {
        if self.mode.lexical { RuleId::FAIL } else { self.mode.layout }
    }

    /// What was wanted at `position`, if the match failed there or got no further.
    pub fn wanted_at(&self, position: usize) -> Option<&Furthest> {
        self.errors
            .iter()
            .chain([&self.furthest])
            .find(|failure| failure.position as usize == position)
    }

    /// The first attempts at named rules, if the goal asked for them.
    pub(super) fn attempts(&self) -> &[Attempt] {
        &self.attempts
    }

    /// The options that have matched, if the goal asked for them.
    pub fn taken(&self) -> impl Iterator<Item = Origin> {
        self.taken.iter().copied()
    }

    /// Makes a match that has not started note what each rule costs.
    pub fn measure(&mut self) {
        self.costs = Some(Costs::new());
        self.goal.quick_from = NEVER_QUICK;
    }

    /// For tests: gives a match that has not started a quick pass, if a longer one would get that.
    pub fn hasten(&mut self) {
        if self.goal.quick_from != NEVER_QUICK {
            self.goal.quick_from = 0;
        }
    }

    pub fn costs(&self) -> impl Iterator<Item = (Origin, Cost)> {
        self.costs.iter().flat_map(|costs| &costs.all).map(|(origin, cost)| (*origin, *cost))
    }

    /// Takes over the failures of a match of the same text that a function made.
    pub fn absorb(&mut self, inner: &Self) {
        let state = self.progress.state;
        if !self.mode.quiet {
            let tracker = self.tracker();
            tracker.absorb(&inner.furthest, Some(state));
            if let Some(error) = inner.reports().find(|report| inner.succeeded && report.is_error())
            {
                tracker.reach(inner.progress.position);
                tracker.reasons.push(error.clone());
            }
        }
    }

    /// The messages of a finished match, in the order of the text.
    pub fn diagnostics(
        &self,
        grammar: &Grammar<V>,
        input: &[u8],
        locate: &dyn Fn(Range<usize>) -> Location,
    ) -> Vec<Diagnostic> {
        let mut found: Vec<_> =
            self.errors.iter().map(|error| error.explain(grammar, input, locate)).collect();
        if let Some(last) = found.last_mut().filter(|_| self.has_given_up) {
            last.notes.push("the text after this has not been checked".into());
        }
        found.extend(self.reports().cloned());
        found.sort_by_key(|found| found.location.as_ref().map(|place| place.span().start));
        found
    }

    /// Whether a finished match found no error of any kind.
    pub fn is_clean(&self) -> bool {
        self.succeeded && self.errors.is_empty() && !self.reports().any(Diagnostic::is_error)
    }

    /// Whether the first syntax error is that the text of length `length` ends too soon.
    pub fn wants_more(&self, length: usize) -> bool {
        let first = self.errors.first();
        first.is_some_and(|error| error.position as usize == length)
    }

    fn reports(&self) -> impl Iterator<Item = &Diagnostic> {
        self.progress.notes().into_iter().filter_map(|note| match note {
            Note::Report(diagnostic) => Some(&**diagnostic),
            _ => None,
        })
    }

    /// Shows the host's collector every value and rule that this match holds.
    pub fn trace(&mut self, rules: &mut Vec<RuleId>, mut visit: impl FnMut(&mut V)) {
        rules.extend([self.goal.rule, self.goal.layout, self.mode.layout]);
        if let Next::Enter(rule) = self.next {
            rules.push(rule);
        }
        rules.extend(self.frames.iter().flat_map(Frame::rules).flatten());
        rules.extend(self.runs.rules());
        rules.extend(self.failures().flat_map(|failure| &failure.expected).map(|e| e.rule));
        self.progress.values_mut().for_each(&mut visit);
        self.seeds.iter_mut().filter_map(Seed::value_mut).for_each(&mut visit);
        if let Some(quick) = &mut self.quick {
            quick.trace(rules, &mut visit);
        }
        self.memo.trace(rules, visit);
    }

    /// Roughly the bytes that this match takes.
    pub fn size(&self) -> usize {
        let quick = self.quick.as_ref().map_or(0, |quick| quick.size());
        size_of::<Self>()
            + size_of_val(&*self.frames)
            + self.progress.size()
            + self.memo.size()
            + quick
    }

    fn failures(&self) -> impl Iterator<Item = &Furthest> {
        [&self.furthest, &self.furthest_in_token].into_iter().chain(&self.errors)
    }

    #[inline]
    fn tracker(&mut self) -> &mut Furthest {
        if self.mode.lexical { &mut self.furthest_in_token } else { &mut self.furthest }
    }
}

impl<V: Clone> Grammar<V> {
    /// Whether a goal matches a short text; `None` if that takes long or needs the host.
    pub fn probe<T: Trees<Value = V>>(
        &mut self,
        goal: Goal,
        input: &[u8],
        trees: &mut T,
    ) -> Option<bool> {
        let mut matcher = Matcher::new(self, Goal { tree: false, ..goal }, None);
        match matcher.run(Reply::Continue, self, trees, input, &mut 10_000) {
            Request::Finished(matched) => Some(matched),
            _ => None,
        }
    }
}

/// A function gives its tree as it is when nothing else shares the result.
fn yield_alone<V>(grammar: &Grammar<V>, rule: RuleId) -> Yield {
    let slot = grammar.slot(rule);
    if matches!(slot.node, Node::Function(_)) { Yield::Value } else { slot.yields }
}

/// The request to do what an action does with the items since `mark`.
#[inline]
fn act_request<T: Trees>(
    grammar: &Grammar<T::Value>,
    rule: RuleId,
    progress: &Progress<T::Value>,
    mark: Mark,
    trees: &mut T,
) -> Option<Request<T::Value>> {
    let Node::Action { action, rule: inner, ref function } = *grammar.node(rule) else {
        return None;
    };
    let tree = match action {
        Action::Leave => progress.context_at(mark, trees),
        _ => progress.bare_tree(mark, yield_alone(grammar, inner), trees),
    };
    Some(Request::Act { action, function: function.clone(), tree, span: progress.span_since(mark) })
}

impl<T: Trees> Machine<'_, T> {
    #[inline(never)]
    fn run(mut self, reply: Reply<T::Value>, steps: &mut u32) -> Request<T::Value> {
        let mut next = self.accept(reply);
        let mut left = *steps;
        let request = loop {
            let step = match next {
                Next::Enter(rule) if left == 0 => Err(self.pause(rule)),
                Next::Enter(rule) => {
                    left -= 1;
                    self.enter(rule)
                }
                Next::Succeed => self.succeed(),
                Next::Fail => self.fail(),
                Next::Begin => self.begin(),
            };
            match step {
                Ok(step) => next = step,
                Err(request) => break *request,
            }
        };
        self.matcher.next = next;
        *steps = left;
        request
    }

    /// Forgets all that a pass has done, for another to begin.
    #[cold]
    fn start_again(&mut self) {
        let matcher = &mut *self.matcher;
        matcher.progress.restart(matcher.goal.start);
        (matcher.memo, matcher.gap, matcher.quick) = (Memo::default(), None, None);
        (matcher.mode, matcher.runs) = (Mode::at_start(matcher.goal), Runs::default());
        matcher.passed = 0;
        matcher.attempts.clear();
    }

    fn begin(&mut self) -> Step<T::Value> {
        let goal = self.matcher.goal;
        self.matcher.furthest.reset(goal.start);
        if goal.whole {
            self.matcher.frames.push(Frame::Finish);
        }
        self.call(goal.rule, None, goal.rule)
    }

    #[cold]
    fn pause(&self, rule: RuleId) -> Box<Request<T::Value>> {
        let frames = &self.matcher.frames;
        let position = self.matcher.progress.position;
        let long_ago = frames.len().checked_sub(MOST_FRAMES_IN_PLACE);
        let mark = long_ago.and_then(|index| frames[index..].iter().take(8).find_map(Frame::mark));
        if mark.is_some_and(|mark| mark.position == position) {
            let mut calls = frames[long_ago.unwrap_or(0)..].iter().flat_map(Frame::rules).flatten();
            self.fault(calls.next().unwrap_or(rule), RuleFault::NoProgress)
        } else if frames.len() > MOST_FRAMES {
            self.fault(rule, RuleFault::TooDeep)
        } else {
            Box::new(Request::Pause)
        }
    }

    #[cold]
    fn fault(&self, rule: RuleId, fault: RuleFault) -> Box<Request<T::Value>> {
        Box::new(Request::Fault { rule, position: self.matcher.progress.position, fault })
    }

    #[inline]
    fn set_mode(&mut self, mode: Mode) {
        if mode.layout != self.matcher.mode.layout {
            self.matcher.spacing = self.grammar.spacing(mode.layout);
            self.matcher.gap = None;
        }
        self.matcher.mode = mode;
    }
}
