//! Values as text.

use navel_core::engine::display::{quote_character, quote_text};
use navel_core::engine::text;

use crate::equal::sort_by_key;
use crate::heap::{Heap, TooLong};
use crate::layout::MAX_TEXT;
use crate::snag::{Need, Outcome, Snag};
use crate::value::{Kind, Value};
use crate::{Map, Number, Table, string};

/// Characters are cheaper to show than other parts.
const CHARACTERS_PER_PART: usize = 4;

enum Task<'h> {
    Value(Value<'h>),
    /// The head of a pair, which needs brackets if it is a list itself.
    Head(Value<'h>),
    /// The tail of a pair; `plain` more of its items are known not to start a string.
    Tail {
        rest: Value<'h>,
        plain: usize,
    },
    Text(&'static str),
}

struct Printer<'h> {
    heap: Heap<'h>,
    out: Vec<u8>,
    tasks: Vec<Task<'h>>,
    /// How many more parts may be shown.
    left: usize,
    /// The first thunk that was met.
    delayed: Option<Value<'h>>,
    sorts_maps: bool,
}

/// A value as Navel shows it. With `most`, it is cut short after that many parts, and what is
/// delayed is left out; without, it must have been evaluated.
pub fn print<'h>(heap: Heap<'h>, value: Value<'h>, most: Option<usize>) -> Outcome<'h, Vec<u8>> {
    print_as(heap, value, most, true)
}

/// Enough of a key to sort it by. Sorting the maps in it too would take the native stack.
pub(crate) fn sketch<'h>(heap: Heap<'h>, key: Value<'h>) -> Outcome<'h, Vec<u8>> {
    print_as(heap, key, Some(100), false)
}

fn print_as<'h>(
    heap: Heap<'h>,
    value: Value<'h>,
    most: Option<usize>,
    sorts_maps: bool,
) -> Outcome<'h, Vec<u8>> {
    let (left, tasks) = (most.unwrap_or(usize::MAX), vec![Task::Value(value)]);
    let mut printer = Printer { heap, out: Vec::new(), tasks, left, delayed: None, sorts_maps };
    while let Some(task) = printer.tasks.pop() {
        printer.perform(task);
        TooLong::check(printer.out.len() + printer.tasks.len())?;
        if printer.delayed.is_some() && most.is_none() {
            return Err(Snag::Settle(Need::Everything, value));
        }
    }
    Ok(printer.out)
}

/// A value in a message, such as "the integer 5".
pub fn describe<'h>(heap: Heap<'h>, value: Value<'h>) -> String {
    const LONGEST: usize = 60;
    let printed = print(heap, value, Some(12)).unwrap_or_default();
    let mut shown: String = String::from_utf8_lossy(&printed).chars().take(LONGEST + 1).collect();
    if shown.chars().count() > LONGEST {
        shown.pop();
        shown.push('…');
    }
    match value.kind() {
        Kind::Integer => format!("the integer {shown}"),
        Kind::Float => format!("the float {shown}"),
        Kind::Character => format!("the character {shown}"),
        Kind::Pair if shown.starts_with('"') && !shown.ends_with(':') => {
            format!("the string {shown}")
        }
        Kind::Function => "a function".into(),
        Kind::Rule => "a rule".into(),
        _ => format!("`{shown}`"),
    }
}

/// The fault of giving `what` a value that is not `needed`.
#[cold]
pub fn misfit<'h>(heap: Heap<'h>, what: &str, needed: &str, found: Value<'h>) -> Snag<'h> {
    Snag::fault(format!("{what} needs {needed}, but got {}", describe(heap, found)))
}

/// Adds what `write` would print: a string or character as it is, and anything else as it is shown.
pub fn write<'h>(heap: Heap<'h>, value: Value<'h>, out: &mut Vec<u8>) -> Outcome<'h, ()> {
    match (value.as_character(), string::bytes(heap, value)?) {
        (Some(code), _) => text::encode(code, out),
        (_, Some(bytes)) => out.extend(bytes),
        _ => out.extend(print(heap, value, None)?),
    }
    Ok(TooLong::check(out.len())?)
}

impl<'h> Printer<'h> {
    fn push(&mut self, text: &str) {
        self.out.extend(text.as_bytes());
    }

