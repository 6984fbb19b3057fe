//! Where in a text a token or tree came from.

use navel_core::Location;
use navel_runtime::{Slice, Value, pack};

use super::active::ActiveMatch;
use crate::program::Sources;

/// Bounds the search through a value that is not a tree, and may be endless.
const MOST_VISITS: usize = 1 << 22;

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
        let (mut next, mut pending) = (Some(value), Vec::new());
        for _ in 0..MOST_VISITS {
            let Some(value) = next.take().or_else(|| pending.pop()) else { break };
            let Some(value) = value.settled().or_else(|| pack::awaited(value)) else { continue };
            match (value.slice(), &mut extent) {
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
        extent.or(fallback)
    }

    /// The place that the innermost match has reached.
    pub fn reached(&self) -> Option<Location> {
        self.innermost?.place(self.sources)
    }

    /// The place of `value` in a program, or in the text being matched.
    pub fn locate(&self, value: Value<'h>) -> Option<Location> {
        let extent = self.extent(value)?;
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
