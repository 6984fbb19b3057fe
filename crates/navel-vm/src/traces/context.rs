//! What machine code reads and writes besides the heap and the stack.

use navel_native::Passage;

pub const MOST_ARGUMENTS: usize = 16;

/// The numbers that are no station's. A trace's first frame has returned, has given its thunk a value,
/// or has raised one.
pub const RETURNED: u64 = u64::MAX;
pub const UPDATED: u64 = u64::MAX - 1;
pub const RAISED: u64 = u64::MAX - 2;

#[repr(C)]
pub struct Context {
    /// Calls until the next check; it goes below zero to ask for one.
    pub fuel: i64,
    /// The highest base at which a frame has room.
    pub limit: usize,
    pub old_start: usize,
    pub old_bytes: usize,
    /// The addresses of the routines, and of the code for returning and raising to each point.
    pub routines: usize,
    pub continuations: usize,
    /// The address of the code that leaves.
    pub leaving: usize,
    /// The interpreter that has entered machine code.
    pub interpreter: *mut (),
    /// What `fuel` would be if no call had been made since the last check.
    pub granted: i64,
    /// The primitives that have been called since then.
    pub primitives: u32,
    /// For making guards fail at random.
    pub random: u64,
    pub arguments: [u64; MOST_ARGUMENTS],
    pub passage: Passage,
}

impl Context {
    pub fn new() -> Box<Self> {
        Box::new(Self {
            fuel: 0,
            limit: 0,
            old_start: 0,
            old_bytes: 0,
            routines: 0,
            continuations: 0,
            leaving: 0,
            interpreter: std::ptr::null_mut(),
            granted: 0,
            primitives: 0,
            random: 1,
            arguments: [0; _],
            passage: Passage { base: 0, number: 0, values: [0; _] },
        })
    }

    /// The calls since the last check.
    pub fn used(&self) -> i64 {
        self.granted - self.fuel
    }

    /// Makes machine code leave at its next check.
    pub fn stop_soon(&mut self) {
        if self.fuel >= 0 {
            self.granted -= self.fuel + 1;
            self.fuel = -1;
        }
    }
}

/// The offset of a field of the context from its passage, whose address a trace has.
macro_rules! field {
    ($name:ident) => {
        std::mem::offset_of!($crate::traces::Context, $name) as i32
            - std::mem::offset_of!($crate::traces::Context, passage) as i32
    };
}
pub(crate) use field;
