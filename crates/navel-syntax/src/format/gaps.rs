//! What stands before each token if it goes on a line, and where it goes if it starts one.

use super::words::Words;
use crate::Token;
use crate::ast::{
    Binary, Binding, Cases, Expr, Item, ItemKind, Kind, Part, PartKind, Prefix, Rule,
};

/// Each level of the tree has this many ranks.
const LEVEL: u32 = 4;
/// A line ends here only if the author has ended it.
pub const NEVER: u32 = u32::MAX;

#[derive(Clone, Copy, Default)]
pub struct Gap {
    pub blanks: usize,
    pub fold: Option<Fold>,
    pub ends_line: bool,
}

/// A place where a line may end.
#[derive(Clone, Copy)]
pub struct Fold {
    /// The next line starts `indent` to the right of the margin that this token has. With none to
    /// add, the line is level with the token, so the brackets around that become a margin.
    pub anchor: usize,
    pub indent: isize,
    /// A long line ends at the lowest rank.
    pub rank: u32,
    /// The folds that have the same anchor and rank end their lines together.
    pub is_shared: bool,
}

impl Fold {
    fn at(anchor: usize, indent: isize, rank: u32) -> Self {
        Self { anchor, indent, rank, is_shared: false }
    }

    fn shared(self) -> Self {
        Self { is_shared: true, ..self }
    }
}

struct Planner<'a> {
    words: &'a Words<'a>,
    gaps: Vec<Gap>,
    rank: u32,
}

pub fn between(words: &Words, items: &[Item]) -> Vec<Gap> {
    use Token::*;
    let usual = |index: usize| {
        let (before, own) = (words.all[index.saturating_sub(1)].token, words.all[index].token);
        let is_tight = before.opens()
            || own.closes()
            || matches!(before, Caret | At)
            || matches!(own, Caret | At | Comma | Semicolon | Colon | Question);
        Gap { blanks: usize::from(!is_tight), ..Gap::default() }
    };
    let mut planner = Planner { words, gaps: (0..words.all.len()).map(usual).collect(), rank: 0 };
    for item in items {
        let first = words.first(item.span);
        planner.gaps[first] =
            Gap { blanks: 0, fold: Some(Fold::at(first, 0, NEVER)), ends_line: true };
        match &item.kind {
            ItemKind::Definition(it) => planner.equation(first, &it.parameters, &it.body, 0),
            ItemKind::Expression(expression) => planner.expression(expression, false),
            ItemKind::Use { .. } => {}
        }
    }
    planner.gaps
}

