//! Build, sign and register Azure ML components.
