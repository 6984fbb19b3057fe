//! A primitive's view of its call.

use dashu_int::IBig;
use navel_compiler::ir::SiteId;
use navel_compiler::{Primitive, Reach};
use navel_runtime::print::misfit;
use navel_runtime::{Heap, Number, Slice, Value, list, string};

use crate::code::Store;
use crate::job::Job;
use crate::parsing::{Locator, Parsing};
use crate::program::Program;
use crate::stack::Stack;
use crate::stop::{Outcome, Stop};

pub struct Call<'a, 'j, 'h> {
    pub primitive: Primitive,
    pub arguments: &'a [Value<'h>],
    pub heap: Heap<'h>,
    pub program: &'a mut Program<'h>,
    pub parsing: &'a mut Parsing<'h>,
    pub job: &'a mut Job<'j>,
    /// Only to say where the call is.
    pub stack: &'a Stack<'h>,
    pub code: &'a Store<'h>,
}

impl<'h> Call<'_, '_, 'h> {
    /// The places of this call and of those that led to it.
    pub(super) fn sites(&self) -> impl Iterator<Item = SiteId> {
        self.stack.sites(self.code)
    }

    /// The place of this call itself.
    pub(super) fn site(&self) -> SiteId {
        self.code.point(self.stack.at).place.site
    }

    pub(super) fn locator(&self) -> Locator<'_, 'h> {
        self.parsing.locator(&self.program.sources)
    }

    /// The fault of an argument that is not what is `needed`.
    #[cold]
    pub(super) fn needs(&self, index: usize, needed: &str) -> Stop<'h> {
        let what = match self.primitive.reach() {
            Reach::Prelude => "this".into(),
            _ => format!("`{}`", self.primitive.name()),
        };
        misfit(self.heap, &what, needed, self.arguments[index]).into()
    }

    #[inline]
    pub(super) fn get<T>(
        &self,
        index: usize,
        needed: &str,
        read: impl FnOnce(Value<'h>) -> Option<T>,
    ) -> Outcome<'h, T> {
        read(self.arguments[index]).ok_or_else(|| self.needs(index, needed))
    }

    pub(super) fn small(&self, index: usize) -> Outcome<'h, i64> {
        self.get(index, "an integer", Value::as_small)
    }

    pub(super) fn count(&self, index: usize) -> Outcome<'h, usize> {
        self.get(index, "a count, from 0", |count| count.as_small()?.try_into().ok())
    }

    pub(super) fn number(&self, index: usize) -> Outcome<'h, Number> {
        self.get(index, "a number", Number::of)
    }

    pub(super) fn integer(&self, index: usize) -> Outcome<'h, IBig> {
        let read =
            |value| if let Number::Integer(it) = Number::of(value)? { Some(it) } else { None };
        self.get(index, "an integer", read)
    }

    /// A string; a character is taken as a string of one.
    #[inline]
    pub(super) fn slice(&self, index: usize) -> Outcome<'h, Slice<'h>> {
        let text = string::widened(self.heap, self.arguments[index]);
        string::slice(self.heap, text)?.ok_or_else(|| self.needs(index, "a string"))
    }

    #[inline]
    pub(super) fn bytes(&self, index: usize) -> Outcome<'h, &'h [u8]> {
        if self.arguments[index] == Value::NIL { Ok(&[]) } else { Ok(self.slice(index)?.bytes()) }
    }

    pub(super) fn string(&self, index: usize) -> Outcome<'h, String> {
        Ok(String::from_utf8_lossy(self.bytes(index)?).into_owned())
    }

    pub(super) fn items(&self, index: usize) -> Outcome<'h, Vec<Value<'h>>> {
        list::items(self.heap, self.arguments[index])?.ok_or_else(|| self.needs(index, "a list"))
    }

    /// A new string.
    pub(super) fn text(&self, bytes: impl AsRef<[u8]>) -> Outcome<'h> {
        Ok(self.heap.text(bytes.as_ref())?)
    }
}