impl Planner<'_> {
    fn start(&self, expression: &Expr) -> usize {
        self.words.first(expression.span)
    }

    fn end(&self, expression: &Expr) -> usize {
        self.words.after(expression.span)
    }

    fn allow(&mut self, index: usize, fold: Fold) {
        self.allow_or_force(index, fold, false);
    }

    fn allow_or_force(&mut self, index: usize, fold: Fold, is_forced: bool) {
        let gap = &mut self.gaps[index];
        (gap.fold, gap.ends_line) = (Some(fold), is_forced || self.words.starts_line(index));
    }

    fn keep_padding(&mut self, index: usize) {
        self.words.padding(index).inspect(|&blanks| self.gaps[index].blanks = blanks);
    }

    fn equation(&mut self, first: usize, parameters: &[Expr], body: &Expr, rank: u32) {
        self.parameters(first, parameters);
        self.keep_padding(self.start(body) - 1);
        self.body(first, body, rank);
    }

    fn parameters(&mut self, first: usize, parameters: &[Expr]) {
        for (index, parameter) in parameters.iter().enumerate() {
            (index > 0)
                .then(|| self.allow(self.start(parameter), Fold::at(first, 4, self.rank + 3)));
            self.expression(parameter, false);
        }
    }

    /// What follows `=`, `->` or the like. If its own keywords start lines, so must its first.
    fn body(&mut self, first: usize, body: &Expr, rank: u32) {
        let is_forced = self.has_keywords_on_lines(body);
        self.allow_or_force(self.start(body), Fold::at(first, 2, rank), is_forced);
        self.expression(body, false);
    }

    fn has_keywords_on_lines(&self, mut expression: &Expr) -> bool {
        let is_followed = |part: &Expr| self.words.starts_line(self.end(part));
        loop {
            match &expression.kind {
                Kind::If(parts) if is_followed(&parts[0]) || is_followed(&parts[1]) => return true,
                Kind::If(parts) if matches!(parts[2].kind, Kind::If(_)) => expression = &parts[2],
                Kind::Let(bindings, body) => {
                    return bindings.iter().any(|it| is_followed(&it.body))
                        || self.words.starts_line(self.start(body));
                }
                _ => return false,
            }
        }
    }

    /// In an argument, `f n-1` may stay tight, which shows how it is read.
    fn expression(&mut self, expression: &Expr, is_argument: bool) {
        self.rank += LEVEL;
        crate::deeper(|| self.kind(expression, is_argument));
        self.rank -= LEVEL;
    }

    fn kind(&mut self, expression: &Expr, is_argument: bool) {
        let (first, rank) = (self.start(expression), self.rank);
        match &expression.kind {
            Kind::Group(inner) => {
                self.brackets(first, self.end(expression) - 1);
                self.expression(inner, false);
            }
            Kind::List(items) => {
                self.brackets(first, self.end(expression) - 1);
                self.series(items, Fold::at(first + 1, 0, rank));
            }
            Kind::Sequence(steps) => self.series(steps, Fold::at(first, 0, rank).shared()),
            Kind::Field(_, content) => {
                self.allow(self.start(content), Fold::at(first + 1, 2, NEVER));
                self.expression(content, false);
            }
            Kind::Pairs(..) => {
                for (index, operand) in expression.children().into_iter().enumerate() {
                    if index > 0 {
                        self.allow(self.start(operand), Fold::at(first, 0, rank + LEVEL));
                        let start = self.start(operand);
                        self.gaps[start].blanks = 0;
                    }
                    self.expression(operand, true);
                }
            }
            Kind::Apply(function, arguments) => self.call(function, arguments),
            Kind::Prefix(operator, operand) => {
                // Two minus signs together would start a comment.
                let is_doubled = self.words.all[first + 1].token == Token::Minus;
                self.gaps[first + 1].blanks =
                    usize::from(*operator != Prefix::Negate || is_doubled);
                self.expression(operand, is_argument);
            }
            Kind::Binary(operator, left, right) => {
                let sign = self.end(left);
                let is_tight = is_argument
                    && !matches!(operator, Binary::And | Binary::Or)
                    && self.words.all[sign..=sign + 1].iter().all(|word| word.before.is_empty());
                for (index, rank) in [(sign, rank), (sign + 1, NEVER)] {
                    self.allow(index, Fold::at(first, 2, if is_tight { NEVER } else { rank }));
                    self.gaps[index].blanks = usize::from(!is_tight);
                }
                [left, right].into_iter().for_each(|operand| self.expression(operand, is_argument));
            }
            Kind::Lambda(parameters, body) => {
                self.parameters(first, parameters);
                let dot = self.start(body) - 1;
                self.gaps[dot].blanks = 0;
                self.body(first, body, rank);
            }
            Kind::If(parts) => self.conditional(first, parts),
            Kind::Let(bindings, body) => self.bindings(first, bindings, body),
            Kind::Case(cases) | Kind::RuleOf(cases) => self.cases(first, cases),
            Kind::Rule(rule) => self.rule(rule),
            _ => expression.children().into_iter().for_each(|part| self.expression(part, false)),
        }
    }

    /// A closer starts a line only if the opener has ended one.
    fn brackets(&mut self, opener: usize, closer: usize) {
        self.allow(opener + 1, Fold::at(opener, 2, NEVER));
        if self.words.starts_line(opener + 1) {
            self.allow(closer, Fold::at(opener, 0, NEVER));
        }
    }

    /// Nothing follows a part of several lines on its last one.
    fn series(&mut self, parts: &[Expr], fold: Fold) {
        for pair in parts.windows(2) {
            self.allow_or_force(self.start(&pair[1]), fold, self.words.is_tall(pair[0].span));
            self.keep_padding(self.start(&pair[1]));
        }
        parts.iter().for_each(|part| self.expression(part, false));
    }

    fn call(&mut self, function: &Expr, arguments: &[Expr]) {
        self.expression(function, false);
        for argument in arguments {
            self.allow(self.start(argument), Fold::at(self.start(function), 2, self.rank));
            self.keep_padding(self.start(argument));
            self.expression(argument, true);
        }
        // A function that is given last is best folded after its dot.
        if let Some(Expr { kind: Kind::Lambda(_, body), .. }) = arguments.last() {
            let start = self.start(body);
            self.gaps[start].fold.iter_mut().for_each(|fold| fold.rank = self.rank - 1);
        }
    }

    fn conditional(&mut self, first: usize, mut parts: &[Expr; 3]) {
        let rank = self.rank;
        loop {
            let [test, yes, no] = parts;
            let is_tall = self.words.is_tall(test.span.to(yes.span));
            self.allow(self.end(test), Fold::at(first, 0, rank + 2));
            self.allow_or_force(self.end(yes), Fold::at(first, 0, rank).shared(), is_tall);
            self.expression(test, false);
            self.body(first, yes, rank + 1);
            match &no.kind {
                Kind::If(more) if !self.words.starts_line(self.start(no)) => parts = more,
                _ => return self.body(first, no, rank + 1),
            }
        }
    }

    fn bindings(&mut self, first: usize, bindings: &[Binding], body: &Expr) {
        let (rank, result) = (self.rank, self.start(body));
        let mut keyword = first;
        for (index, Binding { pattern, parameters, body }) in bindings.iter().enumerate() {
            self.expression(pattern, false);
            self.equation(keyword, parameters, body, rank + 2);
            keyword = self.end(body);
            let is_last = index + 1 == bindings.len();
            let is_tall = self.words.is_tall(pattern.span.to(body.span));
            let is_forced = is_tall && !(is_last && self.words.starts_line(result));
            // One binding is followed by its `in`, if there is room.
            let rank = if bindings.len() == 1 { rank + 1 } else { rank };
            self.allow_or_force(keyword, Fold::at(first, 0, rank).shared(), is_forced);
        }
        let is_inside = self.words.starts_line(keyword);
        let own = if bindings.len() == 1 && !is_inside { rank } else { rank + 3 * LEVEL };
        let is_forced = !is_inside && self.words.is_tall(body.span);
        self.allow_or_force(result, Fold::at(first, if is_inside { 2 } else { 0 }, own), is_forced);
        self.expression(body, false);
    }

    fn cases(&mut self, first: usize, cases: &Cases) {
        let (rank, mut is_forced) = (self.rank, false);
        self.expression(&cases.subject, false);
        let arms = cases.arms.iter().map(|(head, body)| (head, Some(body)));
        let arms = Vec::from_iter(arms.chain(cases.default.iter().map(|it| (it, None))));
        let span = |(head, body): (&Expr, Option<&Expr>)| head.span.to(body.unwrap_or(head).span);
        if let Some((head, last)) = arms.first().zip(arms.last()) {
            is_forced = self.words.is_tall(span(*head).to(span(*last)));
        }
        for arm @ (head, body) in arms {
            let start = self.start(head);
            self.allow_or_force(start, Fold::at(first, 2, rank).shared(), is_forced);
            self.expression(head, false);
            if let Some(body) = body {
                self.keep_padding(self.end(head));
                self.body(start, body, rank + 1);
            }
            is_forced = self.words.is_tall(span(arm));
        }
    }

    /// The bars of a rule stand under its opener if its closer starts a line, or if it has several
    /// lines and blanks inside its braces.
    fn rule(&mut self, rule: &Rule) {
        let (opener, closer) = (self.words.first(rule.span), self.words.after(rule.span) - 1);
        if opener + 1 == closer {
            return;
        }
        self.rank += LEVEL;
        self.brackets(opener, closer);
        let is_loose = [opener + 1, closer].iter().all(|&it| !self.words.all[it].before.is_empty());
        let is_column = !self.words.starts_line(opener + 1)
            && (self.words.starts_line(closer) || is_loose && self.words.is_tall(rule.span));
        let shift = isize::from(is_column);
        if is_column {
            self.gaps[opener + 1].blanks = 1;
            self.allow_or_force(closer, Fold::at(opener + 1, -1, NEVER), true);
        }
        let (mut next, mut is_forced) = (opener + 1, false);
        for (index, option) in rule.options.iter().enumerate() {
            if index > 0 {
                self.allow_or_force(
                    next,
                    Fold::at(opener + 1, -shift, self.rank).shared(),
                    is_forced,
                );
                next += 1;
            }
            let follows_bar = index > 0 && self.words.starts_line(next - 1);
            let indent = if follows_bar { 2 - shift } else { shift };
            for (number, part) in option.parts.iter().enumerate() {
                (number > 0).then(|| self.allow(next, Fold::at(opener + 1, indent, self.rank + 1)));
                crate::deeper(|| self.part(part));
                next = self.words.after(part.span);
            }
            is_forced = self.words.is_tall(option.span);
        }
        self.rank -= LEVEL;
    }

    fn part(&mut self, part: &Part) {
        let (first, last) = (self.words.first(part.span), self.words.after(part.span) - 1);
        match &part.kind {
            PartKind::Rule(rule) => self.rule(rule),
            PartKind::Inline(expression) => self.expression(expression, false),
            PartKind::Repeat { part, .. } => {
                self.gaps[last].blanks = 0;
                self.part(part);
            }
            PartKind::Ahead { part, .. } => {
                // A `?` straight after `!` would not start a variable.
                self.gaps[first + 1].blanks =
                    usize::from(self.words.all[first + 1].token == Token::Binder);
                self.part(part);
            }
            PartKind::Bind(_, Some(part)) => {
                self.gaps[first + 2].blanks = 0;
                self.part(part);
            }
            _ => {}
        }
    }
}
