//! Primitives. Each is worked out now if it can be, is done by a few operations of the trace if it
//! is simple, and is otherwise called.

use navel_compiler::{Effects, Primitive};
use navel_native::{Binary, Op, Test};
use navel_runtime::layout::{Form, OBJECT, PAIR, THUNK};
use navel_runtime::{Kind, Value};

use super::items::{Sym, offset};
use super::landmarks::{is_program, is_tree};
use super::{Halt, Recorder, Step};
use crate::run::helpers;
use crate::traces::shape::Class;
use crate::traces::{MOST_ARGUMENTS, Role, field};

/// How many trees, and how many spellings, one place gets a trace for each of.
const MOST_TREES: u8 = 16;
const MOST_SPELLINGS: u8 = 16;
/// Likewise, how many lengths of a new array.
const MOST_LENGTHS: u8 = 6;
/// A longer array is always made, and a longer list is left to its primitive.
const LONGEST_VIRTUAL: usize = 32;
const DEEPEST_COMPARISON: u32 = 3;

/// Whether nothing in a value that a primitive could look at can change.
fn is_inert(value: Value) -> bool {
    !value.is_pointer() || matches!(value.form(), Some(Form::Text | Form::Big | Form::Float))
}

/// Whether all of a tree is known to have come from a source, so that its text is always the same.
fn is_placed(tree: Value) -> bool {
    let has_source = |value: Value| value.slice().is_some_and(|slice| slice.source().is_some());
    let mut rest = tree;
    while let Some((_, tail)) = rest.as_pair().filter(|(head, _)| has_source(*head)) {
        rest = tail;
    }
    rest == Value::NIL || has_source(tree)
}

