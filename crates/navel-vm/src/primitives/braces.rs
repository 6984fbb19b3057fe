//! Evaluating braces.

use navel_compiler::{Piece, Template};
use navel_core::engine::{Grammar, Node, RuleId};
use navel_runtime::Value;

use super::Call;
use crate::code::Store;
use crate::parsing::MadeRules;
use crate::stop::Outcome;

/// A match may start from one of the latest rules that were made outside any.
const MOST_MADE_OUTSIDE: usize = 1000;

/// While a match is reaching an item, the same braces with the same ingredients give the same
/// rule, so that memoisation and left recursion work through schemas.
pub fn instantiate<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (template, arguments) = (&call.program.catalogue.templates[call.count(0)?], call.arguments);
    let (parsing, mut key, mut ingredients) = (&mut *call.parsing, Vec::new(), Vec::new());
    let is_reaching = parsing.matches.last().is_some_and(|active| active.is_reaching_an_item());
    let may_recurse =
        || parsing.matches.is_empty() && arguments.iter().any(|it| it.settled().is_none());
    let is_plain = (is_reaching || may_recurse())
        && arguments
            .iter()
            .all(|it| fingerprint(call.code, *it, 3, &mut key, &mut ingredients).is_some());
    let inner = parsing.matches.last().filter(|_| is_plain);
    let known = inner.and_then(|active| active.made.get(&key).or(parsing.made_outside.get(&key)));
    let rule = known.unwrap_or_else(|| build(&mut parsing.grammar, template, &arguments[1..]));
    if is_plain && known.is_none() {
        if parsing.made_outside.count() > MOST_MADE_OUTSIDE {
            parsing.made_outside = MadeRules::default();
        }
        let made = parsing.matches.last_mut().map_or(&mut parsing.made_outside, |it| &mut it.made);
        made.add(key, rule, ingredients);
    }
    Ok(parsing.rule_value(call.heap, rule))
}

fn build<'h>(grammar: &mut Grammar<Value<'h>>, template: &Template, holes: &[Value<'h>]) -> RuleId {
    let (mut parts, mut holes) = (Vec::new(), holes.iter().copied());
    for &(ref piece, origin) in &template.steps {
        let mut last = |count: usize| parts.split_off(parts.len() - count);
        let node = match *piece {
            Piece::Literal { ref text, keyword } => Node::Literal { text: text.clone(), keyword },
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
        parts.push(grammar.add(node, origin));
    }
    parts[0]
}

/// Adds to `key` what makes `value` the ingredient it is, unless that is long or has an identity.
fn fingerprint(
    code: &Store,
    value: Value,
    depth: u32,
    key: &mut Vec<u8>,
    rules: &mut Vec<RuleId>,
) -> Option<()> {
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
        let closure = value.as_closure().filter(|_| depth > 0)?;
        add(
            3,
            u64::from(code.function_of(closure).map_or(u32::MAX, |it| it.0)) << 32
                | closure.captures().len() as u64,
        );
        closure
            .captures()
            .try_for_each(|capture| fingerprint(code, capture, depth - 1, key, rules))?;
    }
    Some(())
}
