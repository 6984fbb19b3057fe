//! Making rules, and parsing with them.

use navel_core::engine::{Action, Generator, Goal, Node, Origin, RuleId, UNBOUNDED};

use super::{Call, Primitive};
use crate::Vm;
use crate::compile::{Piece, Template};
use crate::run::{ActiveMatch, Engine, MadeRules, Outcome, Purpose, Stop};
use crate::value::{Kind, Value};

pub const ALL: &[Primitive] = &[
    ("_rule", 0, instantiate),
    ("_end_of_text", 1, |call| Ok(call.vm.heap.rule(RuleId::END))),
    ("token", 1, |call| call.rule(0).map(|rule| call.make(Node::Token(rule)))),
    ("hidden", 1, |call| call.rule(0).map(|rule| call.make(Node::Hidden(rule)))),
    ("keyword", 1, |call| {
        call.bytes(0).map(|text| call.make(Node::Literal { text: text.into(), keyword: true }))
    }),
    ("one_of", 1, |call| call.links(0).map(|rules| call.make(Node::Choice(rules)))),
    ("in_turn", 1, |call| call.links(0).map(|rules| call.make(Node::Sequence(rules)))),
    ("between", 3, between),
    ("called", 2, called),
    ("tagged", 2, tagged),
    ("with_layout", 2, |call| {
        call.two_rules().map(|(layout, rule)| call.make(Node::Layout { layout, rule }))
    }),
    ("_recover", 2, |call| {
        call.two_rules().map(|(rule, skip)| call.make(Node::Recover { rule, skip }))
    }),
    ("mapped", 2, |call| action(call, Action::Map)),
    ("watched", 2, |call| action(call, Action::Watch)),
    ("followed_by", 2, |call| action(call, Action::Then)),
    ("offering", 2, offering),
    ("parse", 2, |call| parse(call, true)),
    ("parse_prefix", 2, |call| parse(call, false)),
    ("_generate", 3, generate),
    ("recall", 2, recall),
    ("remember", 2, remember),
];

/// A match may start from one of the latest rules that were made outside any.
const MOST_MADE_OUTSIDE: usize = 1000;

impl Vm {
    /// What a value means as an item of a rule, if it can be one.
    pub(crate) fn rule_of_value(
        &mut self,
        mut value: Value,
        origin: Origin,
    ) -> Outcome<Option<RuleId>> {
        let node = match value.kind() {
            Kind::Rule => return Ok(value.as_rule()),
            Kind::Function => Node::Function(value),
            kind => {
                if kind == Kind::Character {
                    value = self.heap.pair(value, Value::NIL);
                }
                let Some(text) = self.as_bytes(value)? else { return Ok(None) };
                Node::Literal { text: text.into(), keyword: false }
            }
        };
        Ok(Some(self.grammar.add(node, origin)))
    }

    fn rule_value(&mut self, rule: RuleId) -> Value {
        self.heap.wants_collection |= self.has_many_new_rules();
        self.heap.rule(rule)
    }

    fn build(&mut self, template: &Template, holes: &[Value]) -> RuleId {
        let (mut parts, mut holes) = (Vec::new(), holes.iter().copied());
        for &(ref piece, origin) in &template.steps {
            let mut last = |count: usize| parts.split_off(parts.len() - count);
            let node = match *piece {
                Piece::Literal { ref text, keyword } => {
                    Node::Literal { text: text.clone(), keyword }
                }
                Piece::Class(ref class) => Node::Class(class.clone()),
                Piece::Global(tag, slot) => {
                    Node::Link { tag, source: Some(Value::global(slot)), target: None }
                }
                Piece::Hole(tag) => {
                    let source = holes.next().unwrap_or(Value::NIL);
                    match (source.as_text(), source.as_rule()) {
                        (Some(text), _) if tag.is_none() => {
                            Node::Literal { text: text.bytes().into(), keyword: false }
                        }
                        (_, Some(rule)) => Node::Link { tag, source: None, target: Some(rule) },
                        _ => Node::Link { tag, source: Some(source), target: None },
                    }
                }
                Piece::Sequence(count) => Node::Sequence(last(count).into()),
                Piece::Choice(count) => Node::Choice(last(count).into()),
                Piece::Repeat { min, max } => Node::Repeat { rule: last(1)[0], min, max },
                Piece::Ahead { wanted } => Node::Ahead { rule: last(1)[0], wanted },
            };
            parts.push(self.grammar.add(node, origin));
        }
        parts[0]
    }
}

