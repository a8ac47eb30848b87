//! Drives the real binary on real temporary git repositories, a module for each capability.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a failed expectation should end its test")]

mod activation;
mod aether;
mod audit;
mod az_faults;
mod azure_sdk;
mod base;
mod binaries;
mod build_manual;
mod bump;
mod bump_harmless;
mod code_pages;
mod compliance;
mod configuration;
mod dev_builds;
mod diff;
mod drawn_paths;
mod drawn_specs;
mod environments;
mod finding;
mod first_steps;
mod fixes;
mod gate;
mod histories;
mod ignored_checks;
mod judges;
mod last_run;
mod later_failures;
mod layers;
mod left_out;
mod like_az;
mod limits;
mod logs;
mod long_paths;
mod manual;
mod past_versions;
mod pipelines;
mod prepare;
mod promise;
mod python_logger;
mod races;
mod record;
mod recovery;
mod references;
mod register;
mod reviewer;
mod rig;
#[cfg(unix)]
mod saved_meanwhile;
mod secrets;
mod signing;
mod stamps;
mod stopped;
mod stored;
mod structure;
mod support;
mod team;
mod terminal;
mod typography;
mod unsigned_code;
mod up_to_date;
mod v1_sdk;
mod vault;
mod workers;
#[cfg(target_os = "linux")]
mod workflow;

/// Compiled apart when a test needs it, and named here so that it is formatted and linted.
#[path = "../stand_ins/az.rs"]
#[allow(dead_code, clippy::print_stdout, clippy::print_stderr)]
mod stand_in;
