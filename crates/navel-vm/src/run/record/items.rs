//! What is known of a value, and the guards by which more comes to be known.

use std::ops::{Index, IndexMut};

use navel_native::{Binary, Op, Passage, Test, Unary, Var, Width};
use navel_runtime::Value;
use navel_runtime::layout::{
    CLOSURE, FLOAT, FLOAT_BIAS, Form, Header, OBJECT, PAIR, SPAN_BITS, THUNK, WORD,
};

use super::Recorder;
use crate::code::{NO_FUNCTION, Routine};
use crate::run::helpers;
use crate::traces::field;
use crate::traces::shape::Class;

/// A longer text is not compared by machine code.
const LONGEST_SPELLING: usize = 32;

/// The number of an item.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sym(pub u32);

pub struct Item<'h> {
    /// What it is this time.
    pub value: Value<'h>,
    pub is_constant: bool,
    /// It has been made only for the recorder's sake. All of its parts are known.
    pub is_virtual: bool,
    pub class: Option<Class>,
    /// It is a text, and always has the bytes that it has this time.
    pub is_spelt: bool,
    pub may_be_thunk: bool,
    /// If it is a thunk that has been evaluated, what stands for it.
    pub forced: Option<Sym>,
    pub word: Option<Var>,
    pub float: Option<Var>,
    /// Where it has been put in the passage for exits to find, and whether as a bare float.
    pub slot: Option<(usize, bool)>,
    /// The object that it is a part of, from which it is loaded when it is needed.
    pub origin: Option<(Sym, u16)>,
    /// By the numbers of their words.
    pub parts: Vec<Option<Sym>>,
    /// If it is an array, it has at least this many items.
    pub least_length: usize,
}

impl<'h> Index<Sym> for Recorder<'_, '_, '_, 'h> {
    type Output = Item<'h>;

    fn index(&self, sym: Sym) -> &Item<'h> {
        &self.items[sym.0 as usize]
    }
}

impl<'h> IndexMut<Sym> for Recorder<'_, '_, '_, 'h> {
    fn index_mut(&mut self, sym: Sym) -> &mut Item<'h> {
        &mut self.items[sym.0 as usize]
    }
}

/// Where a word of an object is, from a pointer with this tag.
pub fn offset(tag: u64, word: usize) -> i32 {
    (word * WORD) as i32 - tag as i32
}

