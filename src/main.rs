//! The `shrike-build` command.

fn main() -> std::process::ExitCode {
    shrike_build::run(std::env::args_os())
}
