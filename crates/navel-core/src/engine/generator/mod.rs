//! Writes random sentences of a rule.
//!
//! It builds trees and calls the host's functions just as the matcher does, so the context is as
//! it would be in a parse, and what a function refuses or rejects is written again. Each rule is
//! told by what count of tokens it must have finished.

mod choose;
mod cost;
mod write;

use cost::{Costs, ENDLESS};
use rustc_hash::FxHashMap;

use super::progress::Mark;
use super::{
    Action, Goal, Grammar, Node, Note, Progress, Reply, Request, RuleFault, RuleId, Trees, Yield,
};

const LONGEST_TOKEN: u32 = 6;

#[derive(Clone, Copy)]
struct Mode {
    layout: RuleId,
    lexical: bool,
}

/// A rule to write, by the time that `limit` tokens have been written.
#[derive(Clone, Copy)]
struct Task {
    rule: RuleId,
    limit: u32,
}

#[derive(Clone, Copy)]
struct Start {
    mark: Mark,
    written: u32,
    mode: Mode,
}

#[derive(Clone, Copy)]
enum Part {
    Sequence {
        next: usize,
    },
    Choice {
        tried: u32,
        option: RuleId,
    },
    Repeat {
        count: u32,
        wanted: u32,
    },
    /// A rule that wraps another, and may start again if that fails.
    Wrapper {
        tries: u32,
    },
    /// The host has been asked about the rule.
    Asking {
        tries: u32,
    },
    /// The rule that a function has given is being written.
    Following {
        tries: u32,
    },
    /// A lookahead, to be checked when the rest of its sequence has been written.
    Ahead,
}

#[derive(Clone, Copy)]
struct Frame {
    task: Task,
    start: Start,
    part: Part,
}

#[derive(Clone, Copy)]
enum Next {
    Enter(Task),
    Succeed,
    Fail,
}

/// One sentence in the making.
pub struct Generator<V> {
    /// What has been produced so far. The host may change its context and add notes.
    pub progress: Progress<V>,
    root: RuleId,
    text: Vec<u8>,
    written: u32,
    wants_line: bool,
    mode: Mode,
    next: Next,
    frames: Vec<Frame>,
    costs: Costs,
    /// How often each option has been taken, so that the others get their turn.
    taken: FxHashMap<RuleId, u32>,
    /// The texts that each token has had. Programs that use a name twice do more.
    tokens: FxHashMap<RuleId, Vec<Vec<u8>>>,
    /// Half of all sentences lean hard towards a few options, after Groce and others, "Swarm
    /// testing". Those that use only numbers, say, get further when they are run.
    leanings: Option<FxHashMap<RuleId, f64>>,
    random: fastrand::Rng,
    steps_left: usize,
    /// That a repeat should need.
    most_rounds: u32,
    /// A count that has been written has called for far too much, so the next is to be low.
    has_overrun: bool,
}

impl<V: Clone> Generator<V> {
    /// A sentence of `rule` of at most about `size` tokens.
    pub fn new(rule: RuleId, layout: RuleId, seed: u64, size: usize) -> Self {
        let (size, mut random) = (size.min(1 << 24), fastrand::Rng::with_seed(seed));
        Self {
            progress: Progress::new(0, None),
            root: rule,
            text: Vec::new(),
            written: 0,
            wants_line: false,
            mode: Mode { layout, lexical: false },
            next: Next::Enter(Task { rule, limit: size as u32 }),
            frames: Vec::new(),
            costs: Costs::default(),
            taken: FxHashMap::default(),
            tokens: FxHashMap::default(),
            leanings: random.bool().then(FxHashMap::default),
            random,
            most_rounds: (size as u32).max(10),
            has_overrun: false,
            steps_left: 100_000 + 1000 * size,
        }
    }

    /// What has been written.
    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// As [`Matcher::trace`](super::Matcher::trace).
    pub fn trace(&mut self, rules: &mut Vec<RuleId>, visit: impl FnMut(&mut V)) {
        rules.extend(self.costs.rules().chain([self.root, self.mode.layout]));
        rules.extend(
            self.frames.iter().flat_map(|frame| [frame.task.rule, frame.start.mode.layout]),
        );
        if let Next::Enter(task) = self.next {
            rules.push(task.rule);
        }
        self.progress.values_mut().for_each(visit);
    }

