//! A process that a program has forked ends with the program. It is a copy of whoever started the
//! run, and must not go on to do their work a second time.

use navel_core::{Data, Failure, Limit};
use navel_vm::{Ended, Job};

/// The process in which a run has started.
pub struct Original(u32);

impl Original {
    pub fn note() -> Self {
        Self(std::process::id())
    }

    /// As [`Self::conclude`], giving the exit status.
    pub fn finish(self, outcome: Result<(), Ended>, job: &mut Job) -> Result<u8, Failure> {
        let is_rejected = self.conclude(&outcome, job);
        match outcome {
            Ok(()) => Ok(is_rejected.into()),
            Err(Ended::Exit(status)) => Ok(status),
            Err(Ended::Failed(failure)) => Err(failure),
        }
    }

    /// Shows the job's reports, and says whether any is an error. It returns only in that process.
    pub fn conclude<T>(self, outcome: &Result<T, Ended>, job: &mut Job) -> bool {
        let (is_rejected, host) = (job.deliver_reports(), &mut *job.host);
        if self.0 == std::process::id() {
            return is_rejected;
        }
        let status = match outcome {
            Ok(_) => is_rejected.into(),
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
