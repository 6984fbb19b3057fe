//! Braces: as a rule to build when they are evaluated, and as the pattern of a `rule … of` arm.

use std::rc::Rc;

use navel_core::engine::{Class, Origin, Pattern, Shape, Test, UNBOUNDED};
use navel_syntax::ast::{Cases, Kind, Name, Part, PartKind, Rule, Span};
use navel_syntax::deeper;

use super::{Ir, Lowering, Outcome, Steps};
use crate::catalogue::{Arm, Piece, Template};
use crate::ir::Place;
use crate::primitive::Primitive;

const DEEPEST_PATTERN: usize = 100;

/// A template, and the expressions for its holes.
#[derive(Default)]
struct Draft {
    template: Template,
    holes: Vec<Ir>,
}

impl<'a> Lowering<'a> {
    pub(super) fn rule(&mut self, rule: &'a Rule) -> Outcome {
        let mut draft = Draft::default();
        let was_open = self.scope.open_promises(0);
        self.options(rule, &mut draft)?;
        self.scope.close_promises(was_open);
        // Braces always give a list of items, whatever their one part would give.
        if !matches!(draft.template.steps.last(), Some((Piece::Sequence(_) | Piece::Choice(_), _)))
        {
            self.add(&mut draft, Piece::Sequence(1), rule.span);
        }
        draft.holes.insert(0, Ir::count(self.catalogue.templates.len()));
        self.catalogue.templates.push(draft.template);
        Ok(self.operate(Primitive::Instantiate, draft.holes, rule.span))
    }

    fn add(&mut self, draft: &mut Draft, piece: Piece, span: Span) {
        draft.template.steps.push((piece, Origin(self.site(span).site.0)));
    }

    fn options(&mut self, rule: &'a Rule, draft: &mut Draft) -> Outcome<()> {
        for option in &rule.options {
            option.parts.iter().try_for_each(|part| deeper(|| self.part(part, draft)))?;
            if option.parts.len() != 1 {
                self.add(draft, Piece::Sequence(option.parts.len()), option.span);
            }
        }
        if rule.options.len() > 1 {
            self.add(draft, Piece::Choice(rule.options.len()), rule.span);
        }
        Ok(())
    }

    fn part(&mut self, part: &'a Part, draft: &mut Draft) -> Outcome<()> {
        let piece = match &part.kind {
            PartKind::Text { text, keyword } => {
                Piece::Literal { text: text[..].into(), keyword: *keyword }
            }
            PartKind::Class(written) => match Class::parse(written) {
                Ok(class) => Piece::Class(Rc::new(class)),
                Err(why) => {
                    return Err(self.error(part.span, format!("this class is wrong: {why}")));
                }
            },
            PartKind::Name(name) => match self.scope.find(name, part.span) {
                Some((atom, _)) => {
                    draft.holes.push(Ir::Atom(atom));
                    Piece::Hole(Some(self.tags.tag(name)))
                }
                None if self.is_special(name, "inherited") => {
                    Piece::Global(None, self.global(name, part.span))
                }
                None => Piece::Global(Some(self.tags.tag(name)), self.global(name, part.span)),
            },
            PartKind::Inline(expression) => {
                // A variable cannot change or fail, so there is no need to wait for it.
                let variable = match &expression.ungrouped().kind {
                    Kind::Name(name) => self
                        .scope
                        .find(name, expression.ungrouped().span)
                        .map(|(atom, _)| Ok(Ir::Atom(atom))),
                    _ => None,
                };
                draft.holes.push(variable.unwrap_or_else(|| self.closure(None, &[], expression))?);
                Piece::Hole(None)
            }
            PartKind::Rule(rule) => return self.options(rule, draft),
            PartKind::Repeat { part, optional, many } => {
                self.part(part, draft)?;
                Piece::Repeat { min: u32::from(!optional), max: if *many { UNBOUNDED } else { 1 } }
            }
            PartKind::Ahead { part, wanted } => {
                self.part(part, draft)?;
                Piece::Ahead { wanted: *wanted }
            }
            PartKind::Bind(..) => {
                let message =
                    "`?name` belongs in an arm of `rule … of`; an optional item is `item?`";
                return Err(self.error(part.span, message));
            }
        };
        self.add(draft, piece, part.span);
        Ok(())
    }

