//! The results of a parse, between Navel values and what Rust sees.

use navel_core::{Diagnostic, Location, Source, Tree};
use navel_runtime::print::print;
use navel_runtime::{Heap, Outcome, Snag, Value, list};

use super::locate::Locator;

const MOST_NODES: usize = 50_000_000;

/// A field whose children are being converted.
struct Open<'h> {
    tag: std::rc::Rc<str>,
    location: Location,
    children: Vec<Tree>,
    rest: std::vec::IntoIter<Value<'h>>,
}

/// The tree of a match of `source`, which has been evaluated, under the name `tag`.
pub fn tree_of<'h>(
    heap: Heap<'h>,
    locator: &Locator<'_, 'h>,
    tag: &str,
    value: Value<'h>,
    source: &Source,
) -> Outcome<'h, Tree> {
    let place = |value| locator.locate(value).filter(|place| place.source() == source);
    let open = |tag, location, content| {
        let rest = list::tree_items(heap, content)?.unwrap_or(vec![content]).into_iter();
        Outcome::Ok(Open { tag, location, children: Vec::new(), rest })
    };
    let whole = place(value).unwrap_or(source.at(0..0));
    let (mut innermost, mut outer) = (open(tag.into(), whole, value)?, Vec::new());
    for _ in 0..MOST_NODES {
        let Some(item) = innermost.rest.next() else {
            let tree = Tree::field(innermost.tag, innermost.location, innermost.children);
            let Some(parent) = outer.pop() else { return Ok(tree) };
            innermost = parent;
            innermost.children.push(tree);
            continue;
        };
        // A cell is how a rule leaves room for what comes later, such as a here-document.
        if let Some(held) = item.as_cell().map(|cell| cell.get()) {
            let items = list::tree_items(heap, held)?.unwrap_or(vec![held]);
            innermost.rest = Vec::from_iter(items.into_iter().chain(innermost.rest)).into_iter();
            continue;
        }
        let own = place(item);
        let location = own.clone().unwrap_or(innermost.location.clone());
        if let Some((tag, content)) = item.as_field() {
            let inner = open(heap.tags().name(tag), location, content)?;
            outer.push(std::mem::replace(&mut innermost, inner));
        } else if own.is_some() && item.as_text().is_some() {
            innermost.children.push(Tree::token(location));
        } else {
            let printed = print(heap, item, Some(1000))?;
            innermost.children.push(Tree::computed(String::from_utf8_lossy(&printed), location));
        }
    }
    Err(Snag::fault("this tree is too large to show"))
}

/// A message about `source`, which is the text in `buffer`, as `place:message`.
pub fn problem_value<'h>(
    heap: Heap<'h>,
    problem: &Diagnostic,
    source: &Source,
    buffer: Value<'h>,
) -> Outcome<'h> {
    let place = |location: Option<&Location>| {
        location.filter(|at| at.source() == source).map_or(Value::NIL, |at| {
            let (span, text) = (at.span(), heap.slice(buffer, at.span()));
            heap.located_field(
                heap.tags().tag("at"),
                text,
                buffer,
                span.start as u32..span.end as u32,
            )
        })
    };
    let mut parts = vec![heap.text(problem.message.as_bytes())?];
    for label in &problem.labels {
        let both = heap.pair(place(Some(&label.location)), heap.text(label.message.as_bytes())?);
        parts.push(heap.named_field("also", both));
    }
    if let Some(help) = &problem.help {
        parts.push(heap.named_field("help", heap.text(help.as_bytes())?));
    }
    Ok(heap.pair(place(problem.location.as_ref()), heap.list(&parts)))
}
