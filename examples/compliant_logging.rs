//! Logs one public and one private line: `cargo run --example compliant_logging -- [PREFIX]`.
//! With `--panic` after the prefix, it also shows how a panic is logged.

use shrike_build::logging::{Error, Logger, PUBLIC};

fn main() -> Result<(), Error> {
    let mut arguments = std::env::args().skip(1);
    Logger::new(arguments.next().unwrap_or_else(|| "SystemLog:".into())).init()?;

    tracing::warn!(category = PUBLIC, "safe message");
    tracing::warn!("unsafe message");

    assert!(arguments.next().is_none(), "a message that may hold data");
    Ok(())
}
