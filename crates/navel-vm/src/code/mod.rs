//! Compiled code, which lasts as long as a closure or a frame may run it.
//!
//! A closure has the number of a *routine*, which leads to the *block* of code that a call of it
//! starts. A block's instructions refer to constants, routines and points by their numbers here.

mod point;
mod pool;
mod sweep;

use navel_compiler::Catalogue;
use navel_compiler::bytecode::{Code, Instruction, Op};
use navel_compiler::ir::{FunctionId, Place, SiteId};
use navel_runtime::{Closure, Heap, Value};
pub use point::{Own, Point, PointId};
use pool::Pool;

/// The routine of a partial application, which captures a function and its first arguments.
pub const PARTIAL: u32 = 0;
pub const NO_FUNCTION: FunctionId = FunctionId(u32::MAX);
/// The block of what has no code, or is the VM's own.
const NO_BLOCK: u32 = 0;
/// Code that is made beyond this many instructions, and beyond what was alive, asks for a sweep.
const LEAST_SWEPT: usize = 1 << 16;

pub struct Routine {
    /// Where a call goes: to the start, unless it is to try a door first.
    pub entry: *const Instruction,
    pub start: *const Instruction,
    /// 0 for a thunk, and for a partial application, which no call matches directly.
    pub arity: u8,
    pub is_thunk: bool,
    /// It belongs to one closure, whose captures are constants in it.
    pub is_specialised: bool,
    pub specialisations: u16,
    pub samples: u32,
    pub function: FunctionId,
    block: u32,
}

impl Routine {
    fn new(function: FunctionId, arity: u8) -> Self {
        Self {
            entry: Own::Compile.code(),
            start: Own::Compile.code(),
            arity,
            is_thunk: arity == 0,
            is_specialised: false,
            specialisations: 0,
            samples: 0,
            function,
            block: NO_BLOCK,
        }
    }

    fn forget_code(&mut self) {
        self.set_code(Own::Compile.code(), NO_BLOCK);
        self.samples = 0;
    }

    fn set_code(&mut self, start: *const Instruction, block: u32) {
        if self.entry == self.start {
            self.entry = start;
        }
        (self.start, self.block) = (start, block);
    }
}

#[derive(Default)]
struct Block {
    instructions: Vec<Instruction>,
    calls: Vec<Place>,
    /// The numbers of the constants, and of the routines that it makes closures of.
    constants: Vec<u32>,
    routines: Vec<u32>,
    is_hot: bool,
}

pub struct Store<'h> {
    pub routines: Pool<Routine>,
    pub points: Pool<Point>,
    pub constants: Pool<Value<'h>>,
    blocks: Pool<Block>,
    /// The routine that each function's closures start with, or else `PARTIAL`.
    general: Vec<u32>,
    /// The routines that have code.
    compiled: Vec<u32>,
    /// The most registers that any code uses.
    pub largest_frame: usize,
    /// The instructions of optimised code.
    pub hot_size: usize,
    /// The instructions that the last sweep left, and those that may have died since.
    swept_size: usize,
    unswept_size: usize,
}

impl Default for Store<'_> {
    fn default() -> Self {
        let partial = Routine { is_thunk: false, ..Routine::new(NO_FUNCTION, 0) };
        Self {
            routines: Pool::new([partial]),
            points: Pool::new([Own::Halt].into_iter().chain(Own::ALL).map(Own::entry)),
            constants: Pool::new([]),
            blocks: Pool::new([Block::default()]),
            general: Vec::new(),
            compiled: Vec::new(),
            largest_frame: 0,
            hot_size: 0,
            swept_size: 0,
            unswept_size: 0,
        }
    }
}

impl<'h> Store<'h> {
    #[inline]
    pub fn point(&self, point: PointId) -> &Point {
        &self.points[point.0]
    }

    #[inline]
    pub fn routine_of(&self, closure: Closure) -> &Routine {
        &self.routines[closure.routine()]
    }

    /// What a closure runs, unless it is a partial application.
    pub fn function_of(&self, closure: Closure) -> Option<FunctionId> {
        (closure.routine() != PARTIAL).then(|| self.routine_of(closure).function)
    }

    /// The site of a point that is running, and then those of the inlined calls that it is in.
    pub fn sites(&self, point: PointId) -> impl Iterator<Item = SiteId> {
        let tail_call = Some(self.point(point).place).filter(|place| place.is_tail);
        tail_call.map(|place| place.site).into_iter().chain(self.waiting_sites(point))
    }

    /// Those of the sites that would have a frame if nothing were inlined.
    pub fn waiting_sites(&self, point: PointId) -> impl Iterator<Item = SiteId> {
        let Point { place, block, .. } = *self.point(point);
        let caller =
            move |it: &Place| Some(self.blocks[block].calls[it.within.checked_sub(1)? as usize]);
        std::iter::successors(Some(place), caller)
            .take_while(|place| place.site.0 != 0)
            .filter(|place| !place.is_tail)
            .map(|place| place.site)
    }

    fn general_routine(&mut self, catalogue: &Catalogue, function: FunctionId) -> u32 {
        self.general.resize(catalogue.functions().len(), PARTIAL);
        let routine = &mut self.general[function.0 as usize];
        if *routine == PARTIAL {
            *routine =
                self.routines.add(Routine::new(function, catalogue.function(function).arity));
        }
        *routine
    }

