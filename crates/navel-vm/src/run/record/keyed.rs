//! Maps and tables. When a key is known, so is its hash, and the search is made while recording.
//! What is left is a guard that the key is where it was, and a load.

use navel_compiler::Primitive;
use navel_native::{Binary, Op, Test, Var};
use navel_runtime::Value;
use navel_runtime::hash::{RUN_BITS, SCATTER};
use navel_runtime::layout::{Form, OBJECT};

use super::Recorder;
use super::items::{Sym, offset};
use crate::run::helpers;
use crate::traces::shape::Class;

/// How many arrangements of a map or table one place gets a trace for each of.
const MOST_LAYOUTS: u8 = 12;
const MOST_NUMBERS: u8 = 2;
const LONGEST_SEARCH: usize = 8;

/// A node of a map on the way to a key: the word that the key belongs in, and whether that is in use.
type Stage = (Sym, u16, bool);

impl<'h> Recorder<'_, '_, '_, 'h> {
    pub(super) fn look_up(
        &mut self,
        primitive: Primitive,
        operands: &[Sym],
        result: Value<'h>,
    ) -> Option<Sym> {
        let &[whole, key, ..] = operands else { return None };
        let found = match (primitive, self[whole].value.form()?) {
            (Primitive::Bind, Form::Map) => {
                return self.bind(whole, key, Some(operands[2]), result);
            }
            (Primitive::Unbind, Form::Map) => return self.bind(whole, key, None, result),
            (Primitive::Lookup | Primitive::Has, Form::Map) => {
                let (node, word, _) = *self.search_map(whole, key)?.last()?;
                let is_there =
                    self[whole].value.as_map()?.lookup(self.heap, self[key].value).ok()?.is_some();
                is_there.then(|| self.part(node, word + 1))
            }
            (Primitive::Lookup | Primitive::Has, Form::Table) if self.is_in_row(whole, key) => {
                self.search_row(whole, key)?.1
            }
            (Primitive::Lookup | Primitive::Has, Form::Table) => {
                match self.search_table(whole, key) {
                    Some((entries, word, is_there)) => {
                        is_there.then(|| self.read(entries, word + 1))
                    }
                    None => self.search_by_number(whole, key)?.1,
                }
            }
            _ => return None,
        };
        Some(if primitive == Primitive::Has {
            self.constant(result)
        } else {
            found.unwrap_or(operands[2])
        })
    }

    fn is_fixed_key(&self, key: Sym) -> bool {
        let is_atom = self[key].is_constant
            && !self[key].value.is_pointer()
            && self[key].value.as_float().is_none();
        (is_atom || self.is_name(key)) && !self.is_wary(MOST_LAYOUTS)
    }

    /// Guards that a key is equal to what it is this time, if that is simple.
    fn fix_key(&mut self, key: Sym) -> Option<()> {
        match self[key].value.is_pointer() {
            true => self.can_be_spelt(key).then(|| self.spell(key)),
            false => {
                self.promote(key);
                Some(())
            }
        }
    }

    /// A part of an object that is sure to be an array.
    fn as_array(&mut self, part: Sym) -> Sym {
        self[part].class = Some(Class::Object(Form::Array));
        part
    }

    /// Guards the way through a map to a key.
    fn search_map(&mut self, map: Sym, key: Sym) -> Option<Vec<Stage>> {
        // A number may well be the same each time, as a variable's location in a store is.
        if self[key].value.is_small() && !self.is_wary(MOST_NUMBERS) {
            self.promote(key);
        }
        let route = self[map]
            .value
            .as_map()
            .filter(|_| self.is_fixed_key(key))?
            .route(self.heap, self[key].value)?;
        self.fix_key(key)?;
        self.classify(map);
        let (mut stages, mut above) = (Vec::new(), (map, 2));
        for (index, is_used) in route {
            let (node, word) = (self.part(above.0, above.1), index as u16 + 1);
            let node = self.as_array(node);
            let bitmap = self.part(node, 1);
            self.promote(bitmap);
            if is_used {
                let other = self.part(node, word);
                self.fix_key(other)?;
            }
            stages.push((node, word, is_used));
            above = (node, word + 1);
        }
        Some(stages)
    }

    /// The map `result`, which has a key with this content, or is without it.
    fn bind(&mut self, map: Sym, key: Sym, content: Option<Sym>, result: Value<'h>) -> Option<Sym> {
        let stages = self.search_map(map, key)?;
        let (mut size, change) =
            (self.part(map, 1), result.part(1).small() - self[map].value.part(1).small());
        if change == 0 && content.is_none() {
            return Some(self.object_ending(result, &[size, stages[0].0]));
        }
        let root = self.copy_node(&stages, result.part(2), content.map(|content| [key, content]));
        if change != 0 {
            size = self.recount(size, change);
        }
        Some(self.virtual_object(result, [size, root]))
    }

    /// The node `new`, which has been made from the first of `stages` to hold an entry or to lose one.
    fn copy_node(&mut self, stages: &[Stage], new: Value<'h>, entry: Option<[Sym; 2]>) -> Sym {
        let (old, word, is_used) = stages[0];
        let (own, end) = (usize::from(word), self[old].value.part_numbers().end);
        let middle = match entry {
            _ if new.part_numbers().end < end => None,
            _ if stages.len() > 1 => Some([
                self.constant(Value::UNSET),
                self.copy_node(&stages[1..], new.part(own + 1), entry),
            ]),
            Some(entry) if new.part(own) == Value::UNSET => {
                let other = [self.part(old, word), self.part(old, word + 1)];
                Some([
                    self.constant(Value::UNSET),
                    self.new_node(new.part(own + 1), [entry, other]),
                ])
            }
            _ => entry,
        };
        let mut parts = vec![self.constant(new.part(1))];
        parts.extend((2..word).map(|it| self.part(old, it)));
        parts.extend(middle.into_iter().flatten());
        parts.extend(
            (if is_used { word + 2 } else { word }..end as u16).map(|it| self.part(old, it)),
        );
        self.virtual_object(new, parts)
    }

    /// A node that has been made to tell two entries apart.
    fn new_node(&mut self, new: Value<'h>, entries: [[Sym; 2]; 2]) -> Sym {
        let mut parts = Vec::new();
        for word in new.part_numbers().skip(1).step_by(2) {
            parts.extend(
                match entries.into_iter().find(|entry| self[entry[0]].value == new.part(word)) {
                    Some(entry) => entry,
                    None => {
                        [self.constant(Value::UNSET), self.new_node(new.part(word + 1), entries)]
                    }
                },
            );
        }
        self.object_ending(new, &parts)
    }

    fn is_in_row(&self, table: Sym, key: Sym) -> bool {
        self[table].value.as_table().is_some_and(|it| it.in_row(self[key].value).is_some())
    }

    /// Guards whether a small integer belongs in a table's row, and gives the row.
    fn fix_side(&mut self, table: Sym, key: Sym) -> Sym {
        self.classify(table);
        let row = self.read(table, 4);
        let row = self.as_array(row);
        if !(self[row].is_virtual && self[row].parts.len() == 1
            || self[key].is_constant && self[key].value.small() < 0)
        {
            let (word, length) = (self.small(key), self.length(row));
            let index = self.trace.with(Binary::ShiftRight, word, 2);
            self.guard(Test::Below, index, length, self.is_in_row(table, key));
        }
        row
    }

    /// The address of a key's slot in the row, and what it holds if it is in use.
    fn search_row(&mut self, table: Sym, key: Sym) -> Option<(Var, Option<Sym>)> {
        let content = self[table].value.as_table()?.lookup_at_a_glance(self[key].value)?;
        let row = self.fix_side(table, key);
        let (row, key) = (self.word(row), self.word(key));
        let (first, distance) = (
            self.trace.with(Binary::Add, row, offset(OBJECT, 1).into()),
            self.trace.with(Binary::ShiftLeft, key, 1),
        );
        let slot = self.trace.binary(Binary::Add, first, distance);
        Some((slot, self.content_at(slot, 0, content)))
    }

    /// Guards whether a slot is in use, and gives what it holds.
    fn content_at(&mut self, address: Var, word: usize, content: Option<Value<'h>>) -> Option<Sym> {
        let word = self.trace.load(address, offset(0, word));
        self.expect(word, content.is_none(), Value::UNSET.bits());
        content.map(|content| self.variable(content, word, None))
    }

    fn entries_of(&mut self, table: Sym) -> Sym {
        self.classify(table);
        let entries = self.read(table, 2);
        self.as_array(entries)
    }

    /// Guards which word of a table's entries has a key, or would get it, and says whether it has.
    fn search_table(&mut self, table: Sym, key: Sym) -> Option<(Sym, u16, bool)> {
        let route = self[table]
            .value
            .as_table()
            .filter(|_| self.is_fixed_key(key))?
            .route(self.heap, self[key].value)?;
        let words: Vec<u16> = route
            .map(|entry| u16::try_from(1 + 2 * entry).ok().filter(|it| *it < u16::MAX))
            .collect::<Option<_>>()?;
        let last = *words.last()?;
        let is_there = self[table].value.part(2).part(last.into()) != Value::UNSET;
        // A key that is found in its place is there whatever the others are.
        let checked = Some(if is_there { &words[words.len() - 1..] } else { &words })
            .filter(|it| it.len() <= LONGEST_SEARCH)?;
        self.fix_key(key)?;
        if !is_there && self[key].value.is_small() {
            self.fix_side(table, key);
        }
        let entries = self.entries_of(table);
        if is_there {
            self.require_items(entries, usize::from(last) + 1)
        } else {
            self.fix_length(entries)
        }
        for &word in checked {
            let other = self.read(entries, word);
            self.fix_key(other)?;
        }
        Some((entries, last, is_there))
    }

    /// The address of the entry for a small integer, and what it holds if it is in use.
    fn search_by_number(&mut self, table: Sym, key: Sym) -> Option<(Var, Option<Sym>)> {
        let content = self[table].value.as_table()?.lookup_at_a_glance(self[key].value)?;
        if content.is_none() {
            self.fix_side(table, key);
        }
        let (key, entries) = (self.small(key), self.entries_of(table));
        let (table, length, entries) = (self.word(table), self.length(entries), self.word(entries));
        let trace = &mut self.trace;
        let number = trace.with(Binary::ShiftDown, key, 2);
        let run = trace.with(Binary::ShiftDown, number, RUN_BITS.into());
        let product = trace.with(Binary::Multiply, run, SCATTER as i64);
        let scatter = trace.with(Binary::ShiftDown, product, 32);
        let hash = trace.binary(Binary::Add, number, scatter);
        let (twice, mask) =
            (trace.with(Binary::ShiftLeft, hash, 1), trace.with(Binary::Subtract, length, 1));
        let index = trace.binary(Binary::And, twice, mask);
        let (distance, first) = (
            trace.with(Binary::ShiftLeft, index, 3),
            trace.with(Binary::Add, entries, offset(OBJECT, 1).into()),
        );
        let home = trace.binary(Binary::Add, first, distance);
        let (found, hoped) = (
            trace.load(home, 0),
            if content.is_some() { key } else { trace.word(Value::UNSET.bits()) },
        );
        let entry = trace.unless((Test::Equal, found, hoped, true), home, |trace| {
            trace.push(Op::Call(helpers::entry as *const () as usize, vec![table, key]))
        });
        Some((entry, self.content_at(entry, 1, content)))
    }

    /// Records a `store` that is about to be made, unless the table will grow.
    pub(super) fn store(&mut self, table: Sym, key: Sym, content: Sym) -> Option<()> {
        let is_crowded = self[table].value.as_table()?.is_crowded();
        if self.is_in_row(table, key) {
            let (slot, old) = self.search_row(table, key)?;
            if old.is_none() {
                let count = self.read(table, 3);
                let count = self.recount(count, 1);
                self.write(table, 3, count);
            }
            self.write_at(slot, 0, content);
            return Some(());
        }
        if let Some((entries, word, is_there)) = self.search_table(table, key) {
            if !is_there {
                (!is_crowded).then(|| self.count_new_key(table, entries))?;
                self.write(entries, word, key);
            }
            self.write(entries, word + 1, content);
            return Some(());
        }
        let (entry, old) = self.search_by_number(table, key)?;
        if old.is_none() {
            let entries = self.entries_of(table);
            (!is_crowded).then(|| self.count_new_key(table, entries))?;
            self.write_at(entry, 0, key);
        }
        self.write_at(entry, offset(0, 1), content);
        self.forget(Some(Form::Array), None, None);
        Some(())
    }

    /// Guards that a table has room for one more key, and counts that.
    fn count_new_key(&mut self, table: Sym, entries: Sym) {
        let old = self.read(table, 1);
        let new = self.recount(old, 1);
        if !(self[new].is_constant && self[entries].is_virtual) {
            // The word of the count is four times it, and the length is twice the capacity.
            let (word, length) = (self.word(new), self.length(entries));
            let (needed, room) = (
                self.trace.with(Binary::Multiply, word, 2),
                self.trace.with(Binary::Multiply, length, 3),
            );
            self.guard(Test::LessEqual, needed, room, true);
        }
        self.write(table, 1, new);
    }

    fn recount(&mut self, count: Sym, change: i64) -> Sym {
        let value = Value::count((self[count].value.small() + change) as usize);
        if self[count].is_constant {
            return self.constant(value);
        }
        let old = self.word(count);
        let word = self.trace.with(Binary::Add, old, Value::count(1).bits() as i64 * change);
        self.variable(value, word, Some(Class::Small))
    }
}
