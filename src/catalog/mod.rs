//! Catalogs and their signatures.
#![allow(dead_code, unused_imports)]

pub mod aether;
pub mod openpgp;
