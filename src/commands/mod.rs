//! One file for each command, with its arguments. Each wires the other modules together, and
//! returns a result of its own. Faults that belong to no one component are added to `faults`.

pub mod audit;
pub mod bump;
pub mod catalog;
pub mod config;
pub mod diff;
pub mod init;
pub mod plan;
pub mod prepare;
pub mod register;
pub mod sign;
pub mod verify;
