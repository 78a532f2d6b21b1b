//! The `ndsegtree` command.

fn main() -> std::process::ExitCode {
    ndsegtree_cli::main(std::env::args_os().collect()).into()
}
