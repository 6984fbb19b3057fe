//! Patterns and expressions of Navel as terms that the definition's `notation` can write.
//!
//! A metavariable, or anything that is computed, is a string that starts with [`WRITTEN`].

use navel_core::{Data, MemoryHost, Source};
use navel_syntax::ast::{Binary, Definition, Expr, Kind};
use navel_vm::{Ended, Handle, Job, Loading, NoFiles, Vm};
use rustc_hash::FxHashMap;

use super::call;
use crate::tools::study::Studied;
use crate::tools::typeset::{CLOSE, OPEN, string};

const WRITTEN: char = '\u{E002}';
/// Starts the name of what a pattern has passed over.
const WILD: char = '\u{E003}';
/// The tag that stands for `head:tail`, which plain data lacks.
const PAIR: &str = "_pair";
/// Of calls and globals that are written out as the terms that they make.
const DEEPEST: usize = 6;

/// What the names in some part of a file stand for.
#[derive(Clone)]
pub struct Scope<'a> {
    file: &'a Studied,
    names: FxHashMap<&'a str, Data>,
    depth: usize,
}

impl<'a> Scope<'a> {
    pub fn new(file: &'a Studied) -> Self {
        Self { file, names: FxHashMap::default(), depth: 0 }
    }

    pub fn bind(&mut self, name: &'a str, value: Data) {
        self.names.insert(name, value);
    }

    pub fn replace(&mut self, old: &Data, new: &Data) {
        self.names.values_mut().filter(|it| *it == old).for_each(|it| *it = new.clone());
    }
}

fn written(text: &str) -> Data {
    Data::Text(format!("{WRITTEN}{text}").into())
}

pub fn variable(name: &str) -> Data {
    written(&format!("{OPEN}{name}{CLOSE}"))
}

pub fn is_wildcard(data: &Data) -> bool {
    string(data).starts_with(&format!("{WRITTEN}{OPEN}{WILD}"))
}

/// With a prime on each metavariable.
pub fn primed(data: &Data) -> Data {
    match data {
        Data::Text(_) => Data::Text(string(data).replace(CLOSE, &format!("′{CLOSE}")).into()),
        Data::List(items) => Data::List(items.iter().map(primed).collect()),
        Data::Field(tag, content) => Data::Field(tag.clone(), primed(content).into()),
        other => other.clone(),
    }
}

pub fn plain(text: &str) -> String {
    text.replace([WRITTEN, OPEN, CLOSE], "")
}

/// The texts of a rule, in which a part that has been passed over is `_` if it stands only once.
pub fn tidied(texts: Vec<String>) -> Vec<String> {
    let (all, mut names) = (texts.concat(), Vec::new());
    for rest in all.split(WILD).skip(1) {
        let name = format!("{WILD}{}{WILD}", rest.split(WILD).next().unwrap_or(""));
        if rest.starts_with(|it: char| it.is_ascii_digit()) && !names.contains(&name) {
            names.push(name);
        }
    }
    let (once, shared): (Vec<_>, Vec<_>) =
        names.iter().partition(|it| all.matches(*it).count() == 1);
    let tidy = |mut text: String| {
        once.iter().for_each(|name| text = text.replace(&format!("{OPEN}{name}{CLOSE}"), "_"));
        shared.iter().zip(1..).for_each(|(name, n)| text = text.replace(*name, &format!("t{n}")));
        text.replace(WRITTEN, "").replace('\n', "\\n")
    };
    texts.into_iter().map(tidy).collect()
}

/// The part of a term that has this number, from 1.
pub fn part(term: &mut Data, index: i64) -> Option<&mut Data> {
    let Data::Field(_, content) = term else { return None };
    let Data::List(parts) = &mut **content else { return None };
    parts.get_mut(usize::try_from(index).ok()?.checked_sub(1)?)
}

/// The pattern and the conditions of the head of an arm.
pub fn guarded(mut head: &Expr) -> (&Expr, Vec<&Expr>) {
    let mut guards = Vec::new();
    while let Kind::Binary(Binary::And, left, right) = &head.kind {
        guards.insert(0, &**right);
        head = left;
    }
    (head, guards)
}

