//! The `navel` binary. Its code is a library so that the tests can build it too.

fn main() -> std::process::ExitCode {
    navel_cli::main()
}
