//! A heap together with its roots, after the design of the gc-arena crate.

#![allow(unsafe_code)]

use navel_core::Limits;

use crate::heap::{Heap, Space, Trace, Tracer};
use crate::meter::Meter;
use crate::value::Value;

/// Names the type of an arena's roots, for whichever lifetime it is entered with.
pub trait Roots: 'static {
    type At<'h>: Trace<'h>;
}

/// Roots that are just a list.
pub struct Values;

impl Roots for Values {
    type At<'h> = Vec<Value<'h>>;
}

// SAFETY: it keeps all that it holds.
unsafe impl<'h> Trace<'h> for Vec<Value<'h>> {
    fn trace(&mut self, tracer: &mut Tracer<'h>) -> usize {
        self.iter_mut().for_each(|root| tracer.keep(root));
        size_of_val(&self[..])
    }
}

pub struct Arena<R: Roots> {
    /// The lifetime is a stand-in, which nothing outside this file sees. They are dropped first.
    roots: R::At<'static>,
    space: Box<Space>,
}

impl<R: Roots> Arena<R> {
    pub fn new(roots: impl for<'h> FnOnce(Heap<'h>) -> R::At<'h>) -> Self {
        let space = Box::new(Space::new());
        // SAFETY: as in `enter`. The roots cannot keep the borrow, as `Trace` forbids that.
        let roots = roots(unsafe { Heap::new(&*std::ptr::from_ref(&*space)) });
        Self { roots, space }
    }

    /// Works on the heap. No value can leave but among the roots.
    #[inline]
    pub fn enter<T>(&mut self, work: impl for<'h> FnOnce(Heap<'h>, &mut R::At<'h>) -> T) -> T {
        // SAFETY: `work` must do for any lifetime, so it cannot tell that this one is 'static. It
        // can neither mix it with another heap's, nor return anything that has it.
        work(unsafe { Heap::new(&*std::ptr::from_ref(&*self.space)) }, &mut self.roots)
    }

    /// Looks at the roots.
    pub fn inspect<T>(&self, look: impl for<'h> FnOnce(&R::At<'h>) -> T) -> T {
        look(&self.roots)
    }

    /// Frees what the roots do not lead to; all of it if `fully`. Gives the bytes that it is known
    /// to take to go on.
    pub fn collect(&mut self, fully: bool) -> usize {
        /// A heap that is half moved must never be seen.
        struct AbortOnPanic;
        impl Drop for AbortOnPanic {
            fn drop(&mut self) {
                std::process::abort()
            }
        }
        let guard = AbortOnPanic;
        // SAFETY: outside `enter`, only the roots hold values.
        let needed = unsafe { self.space.collect(&mut self.roots, fully) };
        std::mem::forget(guard);
        needed
    }

    /// Bounds all work from now on, counting afresh.
    pub fn limit(&mut self, limits: Limits) {
        self.space.meter = Meter::new(limits);
    }

    /// To shake out faults: from the next collection, asks for one after every allocation, until
    /// that has cost as much as this many collections of a small heap.
    pub fn stress(&mut self, collections: usize) {
        self.space.stress = collections;
    }
}
