//! Making rules, and parsing with them.

use navel_core::engine::{Action, Goal, Node, Origin, RuleId, UNBOUNDED};
use navel_runtime::{Kind, Map, Value, likeness};
use rustc_hash::FxHashSet;

use super::Call;
use crate::parsing::{Purpose, new_generation};
use crate::stop::{Outcome, Stop};

/// A schema may go on making rules for ever.
const MOST_SPELT: usize = 2000;

/// Where the user has asked for a rule.
fn origin(call: &Call) -> Origin {
    const MOST_FRAMES: usize = 8;
    let written_by_user =
        call.sites().take(MOST_FRAMES).find(|&it| !call.program.is_in_library(it));
    Origin(written_by_user.unwrap_or(call.site()).0)
}

pub fn make<'h>(call: &mut Call<'_, '_, 'h>, node: Node<Value<'h>>) -> Value<'h> {
    let origin = origin(call);
    let rule = call.parsing.grammar.add(node, origin);
    call.parsing.rule_value(call.heap, rule)
}

pub fn rule<'h>(call: &mut Call<'_, '_, 'h>, index: usize) -> Outcome<'h, RuleId> {
    let origin = origin(call);
    let rule = call.parsing.rule_of(call.heap, call.arguments[index], origin)?;
    let rule = rule.ok_or_else(|| call.needs(index, "a rule"))?;
    Ok(call.parsing.grammar.linked(rule, origin))
}

/// A rule made of all the arguments, which are rules.
pub fn around<'h, const N: usize>(
    call: &mut Call<'_, '_, 'h>,
    node: fn([RuleId; N]) -> Node<Value<'h>>,
) -> Outcome<'h> {
    let mut parts = [RuleId::FAIL; N];
    for (index, part) in parts.iter_mut().enumerate() {
        *part = rule(call, index)?;
    }
    Ok(make(call, node(parts)))
}

/// A rule made of a list of rules.
pub fn of_list<'h>(
    call: &mut Call<'_, '_, 'h>,
    node: fn(Box<[RuleId]>) -> Node<Value<'h>>,
) -> Outcome<'h> {
    let (items, origin) = (call.items(0)?, origin(call));
    let link = |item: Value<'h>| {
        let rule = call.parsing.rule_of(call.heap, item, origin)?;
        let rule = rule.ok_or_else(|| call.needs(0, "a list of rules"))?;
        let link = Node::Link { tag: None, source: None, target: Some(rule) };
        Ok(if item.kind() == Kind::Pair { rule } else { call.parsing.grammar.add(link, origin) })
    };
    let links = items.into_iter().map(link).collect::<Outcome<_>>()?;
    Ok(make(call, node(links)))
}

fn function<'h>(call: &Call<'_, '_, 'h>, index: usize) -> Outcome<'h> {
    call.get(index, "a function", |value| (value.kind() == Kind::Function).then_some(value))
}

pub fn between<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let bound = |index| call.count(index).map(|count| count.min(UNBOUNDED as usize - 1) as u32);
    let (min, max) = (bound(0)?, bound(1)?);
    if max < min {
        return Err(call.needs(1, "an upper bound that is not below the lower"));
    }
    rule(call, 2).map(|rule| make(call, Node::Repeat { rule, min, max }))
}

pub fn called<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (name, rule) = (call.string(0)?.into(), rule(call, 1)?);
    Ok(make(call, Node::Called { name, rule }))
}

pub fn tagged<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (name, rule) = (call.string(0)?, rule(call, 1)?);
    let tag = Some(call.parsing.grammar.tag(&name));
    Ok(make(call, Node::Link { tag, source: None, target: Some(rule) }))
}

pub fn action<'h>(call: &mut Call<'_, '_, 'h>, action: Action) -> Outcome<'h> {
    let (rule, function) = (rule(call, 0)?, function(call, 1)?);
    Ok(make(call, Node::Action { action, rule, function }))
}

pub fn offering<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (rule, function) = (rule(call, 0)?, function(call, 1)?);
    Ok(make(call, Node::Offer { function, rule }))
}

pub fn spellings<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (mut pending, mut seen, mut texts) =
        (vec![rule(call, 0)?], FxHashSet::default(), Vec::new());
    while let Some(rule) = pending.pop().filter(|_| seen.len() < MOST_SPELT) {
        let grammar = &call.parsing.grammar;
        match *grammar.node(rule) {
            _ if !seen.insert(rule) => {}
            Node::Literal { ref text, .. } => texts.push(call.text(text)?),
            Node::Class(ref class) => {
                for sign in (b'!'..=b'~').filter(|&it| class.contains(it.into())) {
                    texts.push(call.text([sign])?);
                }
            }
            Node::Choice(ref options) => pending.extend(options),
            Node::Sequence(ref items) => {
                let consumes = |it: &RuleId| !matches!(grammar.node(*it), Node::Ahead { .. });
                let items = Vec::from_iter(items.iter().copied().filter(consumes));
                pending.extend(items.iter().filter(|_| items.len() == 1));
            }
            Node::Link { target: None, source: Some(source), .. } => {
                let global = source.as_global().map(|slot| call.program.globals.resolve(slot));
                let value = global.or(source.as_later().map(|it| it.get())).unwrap_or(source);
                if value != Value::UNSET {
                    pending.extend(call.parsing.rule_of(
                        call.heap,
                        value.forced()?,
                        Origin::default(),
                    )?);
                }
            }
            ref node => pending.extend(node.wrapped()),
        }
    }
    Ok(call.heap.list(&texts))
}

pub fn parse<'h>(call: &mut Call<'_, '_, 'h>, whole: bool) -> Outcome<'h> {
    let (rule, cover) = (rule(call, 0)?, call.job.reached.is_some());
    let goal = Goal { whole, cover, ..call.parsing.whole(rule, RuleId::BLANK) };
    Err(Stop::Match(call.parsing.new_match(call.heap, goal, Purpose::Parse, call.arguments[1])?))
}

pub fn generate<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let goal = Goal::prefix(rule(call, 0)?);
    Err(Stop::Match(new_generation(call.heap, goal, call.small(1)? as u64, call.count(2)?)?))
}

/// The context is a map, so that schemas need not know of one another.
fn context<'h>(call: &Call<'_, '_, 'h>) -> Outcome<'h, Option<Map<'h>>> {
    let outside = || Stop::fault("there is a context only while a rule is being matched");
    Ok(call
        .parsing
        .matches
        .last()
        .ok_or_else(outside)?
        .progress()
        .context()
        .and_then(|it| it.as_map()))
}

pub fn recall<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let Some(context) = context(call)? else { return Ok(call.arguments[1]) };
    Ok(context.lookup(call.heap, call.arguments[0])?.unwrap_or(call.arguments[1]))
}

pub fn remember<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (heap, key, value) = (call.heap, call.arguments[0], call.arguments[1]);
    let before = context(call)?.unwrap_or_else(|| Map::empty(heap));
    let old = before.lookup(heap, key)?;
    let after = before.with(heap, key, Some(value))?.into_value(heap);
    let entry = |value| likeness::fingerprint(heap.pair(key, value));
    if let Some(active) = call.parsing.matches.last_mut() {
        let change = old.map_or(0, entry) ^ entry(value);
        active.progress_mut().change_context(after, change, |a, b| likeness::are_alike(*a, *b));
    }
    Ok(Value::NIL)
}
