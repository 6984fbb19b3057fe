//! Where in a text a token or tree came from.

use navel_core::Location;
use navel_runtime::{Slice, Value, pack};

use super::active::ActiveMatch;
use crate::code::Store;
use crate::program::Sources;
use crate::stack::Stack;

/// Bounds the search through a value that is not a tree, and may be endless.
const MOST_VISITS: usize = 1 << 22;
/// How much of the stack, and of the closures on it, to search for a piece of the program.
pub const MOST_SEARCHED: usize = 2000;

pub struct Locator<'a, 'h> {
    pub sources: &'a Sources,
    pub innermost: Option<&'a ActiveMatch<'h>>,
}

impl<'h> Locator<'_, 'h> {
    /// The stretch of one buffer that the tokens and fields in `value` cover. Where they come
    /// from several, the first that is a source or is being matched decides.
    pub fn extent(&self, value: Value<'h>) -> Option<Slice<'h>> {
        value.slice().or_else(|| self.extent_of_parts(value))
    }

    fn extent_of_parts(&self, value: Value<'h>) -> Option<Slice<'h>> {
        let matched = self.innermost.map(|active| active.buffer);
        let (mut extent, mut fallback): (Option<Slice>, Option<Slice>) = (None, None);
        let (mut next, mut pending, mut respelt) = (Some(value), Vec::new(), Vec::new());
        for _ in 0..MOST_VISITS {
            let Some(value) = next.take().or_else(|| pending.pop()) else { break };
            let Some(value) = value.settled().or_else(|| pack::awaited(value)) else { continue };
            match (value.slice(), &mut extent) {
                (Some(slice), _) if slice.original().is_some() => respelt.push(slice),
                (Some(slice), Some(whole)) if slice.buffer == whole.buffer => widen(whole, &slice),
                (Some(slice), None)
                    if slice.source().is_some() || Some(slice.buffer) == matched =>
                {
                    extent = Some(slice)
                }
                (Some(slice), _) => match &mut fallback {
                    Some(whole) if slice.buffer == whole.buffer => widen(whole, &slice),
                    _ => fallback = fallback.or(Some(slice)),
                },
                (None, _) => {
                    pending.extend(
                        value.as_pair().map(|(_, tail)| tail).filter(|tail| *tail != Value::NIL),
                    );
                    next = value
                        .as_pair()
                        .map(|(head, _)| head)
                        .or(value.as_field().map(|(_, content)| content));
                }
            }
        }
        let Some(mut whole) = extent.or(fallback) else { return respelt.into_iter().next() };
        for (source, span) in respelt.iter().filter_map(Slice::original) {
            if source == whole.source() && span.end <= whole.buffer.raw_bytes().len() {
                let part = Slice { buffer: whole.buffer, span };
                widen(&mut whole, &part);
            }
        }
        Some(whole)
    }

    /// The tree or token of a program that the nearest frames hold, directly or in a closure.
    pub fn piece_in(&self, stack: &Stack<'h>, code: &Store<'h>) -> Option<Value<'h>> {
        let mut searched = 0;
        for frame in stack.frames(code) {
            let words = &stack.words()[frame.base - 1..];
            let arity =
                words[0].as_closure().map_or(0, |it| usize::from(code.routine_of(it).arity));
            let mut pending =
                std::collections::VecDeque::from_iter(words[..=arity].iter().copied());
            while let Some(value) = pending.pop_front() {
                searched += 1;
                if searched < MOST_SEARCHED && self.locate(value).is_some() {
                    return Some(value);
                }
                if searched % (MOST_SEARCHED / 20) == 0 {
                    break;
                }
                pending.extend(value.as_closure().into_iter().flat_map(|it| it.captures()));
            }
            if searched >= MOST_SEARCHED {
                break;
            }
        }
        None
    }

    /// The place that the innermost match has reached.
    pub fn reached(&self) -> Option<Location> {
        self.innermost?.place(self.sources)
    }

    /// The place of `value` in a program, or in the text being matched.
    pub fn locate(&self, value: Value<'h>) -> Option<Location> {
        let extent = self.extent(value)?;
        if let Some((number, span)) = extent.original() {
            let own = number.map(|number| self.sources.get(number).clone());
            return Some(own.or_else(|| Some(self.innermost?.source(self.sources)))?.at(span));
        }
        let source = match extent.source() {
            Some(number) => self.sources.get(number).clone(),
            None => {
                self.innermost.filter(|active| active.buffer == extent.buffer)?.source(self.sources)
            }
        };
        Some(source.at(extent.span))
    }
}

fn widen(whole: &mut Slice, part: &Slice) {
    whole.span = whole.span.start.min(part.span.start)..whole.span.end.max(part.span.end);
}