/// Adds to `key` what makes `value` the ingredient it is, unless that is long or has an identity.
fn fingerprint(value: Value, depth: u32, key: &mut Vec<u8>, rules: &mut Vec<RuleId>) -> Option<()> {
    const LONGEST_TEXT: usize = 64;
    let value = value.settled().unwrap_or(value);
    let mut add = |kind: u8, word: u64| key.extend([kind].into_iter().chain(word.to_le_bytes()));
    if !value.is_pointer() {
        add(0, value.bits());
    } else if let Some(rule) = value.as_rule() {
        add(1, rule.0.into());
        rules.push(rule);
    } else if let Some(text) = value.as_text().filter(|text| text.span.len() <= LONGEST_TEXT) {
        add(2, text.span.len() as u64);
        key.extend(text.bytes());
    } else {
        let code = value.as_code().filter(|_| depth > 0)?;
        add(3, u64::from(code.routine().function.0) << 32 | code.captures().len() as u64);
        code.captures().try_for_each(|capture| fingerprint(capture, depth - 1, key, rules))?;
    }
    Some(())
}

/// Evaluates braces. While a match is reaching an item, the same braces with the same ingredients
/// give the same rule, so that memoisation and left recursion work through schemas.
fn instantiate(call: &mut Call) -> Outcome {
    let (template, arguments) =
        (call.vm.program.templates[call.count(0)?].clone(), call.arguments());
    let (vm, mut key, mut ingredients) = (&mut *call.vm, Vec::new(), Vec::new());
    let is_reaching = vm.matches.last().is_some_and(|active| active.is_reaching_an_item());
    let may_recurse =
        || vm.matches.is_empty() && arguments.iter().any(|value| value.settled().is_none());
    let is_plain = (is_reaching || may_recurse())
        && arguments
            .iter()
            .all(|value| fingerprint(*value, 3, &mut key, &mut ingredients).is_some());
    let inner = vm.matches.last().filter(|_| is_plain);
    let known = inner.and_then(|active| active.made.get(&key).or(vm.made_outside.get(&key)));
    let rule = known.unwrap_or_else(|| vm.build(&template, &arguments[1..]));
    if is_plain && known.is_none() {
        if vm.made_outside.count() > MOST_MADE_OUTSIDE {
            vm.made_outside = MadeRules::default();
        }
        vm.matches.last_mut().map_or(&mut vm.made_outside, |active| &mut active.made).add(
            key,
            rule,
            ingredients,
        );
    }
    Ok(vm.rule_value(rule))
}

impl Call<'_> {
    fn origin(&self) -> Origin {
        const MOST_FRAMES: usize = 8;
        let written_by_user =
            self.vm.sites().take(MOST_FRAMES).find(|&site| !self.vm.is_in_library(site));
        Origin(written_by_user.unwrap_or(self.instruction.site).0)
    }

    fn make(&mut self, node: Node<Value>) -> Value {
        let rule = self.vm.grammar.add(node, self.origin());
        self.vm.rule_value(rule)
    }

    fn rule(&mut self, index: u16) -> Outcome<RuleId> {
        let origin = self.origin();
        let rule = self
            .vm
            .rule_of_value(self.argument(index), origin)?
            .ok_or_else(|| self.needs(index, "a rule"))?;
        Ok(self.vm.grammar.linked(rule, origin))
    }

    fn two_rules(&mut self) -> Outcome<(RuleId, RuleId)> {
        Ok((self.rule(0)?, self.rule(1)?))
    }

    fn links(&mut self, index: u16) -> Outcome<Box<[RuleId]>> {
        let (items, origin) = (self.items(index)?, self.origin());
        let link = |item| {
            let rule = self
                .vm
                .rule_of_value(item, origin)?
                .ok_or_else(|| self.needs(index, "a list of rules"))?;
            let link = Node::Link { tag: None, source: None, target: Some(rule) };
            Ok(if item.kind() == Kind::Pair { rule } else { self.vm.grammar.add(link, origin) })
        };
        items.into_iter().map(link).collect()
    }

    fn function(&self, index: u16) -> Outcome {
        Some(self.argument(index))
            .filter(|value| value.kind() == Kind::Function)
            .ok_or_else(|| self.needs(index, "a function"))
    }
}

