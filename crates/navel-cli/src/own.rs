//! The command line of an executable whose language is written in Rust. Its commands are those of
//! `navel`, less the argument that names a language.

use std::path::PathBuf;

use clap::{CommandFactory, FromArgMatches, Parser};
use navel_core::Failure;

use crate::commands::{check, compare, generate, parse, run, test};
use crate::console::Console;
use crate::subject::{Maker, Subject};

#[derive(Parser, Debug)]
#[command(about = None, long_about = None)]
enum Command {
    /// Run a program
    #[command(mut_arg("words", |it| it.value_name("PROGRAM ARG").help("A program or `-`; then arguments for it")))]
    #[command(mut_arg("profile", |it| it.hide(true)))]
    Run(run::Run),
    /// Check programs without running them
    #[command(mut_arg("words", |it| it.value_name("FILE").help("The programs, or `-`")))]
    #[command(mut_arg("profile", |it| it.hide(true)))]
    Check(check::Check),
    /// Show the tree of a program
    #[command(mut_arg("words", |it| it.value_name("PROGRAM").help("A program, or `-`")))]
    Parse(parse::Parse),
    /// Open a prompt
    Repl(run::Repl),
    /// Run the examples against what is expected of them
    #[command(mut_arg("coverage", |it| it.hide(true)))]
    Test {
        /// The folder that holds `examples/`
        #[arg(value_name = "DIR", default_value = ".")]
        folder: PathBuf,
        #[command(flatten)]
        command: test::Test,
    },
    /// Write random valid programs
    Generate(generate::Generate),
    /// Find a small program on which another implementation differs
    Compare(compare::Compare),
    /// Serve an editor
    Lsp {
        /// Some editors pass this; the standard streams are always used
        #[arg(long, hide = true)]
        stdio: bool,
    },
}

pub fn execute(make: Maker, console: &mut Console) -> Result<u8, Failure> {
    // The examples and the usage lines speak of `navel`.
    let command = Command::command()
        .mut_subcommands(|command| command.override_usage(None::<&str>).after_help(None::<&str>));
    let command = command.try_get_matches().and_then(|found| Command::from_arg_matches(&found));
    let subject = Subject::Own(make);
    match command.unwrap_or_else(|error| crate::exit_with(error)) {
        Command::Run(command) => command.execute(Some(make), console),
        Command::Check(command) => command.execute(Some(make), console),
        Command::Parse(command) => command.execute(Some(make), console),
        Command::Repl(command) => command.execute(subject, console),
        Command::Test { folder, command } => command.execute(subject, &folder, console),
        Command::Generate(command) => command.execute(subject, console),
        Command::Compare(command) => command.execute(subject, console),
        Command::Lsp { .. } => navel_lsp::serve_language(make()).map_err(crate::editor_has_gone),
    }
}
