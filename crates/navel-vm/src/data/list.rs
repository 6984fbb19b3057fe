//! Lists, whether they are made of pairs or are slices of text.

use navel_core::engine::{Tag, text};

use crate::Vm;
use crate::run::{Outcome, Stop};
use crate::value::{Class, Kind, Slice, Value};

impl Vm {
    /// The head and tail of a list that is not empty. Either may be a thunk.
    #[inline]
    pub(crate) fn split(&mut self, list: Value) -> Option<(Value, Value)> {
        list.as_pair().or_else(|| {
            let slice = list.as_text()?;
            let (code, length) = text::decode(slice.bytes())?;
            Some((
                Value::character(code),
                self.heap.slice(slice.buffer, slice.span.start + length..slice.span.end),
            ))
        })
    }

    /// A string as one slice, copied if it is made of pairs; `None` if it is not a string.
    #[inline]
    pub(crate) fn as_slice(&mut self, string: Value) -> Outcome<Option<Slice>> {
        match string.as_text() {
            Some(slice) => Ok(Some(slice)),
            None => {
                let Some(bytes) = self.spell(string)? else { return Ok(None) };
                Ok(Some(Slice { buffer: self.heap.buffer(&bytes, None)?, span: 0..bytes.len() }))
            }
        }
    }

    /// The bytes of a string; `None` if it is not a string.
    #[inline]
    pub(crate) fn as_bytes<'heap>(&mut self, string: Value) -> Outcome<Option<&'heap [u8]>> {
        if string == Value::NIL {
            return Ok(Some(&[]));
        }
        Ok(self.as_slice(string)?.map(|slice| slice.bytes()))
    }

    fn spell(&mut self, string: Value) -> Outcome<Option<Vec<u8>>> {
        let (mut bytes, mut rest) = (Vec::new(), string);
        let delayed = || Stop::Settle("_force_characters", string);
        while let Some((head, tail)) = rest.as_pair() {
            let Some(code) = head.settled().ok_or_else(delayed)?.as_character() else {
                return Ok(None);
            };
            text::encode(code, &mut bytes);
            Self::check_length(bytes.len())?;
            rest = tail.settled().ok_or_else(delayed)?;
        }
        match rest.as_text() {
            Some(slice) => bytes.extend(slice.bytes()),
            None if rest != Value::NIL => return Ok(None),
            None => {}
        }
        Ok(Some(bytes))
    }

    pub(crate) fn check_length(bytes: usize) -> Outcome<()> {
        Ok(crate::heap::TooLong::check(bytes)?)
    }

    /// A new string.
    pub(crate) fn text(&mut self, bytes: &[u8]) -> Outcome {
        Ok(self.heap.text(bytes)?)
    }

    /// The items of a list, evaluated; `None` if it is not a list that ends in `()`.
    pub(crate) fn items(&mut self, list: Value) -> Outcome<Option<Vec<Value>>> {
        let (mut items, mut rest) = (Vec::with_capacity(8), list);
        let delayed = || Stop::Settle("strict", list);
        while let Some((head, tail)) = rest.as_pair() {
            items.push(head.settled().ok_or_else(delayed)?);
            if items.len() * 16 > self.heap.size() {
                return Err(Stop::fault("this list never ends"));
            }
            rest = tail.settled().ok_or_else(delayed)?;
        }
        match rest.as_text() {
            Some(slice) => {
                self.budget.check_memory(slice.span.len() * size_of::<Value>())?;
                items.extend(text::chars(slice.bytes()).map(Value::character))
            }
            None if rest != Value::NIL => return Ok(None),
            None => {}
        }
        Ok(Some(items))
    }

    /// The items at the top level of a tree; `None` for a field, a token or another single value.
    pub(crate) fn tree_items(&mut self, tree: Value) -> Outcome<Option<Vec<Value>>> {
        let starts_with_part =
            tree.as_pair().is_some_and(|(head, _)| head.tag() == crate::value::OBJECT);
        if tree != Value::NIL && !starts_with_part && self.as_slice(tree)?.is_some() {
            Ok(None)
        } else {
            self.items(tree)
        }
    }

