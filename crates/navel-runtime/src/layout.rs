//! How values lie in memory.
//!
//! | low bits | value |
//! |---|---|
//! | `00` | a 62-bit integer |
//! | `001` | a pair: two words with no header |
//! | `010` | a float, after Melançon, Feeley and Serrano, "Float self-tagging" |
//! | `011` | any other object |
//! | `101` | a closure: header, the number of its routine, captured values |
//! | `110` | a thunk, laid out as a closure. Only pairs, globals and links hold thunks |
//! | `0111` | `()`, a boolean, a character, or a mark of the VM's own |
//! | `1111` | not a value: the header of an object |

use std::ops::Range;

pub const WORD: usize = size_of::<u64>();

pub const PAIR: u64 = 1;
pub const FLOAT: u64 = 2;
pub const OBJECT: u64 = 3;
pub const CLOSURE: u64 = 5;
pub const THUNK: u64 = 6;
pub const IMMEDIATE: u64 = 7;

/// Moves the exponents of zero, of infinity and of 1e-19 to 1e19 on to the float tag.
pub const FLOAT_BIAS: u64 = (1 + 2 * FLOAT) << 58;
/// A text's length takes this many bits of its payload, and its start the rest.
pub const SPAN_BITS: u32 = 28;

/// The longest string, in bytes.
pub const MAX_TEXT: usize = (1 << SPAN_BITS) - 1;

/// What an object is. The comments give the header's payload, then the words after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Form {
    /// The new address. Only the collector sees these.
    Moved,
    /// Start and length, which is never 0; buffer.
    Text,
    /// Length; origin; raw bytes.
    Buffer,
    /// Start and length; buffer or `()`, tag, content.
    Field,
    /// Number of captures, and a count above it; routine, captures. Thunks too.
    Closure,
    /// Nothing; the value of a thunk.
    Forced,
    /// The rule's number.
    Rule,
    /// The number of something outside the heap, which is in use while this is.
    Pin,
    /// Length; sign; raw bytes, least first.
    Big,
    /// Length; nothing; the raw bytes of a float that does not fit a word.
    Float,
    /// 1; content.
    Cell,
    /// 1; the value of a `let` name that is used before it is bound. Set once.
    Later,
    /// Length; items.
    Array,
    /// 4; count, array of keys and values; count, array of values.
    Table,
    /// 2; count, root node.
    Map,
}

impl Form {
    /// Whether the words after the second are bytes and not values.
    #[inline]
    pub fn is_raw(self) -> bool {
        matches!(self, Self::Buffer | Self::Big | Self::Float)
    }
}

/// The first word of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header(pub(crate) u64);

impl Header {
    #[inline]
    pub const fn new(form: Form, payload: u64) -> Self {
        Self(payload << 8 | (form as u64) << 4 | 0xF)
    }

    #[inline]
    pub(crate) fn with_span(form: Form, span: Range<u32>) -> Self {
        Self::new(form, u64::from(span.start) << SPAN_BITS | u64::from(span.end - span.start))
    }

    /// The header that this word of the heap is, if it is not a value.
    #[inline(always)]
    pub(crate) fn of_word(word: u64) -> Option<Self> {
        (word & 0xF == 0xF).then_some(Self(word))
    }

    #[inline]
    pub const fn bits(self) -> u64 {
        self.0
    }

    #[inline(always)]
    #[allow(unsafe_code)]
    pub(crate) fn form(self) -> Form {
        // SAFETY: a header is made only by `new`, from a `Form`.
        unsafe { std::mem::transmute(self.0 as u8 >> 4) }
    }

    #[inline(always)]
    pub(crate) fn is(self, form: Form) -> bool {
        self.0 as u8 == Self::new(form, 0).0 as u8
    }

    #[inline(always)]
    pub(crate) fn payload(self) -> u64 {
        self.0 >> 8
    }

    #[inline(always)]
    pub(crate) fn length(self) -> usize {
        self.payload() as u32 as usize
    }

    #[inline]
    pub(crate) fn span(self) -> Range<usize> {
        let start = (self.payload() >> SPAN_BITS) as usize;
        start..start + (self.payload() as usize & MAX_TEXT)
    }

    /// The size of the object in words.
    #[inline(always)]
    pub(crate) fn size(self) -> usize {
        match self.form() {
            Form::Moved | Form::Rule | Form::Pin => 1,
            Form::Text | Form::Forced => 2,
            Form::Field => 4,
            Form::Closure => 2 + self.length(),
            Form::Buffer | Form::Big | Form::Float => 2 + self.length().div_ceil(WORD),
            Form::Cell | Form::Later | Form::Array | Form::Table | Form::Map => 1 + self.length(),
        }
    }
}
