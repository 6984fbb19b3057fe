//! Cranelift, and the memory that its code runs in. No page is both writable and executable.

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use memmap2::{Mmap, MmapMut};

use crate::{Binary, End, Op, Passage, Trace, lower};

/// Code that all started at the same place in a page would compete for the processor's caches.
const STAGGER: usize = 192;
const MOST_STAGGER: usize = 2048;

/// Optimising adds half to the time, and the recorder has left it little to do but for division.
const LONGEST_OPTIMISED: usize = 150;

/// Its code lasts as long as it does.
pub struct Assembler {
    isa: OwnedTargetIsa,
    hasty: OwnedTargetIsa,
    context: Context,
    builder: FunctionBuilderContext,
    pages: Vec<Mmap>,
    size: usize,
    entrance: usize,
    leaving: usize,
}

fn isa(effort: &str) -> Option<OwnedTargetIsa> {
    let mut flags = settings::builder();
    flags.set("opt_level", effort).ok()?;
    flags.set("preserve_frame_pointers", "true").ok()?;
    // It would run after each of Cranelift's passes. A build for testing verifies our input once.
    flags.set("enable_verifier", "false").ok()?;
    cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()
}

impl Assembler {
    /// `None` if this processor is not supported, or the system refuses executable memory.
    pub fn new() -> Option<Self> {
        let (isa, hasty) = (isa("speed")?, isa("none")?);
        let (context, builder) = (Context::new(), FunctionBuilderContext::new());
        let convention = isa.default_call_conv();
        let mut new = Self {
            isa,
            hasty,
            context,
            builder,
            pages: Vec::new(),
            size: 0,
            entrance: 0,
            leaving: 0,
        };
        new.entrance = new.install(false, |builder| lower::entrance(builder, convention))?;
        new.leaving = new.install(false, lower::leaving)?;
        Some(new)
    }

    /// Code that can stand for a trace. It notes its base and number, and returns to Rust.
    pub fn leaving(&self) -> usize {
        self.leaving
    }

    /// The bytes of memory that the code takes.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The address of the code of a trace.
    pub fn assemble(&mut self, trace: &Trace, end: &End) -> Option<usize> {
        let convention = self.isa.default_call_conv();
        let divides = |op: &Op| matches!(op, Op::Binary(Binary::Divide | Binary::Remainder, ..));
        let optimises = trace.ops.len() <= LONGEST_OPTIMISED || trace.ops.iter().any(divides);
        self.install(optimises, |builder| lower::trace(builder, convention, trace, end))
    }

    /// Takes a passage, a base and a trace's code, and runs until the leaving code is reached. It is
    /// as safe as the operations of the traces that it runs, while this assembler lasts.
    #[allow(unsafe_code)]
    pub fn entrance(&self) -> unsafe extern "C" fn(*mut Passage, usize, usize) {
        // SAFETY: `lower::entrance` has given this code that signature.
        unsafe { std::mem::transmute(self.entrance) }
    }

    fn install(
        &mut self,
        optimises: bool,
        build: impl FnOnce(&mut FunctionBuilder),
    ) -> Option<usize> {
        self.context.clear();
        let mut builder = FunctionBuilder::new(&mut self.context.func, &mut self.builder);
        build(&mut builder);
        builder.seal_all_blocks();
        builder.finalize(self.isa.frontend_config());
        debug_assert_eq!(
            cranelift_codegen::verify_function(&self.context.func, &*self.isa),
            Ok(())
        );
        let code = self.context.compile(
            if optimises { &*self.isa } else { &*self.hasty },
            &mut ControlPlane::default(),
        );
        debug_assert!(code.is_ok(), "{:?}", code.err().map(|error| error.inner));
        let code = code.ok().filter(|code| code.buffer.relocs().is_empty())?.code_buffer();
        let start = self.pages.len() * STAGGER % MOST_STAGGER;
        let mut page = MmapMut::map_anon(start + code.len()).ok()?;
        page[start..].copy_from_slice(code);
        let page = page.make_exec().ok()?;
        let address = page[start..].as_ptr() as usize;
        self.size += page.len().next_multiple_of(2 * MOST_STAGGER);
        self.pages.push(page);
        Some(address)
    }
}