    /// The strings in a list, or the keys of a map that are strings.
    pub(crate) fn texts_of(&mut self, texts: Value) -> Outcome<Vec<Vec<u8>>> {
        let values = match texts.kind() {
            Kind::Map => self.map_entries(texts).into_iter().map(|(key, _)| key).collect(),
            _ => self
                .items(texts)?
                .ok_or_else(|| self.misfit("this", "a list or map of strings", texts))?,
        };
        let mut all = Vec::new();
        for value in values {
            all.extend(self.as_bytes(value)?.map(<[u8]>::to_vec));
        }
        Ok(all)
    }

    /// `list@index`
    pub(crate) fn index(&mut self, list: Value, index: Value) -> Outcome {
        let Some(wanted) = index.as_small().filter(|index| *index >= 1).map(|index| index as usize)
        else {
            return Err(self.misfit("an index", "to be an integer from 1", index));
        };
        let (mut rest, mut passed) = (list, 0);
        while let Some((head, tail)) = rest.as_pair() {
            self.budget.tick()?;
            passed += 1;
            if passed == wanted {
                return head.settled().ok_or(Stop::Force(head));
            }
            rest = tail
                .settled()
                .ok_or_else(|| Stop::Settle("_reach", self.heap.pair(list, index)))?;
        }
        if let Some(slice) = rest.as_text() {
            let offset = slice.offset_of(wanted - passed - 1);
            match text::decode(&slice.bytes()[offset..]) {
                Some((code, _)) => return Ok(Value::character(code)),
                None => passed += slice.length(),
            }
        } else if let Some(items) = list.slots(Class::Array) {
            passed = items.len();
        } else if passed == 0 && list != Value::NIL {
            return Err(self.misfit("`@`", "a list or an array", list));
        }
        Err(Stop::fault(format!("there is no item {wanted}: there {}", are(passed))))
    }

    /// `tree^tag@index`
    pub(crate) fn select(&mut self, tree: Value, tag: Tag, index: Value) -> Outcome {
        let Some(wanted) = index.as_small().filter(|index| *index >= 1) else {
            return Err(self.misfit("an index", "to be an integer from 1", index));
        };
        let (mut rest, mut found) = (tree, 0);
        while rest != Value::NIL {
            self.budget.tick()?;
            let (item, tail) = rest.as_pair().unwrap_or((rest, Value::NIL));
            if let Some((_, content)) =
                item.settled().and_then(Value::as_field).filter(|(own, _)| *own == tag)
            {
                found += 1;
                if found == wanted {
                    return Ok(content);
                }
            }
            let Some(tail) = item.settled().and(tail.settled()) else {
                let name = self.heap.text(self.grammar.tag_name(tag).as_bytes())?;
                return Err(Stop::Settle("_reach_field", self.heap.list(&[tree, name, index])));
            };
            rest = tail;
        }
        let name = self.grammar.tag_name(tag);
        Err(Stop::fault(match found {
            0 => format!("there is no field `{name}` in {}", self.describe(tree)),
            _ => {
                format!("there is no field `{name}` number {wanted}: there {}", are(found as usize))
            }
        }))
    }
}

fn are(count: usize) -> String {
    match count {
        0 => "are none".into(),
        1 => "is only 1".into(),
        _ => format!("are only {count}"),
    }
}

impl Slice {
    /// The number of characters.
    pub fn length(&self) -> usize {
        if self.is_ascii() { self.span.len() } else { text::chars(self.bytes()).count() }
    }

    /// The bytes that the first `count` characters take, or all if there are fewer.
    pub fn offset_of(&self, count: usize) -> usize {
        if self.is_ascii() {
            return count.min(self.span.len());
        }
        let (bytes, mut offset) = (self.bytes(), 0);
        for _ in 0..count {
            let Some((_, length)) = text::decode(&bytes[offset..]) else { break };
            offset += length;
        }
        offset
    }
}
