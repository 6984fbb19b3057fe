//! Values in one word, and those that need no more.

use std::marker::PhantomData;

use crate::layout::{CLOSURE, FLOAT, FLOAT_BIAS, OBJECT, PAIR, THUNK};

const CHARACTER: u64 = 0x17;
const GLOBAL: u64 = 0x27;

/// Ties a thing to one visit to one heap. No other lifetime can stand in for `'h`.
pub(crate) type Brand<'h> = PhantomData<*mut &'h ()>;

/// Any Navel value. `==` compares the words, which is identity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Value<'h>(u64, Brand<'h>);

/// The kinds of value that a program can tell apart at a glance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Integer,
    Float,
    Character,
    Boolean,
    Nil,
    /// Any list that is not empty, strings included.
    Pair,
    Field,
    Function,
    Rule,
    Cell,
    Array,
    Table,
    Map,
    /// Not a value that a program can hold.
    Internal,
}

impl<'h> Value<'h> {
    pub const NIL: Self = Self::new(0x007);
    pub const FALSE: Self = Self::new(0x107);
    pub const TRUE: Self = Self::new(0x207);
    /// The content of a global, a `Later` or a slot of a table that has none.
    pub const UNSET: Self = Self::new(0x307);
    pub const ZERO: Self = Self::new(0);

    #[inline(always)]
    const fn new(bits: u64) -> Self {
        Self(bits, PhantomData)
    }

    #[inline(always)]
    pub const fn bits(self) -> u64 {
        self.0
    }

    /// # Safety
    /// The bits must be those of a value, and any object that they point to must be whole and in
    /// the heap `'h`.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub const unsafe fn from_bits(bits: u64) -> Self {
        Self::new(bits)
    }

    /// The value with these bits, if that points nowhere.
    #[inline]
    pub fn from_immediate_bits(bits: i32) -> Option<Self> {
        Self::new(i64::from(bits) as u64).immediate().filter(|_| bits & 0xF != 0xF)
    }

    /// This value for any heap, if it points into none.
    #[inline]
    pub fn immediate<'any>(self) -> Option<Value<'any>> {
        (!self.is_pointer()).then_some(Value::new(self.0))
    }

    #[inline(always)]
    pub fn tag(self) -> u64 {
        self.0 & 7
    }

    #[inline(always)]
    pub fn is_pointer(self) -> bool {
        const POINTERS: u64 = 1 << PAIR | 1 << OBJECT | 1 << CLOSURE | 1 << THUNK;
        POINTERS >> self.tag() & 1 == 1
    }

    #[inline(always)]
    pub fn boolean(truth: bool) -> Self {
        if truth { Self::TRUE } else { Self::FALSE }
    }

    /// An integer that is known to be small, such as a length.
    #[inline(always)]
    pub fn count(number: usize) -> Self {
        Self::new((number as u64) << 2)
    }

    #[inline(always)]
    pub fn try_small(number: i64) -> Option<Self> {
        number.checked_mul(4).map(|bits| Self::new(bits as u64))
    }

    #[inline(always)]
    pub fn is_small(self) -> bool {
        self.0 & 3 == 0
    }

    /// The number in a value that [`is_small`](Self::is_small).
    #[inline(always)]
    pub fn small(self) -> i64 {
        self.0 as i64 >> 2
    }

    #[inline(always)]
    pub fn as_small(self) -> Option<i64> {
        self.is_small().then(|| self.small())
    }

    #[inline(always)]
    pub fn try_float(number: f64) -> Option<Self> {
        let bits = number.to_bits().wrapping_add(FLOAT_BIAS).rotate_left(5);
        (bits & 7 == FLOAT).then_some(Self::new(bits))
    }

    /// The number in a value with the tag [`FLOAT`].
    #[inline(always)]
    pub fn short_float(self) -> f64 {
        f64::from_bits(self.0.rotate_right(5).wrapping_sub(FLOAT_BIAS))
    }

    #[inline(always)]
    pub fn character(code: u32) -> Self {
        Self::new(u64::from(code) << 8 | CHARACTER)
    }

    #[inline(always)]
    pub fn as_character(self) -> Option<u32> {
        (self.0 & 0xFF == CHARACTER).then_some((self.0 >> 8) as u32)
    }

    /// A reference to a global, for a link that looks it up when it is reached.
    #[inline]
    pub fn global(index: u32) -> Self {
        Self::new(u64::from(index) << 8 | GLOBAL)
    }

    #[inline]
    pub fn as_global(self) -> Option<u32> {
        (self.0 & 0xFF == GLOBAL).then_some((self.0 >> 8) as u32)
    }
}
