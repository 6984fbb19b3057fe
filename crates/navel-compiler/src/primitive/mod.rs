//! What is known of the primitives. The VM has their code.

mod table;

use navel_runtime::Kind;
use navel_runtime::number::{Arithmetic, Comparison};
pub use table::Primitive;

bitflags::bitflags! {
    /// What an operation may do besides giving a value that depends on its arguments alone.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Effects: u8 {
        const PURE = 0;
        /// Its result is a new thing, which is not equal to any other.
        const MAKES = 1;
        /// It reads what can change.
        const READS = 1 << 1;
        /// It changes something, inside the program or outside.
        const CHANGES = 1 << 2;
        /// It may raise a value or end the run with a fault.
        const RAISES = 1 << 3;
        /// It never returns.
        const ENDS = 1 << 4;
        /// It evaluates thunks in its arguments, and so does whatever they do.
        const FORCES = 1 << 5;
        /// It shows in the trace, if there is one.
        const TRACES = 1 << 6;
        /// It runs other code, and so may do anything.
        const CALLS = 1 << 7 | Self::MAKES.bits() | Self::READS.bits() | Self::CHANGES.bits()
            | Self::RAISES.bits() | Self::FORCES.bits() | Self::TRACES.bits();
    }
}

/// Who can use a primitive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    Public,
    Prelude,
    /// It has no name in Navel.
    Compiler,
}

/// What a call stops on its way out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Handler {
    /// A value that is raised.
    Raises,
    /// A fault.
    Faults,
    /// A value that is raised, or a fault that a handler further out is going to stop.
    Cleanup,
}

impl Handler {
    /// Those that stop a value that is raised.
    pub const OF_RAISES: [Self; 2] = [Self::Raises, Self::Cleanup];
}

struct Declaration {
    call: &'static str,
    meaning: &'static str,
    arity: u8,
    reach: Reach,
    effects: Effects,
}

impl Declaration {
    const fn new(
        call: &'static str,
        meaning: &'static str,
        reach: Reach,
        effects: Effects,
    ) -> Self {
        let (mut arity, mut rest) = (0, call.as_bytes());
        while let [first, others @ ..] = rest {
            (arity, rest) = (arity + (*first == b' ') as u8, others);
        }
        Self { call, meaning, arity, reach, effects }
    }
}

impl Primitive {
    #[inline]
    fn declaration(self) -> &'static Declaration {
        &table::TABLE[self as usize]
    }

    /// The public one that is called this.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|it| it.reach() == Reach::Public && it.name() == name)
    }

    pub fn name(self) -> &'static str {
        self.call().split(' ').next().unwrap_or("")
    }

    /// Its name, and then those of its parameters.
    pub fn call(self) -> &'static str {
        self.declaration().call
    }

    pub fn meaning(self) -> &'static str {
        self.declaration().meaning.trim_start()
    }

    #[inline]
    pub fn arity(self) -> u8 {
        self.declaration().arity
    }

    /// Whether its last parameter stands for any number of arguments.
    pub fn is_variadic(self) -> bool {
        self.call().ends_with('…')
    }

    pub fn reach(self) -> Reach {
        self.declaration().reach
    }

    #[inline]
    pub fn effects(self) -> Effects {
        self.declaration().effects
    }

    #[inline]
    pub fn arithmetic(self) -> Option<Arithmetic> {
        Some(match self {
            Self::Add => Arithmetic::Add,
            Self::Subtract => Arithmetic::Subtract,
            Self::Multiply => Arithmetic::Multiply,
            Self::Divide => Arithmetic::Divide,
            Self::Remainder => Arithmetic::Remainder,
            _ => return None,
        })
    }

    #[inline]
    pub fn comparison(self) -> Option<Comparison> {
        Some(match self {
            Self::Less => Comparison::Less,
            Self::LessEqual => Comparison::LessEqual,
            Self::Greater => Comparison::Greater,
            Self::GreaterEqual => Comparison::GreaterEqual,
            _ => return None,
        })
    }

    /// The kind that it tests for.
    #[inline]
    pub fn kind(self) -> Option<Kind> {
        Some(match self {
            Self::IsInteger => Kind::Integer,
            Self::IsFloat => Kind::Float,
            Self::IsCharacter => Kind::Character,
            Self::IsBoolean => Kind::Boolean,
            Self::IsPair => Kind::Pair,
            Self::IsField => Kind::Field,
            Self::IsFunction => Kind::Function,
            Self::IsRule => Kind::Rule,
            Self::IsCell => Kind::Cell,
            Self::IsArray => Kind::Array,
            Self::IsTable => Kind::Table,
            Self::IsMap => Kind::Map,
            _ => return None,
        })
    }

    /// If it calls its argument, what it stops.
    pub fn handler(self) -> Option<Handler> {
        Some(match self {
            Self::Attempt => Handler::Raises,
            Self::Intercept => Handler::Faults,
            Self::Protect => Handler::Cleanup,
            _ => return None,
        })
    }

    /// Whether it changes a cell, an array or a table, as opposed to something outside the heap.
    pub fn changes_objects(self) -> bool {
        matches!(self, Self::Set | Self::Store | Self::Delete | Self::Fill)
    }

    /// Whether the frames that have led to it are suspended or given up.
    pub fn gives_up_frames(self) -> bool {
        self == Self::Suspend || self.effects().contains(Effects::ENDS)
    }

    /// Whether it notes which of the user's calls has led to it, and so needs every frame.
    pub fn looks_at_callers(self) -> bool {
        use Primitive::*;
        matches!(
            self,
            Reject
                | IsDelimited
                | Warn
                | Token
                | Hidden
                | Keyword
                | OneOf
                | InTurn
                | Between
                | Called
                | Tagged
                | WithLayout
                | Mapped
                | Watched
                | FollowedBy
                | Offering
                | Recover
                | Leaving
                | AnyOf
        )
    }

    /// Whether there is a conditional jump for it.
    pub fn is_test(self) -> bool {
        matches!(self, Self::Equal | Self::HasTag)
            || self.comparison().is_some()
            || self.kind().is_some()
    }
}
