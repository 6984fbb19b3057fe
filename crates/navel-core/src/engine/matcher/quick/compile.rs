//! Rules to instructions. `{"a" x | "a" "b" | "c"}` becomes:
//!
//! ```text
//! 0  Switch   a → 1, c → 9, else fail
//! 1  Try 5                              only an option that a later one overlaps needs a frame
//! 2  Byte a
//! 3  Call x
//! 4  Pop 10
//! 5  Switch   a → 6, else fail
//! 6  Byte a
//! 7  Byte b
//! 8  Jump 10
//! 9  Byte c
//! ```
//!
//! An optional or repeated part needs no frame either, if what must follow it starts differently:
//! once it has begun, going back could only fail.

use super::code::{Address, Code, FAIL, Layout, NOWHERE, Op, Setting};
use crate::engine::first::First;
use crate::engine::matcher::frame::Mode;
use crate::engine::matcher::yield_alone;
use crate::engine::{Action, Goal, Grammar, Node, RuleId, Tag, UNBOUNDED, Yield};

/// Bounds the native stack.
const DEEPEST: u32 = 60;
/// A rule of at most this many parts, all told, is copied to where it is used.
const LARGEST_INLINED: u32 = 80;
const MOST_LEVELS: usize = 20;

pub struct Compiler<'a, V> {
    code: &'a mut Code,
    grammar: &'a mut Grammar<V>,
    depth: u32,
    /// After the rule that is being compiled, any other byte fails back to the present frame.
    follow: First,
}

/// An option that starts with the choice that it is in.
struct Recursion {
    tag: Option<Tag>,
    target: RuleId,
    rest: Vec<RuleId>,
}

impl Setting {
    /// For a part whose items are looked at, or that may be followed by more.
    fn inside(self, mode: Mode) -> Self {
        Self { mode, is_top: false, is_alone: false, operand_of: None }
    }
}

impl<'a, V> Compiler<'a, V> {
    pub fn new(code: &'a mut Code, grammar: &'a mut Grammar<V>) -> Self {
        Self { code, grammar, depth: 0, follow: First::ANYTHING }
    }

    pub fn goal(&mut self, goal: Goal, setting: Setting) -> Address {
        let entry = self.code.here();
        self.call(goal.rule, None, setting);
        goal.whole.then(|| self.rule(RuleId::END, setting.inside(setting.mode)));
        self.code.add(Op::Accept);
        entry
    }

    /// Compiles a unit, unless a link must be bound to tell whether it is left-recursive.
    pub fn unit(&mut self, number: u32) -> Result<(), RuleId> {
        let unit = &self.code.units[number as usize];
        let (rule, setting, entry) = (unit.rule, unit.setting, self.code.here());
        let (ladder, inner) = (self.ladder(rule)?, Setting { operand_of: None, ..setting });
        match ladder.last() {
            None => self.rule(rule, inner),
            Some((tightest, recursions)) => {
                let bases = self.bases(*tightest, recursions);
                self.choice(&bases, inner.inside(inner.mode));
            }
        }
        for (level, recursions) in ladder.iter().skip(setting.operand_of.is_some().into()).rev() {
            self.growth(*level, recursions, inner.inside(inner.mode));
        }
        self.code.add(Op::Return);
        self.code.join_switches(entry);
        self.code.units[number as usize].entry = entry;
        Ok(())
    }

    /// The code that skips as many pieces of a layout as there are.
    pub fn layout(&mut self, number: u32) {
        let layout = self.code.layouts[number as usize].rule;
        let mode = Mode { layout, lexical: true, building: false, quiet: false };
        let entry = self.code.add(Op::Fail);
        self.call(layout, None, Setting { mode, is_top: false, is_alone: false, operand_of: None });
        self.code.add(Op::Piece(entry + 1));
        let done = self.code.add(Op::Spaced);
        self.code.replace(entry, Op::Try(done));
        self.code.layouts[number as usize].entry = entry;
    }

    /// Replaces the instruction at `address` by the code of a link that has now been bound.
    pub fn bound(&mut self, address: Address, link: RuleId, setting: Setting) {
        self.code.replace(address, Op::Jump(self.code.here()));
        self.rule(link, setting);
        self.code.add(Op::Jump(address + 1));
    }

    /// Adds an instruction that looks past the layout.
    fn look(&mut self, op: Op, mode: Mode) -> Address {
        let (address, layouts) = (self.code.add(op), &mut self.code.layouts);
        let instruction = &mut self.code.instructions[address as usize];
        instruction.is_kept = mode.building;
        if !mode.lexical && mode.layout != RuleId::FAIL {
            let known = layouts.iter().position(|it| it.rule == mode.layout);
            instruction.layout = known.unwrap_or(layouts.len()) as u32;
            if known.is_none() {
                let spacing = self.grammar.new_spacing(mode.layout);
                layouts.push(Layout { rule: mode.layout, spacing, entry: NOWHERE });
            }
        }
        address
    }

