//! Navel's tools, for a language that is written in Rust: see [`tools`]. The rest of this crate is
//! the `navel` command.

#![deny(clippy::unwrap_used)]

mod child;
mod claim;
mod commands;
mod console;
mod json;
mod options;
mod own;
mod play;
mod prompt;
mod render;
mod save;
mod standalone;
mod subject;
mod template;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use navel_core::engine::display;
use navel_core::{Failure, Language, Limit};

use commands::{
    build, check, compare, doc, explore, falsify, format, generate, list, new, parse, run, test,
};
use console::Console;
use subject::Subject::Defined;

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
    Repl {
        /// A bundled name, a folder or a .nv file
        #[arg(value_name = "LANG")]
        language: PathBuf,
        #[command(flatten)]
        command: run::Repl,
    },
    /// List the bundled languages
    #[command(after_help = "Examples:\n  navel list")]
    List,
    /// Make a working language to edit
    New(new::New),
    /// Run a language's examples against what is expected of them
    Test {
        /// A bundled name, a folder or a .nv file
        #[arg(value_name = "LANG", default_value = ".")]
        language: PathBuf,
        #[command(flatten)]
        command: test::Test,
    },
    /// Find faults in a definition
    Lint(check::Lint),
    /// Lay out files of Navel
    Fmt(format::Format),
    /// Write random valid programs
    Generate {
        /// A bundled name, a folder or a .nv file
        #[arg(value_name = "LANG")]
        language: PathBuf,
        #[command(flatten)]
        command: generate::Generate,
    },
    /// Find a small program on which two implementations differ
    Compare {
        /// The language whose programs are generated
        #[arg(value_name = "LANG")]
        language: PathBuf,
        #[command(flatten)]
        command: compare::Compare,
    },
    /// Find a small program for which a property does not hold
    Falsify(falsify::Falsify),
    /// List every way that a program can go
    Explore(explore::Explore),
    /// Draw the grammar, equations and inference rules, as a web page or as LaTeX
    Doc(doc::Doc),
    /// Edit a definition and try programs, side by side in a browser
    Play(play::Play),
    /// Serve an editor, for a defined language or for Navel itself
    #[command(after_help = "Examples:\n  navel lsp\n  navel lsp ./mylang")]
    Lsp {
        /// A bundled name, a folder or a .nv file
        #[arg(value_name = "LANG")]
        language: Option<PathBuf>,
        /// Some editors pass this; the standard streams are always used
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Write a stand-alone interpreter
    Build(build::Build),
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

fn editor_has_gone(error: std::io::Error) -> Failure {
    options::misuse(format!("the editor has gone: {error}"))
}

fn execute(console: &mut Console) -> Result<u8, Failure> {
    if let Some(package) = standalone::carried()? {
        return standalone::execute(package, console);
    }
    match Arguments::try_parse().unwrap_or_else(|error| exit_with(error)).command {
        None => prompt::navel::converse(console),
        Some(Command::Eval(command)) => command.execute(console),
        Some(Command::Run(command)) => command.execute(None, console),
        Some(Command::Check(command)) => command.execute(None, console),
        Some(Command::Parse(command)) => command.execute(None, console),
        Some(Command::Repl { language, command }) => command.execute(Defined(&language), console),
        Some(Command::List) => list::execute(console),
        Some(Command::New(command)) => command.execute(console),
        Some(Command::Test { language, command }) => {
            command.execute(Defined(&language), &language, console)
        }
        Some(Command::Lint(command)) => command.execute(console),
        Some(Command::Fmt(command)) => command.execute(console),
        Some(Command::Generate { language, command }) => {
            command.execute(Defined(&language), console)
        }
        Some(Command::Compare { language, command }) => {
            command.execute(Defined(&language), console)
        }
        Some(Command::Falsify(command)) => command.execute(console),
        Some(Command::Explore(command)) => command.execute(console),
        Some(Command::Doc(command)) => command.execute(console),
        Some(Command::Play(command)) => command.execute(console),
        Some(Command::Lsp { language, .. }) => {
            navel_lsp::serve(language.as_deref()).map_err(editor_has_gone)
        }
        Some(Command::Build(command)) => command.execute(),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "navel", &mut script);
            console.put(&script).map(|()| 0)
        }
    }
}

/// Does what the command line says.
#[doc(hidden)]
pub fn main() -> ExitCode {
    conduct(execute)
}

/// The whole of a `main` that gives a language the commands `run`, `check`, `parse`, `repl`,
/// `test`, `generate`, `compare` and `lsp`. They are those of `navel`, without the `LANG`.
///
/// `make` may be called several times, and `test` and `compare` start this executable again.
///
/// ```no_run
/// # fn my_language() -> navel_workbench::Plugin { navel_workbench::Plugin::open("tiny").unwrap() }
/// fn main() -> std::process::ExitCode {
///     navel_cli::tools(my_language)
/// }
/// ```
pub fn tools<L: Language + 'static>(make: impl Fn() -> L) -> ExitCode {
    conduct(|console| own::execute(&|| Box::new(make()), console))
}

/// Does a command, cleans up after it, and tells of its failure.
fn conduct(execute: impl FnOnce(&mut Console) -> Result<u8, Failure>) -> ExitCode {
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