    /// As [`Matcher::run`](super::Matcher::run).
    pub fn run<T: Trees<Value = V>>(
        &mut self,
        reply: Reply<V>,
        grammar: &mut Grammar<V>,
        trees: &mut T,
        steps: &mut u32,
    ) -> Request<V> {
        if let Some(frame) = self.frames.pop_if(|frame| matches!(frame.part, Part::Asking { .. })) {
            self.next = self.accept(frame, reply, grammar, trees);
        }
        while *steps > 0 {
            (*steps, self.steps_left) = (*steps - 1, self.steps_left.saturating_sub(1));
            let step = match (self.next, self.steps_left) {
                (_, 0) => Err(Request::Finished(false)),
                (Next::Enter(task), _) => {
                    self.enter(task, tries_for(grammar.node(task.rule)), grammar, trees)
                }
                (Next::Succeed, _) => self.succeed(grammar, trees),
                (Next::Fail, _) => self.fail(grammar, trees),
            };
            match step {
                _ if self.text.len() > crate::Source::MAX_LEN => {
                    return Request::Fault {
                        rule: self.root,
                        position: 0,
                        fault: RuleFault::TooLong,
                    };
                }
                Ok(next) => self.next = next,
                Err(request) => return request,
            }
        }
        Request::Pause
    }

    fn here(&self) -> Start {
        Start { mark: self.progress.mark(), written: self.written, mode: self.mode }
    }

    fn rewind(&mut self, start: Start) {
        self.progress.rewind(start.mark);
        self.text.truncate(start.mark.position as usize);
        (self.written, self.mode) = (start.written, start.mode);
    }

    fn push(&mut self, task: Task, part: Part) {
        self.frames.push(Frame { task, start: self.here(), part });
    }

    /// The tokens that `task` may use beyond the `needed`.
    fn slack(&self, task: Task, needed: u32) -> u32 {
        task.limit.saturating_sub(self.written).saturating_sub(needed)
    }

    /// Whether what has led to the innermost rule that a function has given can be written again.
    fn can_try_again(&self) -> bool {
        let following = self.frames.iter().rfind(|it| matches!(it.part, Part::Following { .. }));
        following.is_some_and(|it| matches!(it.part, Part::Following { tries: 1.. }))
    }

    fn survey(&mut self, rule: RuleId, grammar: &Grammar<V>) -> Result<(), Request<V>> {
        for root in [self.mode.layout, rule] {
            if !self.costs.knows(root)
                && let Err(link) = self.costs.survey(root, grammar)
                && let Node::Link { source: Some(source), .. } = grammar.node(link)
            {
                return Err(Request::Resolve { link, source: source.clone() });
            }
        }
        if self.frames.is_empty() && self.costs.of(rule) == ENDLESS {
            let mut endless = grammar
                .reachable([rule])
                .into_iter()
                .filter(|&part| self.costs.of(part) == ENDLESS);
            let culprit = endless.rfind(|&part| matches!(grammar.node(part), Node::Link { .. }));
            return Err(Request::Fault {
                rule: culprit.unwrap_or(rule),
                position: 0,
                fault: RuleFault::Endless,
            });
        }
        Ok(())
    }