impl<'h> Recorder<'_, '_, '_, 'h> {
    pub(super) fn operate(&mut self, primitive: Primitive, operands: &[Sym]) -> Step<'h, Sym> {
        let effects = primitive.effects();
        if effects.contains(Effects::CALLS)
            || effects.contains(Effects::ENDS)
            || primitive.looks_at_callers()
            || operands.len() > MOST_ARGUMENTS
        {
            return Err(Halt::Stuck);
        }
        let values = Vec::from_iter(operands.iter().map(|&sym| self[sym].value));
        // A change is recorded first, as it needs the objects as they were.
        let is_changed =
            effects.contains(Effects::CHANGES) && self.change(primitive, operands).is_some();
        self.vm.stack.at = self.top().point();
        let result = self.vm.primitive(primitive, &values).map_err(Halt::Stopped)?;
        self.look_at_program(primitive, operands);
        let known = if is_changed {
            Some(self.constant(result))
        } else {
            self.shortcut(primitive, operands, result)
        };
        Ok(known.unwrap_or_else(|| self.call_primitive(primitive, operands, result)))
    }

    /// Promotes a tree that a primitive takes apart, unless it has just been made.
    fn look_at_program(&mut self, primitive: Primitive, operands: &[Sym]) {
        use Primitive::*;
        let tree = match primitive {
            FindArm => operands[1],
            Head | Tail | Select | Index | TextOf | HasTag | Content | Tag => operands[0],
            _ => return,
        };
        let value = self[tree].value;
        let is_tree = primitive == FindArm || is_tree(value);
        let is_lasting =
            !self[tree].is_virtual && value.is_pointer() && !self.heap.is_recent(value);
        if is_tree && is_lasting && !self.is_wary(MOST_TREES) {
            self.promote(tree);
        }
        self.landmarks += u32::from(primitive == FindArm || is_tree && self[tree].is_constant);
    }

    fn shortcut(
        &mut self,
        primitive: Primitive,
        operands: &[Sym],
        result: Value<'h>,
    ) -> Option<Sym> {
        use Primitive::*;
        let is_known = |sym: &Sym| self[*sym].is_constant && is_inert(self[*sym].value);
        let is_pure = (Effects::RAISES | Effects::FORCES).contains(primitive.effects());
        if is_pure && is_inert(result) && operands.iter().all(is_known) {
            return Some(self.constant(result));
        }
        let value = |index: usize| self[operands[index]].value;
        match (primitive, operands) {
            (_, &[sym]) if primitive.kind().is_some() || primitive == IsSlice => self.classify(sym),
            (IsString, &[sym]) if value(0).tag() != PAIR => self.classify(sym),
            (HasTag | Tag, &[sym, ..]) if value(0).is(Form::Field) => self.fix_tag(sym),
            (HasTag, &[sym, _]) => self.classify(sym),
            (ToNumber, &[sym]) if self[sym].is_spelt => {}
            (TextOf, &[sym]) if self[sym].is_constant && is_placed(value(0)) => {}
            (Tracing, _) => {}
            (IsPacked, _) if result == Value::FALSE => {}
            (Equal, &[left, right]) => self.equal(left, right, 0)?,
            (Same, &[left, right]) => self.same(left, right),
            _ => {
                return self
                    .build(primitive, operands, result)
                    .or_else(|| self.take_apart(primitive, operands, result))
                    .or_else(|| self.calculate(primitive, operands, result))
                    .or_else(|| self.look_up(primitive, operands, result));
            }
        }
        Some(self.constant(result))
    }

    /// A pair of parts of the program is a part of the program too.
    fn pair(&mut self, head: Sym, tail: Sym, made: Option<Value<'h>>) -> Sym {
        let (first, rest) = (self[head].value, self[tail].value);
        if self[head].is_constant
            && self[tail].is_constant
            && is_program(first)
            && (rest == Value::NIL || is_program(rest))
        {
            let pair = self.vm.traces.constants.pair(self.heap, first, rest);
            return self.constant(pair);
        }
        self.virtual_object(made.unwrap_or_else(|| self.heap.pair(first, rest)), [head, tail])
    }

    fn build(&mut self, primitive: Primitive, operands: &[Sym], result: Value<'h>) -> Option<Sym> {
        use Primitive::*;
        let length = result.part_numbers().len();
        Some(match (primitive, operands) {
            (Pair, &[head, tail]) => self.pair(head, tail, Some(result)),
            (MakeField | Cell, &[content, ..]) => self.object_ending(result, &[content]),
            (Field, &[name, content]) if self[name].is_constant => {
                self.object_ending(result, &[content])
            }
            (WithContent, &[field, content]) => {
                self.fix_tag(field);
                self.object_ending(result, &[content])
            }
            (Later, _) => self.object_ending(result, &[]),
            (Array, &[count, item]) if length <= LONGEST_VIRTUAL && !self.is_wary(MOST_LENGTHS) => {
                self.promote(count);
                self.virtual_object(result, vec![item; length])
            }
            (ToArray, &[list]) if length <= LONGEST_VIRTUAL && self[list].class.is_some() => {
                let items = self.items_of(list, length)?;
                self.virtual_object(result, items)
            }
            (Table, &[list]) if self[list].value == Value::NIL => {
                self.promote(list);
                let entries = self.object_ending(result.part(2), &[]);
                let (none, row) =
                    (self.constant(Value::ZERO), self.object_ending(result.part(4), &[]));
                self.object_ending(result, &[entries, none, row])
            }
            (FindArm, &[_, tree]) if self[tree].is_constant => {
                let parts =
                    Vec::from_iter(result.part_numbers().map(|it| self.gathered(result.part(it))));
                let array = self.heap.array_with(length, |at| self[parts[at]].value);
                self.virtual_object(array, parts)
            }
            _ => return None,
        })
    }

    /// What an arm's variable stands for. A new list of trees becomes the one constant for them.
    fn gathered(&mut self, value: Value<'h>) -> Sym {
        match value.as_pair().filter(|(head, tail)| {
            self.heap.is_recent(value) && head.tag() != THUNK && tail.tag() != THUNK
        }) {
            Some((head, tail)) => {
                let (head, tail) =
                    (self.constant(head), navel_syntax::deeper(|| self.gathered(tail)));
                let pair = self.pair(head, tail, Some(value));
                if self[pair].is_constant { pair } else { self.constant(value) }
            }
            None => self.constant(value),
        }
    }

    /// Guards that a list is of so many pairs, if it is this time, and gives its items.
    fn items_of(&mut self, mut list: Sym, count: usize) -> Option<Vec<Sym>> {
        let items = (0..count).map(|_| self.next_item(&mut list)).collect::<Option<_>>()?;
        self.promote(list);
        Some(items)
    }

    /// Takes the first item off a list, if that is a pair with nothing delayed.
    fn next_item(&mut self, list: &mut Sym) -> Option<Sym> {
        let (head, tail) = self[*list].value.as_pair()?;
        head.settled().and(tail.settled())?;
        let item = self.half(*list, 0);
        *list = self.half(*list, 1);
        Some(item)
    }

    fn take_apart(
        &mut self,
        primitive: Primitive,
        operands: &[Sym],
        result: Value<'h>,
    ) -> Option<Sym> {
        use Primitive::*;
        let (&whole, last) = operands.first().zip(operands.last().copied())?;
        let (value, index) = (self[whole].value, self[last].value.as_small().unwrap_or(0) as usize);
        Some(match (primitive, value.form()) {
            (Head | Tail, None) => self.half(whole, u16::from(primitive == Tail)),
            (Content, _) => {
                self.classify(whole);
                self.part(whole, 3)
            }
            (Fetch, _) if self[whole].is_constant => self.constant(result),
            (Get | Fetch, _) => {
                self.classify(whole);
                let content = self.read(whole, 1);
                if primitive == Fetch && self.class(content).is_none() {
                    let word = self.word(content);
                    self.expect(word, false, Value::UNSET.bits());
                }
                content
            }
            (Index, Some(Form::Array)) if self.is_fixed_index(whole, last) => {
                self.promote(last);
                self.require_items(whole, index);
                self.read(whole, index as u16)
            }
            (Index, Some(Form::Array)) => {
                let address = self.item_address(whole, last);
                let word = self.trace.load(address, offset(OBJECT, 0));
                self.variable(result, word, None)
            }
            (Index, None) if self[last].is_constant && index <= LONGEST_VIRTUAL => {
                let mut rest = whole;
                for _ in 1..index {
                    self[rest].value.as_pair()?;
                    rest = self.half(rest, 1);
                }
                self[rest].value.as_pair()?;
                self.half(rest, 0)
            }
            (Select, _) if self[whole].is_constant && self[last].is_constant => {
                self.constant(result)
            }
            (Select, _) if self[last].is_constant && index == 1 => {
                self.select(whole, operands[1])?
            }
            (Size, Some(Form::Array)) => {
                self.classify(whole);
                if self[whole].is_virtual {
                    return Some(self.constant(result));
                }
                let length = self.length(whole);
                let word = self.trace.with(Binary::ShiftLeft, length, 2);
                self.variable(result, word, Some(Class::Small))
            }
            (Size, Some(Form::Map)) => {
                self.classify(whole);
                self.part(whole, 1)
            }
            (Size, _) => {
                self.classify(whole);
                let [hashed, in_row] =
                    [1, 3].map(|number| self.read(whole, number)).map(|it| self.word(it));
                let word = self.trace.binary(Binary::Add, hashed, in_row);
                self.variable(result, word, Some(Class::Small))
            }
            _ => return None,
        })
    }

    /// The content of the first field with a tag in a record.
    fn select(&mut self, mut rest: Sym, tag: Sym) -> Option<Sym> {
        for _ in 0..LONGEST_VIRTUAL {
            let item = if self[rest].value.tag() == PAIR { self.half(rest, 0) } else { rest };
            self[item].value.as_field()?;
            self.fix_tag(item);
            if self[item].value.part(2) == self[tag].value {
                return Some(self.part(item, 3));
            }
            rest = self.half(rest, 1);
        }
        None
    }

    fn is_fixed_index(&self, array: Sym, index: Sym) -> bool {
        let is_near = self[index].value.small() <= i16::MAX.into();
        is_near && (self[index].is_constant || self[array].is_virtual && !self.is_wary(2))
    }

    /// Guards an index, and gives the array's word moved on by so many items.
    fn item_address(&mut self, array: Sym, index: Sym) -> navel_native::Var {
        self.classify(array);
        let (index, length) = (self.small(index), self.length(array));
        let number = self.trace.with(Binary::ShiftRight, index, 2);
        let from_zero = self.trace.with(Binary::Subtract, number, 1);
        self.guard(Test::Below, from_zero, length, true);
        let (distance, array) = (self.trace.with(Binary::ShiftLeft, index, 1), self.word(array));
        self.trace.binary(Binary::Add, array, distance)
    }

    /// Records a change that is about to be made, if it is simple and sure to succeed.
    fn change(&mut self, primitive: Primitive, operands: &[Sym]) -> Option<()> {
        let (&whole, &content) = operands.first().zip(operands.last())?;
        let value = self[whole].value;
        match (primitive, value.form()?) {
            (Primitive::Set, Form::Cell) => {
                self.classify(whole);
                self.write(whole, 1, content);
            }
            (Primitive::Fill, Form::Later) if value.part(1) == Value::UNSET => {
                self.classify(whole);
                let old = self.read(whole, 1);
                self.promote(old);
                self.write(whole, 1, content);
            }
            (Primitive::Store, Form::Array) => {
                let index = usize::try_from(self[operands[1]].value.as_small()?)
                    .ok()
                    .filter(|it| value.part_numbers().contains(it))?;
                if self.is_fixed_index(whole, operands[1]) {
                    self.promote(operands[1]);
                    self.require_items(whole, index);
                    self.write(whole, index as u16, content);
                } else {
                    let address = self.item_address(whole, operands[1]);
                    self.write_at(address, offset(OBJECT, 0), content);
                    self.forget(Some(Form::Array), None, None);
                }
            }
            (Primitive::Store, Form::Table) => self.store(whole, operands[1], content)?,
            _ => return None,
        }
        Some(())
    }

    /// Guards whether two values are one word.
    fn same(&mut self, left: Sym, right: Sym) {
        let (a, b) = (&self[left], &self[right]);
        let differ_in_class = self
            .class(left)
            .zip(self.class(right))
            .is_some_and(|(a, b)| a.roughly() != b.roughly());
        let is_odd = |one: Sym, other: Sym| {
            self[one].is_constant && self.class(one).is_none() && self.class(other).is_some()
        };
        if left == right
            || a.is_virtual
            || b.is_virtual
            || a.is_constant && b.is_constant
            || differ_in_class
            || is_odd(left, right)
            || is_odd(right, left)
        {
            return;
        }
        match (a.value == b.value, a.is_constant, b.is_constant) {
            (true, true, _) => self.promote(right),
            (true, _, true) => self.promote(left),
            (are_same, ..) => {
                let (left, right) = (self.word(left), self.word(right));
                self.guard(Test::Equal, left, right, are_same);
            }
        }
    }

    /// Guards all that decides whether two values are equal, if that is little.
    fn equal(&mut self, left: Sym, right: Sym, depth: u32) -> Option<()> {
        let (a, b) = (self[left].value, self[right].value);
        let is_atom = |value: Value| {
            !matches!(value.kind(), Kind::Pair | Kind::Field | Kind::Float | Kind::Map)
                && !value.is(Form::Big)
        };
        let is_fixed_atom = |sym: Sym| self[sym].is_constant && is_atom(self[sym].value);
        if self[left].is_constant
            && self[right].is_constant
            && (depth == 0 || a.kind() != Kind::Float)
        {
            return Some(());
        }
        let is_known = |sym: Sym| self[sym].is_constant || self[sym].is_virtual;
        if a.tag() == PAIR && b.tag() == PAIR && !is_known(left) && !is_known(right) {
            return None;
        }
        if !is_fixed_atom(left) && !is_fixed_atom(right) {
            self.classify(left);
            self.classify(right);
        }
        match a.kind() {
            _ if is_atom(a) || is_atom(b) => self.same(left, right),
            kind if kind != b.kind() => {}
            // An object is equal to itself, even if it holds a float that is not.
            Kind::Float if depth > 0 => return None,
            _ if depth > DEEPEST_COMPARISON => return None,
            Kind::Float => {
                let (x, y) = (self.float(left), self.float(right));
                self.guard(Test::Equal, x, y, a.as_float() == b.as_float());
            }
            Kind::Field => {
                self.fix_tag(left);
                self.fix_tag(right);
                if a.part(2) == b.part(2) {
                    let (left, right) = (self.part(left, 3), self.part(right, 3));
                    self.equal(left, right, depth + 1)?;
                }
            }
            Kind::Pair if a.tag() == PAIR && b.tag() == PAIR => {
                for half in 0..2 {
                    let (a, b) = a.part(half).settled().zip(b.part(half).settled())?;
                    let (left, right) =
                        (self.half(left, half as u16), self.half(right, half as u16));
                    self.equal(left, right, depth + 1)?;
                    if !navel_runtime::equal::equal(self.heap, a, b).ok()? {
                        break;
                    }
                }
            }
            _ if [left, right].iter().all(|&sym| self.is_name(sym))
                && [left, right].iter().any(|&it| self[it].is_constant || self[it].is_spelt) =>
            {
                self.spell(left);
                self.spell(right);
            }
            _ => return None,
        }
        Some(())
    }

    /// Whether it is a text that is worth knowing the spelling of: a token, or one that is known.
    pub(super) fn is_name(&self, sym: Sym) -> bool {
        let is_token = is_program(self[sym].value) && !self.is_wary(MOST_SPELLINGS);
        self.can_be_spelt(sym) && (self[sym].is_constant || self[sym].is_spelt || is_token)
    }

    fn call_primitive(&mut self, primitive: Primitive, operands: &[Sym], result: Value<'h>) -> Sym {
        for (index, &operand) in operands.iter().enumerate() {
            let word = self.word(operand);
            self.trace.store(self.passage, field!(arguments) + offset(0, index), word);
        }
        self.note_obstacle(primitive);
        let details = [primitive as usize, operands.len(), self.top().point().0 as usize]
            .map(|it| self.trace.word(it));
        let word = self.trace.push(Op::Call(
            helpers::primitive as *const () as usize,
            [&[self.passage], &details[..]].concat(),
        ));
        let exit = self.new_exit(Role::Stopped);
        self.trace.expect(word, false, helpers::STOPPED, exit);
        if primitive.changes_objects() {
            self.memory.clear();
        }
        self.variable(result, word, None)
    }
}
