//! A straight line of operations, which is left at the first guard that fails.
//!
//! Traces jump to one another and never call, so they need no native stack. Each is given the
//! [`Passage`], a *base* address, and a number. Values go from one to the next in the passage.

/// How traces talk to one another and to Rust.
#[repr(C)]
pub struct Passage {
    /// What the last trace gave to the code that leaves.
    pub base: usize,
    pub number: u64,
    pub values: [u64; Self::ROOM],
}

impl Passage {
    pub const ROOM: usize = 1024;

    /// How far the value with this number is from the start.
    pub const fn offset(number: usize) -> i32 {
        (std::mem::offset_of!(Self, values) + number * size_of::<u64>()) as i32
    }
}

/// The result of the operation with this index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Var(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ExitId(pub u32);

/// How many bytes are loaded. The rest of the word is zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    One,
    Two,
    Four,
    Eight,
    /// Eight, as a float.
    Float,
}

/// On two words or, for the first four, two floats. Words wrap, and are signed but for `ShiftDown`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftDown,
    RotateLeft,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    /// The bits of a float, or the float with these bits.
    Reinterpret,
    /// The float nearest to a word, or the word next toward zero from a float.
    Convert,
    SquareRoot,
}

/// Of two words or two floats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    Equal,
    Less,
    LessEqual,
    /// As `Less`, with no sign.
    Below,
}

#[derive(Clone, Debug)]
pub enum Op {
    Word(i64),
    Float(f64),
    /// The address of the passage.
    Passage,
    Base,
    Input(usize),
    Load(Width, Var, i32),
    /// An address, an offset, and a word or a float.
    Store(Var, i32, Var),
    Unary(Unary, Var),
    Binary(Binary, Var, Var),
    /// A sum, difference or product of words, which exits if it does not fit one.
    Checked(Binary, Var, Var, ExitId),
    /// Exits unless the test comes out as the boolean says.
    Guard(Test, Var, Var, bool, ExitId),
    /// Of the C function at this address, from words to a word.
    Call(usize, Vec<Var>),
    /// Starts a detour, which is seldom taken. If the test comes out as the boolean says, all up to
    /// the matching `Rejoin` is skipped, and that gives the last operand.
    Unless(Test, Var, Var, bool, Var),
    /// Ends a detour. Nothing else that was made in it can be used afterwards.
    Rejoin(Var),
}

/// A jump to the code whose address is in a cell, and so can be changed.
#[derive(Clone, Debug)]
pub struct Exit {
    pub cell: usize,
    pub number: u64,
    pub base: Var,
    pub values: Vec<Var>,
}

#[derive(Clone, Debug)]
pub enum End {
    Exit(ExitId),
    /// Starts again, with this base and these inputs.
    Again(Var, Vec<Var>),
    /// Jumps to `code` with one value.
    Through {
        code: Var,
        number: u64,
        base: Var,
        value: Var,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// For each value that it takes from the passage, whether that is a float.
    pub inputs: Vec<bool>,
    pub ops: Vec<Op>,
    pub exits: Vec<Exit>,
}

impl Trace {
    pub fn push(&mut self, op: Op) -> Var {
        self.ops.push(op);
        Var(self.ops.len() as u32 - 1)
    }

    pub fn word(&mut self, word: impl TryInto<u64>) -> Var {
        let word = word.try_into().unwrap_or_else(|_| unreachable!("a negative word is an `Op`"));
        self.push(Op::Word(word as i64))
    }

    pub fn load(&mut self, address: Var, offset: i32) -> Var {
        self.push(Op::Load(Width::Eight, address, offset))
    }

    pub fn store(&mut self, address: Var, offset: i32, word: Var) {
        self.push(Op::Store(address, offset, word));
    }

    pub fn unary(&mut self, operation: Unary, operand: Var) -> Var {
        self.push(Op::Unary(operation, operand))
    }

    pub fn binary(&mut self, operation: Binary, left: Var, right: Var) -> Var {
        self.push(Op::Binary(operation, left, right))
    }

    /// As `binary`, with a constant on the right.
    pub fn with(&mut self, operation: Binary, left: Var, right: i64) -> Var {
        let right = self.push(Op::Word(right));
        self.binary(operation, left, right)
    }

    /// Exits unless `word` is `wanted`, or with `is` false, if it is.
    pub fn expect(&mut self, word: Var, is: bool, wanted: u64, exit: ExitId) {
        let wanted = self.word(wanted);
        self.push(Op::Guard(Test::Equal, word, wanted, is, exit));
    }

    /// `usual` if the test comes out as expected, and otherwise what `detour` gives.
    pub fn unless(
        &mut self,
        (test, left, right, expected): (Test, Var, Var, bool),
        usual: Var,
        detour: impl FnOnce(&mut Self) -> Var,
    ) -> Var {
        self.push(Op::Unless(test, left, right, expected, usual));
        let unusual = detour(self);
        self.push(Op::Rejoin(unusual))
    }
}