    fn enter<T: Trees<Value = V>>(
        &mut self,
        task: Task,
        tries: u32,
        grammar: &mut Grammar<V>,
        trees: &mut T,
    ) -> Result<Next, Request<V>> {
        self.survey(task.rule, grammar)?;
        let terminal = match *grammar.node(task.rule) {
            Node::Literal { ref text, .. } => text.to_vec(),
            Node::Class(ref class) => self.member(class),
            Node::Words(ref words) => {
                self.random.choice(words.all()).map_or(Vec::new(), |word| word.to_vec())
            }
            Node::Token(_)
                if !self.mode.lexical
                    && let Some(earlier) = self.earlier_token(task.rule) =>
            {
                earlier
            }
            Node::End | Node::Ahead { .. } => return Ok(Next::Succeed),
            Node::Sequence(_) => return Ok(self.sequence(task, 0, grammar)),
            Node::Choice(_) => return Ok(self.choose(task, 0, grammar)),
            Node::Repeat { min, .. } if min > self.most_rounds && self.can_try_again() => {
                self.has_overrun = true;
                return Ok(Next::Fail);
            }
            Node::Repeat { rule, min, max } => {
                let wanted = self.rounds(task, rule, min, max);
                return Ok(self.round(task, 0, wanted, grammar));
            }
            Node::Offer { ref function, .. } => {
                self.push(task, Part::Asking { tries });
                return Err(Request::Offer { function: function.clone() });
            }
            Node::Function(ref function) => {
                let function = function.clone();
                self.push(task, Part::Asking { tries });
                self.separate(b"", grammar, trees);
                let (position, guess) = (self.progress.position, self.guess());
                self.append(&guess);
                return Err(Request::Apply { rule: task.rule, function, position, whole: false });
            }
            _ => return Ok(self.wrap(task, tries, grammar, trees)),
        };
        self.write(&terminal, grammar, trees);
        Ok(Next::Succeed)
    }

    fn wrap<T: Trees<Value = V>>(
        &mut self,
        task: Task,
        tries: u32,
        grammar: &mut Grammar<V>,
        trees: &mut T,
    ) -> Next {
        let Some(rule) = grammar.node(task.rule).wrapped() else { return Next::Fail };
        let mut inner = Task { rule, ..task };
        self.push(task, Part::Wrapper { tries });
        match *grammar.node(task.rule) {
            Node::Token(_) if !self.mode.lexical => {
                self.separate(b"", grammar, trees);
                self.progress.push_nothing(self.progress.position);
                self.mode.lexical = true;
                let whole_text = self.costs.of(self.root) == 1
                    && self.frames.iter().all(|f| matches!(f.part, Part::Wrapper { .. }));
                inner.limit = if whole_text {
                    task.limit
                } else {
                    self.written + self.costs.of(rule) + self.random.u32(1..LONGEST_TOKEN)
                };
            }
            Node::Layout { layout, .. } => self.mode = Mode { layout, lexical: false },
            _ => {}
        }
        Next::Enter(inner)
    }

    fn succeed<T: Trees<Value = V>>(
        &mut self,
        grammar: &mut Grammar<V>,
        trees: &mut T,
    ) -> Result<Next, Request<V>> {
        let Frame { task, start, part } = self.frames.pop().ok_or(Request::Finished(true))?;
        let mark = start.mark;
        match (part, grammar.node(task.rule)) {
            (Part::Sequence { next }, _) => return Ok(self.sequence(task, next, grammar)),
            (Part::Repeat { count, wanted }, _) => {
                return Ok(self.round(task, count + 1, wanted, grammar));
            }
            (Part::Ahead, &Node::Ahead { rule, wanted })
                if self.progress.position > mark.position =>
            {
                let layout = if start.mode.lexical { RuleId::FAIL } else { start.mode.layout };
                let goal = Goal { layout, start: mark.position, ..Goal::prefix(rule) };
                if grammar.probe(goal, &self.text, trees) == Some(!wanted) {
                    return Ok(Next::Fail);
                }
            }
            (Part::Wrapper { tries }, &Node::Action { action, rule, ref function }) => {
                let tree = match action {
                    Action::Leave => self.progress.context_at(mark, trees),
                    _ => self.progress.bare_tree(mark, grammar.yields(rule), trees),
                };
                let span = self.progress.span_since(mark);
                self.frames.push(Frame { task, start, part: Part::Asking { tries } });
                return Err(Request::Act { action, function: function.clone(), tree, span });
            }
            (Part::Wrapper { .. }, &Node::Link { tag: Some(tag), target: Some(target), .. }) => {
                self.progress.wrap(mark, tag, grammar.yields(target), trees);
            }
            (Part::Wrapper { .. }, Node::Token(_)) => {
                let span = self.progress.span_since(mark);
                if self.progress.state == mark.state {
                    self.tokens
                        .entry(task.rule)
                        .or_default()
                        .push(self.text[span.start as usize..].to_vec());
                }
                self.progress.items.truncate(mark.items as usize);
                self.progress.push(span.start, trees.token(&self.text, span));
                self.written = start.written + 1;
            }
            (Part::Wrapper { .. }, Node::Hidden(_)) => {
                self.progress.items.truncate(mark.items as usize)
            }
            _ => {}
        }
        self.mode = start.mode;
        Ok(Next::Succeed)
    }

