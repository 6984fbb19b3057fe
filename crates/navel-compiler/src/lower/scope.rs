//! Which variable a name means, and what each function must capture.

use navel_syntax::ast::Span;
use rustc_hash::FxHashMap;

use crate::ir::Var;

type Atom = crate::ir::Atom<'static>;

#[derive(Default)]
pub struct Scope<'a> {
    entries: Vec<Entry<'a>>,
    /// For each name, its entries, innermost last.
    by_name: FxHashMap<&'a str, Vec<usize>>,
    functions: Vec<FunctionScope>,
    /// The entries whose promises can be seen from here.
    open: Vec<std::ops::Range<usize>>,
    /// If set, gets each use and each binding of a name, with where that is bound.
    pub uses: Option<Vec<(Span, Span)>>,
}

struct Entry<'a> {
    name: &'a str,
    span: Span,
    /// The depth of the function that it belongs to.
    function: usize,
    meaning: Meaning,
}

#[derive(Clone, Copy)]
enum Meaning {
    Bound(Atom),
    /// A name of a `let` that is not bound yet, and its `Later` if it has been used.
    Promised {
        later: Option<Var>,
        kept: bool,
    },
}

#[derive(Default)]
struct FunctionScope {
    first_entry: usize,
    variables: u32,
    /// What it captures, as the enclosing function knows them.
    captures: Vec<Atom>,
}

impl<'a> Scope<'a> {
    /// Starts a function, which knows itself as `name`.
    pub fn enter_function(&mut self, name: Option<&'a str>, arity: u32) {
        let first_entry = self.entries.len();
        self.functions.push(FunctionScope { first_entry, variables: arity, captures: Vec::new() });
        if let Some(name) = name {
            let promise = self.by_name.get(name).and_then(|all| all.last());
            let span = promise.map_or(Span::default(), |&index| self.entries[index].span);
            self.add(name, span, Meaning::Bound(Atom::This));
        }
    }

    /// Ends a function, and gives its number of variables and its captures.
    pub fn leave_function(&mut self) -> (u32, Vec<Atom>) {
        let function = self.functions.pop().unwrap_or_default();
        self.rewind(function.first_entry);
        (function.variables, function.captures)
    }

    pub fn variable(&mut self) -> Var {
        self.variable_in(self.functions.len() - 1)
    }

    fn variable_in(&mut self, function: usize) -> Var {
        self.functions[function].variables += 1;
        self.functions[function].variables - 1
    }

    pub fn bind(&mut self, name: &'a str, span: Span, variable: Var) {
        self.uses.iter_mut().for_each(|uses| uses.push((span, span)));
        self.add(name, span, Meaning::Bound(Atom::Local(variable)));
    }

    fn add(&mut self, name: &'a str, span: Span, meaning: Meaning) -> usize {
        self.by_name.entry(name).or_default().push(self.entries.len());
        self.entries.push(Entry { name, span, function: self.functions.len() - 1, meaning });
        self.entries.len() - 1
    }

    pub fn mark(&self) -> usize {
        self.entries.len()
    }

    /// Forgets the names that were added since `mark`.
    pub fn rewind(&mut self, mark: usize) {
        for entry in self.entries.drain(mark..) {
            self.by_name.get_mut(entry.name).and_then(Vec::pop);
        }
    }

    /// Announces a name of a `let`, which only functions and rules see before it is bound.
    pub fn promise(&mut self, name: &'a str, span: Span) -> usize {
        self.add(name, span, Meaning::Promised { later: None, kept: false })
    }

    /// Ends a promise whose name has just been bound. If it was used, gives its `Later` and the
    /// value to put there.
    pub fn keep(&mut self, promise: usize) -> Option<(Var, Atom)> {
        let later = self.later_of(promise);
        self.entries[promise].meaning = Meaning::Promised { later, kept: true };
        Some((later?, self.find(self.entries[promise].name, self.entries[promise].span)?.0))
    }

    pub fn later_of(&self, promise: usize) -> Option<Var> {
        match self.entries[promise].meaning {
            Meaning::Promised { later, .. } => later,
            Meaning::Bound(_) => None,
        }
    }

    /// Makes the promises since `mark` visible. The result is for [`Self::close_promises`].
    pub fn open_promises(&mut self, mark: usize) -> usize {
        self.open.push(mark..self.entries.len());
        self.open.len() - 1
    }

    pub fn close_promises(&mut self, opened: usize) {
        self.open.truncate(opened);
    }

    /// What `name` means here, and whether that is a `Later` holding its value.
    pub fn find(&mut self, name: &str, usage: Span) -> Option<(Atom, bool)> {
        let visible = |index: &usize| match self.entries[*index].meaning {
            Meaning::Bound(_) => true,
            Meaning::Promised { kept, .. } => {
                !kept && self.open.iter().any(|open| open.contains(index))
            }
        };
        let index = self.by_name.get(name)?.iter().copied().rfind(visible)?;
        let Entry { function, meaning, span, .. } = self.entries[index];
        self.uses.iter_mut().for_each(|uses| uses.push((usage, span)));
        let mut atom = match meaning {
            Meaning::Bound(atom) => atom,
            Meaning::Promised { later, kept } => {
                let later = later.unwrap_or_else(|| self.variable_in(function));
                self.entries[index].meaning = Meaning::Promised { later: Some(later), kept };
                Atom::Local(later)
            }
        };
        for inner in &mut self.functions[function + 1..] {
            let known = inner.captures.iter().position(|captured| *captured == atom);
            if known.is_none() {
                inner.captures.push(atom);
            }
            atom = Atom::Capture(known.unwrap_or(inner.captures.len() - 1) as u32);
        }
        Some((atom, matches!(meaning, Meaning::Promised { .. })))
    }
}