    fn rule(&mut self, rule: RuleId, setting: Setting) {
        self.depth += 1;
        if self.depth > DEEPEST {
            self.code.add(Op::GiveUp);
        } else {
            self.grammar.index_words(rule);
            self.node(rule, setting);
        }
        self.depth -= 1;
    }

    fn rule_before(&mut self, follow: First, rule: RuleId, setting: Setting) {
        let outer = std::mem::replace(&mut self.follow, follow);
        self.rule(rule, setting);
        self.follow = outer;
    }

    /// For a rule after which nothing is known of what must come.
    fn rule_apart(&mut self, rule: RuleId, setting: Setting) {
        self.rule_before(First::ANYTHING, rule, setting);
    }

    fn node(&mut self, rule: RuleId, setting: Setting) {
        let (mode, shared) = (setting.mode, Setting { is_alone: false, ..setting });
        let parts = Vec::from_iter(self.grammar.node(rule).parts());
        let only = match *self.grammar.node(rule) {
            Node::Literal { ref text, keyword: false } if text.len() == 1 => Op::Byte(text[0]),
            Node::Literal { ref text, keyword } => Op::Text { text: text.clone(), keyword },
            Node::Class(ref class) => Op::Class(class.clone()),
            Node::Words(ref words) => Op::Words(words.clone()),
            Node::End => Op::End,
            Node::Function(_) => Op::Apply(rule, setting),
            Node::Link { target: None, .. } => Op::Bind(rule, setting),
            Node::Link { tag, target: Some(target), .. } => {
                return self.call(target, tag, Setting { is_alone: tag.is_some(), ..setting });
            }
            Node::Sequence(_) => return self.sequence(&parts, shared),
            Node::Choice(_) => return self.choice(&parts, shared),
            Node::Repeat { rule, min, max } => return self.repeat(rule, min, max, shared),
            Node::Ahead { rule, wanted } => return self.ahead(rule, wanted, setting),
            Node::Token(inner) => return self.token(inner, setting),
            Node::Called { rule, .. } | Node::Offer { rule, .. } | Node::Recover { rule, .. } => {
                return self.rule(rule, shared);
            }
            Node::Layout { layout, rule } => {
                let mode = Mode { layout, lexical: false, ..mode };
                return self.rule_apart(rule, Setting { mode, operand_of: None, ..shared });
            }
            Node::Hidden(inner) if !mode.building => return self.rule(inner, setting.inside(mode)),
            Node::Hidden(inner) => return self.marked(inner, setting.inside(mode), Op::Hide),
            Node::Action { rule: inner, action, .. } => {
                let seen = setting
                    .inside(Mode { building: mode.building || action != Action::Leave, ..mode });
                let act = Op::Act(rule, setting.inside(mode));
                return self.marked(inner, Setting { is_alone: true, ..seen }, act);
            }
        };
        self.look(only, mode);
    }

    /// A rule, and then an instruction that needs the mark from before it.
    fn marked(&mut self, rule: RuleId, setting: Setting, last: Op) {
        self.code.add(Op::Mark);
        self.rule_apart(rule, setting);
        self.code.add(Op::Pop(self.code.here() + 1));
        self.code.add(last);
    }

    fn token(&mut self, inner: RuleId, setting: Setting) {
        let mode = setting.mode;
        let inside = setting.inside(Mode { lexical: true, building: false, ..mode });
        if !mode.lexical {
            self.look(Op::Skip, mode);
        }
        mode.building.then(|| self.code.add(Op::Mark));
        self.rule_apart(inner, inside);
        mode.building.then(|| self.code.add(Op::Token));
    }

    fn sequence(&mut self, items: &[RuleId], setting: Setting) {
        for (index, &item) in items.iter().enumerate() {
            let operand_of = setting.operand_of.filter(|_| index + 1 == items.len());
            let follow = self.grammar.first_bytes(&items[index + 1..]).then(self.follow);
            self.rule_before(follow, item, Setting { operand_of, ..setting });
        }
    }

