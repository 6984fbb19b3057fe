//! The plugin interface, through which every tool sees a language.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::engine::Outline;
use crate::{Diagnostic, Failure, FailureKind, Host, Location, Permissions, Source, Tree};

/// Rules paired with semantic functions.
///
/// A folder of Navel implements this by way of `navel-workbench`. A Rust type needs only a name,
/// its [`Rules`](crate::Rules), and [`run`](Self::run).
pub trait Language {
    /// What the language is called.
    fn name(&self) -> &str;

    /// Its grammar.
    fn syntax(&mut self) -> &mut dyn Syntax;

    /// Runs a program, and gives its exit status.
    fn run(
        &mut self,
        program: &Source,
        options: &RunOptions,
        host: &mut dyn Host,
    ) -> Result<u8, Failure>;

    /// Parses a program and makes any further static checks. It has no effects.
    fn check(&mut self, program: &Source, options: &ParseOptions) -> Result<Parse, Failure> {
        self.syntax().parse(program, options)
    }

    /// Runs one entry at a prompt, in the state that the earlier entries left.
    fn respond(&mut self, entry: &Source, host: &mut dyn Host) -> Result<Response, Failure> {
        if self.syntax().parse(entry, &ParseOptions::default())?.is_unfinished {
            return Ok(Response::Unfinished);
        }
        self.run(entry, &RunOptions::default(), host).map(|_| Response::Done)
    }

    /// For a language that reads its own commands as it goes, as a shell does: runs those on
    /// standard input, with a prompt if `interactive`. Other languages give `None`.
    fn run_input(
        &mut self,
        interactive: bool,
        options: &RunOptions,
        host: &mut dyn Host,
    ) -> Option<Result<u8, Failure>> {
        let _ = (interactive, options, host);
        None
    }

    /// What its programs need to reach.
    fn permissions(&self) -> Permissions {
        Permissions::NONE
    }

    /// Bounds all further work, counting from now. A language that cannot do so ignores this.
    fn limit(&mut self, limits: Limits) {
        let _ = limits;
    }
}

/// What the tools can do with a grammar. It is implemented by [`Rules`](crate::Rules) and by
/// definitions in Navel, and is not meant to be implemented elsewhere.
pub trait Syntax {
    /// Parses a whole program. A syntax error is a [`Parse`] with diagnostics, not a failure.
    fn parse(&mut self, program: &Source, options: &ParseOptions) -> Result<Parse, Failure>;

    /// The keywords, symbols and names in scope that could come after `start`.
    fn completions(&mut self, start: &Source) -> Result<Completions, Failure>;

    /// A random text of about `size` tokens, or `None` if this seed led nowhere. Ordered choice
    /// and static checks may yet reject the text.
    fn generate(&mut self, seed: u64, size: usize) -> Result<Option<Vec<u8>>, Failure>;

    /// The rules that exist before any text is read.
    #[doc(hidden)]
    fn outline(&mut self) -> Result<Outline, Failure>;
}

/// What a parse should produce besides its messages.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ParseOptions {
    /// The rule to start from, in place of the language's own.
    pub rule: Option<String>,
    /// Fill in [`Parse::tree`] and [`Parse::references`].
    pub tree: bool,
    /// Fill in [`Parse::attempts`].
    pub trace: bool,
    /// Fill in [`Parse::annotations`].
    pub annotations: bool,
}

impl ParseOptions {
    /// Asks for the tree.
    pub fn with_tree() -> Self {
        Self { tree: true, ..Self::default() }
    }
}

/// The result of parsing or checking a program.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Parse {
    /// The tree, if it was asked for and any errors could be skipped.
    pub tree: Option<Tree>,
    /// Errors and warnings, in the order of the text.
    pub diagnostics: Vec<Diagnostic>,
    /// Each use of a name, with its declaration.
    pub references: Vec<(Location, Location)>,
    /// What the static checks have to say of parts of the program, such as their types.
    pub annotations: Vec<(Location, String)>,
    /// The first tries at named rules.
    pub attempts: Vec<Attempt>,
    /// The first error is only that the text ends too soon.
    pub is_unfinished: bool,
}

impl Parse {
    /// Whether there are no errors.
    pub fn is_valid(&self) -> bool {
        !self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// The tree of a valid program, or its rejection.
    pub fn into_tree(self) -> Result<Tree, Failure> {
        let valid = self.is_valid();
        self.tree.filter(|_| valid).ok_or(Failure::new(FailureKind::Rejected, self.diagnostics))
    }
}

/// One try at a named rule.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Attempt {
    /// The rule's name.
    pub rule: String,
    /// How many named rules were in progress.
    pub depth: usize,
    /// What it matched, or where it was tried.
    pub location: Location,
    /// Whether it matched.
    pub matched: bool,
}

/// What could come next.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Completions {
    /// Keywords and symbols.
    pub literals: Vec<String>,
    /// Names that suit the context.
    pub names: Vec<String>,
}

/// How to run a program.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// The program's arguments.
    pub arguments: Vec<Vec<u8>>,
    /// Send each step to [`Host::trace`].
    pub trace: bool,
}

/// What became of an entry at a prompt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Response {
    /// It ran.
    Done,
    /// It needs more lines, and nothing has run.
    Unfinished,
    /// It ended the session, with this status.
    Exit(u8),
}

/// Bounds on a run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Limits {
    /// Calls, and steps of the matcher.
    pub steps: Option<u64>,
    /// Bytes; there is a default.
    pub memory: Option<usize>,
    /// Time by the clock.
    pub time: Option<Duration>,
    /// A flag that stops the run when it is set, and is then cleared.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// When the time began, if that was before these limits were set.
    #[doc(hidden)]
    pub since: Option<Instant>,
}

impl Limits {
    /// Whether the run has been interrupted since this was last asked.
    pub fn take_interrupt(&self) -> bool {
        self.interrupt.as_ref().is_some_and(|flag| flag.swap(false, Ordering::Relaxed))
    }
}
