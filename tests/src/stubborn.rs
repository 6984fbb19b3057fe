//! A language in Rust whose programs never end, and which heeds no limit.

use navel_core::{Failure, Host, Language, Rules, RunOptions, Source, Syntax, rule};

struct Stubborn(Rules);

impl Language for Stubborn {
    fn name(&self) -> &str {
        "stubborn"
    }

    fn syntax(&mut self) -> &mut dyn Syntax {
        &mut self.0
    }

    fn run(&mut self, _: &Source, _: &RunOptions, _: &mut dyn Host) -> Result<u8, Failure> {
        loop {
            std::thread::park();
        }
    }
}

fn main() -> std::process::ExitCode {
    navel_cli::tools(|| Stubborn(Rules::new("program").define("program", rule::empty())))
}
