//! Windows catalog (`.cat`) files for Æther modules: written natively, or described to makecat.exe.

mod makecat;
mod member;
mod trust_list;
mod write;

#[cfg(test)]
mod osslsigncode_tests;
#[cfg(test)]
mod test_images;

use makecat::{definition, find_makecat};
use member::{Member, member};
use trust_list::encode;
pub use write::Writer;
