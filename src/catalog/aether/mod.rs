//! Windows catalog (`.cat`) files for Æther modules: written natively, or described to makecat.exe.

mod makecat;
mod member;
mod trust_list;

#[cfg(test)]
mod osslsigncode_tests;
#[cfg(test)]
mod test_images;

pub use makecat::{definition, find_makecat};
pub use member::{Member, member};
pub use trust_list::encode;
