//! Making objects, or not making them, and reading and writing their words.

use navel_native::{Binary, Op, Test, Var};
use navel_runtime::Value;
use navel_runtime::layout::{FLOAT, Form, PAIR, THUNK, WORD};

use super::Recorder;
use super::items::{Item, Sym, offset};
use crate::run::helpers;
use crate::traces::field;
use crate::traces::shape::Class;

const MOST_REMEMBERED: usize = 64;

impl<'h> Recorder<'_, '_, '_, 'h> {
    /// A new object, with the words that follow any header.
    pub(super) fn virtual_object(
        &mut self,
        value: Value<'h>,
        parts: impl IntoIterator<Item = Sym>,
    ) -> Sym {
        let sym = self.item(value);
        let header = value.raw_header().map(|_| None);
        let (class, item) = (self.class_now(sym), &mut self[sym]);
        item.parts = header.into_iter().chain(parts.into_iter().map(Some)).collect();
        (item.is_virtual, item.class, item.may_be_thunk) = (true, class, value.tag() == THUNK);
        debug_assert_eq!(item.parts.len(), value.part_numbers().end);
        sym
    }

    /// A new object whose last words are `parts`, and whose others are the same every time.
    pub(super) fn object_ending(&mut self, value: Value<'h>, parts: &[Sym]) -> Sym {
        let numbers = value.part_numbers();
        let first = Vec::from_iter(
            (numbers.start..numbers.end - parts.len()).map(|it| self.constant(value.part(it))),
        );
        self.virtual_object(value, first.into_iter().chain(parts.iter().copied()))
    }

    /// The virtual objects that these lead to, themselves included.
    pub(super) fn virtuals(&self, roots: impl IntoIterator<Item = Sym>) -> Vec<Sym> {
        let (mut pending, mut seen, mut found) =
            (Vec::from_iter(roots), rustc_hash::FxHashSet::default(), Vec::new());
        while let Some(sym) = pending.pop().map(|sym| self.resolve(sym)) {
            if self[sym].is_virtual && seen.insert(sym) {
                found.push(sym);
                pending.extend(self[sym].parts.iter().flatten());
            }
        }
        found
    }

    /// Makes a virtual object for real, with all that it leads to, in one stretch of the heap.
    pub(super) fn materialise(&mut self, sym: Sym) -> Var {
        let all = self.virtuals([sym]);
        let words: usize = all.iter().map(|&one| self[one].parts.len()).sum();
        let (start, mut used) = (self.allocate(words), 0);
        for &one in &all {
            let word = self.trace.with(
                Binary::Add,
                start,
                (used * WORD) as i64 + self[one].value.tag() as i64,
            );
            (self[one].word, self[one].is_virtual) = (Some(word), false);
            used += self[one].parts.len();
        }
        used = 0;
        for &one in &all {
            let Item { value, ref parts, .. } = self[one];
            let parts = parts.clone();
            self[one].least_length = parts.len() - 1;
            for (number, part) in parts.into_iter().enumerate() {
                let word = match part {
                    Some(part) => self.word(part),
                    None => self.trace.word(value.raw_header().map_or(0, |header| header.bits())),
                };
                self.trace.store(start, offset(0, used), word);
                used += 1;
                if let (Some(part), Some(Form::Cell | Form::Later | Form::Array | Form::Table)) =
                    (part, value.form())
                {
                    self.remember(one, number as u16, part);
                }
            }
        }
        self.word(sym)
    }

    fn allocate(&mut self, words: usize) -> Var {
        let ([next, end], bytes, passage) =
            (self.heap.cursor(), (words * WORD) as i64, self.passage);
        let cursor = self.trace.word(next);
        let start = self.trace.load(cursor, 0);
        let wanted = self.trace.with(Binary::Add, start, bytes);
        let end = self.trace.load(cursor, end.wrapping_sub(next) as i32);
        let start = self.trace.unless((Test::Below, end, wanted, false), start, |trace| {
            let words = trace.word(words);
            trace.push(Op::Call(helpers::reserve as *const () as usize, vec![passage, words]))
        });
        let after = self.trace.with(Binary::Add, start, bytes);
        self.trace.store(cursor, 0, after);
        start
    }

    /// A word that never changes, of an object that is known to have it. It may be a thunk.
    pub(super) fn part(&mut self, whole: Sym, number: u16) -> Sym {
        let Item { value, is_constant, is_virtual, .. } = self[whole];
        let index = usize::from(number);
        let known = self[whole].parts.get(index).copied().flatten();
        if let Some(part) = known.filter(|_| is_virtual || !is_constant) {
            return self.resolve(part);
        }
        if let Some(settled) = value.part(index).settled().filter(|_| is_constant) {
            return self.constant(settled);
        }
        let part = known.unwrap_or_else(|| self.item(value.part(index)));
        if known.is_none() {
            self[part].may_be_thunk = value.tag() == PAIR;
            // A thunk loses its captures once it has been evaluated.
            match value.tag() {
                THUNK => self[part].word = Some(self.load_part(whole, number)),
                _ => self[part].origin = Some((whole, number)),
            }
            let parts = &mut self[whole].parts;
            parts.resize(parts.len().max(index + 1), None);
            parts[index] = Some(part);
        }
        self.resolve(part)
    }

    /// A half of what is a pair this time, and has that half evaluated.
    pub(super) fn half(&mut self, pair: Sym, number: u16) -> Sym {
        self.classify(pair);
        let half = self.part(pair, number);
        self.settle(half, true)
    }

    /// A word that can change, of an object that is known to have it.
    pub(super) fn read(&mut self, whole: Sym, number: u16) -> Sym {
        if self[whole].is_virtual {
            return self.part(whole, number);
        }
        if let Some(known) =
            self.memory.iter().rfind(|it| it.1 == number && self.are_same(it.0, whole))
        {
            return known.2;
        }
        let word = self.load_part(whole, number);
        let content = self.variable(self[whole].value.part(number.into()), word, None);
        self.remember(whole, number, content);
        content
    }

    fn remember(&mut self, whole: Sym, number: u16, content: Sym) {
        if self.memory.len() == MOST_REMEMBERED {
            self.memory.remove(0);
        }
        self.memory.push((whole, number, content));
    }

    /// Forgets what is known of the objects of one form: of all their words, or of one.
    pub(super) fn forget(&mut self, form: Option<Form>, whole: Option<Sym>, number: Option<u16>) {
        let mut memory = std::mem::take(&mut self.memory);
        memory.retain(|&(other, its_number, _)| {
            let is_another = |whole: Sym| {
                self[whole].is_constant && self[other].is_constant && !self.are_same(whole, other)
            };
            self[other].value.form() != form
                || number.is_some_and(|it| it != its_number)
                || whole.is_some_and(is_another)
        });
        self.memory = memory;
    }

    pub(super) fn write(&mut self, whole: Sym, number: u16, content: Sym) {
        if self[whole].is_virtual {
            return self[whole].parts[usize::from(number)] = Some(content);
        }
        let (address, value) = (self.word(whole), self[whole].value);
        self.write_at(address, offset(value.tag(), number.into()), content);
        self.forget(value.form(), Some(whole), Some(number));
        self.remember(whole, number, content);
    }

    /// Writes a word of an object that may be old.
    pub(super) fn write_at(&mut self, address: Var, distance: i32, content: Sym) {
        let (word, passage) = (self.word(content), self.passage);
        self.trace.store(address, distance, word);
        let is_harmless = match self.class(content) {
            Some(Class::Small | Class::Character) => return,
            _ if self[content].is_constant && !self[content].value.is_pointer() => return,
            Some(Class::Float) => self.has_tag(word, FLOAT, true),
            _ => {
                let start = self.trace.load(passage, field!(old_start));
                let (into_old, bytes) = (
                    self.trace.binary(Binary::Subtract, address, start),
                    self.trace.load(passage, field!(old_bytes)),
                );
                (Test::Below, into_old, bytes, false)
            }
        };
        self.trace.unless(is_harmless, passage, |trace| {
            let slot = trace.with(Binary::Add, address, distance.into());
            trace.push(Op::Call(helpers::note_change as *const () as usize, vec![passage, slot]));
            passage
        });
    }

    /// Guards that what is an array this time has at least so many items.
    pub(super) fn require_items(&mut self, array: Sym, count: usize) {
        self.classify(array);
        let Item { is_constant, is_virtual, least_length, .. } = self[array];
        if !is_constant && !is_virtual && least_length < count {
            let (length, wanted) = (self.length(array), self.trace.word(count));
            self.guard(Test::Below, length, wanted, false);
            self[array].least_length = count;
        }
    }

    /// Guards that an array has just the items that it has this time.
    pub(super) fn fix_length(&mut self, array: Sym) {
        let Item { value, is_constant, is_virtual, .. } = self[array];
        if !is_constant && !is_virtual {
            let (length, count) = (self.length(array), value.part_numbers().len());
            self.expect(length, true, count as u64);
            self[array].least_length = count;
        }
    }

    /// Guards the tag of what is a field this time.
    pub(super) fn fix_tag(&mut self, field: Sym) {
        self.classify(field);
        let tag = self.part(field, 2);
        self.promote(tag);
    }
}
