//! Build, sign and register Azure ML components.

mod ci;
mod config;
mod fault;
mod git;
pub mod logging;
mod text;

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