    /// What a link to `target` does.
    fn call(&mut self, target: RuleId, tag: Option<Tag>, setting: Setting) {
        let (core, field) = (self.core(target), self.field(tag, target, setting));
        let is_function = matches!(self.grammar.node(target), Node::Function(_));
        if setting.operand_of.is_some_and(|head| head != core && self.core(head) == core) {
            // Whether this is an operand depends on the way by which the rule was entered.
            self.code.add(Op::GiveUp);
            return;
        }
        let inner = Setting {
            mode: setting.mode,
            is_top: setting.is_top && tag.is_none(),
            is_alone: setting.is_alone && is_function,
            operand_of: setting.operand_of.filter(|&head| head == target),
        };
        let wrap = field.map(|(tag, yields)| Op::Wrap(tag, yields));
        match (self.is_small(core, &mut { LARGEST_INLINED }), wrap) {
            (true, Some(wrap)) => self.marked(core, inner, wrap),
            (true, None) => self.rule(core, inner),
            (false, wrap) => {
                let unit = self.code.unit(core, inner);
                self.code.add(Op::Call(unit));
                wrap.map(|wrap| self.code.add(wrap));
            }
        }
    }

    fn field(&self, tag: Option<Tag>, target: RuleId, setting: Setting) -> Option<(Tag, Yield)> {
        let yields = yield_alone(self.grammar, target);
        tag.filter(|&tag| setting.mode.building && yields != Yield::Field(tag)).zip(Some(yields))
    }

    /// A rule without the wrappers that matter only to messages.
    fn core(&self, mut rule: RuleId) -> RuleId {
        for _ in 0..DEEPEST {
            rule = match *self.grammar.node(rule) {
                Node::Link { tag: None, target: Some(rule), .. }
                | Node::Called { rule, .. }
                | Node::Offer { rule, .. }
                | Node::Recover { rule, .. } => rule,
                Node::Sequence(ref items) if items.len() == 1 => items[0],
                _ => break,
            };
        }
        rule
    }

    /// Whether all that a rule can lead to is known, and is little. It is then not recursive.
    fn is_small(&self, rule: RuleId, allowed: &mut u32) -> bool {
        let node = self.grammar.node(rule);
        let is_open = matches!(
            node,
            Node::Link { target: None, .. }
                | Node::Function(_)
                | Node::Action { action: Action::Then, .. }
        );
        !is_open
            && allowed.checked_sub(1).map(|fewer| *allowed = fewer).is_some()
            && node.parts().all(|part| self.is_small(part, allowed))
    }

    /// Makes the instruction at `address` go to the first of `ways` that the next byte allows.
    fn switch(&mut self, address: Address, ways: &[(First, Address)], otherwise: Address) {
        self.code.replace(address, Op::Switch(table(ways, otherwise)));
    }

    fn choice(&mut self, options: &[RuleId], setting: Setting) {
        if let &[only] = options {
            return self.rule(only, setting);
        }
        let firsts = Vec::from_iter(options.iter().map(|&it| self.grammar.first_bytes(&[it])));
        let mut switches = vec![(self.look(Op::Fail, setting.mode), 0)];
        let (mut ways, mut exits) = (Vec::new(), Vec::new());
        for (index, &option) in options.iter().enumerate() {
            let mut later = firsts[index + 1..].iter().map(|first| first.then(self.follow));
            let is_overlapped = later.any(|first| first.overlaps(&firsts[index]));
            let start = self.code.here();
            ways.push((firsts[index], start));
            is_overlapped.then(|| self.code.add(Op::Fail));
            self.rule_before(
                if is_overlapped { First::ANYTHING } else { self.follow },
                option,
                setting,
            );
            if index + 1 < options.len() {
                exits.push((self.code.add(Op::Fail), is_overlapped));
            }
            if is_overlapped {
                self.code.replace(start, Op::Try(self.code.here()));
                switches.push((self.look(Op::Fail, setting.mode), index + 1));
            }
        }
        switches.into_iter().for_each(|(address, from)| self.switch(address, &ways[from..], FAIL));
        let end = self.code.here();
        for (address, has_frame) in exits {
            self.code.replace(address, if has_frame { Op::Pop(end) } else { Op::Jump(end) });
        }
    }

    fn repeat(&mut self, body: RuleId, min: u32, max: u32, setting: Setting) {
        let (mode, inner) = (setting.mode, setting.inside(setting.mode));
        match (self.grammar.node(body), min, max) {
            (_, _, 0) => return,
            (_, 0, 1) => return self.choice(&[body, RuleId::EMPTY], inner),
            (Node::Class(class), 0 | 1, UNBOUNDED) if mode.lexical && !mode.building => {
                (min == 1).then(|| self.code.add(Op::Class(class.clone())));
                self.code.add(Op::Span(class.clone()));
                return;
            }
            _ => {}
        }
        let first = self.grammar.first_bytes(&[body]);
        let before = self.look(Op::Fail, mode);
        if min <= 1 && max == UNBOUNDED && !setting.is_top && !first.overlaps(&self.follow) {
            self.rule_before(first.or(self.follow), body, inner);
            let (ways, done) = ([(first, before + 1)], self.code.here() + 1);
            self.look(Op::Again(table(&ways, done)), mode);
            return self.switch(before, &ways, if min > 0 { FAIL } else { done });
        }
        let (frame, next) = (self.code.add(Op::Fail), self.look(Op::Fail, mode));
        self.rule_apart(body, inner);
        self.code.add(Op::Round { next, max, is_top: setting.is_top });
        let last = self.code.add(Op::Pop(self.code.here() + 1));
        (min > 0).then(|| self.code.add(Op::AtLeast(min)));
        self.code.replace(frame, Op::Try(last + 1));
        self.switch(before, &[(first, frame)], if min > 0 { FAIL } else { last + 1 });
        self.switch(next, &[(first, next + 1)], last);
    }

