//! The `navel` command.
//!
//! This library is internal to Navel: its API may change in any release.

#![deny(clippy::unwrap_used)]

mod child;
mod claim;
mod commands;
mod console;
mod json;
mod options;
mod prompt;
mod render;
mod save;
mod standalone;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use navel_core::engine::display;
use navel_core::{Failure, Limit};

use commands::{check, compare, generate, new, parse, publish, run, test};
use console::Console;

/// A language workbench: write a grammar and its meaning, and get an interpreter and tools.
///
/// With no command, opens Navel's own prompt.
#[derive(Parser, Debug)]
#[command(
    name = "navel",
    version,
    after_help = "Examples:\n  navel run tiny -e 'output 1 + 2'\n  navel new calc && navel test calc\n\nExit status: 0 success; 1 rejected or failed; 2 wrong usage or unusable files; 3 run-time error."
)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand, Debug)]
enum Command {
    /// Run Navel source, printing the value of each expression
    Eval(run::Eval),
    /// Run a program in a defined language
    Run(run::Run),
    /// Check programs without running them
    Check(check::Check),
    /// Show the tree of a program
    Parse(parse::Parse),
    /// Open a prompt for a defined language
    Repl(run::Repl),
    /// List the bundled languages
    #[command(after_help = "Examples:\n  navel list")]
    List,
    /// Make a working language to edit
    New(new::New),
    /// Run a language's examples against what is expected of them
    Test(test::Test),
    /// Find faults in a definition
    Lint(check::Lint),
    /// Write random valid programs
    Generate(generate::Generate),
    /// Find a small program on which two implementations differ
    Compare(compare::Compare),
    /// Draw the grammar beside its equations, as a web page
    Doc(publish::Doc),
    /// Serve an editor, for a defined language or for Navel itself
    #[command(after_help = "Examples:\n  navel lsp\n  navel lsp ./mylang")]
    Lsp {
        /// A bundled name, a folder or a .nv file
        #[arg(value_name = "LANG")]
        language: Option<std::path::PathBuf>,
        /// Some editors pass this; the standard streams are always used
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Write a stand-alone interpreter
    Build(publish::Build),
    /// Print a script that lets a shell complete these commands
    #[command(
        after_help = "Examples:\n  source <(navel completions bash)\n  navel completions fish > ~/.config/fish/completions/navel.fish"
    )]
    Completions { shell: clap_complete::Shell },
}

/// Says what is wrong with the command line, or gives the help that it asks for.
fn exit_with(error: clap::Error) -> ! {
    let mut words = std::env::args_os();
    if error.use_stderr() && words.any(|word| word.to_string_lossy().contains(display::is_unsafe)) {
        eprint!("{}", display::lines(error.render().to_string()));
        std::process::exit(error.exit_code())
    }
    error.exit()
}

fn execute(console: &mut Console) -> Result<u8, Failure> {
    if let Some(package) = standalone::carried()? {
        return standalone::execute(package, console);
    }
    match Arguments::try_parse().unwrap_or_else(|error| exit_with(error)).command {
        None => prompt::navel::converse(console),
        Some(Command::Eval(command)) => command.execute(console),
        Some(Command::Run(command)) => command.execute(console),
        Some(Command::Check(command)) => command.execute(console),
        Some(Command::Parse(command)) => command.execute(console),
        Some(Command::Repl(command)) => command.execute(console),
        Some(Command::List) => new::list(console),
        Some(Command::New(command)) => command.execute(console),
        Some(Command::Test(command)) => command.execute(console),
        Some(Command::Lint(command)) => command.execute(console),
        Some(Command::Generate(command)) => command.execute(console),
        Some(Command::Compare(command)) => command.execute(console),
        Some(Command::Doc(command)) => command.execute(console),
        Some(Command::Lsp { language, .. }) => navel_lsp::serve(language.as_deref())
            .map_err(|error| options::misuse(format!("the editor has gone: {error}"))),
        Some(Command::Build(command)) => command.execute(),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "navel", &mut script);
            console.put(&script).map(|()| 0)
        }
    }
}

/// Does what the command line says.
pub fn main() -> ExitCode {
    navel_os::take_charge();
    let mut console = Console::new();
    let outcome = execute(&mut console).and_then(|status| console.finish().map(|()| status));
    let signalled = navel_os::stop_reason().filter(|limit| *limit == Limit::Interrupt);
    if let Some(limit) = signalled.or(outcome.as_ref().err().and_then(|failure| failure.limit)) {
        console.stop(limit);
    }
    navel_os::die_if_signalled(|| drop(console.finish()));
    ExitCode::from(outcome.unwrap_or_else(|failure| {
        let status = if failure.diagnostics.is_empty() { 0 } else { failure.exit_status() };
        console.report_all(failure.diagnostics);
        status
    }))
}
