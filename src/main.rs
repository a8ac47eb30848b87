//! The `shrike-build` command.

fn main() -> std::process::ExitCode {
    shrike_build::run_binary()
}