    fn ahead(&mut self, rule: RuleId, wanted: bool, setting: Setting) {
        let inner = setting.inside(Mode { building: false, ..setting.mode });
        if wanted {
            return self.marked(rule, inner, Op::Rewind);
        }
        let (before, frame) = (self.look(Op::Fail, setting.mode), self.code.add(Op::Fail));
        self.rule_apart(rule, inner);
        self.code.add(Op::Pop(FAIL));
        self.code.replace(frame, Op::Try(self.code.here()));
        self.switch(before, &[(self.grammar.first_bytes(&[rule]), frame)], self.code.here());
    }

    /// A left-recursive rule, and each such rule that is all that the one before can start with.
    /// They start at one place, so they share a frame: in `{sum "+" p | (product)}`, the loop of
    /// `product` is followed by that of `sum`.
    fn ladder(&self, mut rule: RuleId) -> Result<Vec<(RuleId, Vec<Recursion>)>, RuleId> {
        let mut ladder = Vec::new();
        while ladder.len() < MOST_LEVELS {
            let recursions = self.recursions(rule)?;
            if recursions.is_empty() {
                break;
            }
            let bases = self.bases(rule, &recursions);
            ladder.push((rule, recursions));
            let [only] = bases[..] else { break };
            rule = self.core(only);
        }
        Ok(ladder)
    }

    fn bases(&self, choice: RuleId, recursions: &[Recursion]) -> Vec<RuleId> {
        self.grammar.node(choice).parts().skip(recursions.len()).collect()
    }

    /// The options at the front of a choice that start with it, or a link that has to be bound to
    /// tell. Matching the choice would reach that link too.
    fn recursions(&self, choice: RuleId) -> Result<Vec<Recursion>, RuleId> {
        let mut found = Vec::new();
        let Node::Choice(options) = self.grammar.node(choice) else { return Ok(found) };
        for &option in &options[..options.len().saturating_sub(1)] {
            let Node::Sequence(items) = self.grammar.node(option) else { break };
            let [first, ref rest @ ..] = items[..] else { break };
            match *self.grammar.node(first) {
                Node::Link { target: None, .. } => return Err(first),
                Node::Link { tag, target: Some(target), .. } if self.core(target) == choice => {
                    found.push(Recursion { tag, target, rest: rest.into() })
                }
                _ => break,
            }
        }
        Ok(found)
    }

    /// Left recursion as a loop: `{e "-" n | n}` is `n {"-" n}*`, with a field made in each round.
    fn growth(&mut self, choice: RuleId, recursions: &[Recursion], setting: Setting) {
        // An operand is known by the rule that the recursion is noticed at.
        let mut heads = recursions.iter().map(|it| it.target);
        let operand_of = heads.find(|&head| head != choice).or(Some(choice));
        let (mut switches, mut ways, mut ends) = (Vec::new(), Vec::new(), Vec::new());
        for recursion in recursions {
            switches.push(self.look(Op::Fail, setting.mode));
            let frame = self.code.add(Op::Fail);
            ways.push((self.grammar.first_bytes(&recursion.rest), frame));
            self.sequence(&recursion.rest, Setting { operand_of, ..setting });
            ends.push(self.code.add(Op::Fail));
            self.code.replace(frame, Op::Try(self.code.here()));
        }
        let (next, done) = (switches[0], self.code.here());
        for (index, recursion) in recursions.iter().enumerate() {
            let field = self.field(recursion.tag, recursion.target, setting);
            self.switch(switches[index], &ways[index..], done);
            self.code.replace(ends[index], Op::Grow { field, next, done });
        }
    }
}

/// For each next byte, the first of `ways` that allows it.
fn table(ways: &[(First, Address)], otherwise: Address) -> Box<[Address; 257]> {
    let way = |next| ways.iter().find(|way| way.0.allows(next)).map_or(otherwise, |way| way.1);
    Box::new(std::array::from_fn(way))
}
