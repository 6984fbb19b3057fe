//! `navel` again: Cargo tells tests only of the binaries in their own package.

fn main() -> std::process::ExitCode {
    navel_cli::main()
}
