//! The `landau` command.

fn main() -> std::process::ExitCode {
    landau_build::cli::main()
}
