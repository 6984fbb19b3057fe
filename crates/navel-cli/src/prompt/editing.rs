//! Line editing for a language that reads its own prompt, by the operation `edit_line`.

use std::collections::VecDeque;
use std::io::{IsTerminal, stderr, stdin};

use navel_core::Data;

use super::reader::{Line, Reader};

pub struct Editing {
    /// What the history is kept under.
    name: String,
    reader: Option<Reader>,
    /// What has been pasted after the line that was last given.
    pasted: VecDeque<String>,
}

impl Editing {
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), reader: None, pasted: VecDeque::new() }
    }

    /// A line with its end, `()` at the end of input, or `[cancelled ()]`; `None` if there is no
    /// terminal to edit on.
    pub fn line(&mut self, prompt: &[u8]) -> Option<Data> {
        let is_dumb = std::env::var_os("TERM").is_some_and(|kind| kind == "dumb");
        if is_dumb || !stdin().is_terminal() || !stderr().is_terminal() {
            return None;
        }
        if self.pasted.is_empty() {
            let reader = self.reader.get_or_insert_with(|| Reader::of_commands(&self.name));
            match reader.edited(&String::from_utf8_lossy(prompt))? {
                Line::Text(text) => {
                    reader.remember(&text);
                    self.pasted.extend(text.split('\n').map(|line| format!("{line}\n")));
                }
                Line::Cancelled => return Some(Data::Field("cancelled".into(), Data::Nil.into())),
                Line::End => {}
            }
        }
        Some(self.pasted.pop_front().map_or(Data::Nil, |line| Data::Text(line.into())))
    }
}