impl<'h> Recorder<'_, '_, '_, 'h> {
    /// An item of which nothing is known yet.
    pub(super) fn item(&mut self, value: Value<'h>) -> Sym {
        self.items.push(Item {
            value,
            is_constant: false,
            is_virtual: false,
            class: None,
            is_spelt: false,
            may_be_thunk: false,
            forced: None,
            word: None,
            float: None,
            slot: None,
            origin: None,
            parts: Vec::new(),
            least_length: 0,
        });
        Sym(self.items.len() as u32 - 1)
    }

    pub(super) fn constant(&mut self, value: Value<'h>) -> Sym {
        let sym = self.item(value);
        self[sym].is_constant = true;
        sym
    }

    pub(super) fn variable(&mut self, value: Value<'h>, word: Var, class: Option<Class>) -> Sym {
        let sym = self.item(value);
        (self[sym].word, self[sym].class) = (Some(word), class);
        sym
    }

    pub(super) fn bare_float(&mut self, value: Value<'h>, float: Var) -> Sym {
        let sym = self.item(value);
        (self[sym].float, self[sym].class) = (Some(float), Some(Class::Float));
        sym
    }

    /// The value of a thunk that is known to have been evaluated. Anything else is itself.
    pub(super) fn resolve(&self, sym: Sym) -> Sym {
        self[sym].forced.unwrap_or(sym)
    }

    /// The class that it has this time.
    pub(super) fn class_now(&self, sym: Sym) -> Option<Class> {
        Class::of(self[sym].value, self.vm.code)
    }

    /// The class that it is known to have.
    pub(super) fn class(&self, sym: Sym) -> Option<Class> {
        if self[sym].is_constant { self.class_now(sym) } else { self[sym].class }
    }

    /// Whether two are known to be one word.
    pub(super) fn are_same(&self, a: Sym, b: Sym) -> bool {
        a == b || self[a].is_constant && self[b].is_constant && self[a].value == self[b].value
    }

    pub(super) fn constant_word(&mut self, value: Value<'h>) -> Var {
        if !value.is_pointer() {
            return self.trace.word(value.bits());
        }
        let constants = &mut self.vm.traces.constants;
        let (number, table) =
            (constants.number(value), self.trace.word(constants.all.as_ptr() as usize));
        self.trace.load(table, offset(0, number as usize))
    }

    /// It as a value, which has to be made if it is virtual or a bare float.
    pub(super) fn word(&mut self, sym: Sym) -> Var {
        let sym = self.resolve(sym);
        let word = match self[sym] {
            Item { is_constant: true, value, .. } => return self.constant_word(value),
            Item { word: Some(word), .. } => return word,
            Item { is_virtual: true, .. } => return self.materialise(sym),
            Item { slot: Some((slot, false)), .. } => {
                self.trace.load(self.passage, Passage::offset(slot))
            }
            Item { float: Some(_), .. } | Item { slot: Some(_), .. } => {
                let float = self.float(sym);
                self.box_float(float)
            }
            Item { origin: Some((whole, part)), .. } => self.load_part(whole, part),
            // Only a scout has such items, and its trace is never run.
            _ => self.base,
        };
        *self[sym].word.insert(word)
    }

    pub(super) fn load_part(&mut self, whole: Sym, part: u16) -> Var {
        let (word, tag) = (self.word(whole), self[whole].value.tag());
        if self.class(whole).is_some() || tag == THUNK {
            return self.trace.load(word, offset(tag, part.into()));
        }
        // Ways that have met may have taken the same part of objects with different tags.
        let address = self.trace.with(Binary::And, word, !7);
        self.trace.load(address, offset(0, part.into()))
    }

    /// The test of whether a word has a tag.
    pub(super) fn has_tag(&mut self, word: Var, tag: u64, outcome: bool) -> (Test, Var, Var, bool) {
        (Test::Equal, self.trace.with(Binary::And, word, 7), self.trace.word(tag), outcome)
    }

    fn box_float(&mut self, float: Var) -> Var {
        let bits = self.trace.unary(Unary::Reinterpret, float);
        let biased = self.trace.with(Binary::Add, bits, FLOAT_BIAS as i64);
        let short = self.trace.with(Binary::RotateLeft, biased, 5);
        let (fits, passage) = (self.has_tag(short, FLOAT, true), self.passage);
        self.trace.unless(fits, short, |trace| {
            trace.push(Op::Call(helpers::float as *const () as usize, vec![passage, bits]))
        })
    }

    /// A number, which is a float or a small integer this time, as a bare float.
    pub(super) fn float(&mut self, sym: Sym) -> Var {
        let Item { value, is_constant, float, class, .. } = self[sym];
        if is_constant {
            return self.trace.push(Op::Float(value.as_float().unwrap_or(value.small() as f64)));
        }
        if let Some(float) = float {
            return float;
        }
        if let Some((slot, true)) = self[sym].slot {
            let float =
                self.trace.push(Op::Load(Width::Float, self.passage, Passage::offset(slot)));
            return *self[sym].float.insert(float);
        }
        if value.is_small() {
            let word = self.small(sym);
            let number = self.trace.with(Binary::ShiftRight, word, 2);
            return self.trace.unary(Unary::Convert, number);
        }
        let (word, exit) = (self.word(sym), class.is_none().then(|| self.exit()));
        let rotated = self.trace.with(Binary::RotateLeft, word, 64 - 5);
        let short = self.trace.with(Binary::Subtract, rotated, FLOAT_BIAS as i64);
        let is_short = self.has_tag(word, FLOAT, true);
        let bits = self.trace.unless(is_short, short, |trace| {
            if let Some(exit) = exit {
                let tag = trace.with(Binary::And, word, 7);
                trace.expect(tag, true, OBJECT, exit);
                let form = trace.push(Op::Load(Width::One, word, offset(OBJECT, 0)));
                trace.expect(form, true, Header::new(Form::Float, 0).bits(), exit);
            }
            trace.load(word, offset(OBJECT, 2))
        });
        let float = self.trace.unary(Unary::Reinterpret, bits);
        (self[sym].float, self[sym].class, self[sym].may_be_thunk) =
            (Some(float), Some(Class::Float), false);
        float
    }

    /// The word of what is a small integer this time.
    pub(super) fn small(&mut self, sym: Sym) -> Var {
        self.classify(sym);
        self.word(sym)
    }

    /// Guards that it is the very value that it is this time.
    pub(super) fn promote(&mut self, sym: Sym) {
        if !self[sym].is_constant {
            let (word, wanted) = (self.word(sym), self.constant_word(self[sym].value));
            self.guard(Test::Equal, word, wanted, true);
            (self[sym].is_constant, self[sym].may_be_thunk) = (true, false);
        }
    }

    /// Guards that it has the class that it has this time, whatever function a closure is of.
    pub(super) fn classify(&mut self, sym: Sym) {
        match self.class_now(sym) {
            Some(class) => self.require(sym, class.roughly()),
            None => self.promote(sym),
        }
    }

    /// Guards that it has a class, as it has this time.
    pub(super) fn require(&mut self, sym: Sym, class: Class) {
        let known = self.class(sym);
        if known.is_some_and(|known| known.implies(class)) {
            return;
        }
        if class == Class::Float {
            self.float(sym);
            return;
        }
        let word = self.word(sym);
        let (mask, bits) = match class {
            Class::Small => (3, 0),
            Class::Character => (0xFF, Value::character(0).bits()),
            Class::Pair => (7, PAIR),
            Class::Function | Class::Closure(..) => (7, CLOSURE),
            Class::Float | Class::Object(_) => (7, OBJECT),
        };
        if known.is_none() {
            let low = self.trace.with(Binary::And, word, mask);
            self.expect(low, true, bits);
        }
        match class {
            Class::Object(form) => {
                let first = self.trace.push(Op::Load(Width::One, word, offset(OBJECT, 0)));
                self.expect(first, true, Header::new(form, 0).bits());
            }
            // One function may have many routines.
            Class::Closure(function, captures) => {
                let number = self.trace.load(word, offset(CLOSURE, 1));
                let distance =
                    self.trace.with(Binary::Multiply, number, size_of::<Routine>() as i64 / 4);
                let table = self.trace.load(self.passage, field!(routines));
                let routine = self.trace.binary(Binary::Add, table, distance);
                let own = self.trace.push(Op::Load(
                    Width::Four,
                    routine,
                    std::mem::offset_of!(Routine, function) as i32,
                ));
                self.expect(own, true, function.0.into());
                if function == NO_FUNCTION {
                    let count = self.length(sym);
                    self.expect(count, true, captures.into());
                }
            }
            _ => {}
        }
        (self[sym].class, self[sym].may_be_thunk) = (Some(class), false);
    }

    /// How many items an array has, or captures a closure, as a bare integer.
    pub(super) fn length(&mut self, sym: Sym) -> Var {
        let word = self.word(sym);
        self.trace.push(Op::Load(Width::Four, word, offset(self[sym].value.tag(), 0) + 1))
    }

    /// Whether it is a text whose bytes are known, or could be guarded.
    pub(super) fn can_be_spelt(&self, sym: Sym) -> bool {
        let Item { value, is_constant, is_spelt, .. } = self[sym];
        value
            .as_text()
            .is_some_and(|text| is_constant || is_spelt || text.span.len() <= LONGEST_SPELLING)
    }

    /// Guards that it is a text with the bytes that it has this time, wherever it is from.
    pub(super) fn spell(&mut self, sym: Sym) {
        let Item { value, is_constant: false, is_spelt: false, class, .. } = self[sym] else {
            return;
        };
        let (bytes, word) = (value.as_text().map_or(&[][..], |text| text.bytes()), self.word(sym));
        if class.is_none() {
            let tag = self.trace.with(Binary::And, word, 7);
            self.expect(tag, true, OBJECT);
        }
        let header = self.trace.load(word, offset(OBJECT, 0));
        let form_and_length = self.trace.with(Binary::And, header, (1 << (8 + SPAN_BITS)) - 1);
        self.expect(form_and_length, true, Header::new(Form::Text, bytes.len() as u64).bits());
        let start = self.trace.with(Binary::ShiftDown, header, (8 + SPAN_BITS).into());
        let buffer = self.trace.load(word, offset(OBJECT, 1));
        let text = self.trace.binary(Binary::Add, buffer, start);
        let (width, size) = match bytes.len() {
            1 => (Width::One, 1),
            2..4 => (Width::Two, 2),
            4..8 => (Width::Four, 4),
            _ => (Width::Eight, 8),
        };
        // The last piece overlaps the one before, so as not to read past the end.
        for at in (0..bytes.len()).step_by(size).map(|at| at.min(bytes.len() - size)) {
            let piece = self.trace.push(Op::Load(width, text, offset(OBJECT, 2) + at as i32));
            self.expect(
                piece,
                true,
                bytes[at..at + size].iter().rfold(0, |sum, &byte| sum << 8 | u64::from(byte)),
            );
        }
        let item = &mut self[sym];
        (item.class, item.is_spelt, item.may_be_thunk) =
            (Some(Class::Object(Form::Text)), true, false);
    }

    /// The value of a half of a pair, which is not delayed this time.
    pub(super) fn settle(&mut self, half: Sym, is_checked: bool) -> Sym {
        let half = self.resolve(half);
        if !self[half].may_be_thunk {
            return half;
        }
        let (word, exit) = (self.word(half), is_checked.then(|| self.exit()));
        let is_plain = self.has_tag(word, THUNK, false);
        let word = self.trace.unless(is_plain, word, |trace| {
            if let Some(exit) = exit {
                let header = trace.load(word, offset(THUNK, 0));
                trace.expect(header, true, Header::new(Form::Forced, 0).bits(), exit);
            }
            trace.load(word, offset(THUNK, 1))
        });
        let settled = self.variable(self[half].value.settled().unwrap_or(Value::UNSET), word, None);
        *self[half].forced.insert(settled)
    }
}