    /// One primitive finds the arm, and gives its number and then the values of its variables.
    pub(super) fn rule_of(&mut self, cases: &'a Cases) -> Outcome {
        let tree = self.expression(&cases.subject)?;
        let [subject, found, number] = [(); 3].map(|()| self.scope.variable());
        let nth = |index: usize| {
            let operands = vec![Ir::local(found), Ir::count(index + 1)];
            Ir::Operate(Primitive::Index, operands, Place::NOWHERE)
        };
        let (mut arms, mut bodies) = (Vec::new(), Vec::new());
        for (head, body) in &cases.arms {
            let Kind::Rule(rule) = &head.kind else {
                return Err(
                    self.error(head.span, "an arm of `rule … of` starts with a pattern in braces")
                );
            };
            let mut variables = Vec::new();
            let pattern = Pattern::new(&self.shape(rule, &mut variables, false, 0)?);
            let (mark, mut steps) = (self.scope.mark(), Steps::new());
            for (index, (name, _)) in variables.iter().enumerate() {
                let variable = self.scope.variable();
                self.scope.bind(&name.text, name.span, variable);
                steps.push((Some(variable), nth(index + 1)));
            }
            bodies.push(Ir::block(steps, self.arm_body(head.span, body)?));
            self.scope.rewind(mark);
            let gathers = variables.iter().map(|(_, gathers)| *gathers).collect();
            arms.push(Arm { pattern, gathers, site: self.site(head.span).site });
        }
        let otherwise = self.otherwise(cases, subject)?;
        let choice = bodies.into_iter().enumerate().rfold(otherwise, |no, (index, yes)| {
            let operands = vec![Ir::local(number), Ir::count(index)];
            Ir::choose(
                Ir::Operate(Primitive::Equal, operands, Place::NOWHERE),
                yes,
                no,
                Place::NOWHERE,
            )
        });
        let operands = [Ir::count(self.catalogue.arms.len()), Ir::local(subject)];
        self.catalogue.arms.push(arms);
        let find = self.operate(Primitive::FindArm, operands, cases.subject.span);
        Ok(Ir::block(
            vec![(Some(subject), tree), (Some(found), find), (Some(number), nth(0))],
            choice,
        ))
    }

    /// `variables` gets each variable, and whether it gathers a list of items.
    fn shape(
        &mut self,
        rule: &'a Rule,
        variables: &mut Vec<(&'a Name, bool)>,
        repeated: bool,
        depth: usize,
    ) -> Outcome<Shape> {
        if depth > DEEPEST_PATTERN {
            return Err(self.error(rule.span, "this pattern is nested too deeply"));
        }
        let mut options = Vec::new();
        for option in &rule.options {
            let parts =
                option.parts.iter().map(|part| self.part_shape(part, variables, repeated, depth));
            options.push(Shape::Sequence(parts.collect::<Outcome<_>>()?));
        }
        Ok(if options.len() == 1 { options.remove(0) } else { Shape::Choice(options) })
    }

    fn part_shape(
        &mut self,
        part: &'a Part,
        variables: &mut Vec<(&'a Name, bool)>,
        repeated: bool,
        depth: usize,
    ) -> Outcome<Shape> {
        Ok(match &part.kind {
            PartKind::Text { text, .. } => Shape::Item(Test::Text(text[..].into())),
            PartKind::Name(name) if name == "_" => Shape::Item(Test::Any),
            PartKind::Name(name) => Shape::Item(Test::Field(self.tags.tag(name))),
            PartKind::Rule(rule) => self.shape(rule, variables, repeated, depth + 1)?,
            PartKind::Repeat { part, optional, many } => {
                let shape = Box::new(self.part_shape(part, variables, true, depth)?);
                Shape::Repeat { shape, optional: *optional, many: *many }
            }
            PartKind::Bind(name, part) => {
                let gathers = repeated || !part.as_deref().is_none_or(is_single);
                let known = variables.iter().position(|(other, _)| other.text == name.text);
                let index = known.unwrap_or(variables.len());
                match variables.get_mut(index) {
                    Some((_, gathering)) => *gathering = true,
                    None => variables.push((name, gathers)),
                }
                let any = Ok(Shape::Item(Test::Any));
                let shape = part
                    .as_deref()
                    .map_or(any, |p| self.part_shape(p, variables, repeated, depth))?;
                Shape::Bind { variable: index as u32, shape: Box::new(shape) }
            }
            PartKind::Class(_) | PartKind::Inline(_) | PartKind::Ahead { .. } => {
                let message =
                    "a pattern holds names, strings, braces, repeats, `?name` and `_` only";
                return Err(self.error(part.span, message));
            }
        })
    }
}

/// Whether a part of a pattern always takes exactly one item.
fn is_single(part: &Part) -> bool {
    deeper(|| match &part.kind {
        PartKind::Rule(rule) => {
            rule.options.iter().all(|option| matches!(&option.parts[..], [only] if is_single(only)))
        }
        PartKind::Repeat { .. } => false,
        _ => true,
    })
}
