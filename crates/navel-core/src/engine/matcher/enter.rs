//! What each kind of rule does first.

use super::frame::{Frame, Mode};
use super::{Attempt, MOST_ATTEMPTS, Machine, Next, Step};
use crate::engine::{Action, Node, Request, RuleId, Trees};

impl<T: Trees> Machine<'_, T> {
    #[inline(always)]
    pub(super) fn enter(&mut self, rule: RuleId) -> Step<T::Value> {
        let matcher = &mut *self.matcher;
        matcher.work = matcher.work.wrapping_add(1);
        let (mark, outer) = (matcher.progress.mark(), matcher.mode);
        let (frame, mode, inner) = match *self.grammar.node(rule) {
            Node::Literal { .. } | Node::Class(_) | Node::Words(_) | Node::End => {
                return Ok(self.terminal(rule));
            }
            Node::Sequence(_) => return Ok(self.sequence(rule, 0, None)),
            Node::Choice(_) => return Ok(self.choice(rule)),
            Node::Repeat { .. } => return Ok(self.first_round(rule)),
            Node::Token(inner) => return Ok(self.token(rule, inner)),
            Node::Link { tag, target: Some(target), .. } => return self.call(rule, tag, target),
            Node::Link { ref source, .. } => {
                let Some(source) = source.clone() else { return Ok(Next::Fail) };
                return Err(Box::new(Request::Resolve { link: rule, source }));
            }
            Node::Function(ref function) => {
                let whole = match matcher.frames.last() {
                    Some(Frame::Call(call)) => {
                        call.target == rule && (call.tag.is_some() || call.link == rule)
                    }
                    Some(&Frame::Action { rule: action, .. }) => {
                        self.grammar.node(action).wrapped() == Some(rule)
                    }
                    _ => false,
                };
                matcher.frames.push(Frame::Function { rule });
                let (function, position) = (function.clone(), mark.position);
                return Err(Box::new(Request::Apply { rule, function, position, whole }));
            }
            Node::Ahead { rule: inner, wanted } => {
                let mode = Mode { building: false, quiet: outer.quiet || !wanted, ..outer };
                (Frame::Ahead { wanted, mark, outer }, mode, inner)
            }
            Node::Layout { layout, rule: inner } => {
                (Frame::Restore(outer), Mode { layout, lexical: false, ..outer }, inner)
            }
            Node::Hidden(inner) => (Frame::Hidden(mark), outer, inner),
            Node::Called { rule: inner, .. } | Node::Offer { rule: inner, .. } => {
                let expected = matcher.tracker().count();
                (Frame::Describe { rule, position: mark.position, expected }, outer, inner)
            }
            Node::Action { rule: inner, action, .. } => {
                let expected = matcher.tracker().count();
                let frame = Frame::Action { rule, mark, expected, outer };
                (
                    frame,
                    Mode { building: outer.building || action != Action::Leave, ..outer },
                    inner,
                )
            }
            Node::Recover { rule: inner, .. } => {
                matcher.can_recover = true;
                if matcher.errors.is_empty() {
                    return Ok(Next::Enter(inner));
                }
                (Frame::Recover { rule, mark }, outer, inner)
            }
        };
        matcher.frames.push(frame);
        self.set_mode(mode);
        Ok(Next::Enter(inner))
    }

    /// Matches the items of a sequence from `next` on. Literals are matched on the spot.
    #[inline(always)]
    pub(super) fn sequence(
        &mut self,
        rule: RuleId,
        next: u32,
        mut opener: Option<(u32, u16)>,
    ) -> Next {
        let Node::Sequence(items) = self.grammar.node(rule) else { return Next::Fail };
        let matcher = &mut *self.matcher;
        for (index, &item) in items.iter().enumerate().skip(next as usize) {
            let last = index + 1 == items.len();
            let node = self.grammar.node(item);
            if let Node::Literal { text, .. } = node {
                let start = match matcher.skip_layout(self.input, matcher.progress.position) {
                    Ok(start) => start,
                    Err(piece) => {
                        matcher.frames.push(Frame::Sequence { rule, next: index as u32, opener });
                        return self.ask_layout(RuleId::EMPTY, piece);
                    }
                };
                let Some(length) = node.match_terminal(&self.input[start as usize..]) else {
                    let closes = last || matches!(text.first(), Some(b')' | b']' | b'}'));
                    matcher.expect(item, start, opener.filter(|_| closes));
                    return Next::Fail;
                };
                if index == 0 || matches!(text.last(), Some(b'(' | b'[' | b'{')) {
                    opener = Some((start, length as u16));
                }
                matcher.consume(self.trees, self.input, start, start + length as u32);
            } else {
                if !last {
                    matcher.frames.push(Frame::Sequence { rule, next: index as u32 + 1, opener });
                } else if let Some(opener) = opener
                    && matches!(self.grammar.node(items[0]), Node::Literal { keyword: true, .. })
                {
                    let expected = matcher.tracker().count();
                    matcher.frames.push(Frame::Opened { rule: item, opener, expected });
                }
                return Next::Enter(item);
            }
        }
        Next::Succeed
    }

    /// A mask of the parts of a choice or repeat that the next byte does not rule out.
    #[inline(always)]
    pub(super) fn viable(&mut self, rule: RuleId) -> u32 {
        // Passing over an option would hide it from a trace, and from a recovery point.
        let thorough = self.matcher.goal.trace || !self.matcher.errors.is_empty();
        match (&self.grammar.slot(rule).dispatch, self.start()) {
            (Some(dispatch), Ok(start)) if !thorough => {
                let viable = dispatch.options[self.byte_at(start)];
                // The whole rule stands for the parts passed over.
                if viable != dispatch.all {
                    self.matcher.expect(rule, start, None);
                }
                viable
            }
            _ => u32::MAX,
        }
    }

    #[inline(always)]
    fn choice(&mut self, rule: RuleId) -> Next {
        self.grammar.visit(rule);
        let mut viable = self.viable(rule);
        if let Some(dispatch) = &self.grammar.slot(rule).dispatch
            && dispatch.recursive != 0
            && let Some(Frame::Call(call)) = self.matcher.frames.last_mut()
            && call.target == rule
            && !call.recursive
            && !self.matcher.goal.trace
        {
            call.deferred = true;
            viable &= !dispatch.recursive;
        }
        self.option(rule, viable)
    }

    /// Tries the first of the options in the mask `untried`.
    #[inline(always)]
    pub(super) fn option(&mut self, rule: RuleId, untried: u32) -> Next {
        let Node::Choice(options) = self.grammar.node(rule) else { return Next::Fail };
        let Some(&option) = options.get(untried.trailing_zeros() as usize) else {
            return Next::Fail;
        };
        let untried = untried & (untried - 1);
        let mark = self.matcher.progress.mark();
        if (untried.trailing_zeros() as usize) < options.len() {
            self.matcher.frames.push(Frame::Choice { rule, untried, mark });
        }
        if self.matcher.goal.cover {
            self.matcher.frames.push(Frame::Option(option));
        }
        Next::Enter(option)
    }

    #[inline(always)]
    fn token(&mut self, rule: RuleId, inner: RuleId) -> Next {
        let start = match self.start() {
            Ok(start) => start,
            Err(piece) => return self.ask_layout(rule, piece),
        };
        let matcher = &mut *self.matcher;
        match &self.grammar.slot(rule).scan {
            Some(scan)
                if !matcher.goal.cover
                    && !matcher.mode.lexical
                    && !matcher.runs.is_inside(rule, start) =>
            {
                let mut furthest = 0;
                let end = scan.run(self.input, start as usize, &mut furthest);
                if furthest != usize::MAX {
                    matcher.runs.note(rule, start, furthest.max(end.unwrap_or(0)) as u32);
                }
                match end {
                    Some(end) if furthest <= end => {
                        matcher.work = matcher.work.wrapping_add((end as u32 - start) / 16);
                        matcher.consume(self.trees, self.input, start, end as u32);
                        return Next::Succeed;
                    }
                    None if furthest <= start as usize => {
                        matcher.expect(rule, start, None);
                        return Next::Fail;
                    }
                    _ if furthest == usize::MAX => self.grammar.visit_token(rule, inner),
                    _ => {}
                }
            }
            Some(_) => {}
            None => self.grammar.visit_token(rule, inner),
        }
        let (outer, items) = (matcher.mode, matcher.progress.items.len() as u32);
        if !outer.lexical {
            matcher.furthest_in_token.reset(start);
        }
        matcher.frames.push(Frame::Token { rule, start, items, outer });
        matcher.mode = Mode { lexical: true, building: false, ..outer };
        matcher.progress.position = start;
        Next::Enter(inner)
    }

    /// Opens the record of an attempt at a named rule.
    #[cold]
    pub(super) fn observe_attempt(&mut self, tag: crate::engine::Tag) {
        let start = self.start().unwrap_or_else(|piece| piece);
        let matcher = &mut *self.matcher;
        if matcher.attempts.len() < MOST_ATTEMPTS && !matcher.mode.lexical {
            let index = matcher.attempts.len() as u32;
            matcher.attempts.push(Attempt { tag, depth: matcher.attempt_depth, start, end: None });
            matcher.attempt_depth += 1;
            matcher.frames.push(Frame::Attempt(index));
        }
    }
}
