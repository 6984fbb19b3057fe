//! Every way that a program can go.
//!
//! The program is run again for each way, with a *script* of the choices to make, so cells and
//! output need no undoing. A run ends at the first choice that its script does not cover, and a
//! longer script is queued for each option. The library tells of the states in between
//! (`library/consulting.nv`), and a run that comes to a known state ends there too.

mod graph;
mod replay;

use navel_core::{Failure, FailureKind, Host, Language, Limit, Limits, RunOptions, Source};
use navel_syntax::ast::Kind as Form;
use rustc_hash::FxHashSet;

pub use graph::{Ending, Graph, Kind, Node};
use replay::Replay;

use super::Package;
use crate::Plugin;

/// The library's functions that give something which can change, or that each run must call anew.
const UNSHAREABLE: &str = "cell array to_array table random_source coroutine \
    readln read_line read_character print choose checkpoint reduce normalise judge";

#[derive(Clone, Copy)]
pub struct Bounds {
    pub states: usize,
    /// The states on one path.
    pub depth: usize,
}

/// Each run is within `limits`, has no effects, and reads the same input from `host`.
pub fn outcomes(
    package: &Package,
    program: &Source,
    bounds: Bounds,
    limits: &Limits,
    host: &mut dyn Host,
) -> Result<Graph, Failure> {
    let open = || {
        let mut plugin = Plugin::builder().limits(limits.clone()).unpack(package.clone())?;
        plugin.vm.forgo_machine_code();
        Ok::<_, Failure>(plugin)
    };
    let (mut plugin, mut replay) = (open()?, Replay::new(bounds, host));
    let must_reload = has_global_state(&plugin);
    while replay.start_next() {
        plugin.limit(limits.clone());
        match plugin.run(program, &RunOptions::default(), &mut replay) {
            Err(failure)
                if matches!(failure.kind, FailureKind::Rejected | FailureKind::Unusable)
                    || matches!(failure.limit, Some(Limit::Interrupt | Limit::Time(_))) =>
            {
                return Err(failure);
            }
            outcome => replay.finish(outcome)?,
        }
        if must_reload {
            plugin = open()?;
        }
    }
    Ok(replay.into_graph())
}

/// Whether one run could leave something in a global for the next.
fn has_global_state(plugin: &Plugin) -> bool {
    let files = plugin.study();
    let definitions = Vec::from_iter(files.iter().flat_map(|it| it.definitions()).map(|it| it.1));
    let (mut makers, mut known) = (FxHashSet::from_iter(UNSHAREABLE.split_whitespace()), 0);
    while known < makers.len() {
        known = makers.len();
        for definition in &definitions {
            let mut parts = definition.body.descendants();
            if parts.any(|it| matches!(&it.kind, Form::Name(name) if makers.contains(&**name))) {
                if definition.parameters.is_empty() {
                    return true;
                }
                makers.insert(&definition.name.text);
            }
        }
    }
    false
}