pub struct Terms<'a, 'p> {
    vm: &'p mut Vm,
    files: &'a [Studied],
    notation: Option<Handle>,
    /// The most parts that a term with each tag is written with.
    lengths: FxHashMap<&'a str, usize>,
    /// What some arm calls the part of a term with a tag and an index.
    names: FxHashMap<(&'a str, usize), &'a str>,
    wildcards: usize,
    /// The metavariables for places in the program, which no rule on paper has.
    places: Vec<Data>,
}

impl<'a, 'p> Terms<'a, 'p> {
    pub fn new(vm: &'p mut Vm, files: &'a [Studied], notation: &str) -> Result<Self, Ended> {
        let writer = format!(
            "def _notation = {notation};
             def _typeset data =
               let is_written part = (is_string part) & (starts_with \"{WRITTEN}\" part)
               and made part =
                 case part of
                   [{PAIR} (?head, ?tail)] -> pair (made head) (made tail),
                   _ & is_field part -> with_content part (made (content part)),
                   _ & (is_pair part) & not (is_string part) -> map made part,
                   part
               and show part =
                 if is_written part then part
                 else if (is_field part) & (is_written (content part))
                 then show (with_content part (content part,))
                 else _notation show part
               in show (made data);"
        );
        let host = &mut MemoryHost::default();
        let (job, source) = (&mut Job::new(host), Source::new(format!("<{notation}>"), writer));
        vm.load(&source, Loading::inert(&mut NoFiles), job)?;
        let (mut lengths, mut names) = (FxHashMap::<_, usize>::default(), FxHashMap::default());
        for (_, expression) in files.iter().flat_map(Studied::expressions) {
            if let Kind::Field(tag, content) = &expression.kind
                && let Some((parts, None)) = content.as_list()
            {
                let length = lengths.entry(&*tag.text).or_default();
                *length = parts.len().max(*length);
                for (index, part) in parts.iter().enumerate() {
                    if let Kind::Binder(name) = &part.kind {
                        names.entry((&*tag.text, index)).or_insert(&**name);
                    }
                }
            }
        }
        let notation = vm.defined("_typeset", job)?;
        Ok(Self { vm, files, notation, lengths, names, wildcards: 0, places: Vec::new() })
    }

    pub fn definition(&self, name: &str) -> Option<(&'a Studied, &'a Definition)> {
        let own = self.files.iter().filter(|file| file.file.is_main());
        let all = own.flat_map(|file| file.definitions().map(move |(_, it)| (file, it)));
        all.filter(|(_, it)| it.name.text == name).min_by_key(|(file, _)| file.file.depth)
    }

    /// In the language's notation, or else as a call of its tag.
    pub fn show(&mut self, data: &Data) -> String {
        let (host, vm) = (&mut MemoryHost::default(), &mut *self.vm);
        let job = &mut Job::new(host);
        let mut by_notation = || {
            let term = vm.import(data, job).ok()?;
            let text = vm.call(self.notation.as_ref()?, [term], job).ok()?;
            Some(string(&vm.export(&text, job).ok()?))
        };
        match data {
            Data::Text(_) if string(data).starts_with(WRITTEN) => string(data),
            Data::Nil => by_notation().filter(|it| !it.is_empty()).unwrap_or("()".into()),
            Data::List(items) if items.len() == 1 => self.show(&items[0]),
            Data::List(items) => string(&self.applied("", items)),
            Data::Field(tag, both) if tag == PAIR => self.show(both),
            Data::Field(tag, content) if **content == Data::List(Vec::new()) => tag.clone(),
            Data::Field(tag, content) => {
                by_notation().filter(|it| !it.starts_with(&format!("[{tag} "))).unwrap_or_else(
                    || {
                        string(&self.applied(
                            tag,
                            content.as_list().unwrap_or(std::slice::from_ref(content)),
                        ))
                    },
                )
            }
            _ => by_notation().unwrap_or_else(|| string(data)),
        }
    }

    pub fn applied(&mut self, function: &str, arguments: &[Data]) -> Data {
        let arguments = Vec::from_iter(arguments.iter().filter(|it| !self.places.contains(it)));
        let shown = Vec::from_iter(arguments.into_iter().map(|it| self.show(it)));
        written(&format!("{function}({})", shown.join(", ")))
    }

    /// Takes in the term that a rule is about.
    pub fn note_place(&mut self, term: &Data) {
        let Data::Field(_, parts) = term else { return };
        self.places = Vec::from_iter(parts.as_list().and_then(<[_]>::last).cloned());
    }

    fn wildcard(&mut self) -> Data {
        self.wildcards += 1;
        variable(&format!("{WILD}{}{WILD}", self.wildcards))
    }

    /// For a parameter or the left side of a `let`, where a name binds.
    pub fn pattern(&mut self, pattern: &'a Expr, scope: &mut Scope<'a>) -> Data {
        for name in pattern.descendants().filter_map(super::name) {
            scope.bind(name, variable(name));
        }
        self.value(pattern, scope)
    }

    /// For the head of an arm, where `?name` does.
    pub fn head(&mut self, pattern: &'a Expr, scope: &mut Scope<'a>) -> Data {
        for part in pattern.descendants() {
            if let Kind::Binder(name) = &part.kind {
                scope.bind(name, variable(name));
            }
        }
        self.value(pattern, scope)
    }

    /// What can be written out as a term is; the rest is written as it would be computed.
    pub fn value(&mut self, expression: &'a Expr, scope: &Scope<'a>) -> Data {
        let expression = expression.ungrouped();
        let (function, arguments) = match &expression.kind {
            Kind::Integer(digits) => return digits.parse().map_or(written(digits), Data::Integer),
            Kind::Text(bytes) => return Data::Text(bytes.clone()),
            Kind::Boolean(truth) => return Data::Boolean(*truth),
            Kind::Nil => return Data::Nil,
            Kind::Name(name) if name == "_" => return self.wildcard(),
            Kind::Name(name) | Kind::Binder(name) => match scope.names.get(&**name) {
                Some(value) => return value.clone(),
                None => (&**name, &[][..]),
            },
            Kind::Field(tag, content) => {
                return Data::Field(tag.text.clone(), self.parts(&tag.text, content, scope).into());
            }
            Kind::Pairs(heads, Some(tail)) if let [head] = &heads[..] => {
                let both = [head, tail].map(|it| self.value(it, scope));
                return Data::Field(PAIR.into(), Data::List(both.into()).into());
            }
            _ if let Some((items, tail)) = expression.as_list() => {
                return Data::List(
                    items.iter().chain(tail).map(|it| self.value(it, scope)).collect(),
                );
            }
            _ if let Some(both) = call(expression) => both,
            _ => return written(&format!("⟦{}⟧", self.formula(expression, scope))),
        };
        let values = Vec::from_iter(arguments.iter().map(|it| self.value(it, scope)));
        match self.definition(function).filter(|(_, it)| it.parameters.len() == values.len()) {
            Some((file, Definition { parameters, body, .. }))
                if scope.depth < DEEPEST && matches!(body.kind, Kind::Field(..) | Kind::Nil) =>
            {
                let mut inner = Scope { depth: scope.depth + 1, ..Scope::new(file) };
                for (name, value) in parameters.iter().map(super::name).zip(values) {
                    name.into_iter().for_each(|name| inner.bind(name, value.clone()));
                }
                self.value(body, &inner)
            }
            _ if values.is_empty() => written(function),
            _ => self.applied(function, &values),
        }
    }

    /// What a field holds, as a list. A pattern that stops short gets the parts that it leaves out.
    fn parts(&mut self, tag: &'a str, content: &'a Expr, scope: &Scope<'a>) -> Data {
        let is_wild = |it: &Expr| super::name(it) == Some("_");
        let (items, tail) = content.ungrouped().as_list().unwrap_or((&[], Some(content)));
        let mut parts = Vec::from_iter(items.iter().map(|it| self.value(it, scope)));
        match (tail, self.lengths.get(tag).copied().unwrap_or(0)) {
            (Some(tail), length) if is_wild(tail) && length > parts.len() => {
                parts.resize_with(length, || self.wildcard())
            }
            (Some(tail), _) if is_wild(tail) && !parts.is_empty() => parts.push(written("…")),
            _ => parts.extend(tail.map(|it| self.value(it, scope)).filter(|it| *it != Data::Nil)),
        }
        for index in 0..parts.len() {
            if let Some(name) = self.names.get(&(tag, index)).filter(|_| is_wildcard(&parts[index]))
                && !scope.names.contains_key(name)
                && !parts.contains(&variable(name))
            {
                parts[index] = variable(name);
            }
        }
        Data::List(parts)
    }

    /// An operation as it is written, with its operands as terms.
    pub fn formula(&mut self, expression: &'a Expr, scope: &Scope<'a>) -> String {
        let expression = expression.ungrouped();
        if is_term(expression) {
            let value = self.value(expression, scope);
            return self.show(&value);
        }
        let source = |range| collapsed(&scope.file.file.source.at(range).text());
        let (mut text, mut end) = (String::new(), expression.span.start as usize);
        for operand in expression.children() {
            let inner = operand.ungrouped();
            let span = if matches!(inner.kind, Kind::Binary(..) | Kind::If(_)) {
                inner.span
            } else {
                operand.span
            };
            text += &(source(end..span.start as usize) + &self.formula(operand, scope));
            end = span.end as usize;
        }
        text + &source(end..expression.span.end as usize)
    }
}

/// Whether [`Terms::value`] has a case of its own for it.
fn is_term(expression: &Expr) -> bool {
    use Kind::*;
    let is_leaf =
        matches!(expression.kind, Integer(_) | Text(_) | Boolean(_) | Nil | Name(_) | Binder(_));
    is_leaf
        || matches!(expression.kind, Field(..) | List(_) | Pairs(..))
        || call(expression).is_some()
}

/// With one blank for each run of them.
fn collapsed(text: &str) -> String {
    let characters = Vec::from_iter(text.chars());
    let runs = characters.chunk_by(|a, b| a.is_whitespace() && b.is_whitespace());
    runs.map(|run| if run[0].is_whitespace() { ' ' } else { run[0] }).collect()
}
