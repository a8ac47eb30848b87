//! `catalog.json`: writes it, and compares a folder with it.

mod compare;
mod json;
mod seal;

pub use compare::{Comparison, Folder, Seal, compare};
pub use json::Catalog;
pub use seal::{reseal, seal};
