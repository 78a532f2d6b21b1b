//! The `ndsegtree` command.

fn main() -> std::process::ExitCode {
    ndsegtree_cli::main()
}
