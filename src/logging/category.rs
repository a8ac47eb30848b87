//! The mark that makes an event public.

use std::error::Error;

/// The type of [`PUBLIC`] and [`PRIVATE`].
///
/// An error reference is the one kind of `tracing` value whose Rust type a subscriber can test.
/// So no text, such as a dependency's `category = "public"`, can pass for the mark.
pub type DataCategory = &'static (dyn Error + Send + Sync + 'static);

/// Marks an event or a span as holding public data only: `info!(category = PUBLIC, "…")`.
pub const PUBLIC: DataCategory = &Mark::Public;

/// Marks an event or a span as private, which it is by default.
pub const PRIVATE: DataCategory = &Mark::Private;

#[derive(Debug, PartialEq, thiserror::Error)]
pub(super) enum Mark {
    #[error("public")]
    Public,
    #[error("private")]
    Private,
}
