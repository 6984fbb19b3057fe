//! What stands in for the assembler when there is to be no machine code.

use crate::{End, Passage, Trace};

pub enum Assembler {}

impl Assembler {
    pub fn new() -> Option<Self> {
        None
    }

    pub fn leaving(&self) -> usize {
        match *self {}
    }

    pub fn size(&self) -> usize {
        match *self {}
    }

    pub fn assemble(&mut self, _: &Trace, _: &End) -> Option<usize> {
        match *self {}
    }

    pub fn entrance(&self) -> unsafe extern "C" fn(*mut Passage, usize, usize) {
        match *self {}
    }
}
