//! Reading all of the prelude would be most of a short run, so a definition is read only once a file
//! that could lead to it is loaded. Each starts a line, which is how they are found.

use std::ops::Range;

use navel_syntax::Token;
use rustc_hash::FxHashMap;

use crate::library::PRELUDE;

/// What the VM itself calls.
pub const CALLED: &str = "force strict _force_characters _force_entries _force_some _compare _reach \
    _reach_field _first _apply_to_forced _unpacked";

pub struct Definition {
    pub is_private: bool,
    file: usize,
    span: Range<usize>,
}

/// The definitions that have not been read, by their names.
pub struct Unread(pub FxHashMap<&'static str, Definition>);

impl Default for Unread {
    fn default() -> Self {
        let mut all = FxHashMap::default();
        for (file, (_, text)) in PRELUDE.iter().enumerate() {
            let mut end = text.len();
            for start in memchr::memrchr_iter(b'\n', text.as_bytes()).map(|at| at + 1) {
                let public = text[start..].strip_prefix("private ");
                let Some(rest) = public.unwrap_or(&text[start..]).strip_prefix("def ") else {
                    continue;
                };
                let (name, span) = (
                    rest.split(' ').next().unwrap_or(""),
                    start..std::mem::replace(&mut end, start),
                );
                all.insert(name, Definition { is_private: public.is_some(), file, span });
            }
        }
        Self(all)
    }
}

impl Unread {
    /// For each file, the parts that define these names and any that those mention.
    pub fn take<'a>(&mut self, names: impl Iterator<Item = &'a str>) -> Vec<Vec<Range<usize>>> {
        let mut parts = vec![Vec::new(); PRELUDE.len()];
        let mut pending = Vec::from_iter(names.filter_map(|name| self.0.remove(name)));
        while let Some(Definition { file, span, .. }) = pending.pop() {
            let text = &PRELUDE[file].1[span.clone()];
            let names =
                navel_syntax::tokens(text).into_iter().filter(|(token, _)| *token == Token::Name);
            pending.extend(names.filter_map(|(_, name)| self.0.remove(&text[name])));
            parts[file].push(span);
        }
        parts
    }
}
