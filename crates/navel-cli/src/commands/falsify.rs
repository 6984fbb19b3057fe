//! `navel falsify`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Args;
use indicatif::ProgressBar;
use navel_core::{Diagnostic, Failure, Limits};
use navel_workbench::tools::{Counts, Falsifier, Package, Verdict};

use super::generate::RandomOptions;
use crate::console::{Console, excerpt};
use crate::options::duration;

const MEMORY_A_PROGRAM: usize = 256 << 20;
/// One step on huge integers can take long.
const TIME_A_PROGRAM: Duration = Duration::from_secs(5);

#[derive(Args, Debug)]
#[command(
    after_help = "Examples:\n  navel falsify stlc preservation\n  navel falsify ./mylang is_sound --seed 7 --count 100000 --timeout 1m"
)]
pub struct Falsify {
    /// A bundled name, a folder or a .nv file
    #[arg(value_name = "LANG")]
    language: PathBuf,
    /// A function of the definition. It is given what `run` would be, and should not give `false`
    property: String,
    /// How many programs to try
    #[arg(long, value_name = "N", default_value_t = 5000)]
    count: u64,
    #[command(flatten)]
    random: RandomOptions,
    /// The steps allowed for each program
    #[arg(long, value_name = "N", default_value_t = 1_000_000)]
    max_steps: u64,
    /// Try no more programs after this long
    #[arg(long, value_name = "TIME", value_parser = duration)]
    timeout: Option<Duration>,
}

impl Falsify {
    pub fn execute(self, console: &mut Console) -> Result<u8, Failure> {
        let (mut limits, started) = (Limits::default(), Instant::now());
        (limits.steps, limits.memory, limits.time) =
            (Some(self.max_steps), Some(MEMORY_A_PROGRAM), Some(TIME_A_PROGRAM));
        let (package, seed, name) =
            (Package::find(&self.language)?, self.random.seed(), &self.property);
        let mut falsifier = Falsifier::new(package, name, limits, seed, self.random.size)?;
        let (progress, mut held, mut undecided) = (ProgressBar::new(self.count), 0, 0);
        let mut remark = "";
        for number in 1..=self.count {
            if self.timeout.is_some_and(|time| started.elapsed() > time) {
                remark = ", and then the time was up";
                break;
            }
            match falsifier.test_another()? {
                Some((_, Verdict::Holds)) => held += 1,
                Some((_, Verdict::Undecided)) => undecided += 1,
                Some((program, Verdict::Fails(errors))) => {
                    let (smallest, errors) =
                        falsifier.shrunk(program, errors, || progress.tick())?;
                    progress.finish_and_clear();
                    let verb = if errors.is_empty() { "is false for" } else { "fails on" };
                    let text = String::from_utf8_lossy(smallest.bytes().trim_ascii_end());
                    console.say(&format!(
                        "`{name}` {verb} program {number} of --seed {seed}, which shrinks to:\n\n{text}"
                    ))?;
                    console.report_all(errors);
                    return Ok(1);
                }
                None => {
                    remark = ", and no other valid program was found";
                    break;
                }
            }
            progress.inc(1);
        }
        progress.finish_and_clear();
        if held == 0 && self.count > 0 {
            let (why, complaint) = match undecided {
                0 => ("no valid program was found", falsifier.complaint()),
                _ => ("every program reached a limit", None),
            };
            let mut failure =
                Failure::runtime(Diagnostic::error(format!("{why}, so `{name}` is untested")));
            failure.diagnostics.extend(complaint);
            return Err(failure);
        }
        console.say(&format!(
            "{}`{name}` holds for {held} programs of --seed {seed}; {undecided} more reached a limit{remark}.",
            table(&falsifier.counts)
        ))?;
        Ok(0)
    }
}

/// How many programs have reached each rule, option and arm, with those that none has at the end.
fn table(Counts { rules, coverage }: &Counts) -> String {
    let rules = rules.iter().map(|(name, count)| (*count, format!("rule {name}")));
    let places = coverage.counts().map(|(kind, place, count)| {
        (count, format!("{kind} `{}` at {place}", excerpt(place.text().as_bytes())))
    });
    let mut rows = Vec::from_iter(rules.chain(places));
    rows.sort_by_key(|(count, _)| *count == 0);
    let row = |(count, what): &(usize, String)| match count {
        0 => format!("{:>8}  {what}\n", "never"),
        _ => format!("{count:>8}  {what}\n"),
    };
    let warning = match rows.iter().filter(|(count, _)| *count == 0).count() {
        0 => String::new(),
        missed => format!("Nothing is known of the {missed} that no program has reached.\n"),
    };
    let heading = if rows.is_empty() { "" } else { "programs  reach\n" };
    format!("{heading}{}{warning}", String::from_iter(rows.iter().map(row)))
}
