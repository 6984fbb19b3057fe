//! A process that a program has forked ends with the program. It is a copy of whoever started the
//! run, and must not go on to do their work a second time.

use navel_core::{Data, Host, Limit};
use navel_vm::Ended;

/// The process in which a run has started.
pub struct Original(u32);

impl Original {
    pub fn note() -> Self {
        Self(std::process::id())
    }

    /// Returns only in that process.
    pub fn end_if_forked<T>(self, outcome: &Result<T, Ended>, host: &mut dyn Host) {
        if self.0 == std::process::id() {
            return;
        }
        let status = match outcome {
            Ok(_) => 0,
            Err(Ended::Exit(status)) => *status,
            Err(Ended::Failed(failure)) => {
                failure.limit.into_iter().for_each(|limit| host.child_has_reached(limit));
                // The time is up for the parent too, which will say so.
                if !matches!(failure.limit, Some(Limit::Time(_))) {
                    failure.diagnostics.iter().for_each(|error| host.report(error.clone()));
                }
                failure.exit_status()
            }
        };
        host.perform("exit_now", &[Data::Integer(status.into())]).ok();
        std::process::exit(status.into())
    }
}
