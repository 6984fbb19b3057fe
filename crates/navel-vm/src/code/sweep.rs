//! Freeing code, as part of a full collection.
//!
//! A routine is alive if a closure has it or living code makes such closures. A block is alive if a
//! living routine starts there or a frame waits there, on the stack or in a continuation.

use navel_runtime::{Tracer, Value};

use super::{Block, NO_BLOCK, Own, PARTIAL, Routine, Store};

pub struct Marks {
    routines: Vec<bool>,
    blocks: Vec<bool>,
}

impl<'h> Store<'h> {
    pub fn unmarked(&self) -> Marks {
        let (routines, blocks) = (self.routines.all().len(), self.blocks.all().len());
        Marks { routines: vec![false; routines], blocks: vec![false; blocks] }
    }

    pub fn mark_routine(&mut self, routine: u32, marks: &mut Marks, tracer: &mut Tracer<'h>) {
        marks.routines[routine as usize] = true;
        self.mark_block(self.routines[routine].block, marks, tracer);
    }

    #[inline]
    pub fn mark_block(&mut self, block: u32, marks: &mut Marks, tracer: &mut Tracer<'h>) {
        let (mut next, mut pending) = (Some(block), Vec::new());
        while let Some(block) = next.take().or_else(|| pending.pop()) {
            if !std::mem::replace(&mut marks.blocks[block as usize], true) {
                let Block { constants, routines, .. } = &self.blocks[block];
                constants.iter().for_each(|&constant| tracer.keep(&mut self.constants[constant]));
                for &routine in routines {
                    marks.routines[routine as usize] = true;
                    pending.push(self.routines[routine].block);
                }
            }
        }
    }

    pub fn sweep(&mut self, marks: &Marks) {
        let unmarked = |marks: &[bool], first| {
            Vec::from_iter((first..marks.len() as u32).filter(|&it| !marks[it as usize]))
        };
        for number in unmarked(&marks.routines, PARTIAL + 1) {
            let routine = &mut self.routines[number];
            routine.forget_code();
            if routine.is_specialised {
                let blank = Routine::new(routine.function, 0);
                self.routines.remove(number, blank);
            }
        }
        self.compiled.retain(|&routine| marks.routines[routine as usize]);
        for number in unmarked(&marks.blocks, NO_BLOCK + 1) {
            if !self.blocks[number].instructions.is_empty() {
                self.free(number);
            }
        }
        (self.swept_size, self.unswept_size) = (self.size(), 0);
    }

    fn free(&mut self, block: u32) {
        let Block { instructions, constants, is_hot, .. } =
            self.blocks.remove(block, Block::default());
        self.hot_size -= if is_hot { instructions.len() } else { 0 };
        for constant in constants {
            self.constants.remove(constant, Value::ZERO);
        }
        let mut points =
            Vec::from_iter(instructions.iter().map(|it| it.point).filter(|it| *it != 0));
        points.dedup();
        for point in points {
            self.points.remove(point, Own::Halt.entry());
        }
    }
}