    /// The routines that closures have or could be given, and that have no code.
    pub fn uncompiled(&self) -> Vec<u32> {
        let general = self.general.iter().copied().filter(|&routine| routine != PARTIAL);
        general.filter(|&routine| self.routines[routine].block == NO_BLOCK).collect()
    }

    /// A closure or thunk that captures nothing.
    pub fn closure(
        &mut self,
        heap: Heap<'h>,
        catalogue: &Catalogue,
        function: FunctionId,
    ) -> Value<'h> {
        let routine = self.general_routine(catalogue, function);
        heap.closure_with(routine, self.routines[routine].is_thunk, 0, |_| Value::NIL)
    }

    /// A routine for one closure alone, with no code yet.
    pub fn specialised(&mut self, general: u32) -> u32 {
        let Routine { function, arity, entry, start, .. } = self.routines[general];
        let entry = if entry == start { Own::Compile.code() } else { entry };
        self.routines.add(Routine { is_specialised: true, entry, ..Routine::new(function, arity) })
    }

    /// Makes `code` what a routine runs. Frames may go on running what it had.
    pub fn install(&mut self, catalogue: &Catalogue, routine: u32, code: Code<'h>, is_hot: bool) {
        let block = self.add_block(catalogue, code, is_hot);
        let start = self.instructions(block).as_ptr();
        self.compiled.extend((self.routines[routine].block == NO_BLOCK).then_some(routine));
        self.routines[routine].set_code(start, block);
    }

    pub fn instructions(&self, block: u32) -> &[Instruction] {
        &self.blocks[block].instructions
    }

    /// Opens or closes the doors of each function, or leaves them as they are.
    pub fn set_doors(&mut self, are_open: impl Fn(FunctionId) -> Option<bool>) {
        for routine in self.routines.all_mut() {
            if let Some(are_open) = are_open(routine.function) {
                routine.entry = if are_open { Own::Door.code() } else { routine.start };
            }
        }
    }

    /// The point of a hidden frame whose last register takes a result. It stands for `points`,
    /// innermost first, and lasts while its block is marked.
    pub fn add_hidden(&mut self, window: u16, points: impl Iterator<Item = PointId>) -> PointId {
        let sites = Vec::from_iter(points.flat_map(|point| self.sites(point)));
        let place = |(site, number): (&SiteId, u32)| Place {
            site: *site,
            within: if number as usize > sites.len() { 0 } else { number },
            is_tail: false,
        };
        let calls = Vec::from_iter(sites.iter().zip(2..).map(place));
        let (block, mut instructions) =
            (self.blocks.add(Block::default()), vec![Instruction::new(Op::Own, 0, 0, 0); 2]);
        let (next, place) = (
            instructions.as_mut_ptr().wrapping_add(1),
            calls.first().copied().unwrap_or(Place::NOWHERE),
        );
        let point = self.points.add(Point {
            next,
            window,
            result: window - 1,
            handler: None,
            is_hidden: true,
            place,
            block,
        });
        // As with the VM's own frames, one is for a call to return to, and one for a thunk.
        instructions.iter_mut().for_each(|instruction| instruction.point = point);
        self.blocks[block] = Block { instructions, calls, ..Block::default() };
        self.largest_frame = self.largest_frame.max(window.into());
        PointId(point)
    }

    /// Gives code a place in memory, where it lasts while the block is marked.
    pub fn add_block(&mut self, catalogue: &Catalogue, code: Code<'h>, is_hot: bool) -> u32 {
        let Code { mut instructions, points, constants, calls, registers, .. } = code;
        let (block, entry) = (self.blocks.add(Block::default()), instructions.as_mut_ptr());
        let constants: Vec<u32> = constants.into_iter().map(|it| self.constants.add(it)).collect();
        let mut routines = Vec::new();
        for (index, instruction) in instructions.iter_mut().enumerate() {
            match instruction.op {
                Op::Constant | Op::CallConstant => {
                    instruction.k = constants[instruction.k as usize] as i32
                }
                Op::Closure => {
                    let routine = self.general_routine(catalogue, FunctionId(instruction.k as u32));
                    routines.push(routine);
                    instruction.k = routine as i32;
                }
                _ => {}
            }
            if let Some(point) = instruction.point.checked_sub(1).map(|it| points[it as usize]) {
                let navel_compiler::bytecode::Point { place, window, result, handler } = point;
                let next = entry.wrapping_add(index + 1);
                instruction.point = self.points.add(Point {
                    next,
                    window,
                    result,
                    handler,
                    is_hidden: false,
                    place,
                    block,
                });
            }
        }
        self.largest_frame = self.largest_frame.max(registers.into());
        self.hot_size += if is_hot { instructions.len() } else { 0 };
        self.unswept_size += instructions.len();
        self.blocks[block] = Block { instructions, calls, constants, routines, is_hot };
        block
    }

    /// Makes every routine be compiled again, as its code may have a global's old value built in.
    pub fn forget(&mut self) {
        self.compiled.drain(..).for_each(|routine| self.routines[routine].forget_code());
        self.unswept_size += std::mem::take(&mut self.swept_size);
    }

    pub fn wants_sweep(&self) -> bool {
        self.unswept_size > self.swept_size + LEAST_SWEPT
    }

    /// The instructions that are being kept.
    pub fn size(&self) -> usize {
        self.blocks.all().iter().map(|block| block.instructions.len()).sum()
    }
}