fn between(call: &mut Call) -> Outcome {
    let bound = |index| call.count(index).map(|count| count.min(UNBOUNDED as usize - 1) as u32);
    let (min, max) = (bound(0)?, bound(1)?);
    if max < min {
        return Err(call.needs(1, "an upper bound that is not below the lower"));
    }
    call.rule(2).map(|rule| call.make(Node::Repeat { rule, min, max }))
}

fn called(call: &mut Call) -> Outcome {
    let (name, rule) = (call.string(0)?.into(), call.rule(1)?);
    Ok(call.make(Node::Called { name, rule }))
}

fn tagged(call: &mut Call) -> Outcome {
    let (name, rule) = (call.string(0)?, call.rule(1)?);
    let tag = Some(call.vm.grammar.tag(&name));
    Ok(call.make(Node::Link { tag, source: None, target: Some(rule) }))
}

fn action(call: &mut Call, action: Action) -> Outcome {
    let (rule, function) = (call.rule(0)?, call.function(1)?);
    Ok(call.make(Node::Action { action, rule, function }))
}

fn offering(call: &mut Call) -> Outcome {
    let (rule, function) = (call.rule(0)?, call.function(1)?);
    Ok(call.make(Node::Offer { function, rule }))
}

fn parse(call: &mut Call, whole: bool) -> Outcome {
    let mut goal = Goal { whole, recover: true, ..Goal::prefix(call.rule(0)?) };
    // What follows a rule with a layout of its own is skipped by that layout too.
    if let Node::Layout { layout, .. } = *call.vm.grammar.node(goal.rule) {
        goal.layout = layout;
    }
    Err(Stop::Match(call.vm.new_match(goal, Purpose::Parse, call.argument(1))?))
}

fn generate(call: &mut Call) -> Outcome {
    let (rule, seed, size) = (call.rule(0)?, call.small(1)? as u64, call.count(2)?);
    let engine = Engine::Generator(Generator::new(rule, RuleId::BLANK, seed, size));
    let buffer = call.vm.heap.buffer(&[], None)?;
    Err(Stop::Match(ActiveMatch::new(engine, Purpose::Generate, buffer, 0)))
}

/// The context is a map, so that schemas need not know of one another.
fn context(call: &mut Call) -> Outcome<Option<Value>> {
    let outside = || Stop::fault("there is a context only while a rule is being matched");
    Ok(call.vm.matches.last().ok_or_else(outside)?.progress().context().copied())
}

fn recall(call: &mut Call) -> Outcome {
    let Some(context) = context(call)? else { return Ok(call.argument(1)) };
    Ok(call.vm.map_lookup(context, call.argument(0))?.unwrap_or(call.argument(1)))
}

fn remember(call: &mut Call) -> Outcome {
    let context = context(call)?.unwrap_or_else(|| call.vm.empty_map());
    let context = call.vm.map_update(context, call.argument(0), Some(call.argument(1)))?;
    call.vm
        .matches
        .last_mut()
        .into_iter()
        .for_each(|active| active.progress_mut().set_context(context));
    Ok(Value::NIL)
}
