//! Between Navel values and the plain data and trees that Rust sees.

use navel_core::{Data, Location, Source, Tree};

use super::Number;
use crate::Vm;
use crate::run::{Outcome, Stop};
use crate::value::{Kind, Value};

const DEEPEST_DATA: usize = 200;
const MOST_NODES: usize = 50_000_000;

/// A field whose children are being converted.
struct Open {
    tag: std::rc::Rc<str>,
    location: Location,
    children: Vec<Tree>,
    rest: std::vec::IntoIter<Value>,
}

impl Vm {
    pub(crate) fn value_of_data(&mut self, data: &Data) -> Outcome {
        navel_syntax::deeper(|| {
            Ok(match data {
                Data::Boolean(truth) => Value::boolean(*truth),
                Data::Integer(integer) => self.integer(*integer),
                Data::Float(float) => self.heap.float(*float),
                Data::Text(bytes) => self.text(bytes)?,
                Data::List(items) => {
                    let items = items
                        .iter()
                        .map(|item| self.value_of_data(item))
                        .collect::<Outcome<Vec<_>>>()?;
                    self.heap.list(&items)
                }
                Data::Field(tag, content) => {
                    let content = self.value_of_data(content)?;
                    self.heap.field(self.grammar.tag(tag), content)
                }
                _ => Value::NIL,
            })
        })
    }

    pub(crate) fn data_of_value(&mut self, value: Value, depth: usize) -> Outcome<Data> {
        if depth > DEEPEST_DATA {
            return Err(Stop::fault("this value is nested too deeply to pass out of Navel"));
        }
        let data = match (value.kind(), Number::of(value)) {
            (Kind::Nil, _) => Some(Data::Nil),
            (Kind::Boolean, _) => Some(Data::Boolean(value == Value::TRUE)),
            (Kind::Character, _) => {
                let string = self.heap.pair(value, Value::NIL);
                Some(self.data_of_value(string, depth)?)
            }
            (_, Some(Number::Integer(integer))) => i64::try_from(integer).ok().map(Data::Integer),
            (_, Some(Number::Float(float))) => Some(Data::Float(float)),
            (Kind::Pair, _) => match self.as_bytes(value)? {
                Some(bytes) => Some(Data::Text(bytes.to_vec())),
                None => (self.items(value)?)
                    .map(|items| {
                        items.into_iter().map(|item| self.data_of_value(item, depth + 1)).collect()
                    })
                    .transpose()?
                    .map(Data::List),
            },
            _ => match value.as_field() {
                Some((tag, content)) => {
                    let content = Box::new(self.data_of_value(content, depth + 1)?);
                    Some(Data::Field(self.grammar.tag_name(tag).to_string(), content))
                }
                None => None,
            },
        };
        data.ok_or_else(|| {
            Stop::fault(format!("{} cannot be passed out of Navel", self.describe(value)))
        })
    }

    /// The tree of a match of `source`, which has been evaluated, under the name `tag`.
    pub(crate) fn tree_of_value(
        &mut self,
        tag: &str,
        value: Value,
        source: &Source,
    ) -> Outcome<Tree> {
        let place = |vm: &Self, value| vm.locate(value).filter(|place| place.source() == source);
        let open = |vm: &mut Self, tag, location, content| {
            let rest = vm.tree_items(content)?.unwrap_or(vec![content]).into_iter();
            Outcome::Ok(Open { tag, location, children: Vec::new(), rest })
        };
        let whole = place(self, value).unwrap_or(source.at(0..0));
        let (mut innermost, mut outer) = (open(self, tag.into(), whole, value)?, Vec::new());
        for _ in 0..MOST_NODES {
            let Some(item) = innermost.rest.next() else {
                let tree = Tree::field(innermost.tag, innermost.location, innermost.children);
                let Some(parent) = outer.pop() else { return Ok(tree) };
                innermost = parent;
                innermost.children.push(tree);
                continue;
            };
            let own = place(self, item);
            let location = own.clone().unwrap_or(innermost.location.clone());
            if let Some((tag, content)) = item.as_field() {
                let tag = self.grammar.tag_name(tag).clone();
                outer.push(std::mem::replace(&mut innermost, open(self, tag, location, content)?));
            } else if own.is_some() && item.as_text().is_some() {
                innermost.children.push(Tree::token(location));
            } else {
                let printed = self.print(item, Some(1000))?;
                innermost
                    .children
                    .push(Tree::computed(String::from_utf8_lossy(&printed), location));
            }
        }
        Err(Stop::fault("this tree is too large to show"))
    }
}