    fn fail<T: Trees<Value = V>>(
        &mut self,
        grammar: &mut Grammar<V>,
        trees: &mut T,
    ) -> Result<Next, Request<V>> {
        let Frame { task, start, part } = self.frames.pop().ok_or(Request::Finished(false))?;
        self.rewind(start);
        match (part, grammar.node(task.rule)) {
            (Part::Choice { tried, option }, _) => {
                // An option that the context has refused here keeps its turn.
                self.taken.entry(option).and_modify(|count| *count -= 1);
                Ok(self.choose(task, tried, grammar))
            }
            (Part::Repeat { count, .. }, &Node::Repeat { min, .. }) if count >= min => {
                Ok(Next::Succeed)
            }
            (Part::Following { tries: tries @ 1.. }, _) if self.has_overrun => {
                self.enter(task, tries - 1, grammar, trees)
            }
            (Part::Wrapper { tries: tries @ 1.. }, _) => {
                self.enter(task, tries - 1, grammar, trees)
            }
            _ => Ok(Next::Fail),
        }
    }

    fn accept<T: Trees<Value = V>>(
        &mut self,
        frame: Frame,
        reply: Reply<V>,
        grammar: &mut Grammar<V>,
        trees: &mut T,
    ) -> Next {
        let Frame { task, start: Start { mark, .. }, part: Part::Asking { tries } } = frame else {
            return Next::Fail;
        };
        let notes = self.progress.notes_between(mark.state, self.progress.state);
        let rejected =
            notes.iter().any(|note| matches!(note, Note::Report(report) if report.is_error()));
        let start = self.progress.span_since(mark).start;
        match reply {
            _ if rejected => {}
            Reply::Failed | Reply::Refused(_) => {}
            Reply::Continue => return Next::Succeed,
            Reply::Rule(rule) => {
                self.has_overrun = false;
                self.frames.push(Frame { part: Part::Following { tries }, ..frame });
                return Next::Enter(Task { rule, ..task });
            }
            Reply::Value(value) => {
                self.progress.items.truncate(mark.items as usize);
                self.progress.push(start, value);
                return Next::Succeed;
            }
            Reply::Matched { items, end } => {
                self.text.truncate(end as usize);
                (self.progress.position, self.written) = (end, self.written + 1);
                items.into_iter().for_each(|item| self.progress.push(mark.position, item));
                return Next::Succeed;
            }
            Reply::Texts(mut texts) => {
                texts.sort();
                // Now and then the rule is left to itself, if it can write anything.
                let is_blank = self.costs.of(task.rule) == 0;
                let Some(text) =
                    self.random.choice(texts).filter(|_| is_blank || self.random.u32(..20) > 0)
                else {
                    return self.wrap(task, 0, grammar, trees);
                };
                self.write(&text, grammar, trees);
                self.tag_as(mark, grammar.yields(task.rule), trees);
                return Next::Succeed;
            }
        }
        self.frames.push(Frame { part: Part::Wrapper { tries }, ..frame });
        Next::Fail
    }

    /// Makes an offered text look as if a rule such as `word` had matched it.
    fn tag_as<T: Trees<Value = V>>(&mut self, mark: Mark, yields: Yield, trees: &mut T) {
        if let Yield::Field(tag) = yields {
            self.progress.wrap(mark, tag, Yield::Value, trees);
        }
    }
}

/// How often a rule starts again when what it has written is refused.
fn tries_for<V>(node: &Node<V>) -> u32 {
    match node {
        Node::Function(_) => 200,
        Node::Token(_) | Node::Action { .. } => 4,
        _ => 0,
    }
}