    fn settle(&mut self, value: Value<'h>) -> Option<Value<'h>> {
        let settled = value.settled().filter(|_| self.left > 0);
        if settled.is_none() {
            self.delayed = self.delayed.or(Some(value));
            if !self.out.ends_with("…".as_bytes()) {
                self.push("…");
            }
        }
        settled
    }

    fn perform(&mut self, task: Task<'h>) {
        match task {
            Task::Text(":") if self.out.ends_with("…".as_bytes()) && self.left == 0 => {}
            Task::Text(text) => self.push(text),
            Task::Value(value) | Task::Head(value) => {
                let Some(value) = self.settle(value) else { return };
                self.left -= 1;
                match (value.kind(), self.string(value)) {
                    (Kind::Pair, Ok(())) => {}
                    (Kind::Pair, Err(plain)) => {
                        if matches!(task, Task::Head(_)) {
                            self.push("(");
                            self.tasks.push(Task::Text(")"));
                        }
                        self.tasks.push(Task::Tail { rest: value, plain });
                    }
                    _ => self.atom(value),
                }
            }
            Task::Tail { rest, plain } => {
                let Some(rest) = Some(rest).filter(|rest| rest.settled() != Some(Value::NIL))
                else {
                    return;
                };
                let Some(rest) = self.settle(rest) else { return };
                let Some((head, tail)) = rest.as_pair() else {
                    return self.tasks.push(Task::Value(rest));
                };
                let Err(plain) = (if plain > 0 { Err(plain) } else { self.string(rest) }) else {
                    return;
                };
                self.tasks.extend([
                    Task::Tail { rest: tail, plain: plain - 1 },
                    Task::Text(":"),
                    Task::Head(head),
                ]);
            }
        }
    }

    /// Prints `list` if it is a string. If not, says how many of its tails are not strings either.
    fn string(&mut self, list: Value<'h>) -> Result<(), usize> {
        let most = self.left.saturating_add(1).saturating_mul(CHARACTERS_PER_PART).min(MAX_TEXT);
        let (mut bytes, mut rest, mut count) = (Vec::new(), Some(list), 0);
        while let Some((head, tail)) = rest.and_then(Value::as_pair).filter(|_| count < most) {
            count += 1;
            match head.settled() {
                Some(head) => text::encode(head.as_character().ok_or(count)?, &mut bytes),
                None if count == 1 => return Err(1),
                None => {
                    rest = None;
                    break;
                }
            }
            rest = tail.settled();
        }
        let mut whole = rest == Some(Value::NIL) && count > 0;
        if let Some(slice) = rest.and_then(Value::as_text) {
            let shown = slice.offset_of(most.saturating_mul(CHARACTERS_PER_PART));
            bytes.extend(&slice.bytes()[..shown]);
            whole = shown == slice.span.len();
        } else if !whole && rest.is_some_and(|rest| rest.as_pair().is_none()) {
            return Err(count.max(1));
        }
        self.push(&quote_text(&bytes));
        if !whole {
            self.delayed = Some(list);
            self.push("…");
        }
        Ok(())
    }

    fn map(&mut self, map: Map<'h>) {
        let sorted = self.sorts_maps.then(|| sort_by_key(self.heap, map.entries()).ok());
        let mut entries = sorted.flatten().unwrap_or_else(|| map.entries());
        self.push("<map");
        self.tasks.push(Task::Text(if entries.len() > self.left / 2 { " …>" } else { ">" }));
        entries.truncate(self.left / 2);
        for (index, (key, value)) in entries.into_iter().enumerate().rev() {
            let before = Task::Text(if index > 0 { ", " } else { " " });
            self.tasks.extend([Task::Value(value), Task::Text(" = "), Task::Value(key), before]);
        }
    }

    fn atom(&mut self, value: Value<'h>) {
        if let Some(map) = value.as_map() {
            return self.map(map);
        }
        if let Some((tag, content)) = value.as_field() {
            self.push(&format!("[{} ", self.heap.tags().name(tag)));
            return self.tasks.extend([Task::Text("]"), Task::Value(content)]);
        }
        let text = match (value.kind(), Number::of(value)) {
            (Kind::Character, _) => quote_character(value.as_character().unwrap_or(0)),
            (_, Some(Number::Integer(integer))) => integer.to_string(),
            (_, Some(Number::Float(float))) => print_float(float),
            (Kind::Boolean, _) => (value == Value::TRUE).to_string(),
            (Kind::Nil, _) => "()".into(),
            (Kind::Function, _) => "<function>".into(),
            (Kind::Rule, _) => "<rule>".into(),
            (Kind::Cell, _) => "<cell>".into(),
            (Kind::Array, _) => {
                format!("<array of {}>", value.as_array().map_or(0, <[_]>::len))
            }
            (Kind::Table, _) => format!("<table of {}>", value.as_table().map_or(0, Table::size)),
            _ => "<internal>".into(),
        };
        self.push(&text);
    }
}

/// The shortest text that reads back as the same float.
fn print_float(float: f64) -> String {
    let text = format!("{float:?}");
    match text.split_once('e') {
        Some((digits, exponent)) if !digits.contains('.') => format!("{digits}.0e{exponent}"),
        _ => text,
    }
}
