//! Build, sign and register Azure ML components.
//!
//! [`run()`] is the whole command-line tool, and [`logging`] is its prefix-safe logger, which any
//! program can use alone.

mod activation;
mod aether;
mod asset;
mod audit;
mod azure;
mod catalog;
mod ci;
mod cli;
mod commands;
mod component;
mod config;
mod fault;
mod files;
mod formats;
mod git;
mod http;
mod init;
mod interface;
mod inventory;
pub mod logging;
mod paths;
mod prepare;
mod process;
mod release;
mod report;
mod review;
mod run;
mod signing;
mod snapshot;
mod spec;
mod stored;
mod survey;
mod text;
mod validation;

pub use cli::run;

/// The `shrike-build` binary, and no part of the library: it may start the running program again.
#[doc(hidden)]
pub fn run_binary() -> std::process::ExitCode {
    #[cfg(unix)]
    process::serve_or_allow_guards();
    run(std::env::args_os())
}

/// Property tests run the same cases on every machine.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}
