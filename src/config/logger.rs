//! The logger that the settings ask for. A faulty setting is reported and left out, so that there
//! is always a logger to report it with.

use super::keys::{self, Key};
use super::layers::{Layers, native_path};
use crate::logging::Logger;

/// The name that a module had in an earlier release, and where its lines come from now.
const MOVED_MODULES: &[(&str, &str)] = &[
    ("registration", "release"),
    ("registration", "commands::register"),
    ("azure::process", "azure::calls"),
    ("azure::process", "azure::runner"),
    ("catalog::aether", "aether"),
    ("catalog::openpgp", "signing"),
    ("commands::aether", "aether"),
    ("commands::program", "process"),
    ("commands", "run"),
    ("commands::init", "init"),
    ("commands::init::specs", "init::specs"),
    ("commands::prepare", "prepare"),
    ("commands::prepare::build", "prepare::write"),
    ("commands::prepare::with_az", "prepare::with_az"),
    ("commands::report", "activation::base"),
    ("commands::snapshots", "inventory::find"),
    ("commands::survey", "survey"),
    ("commands::verify", "inventory::find"),
];

/// The same directive for each module that has taken the place of the one that it names.
fn for_moved_modules(directive: &str) -> Vec<String> {
    let Some((module, level)) = directive.split_once('=') else { return Vec::new() };
    let mut directives = Vec::new();
    for (old, new) in MOVED_MODULES {
        // A module's level is also that of the modules inside it.
        let is_named =
            format!("shrike_build::{old}::").starts_with(&format!("{}::", module.trim()));
        if is_named && !format!("shrike_build::{new}").starts_with(module.trim()) {
            directives.push(format!("shrike_build::{new}={level}"));
        }
    }
    directives
}

impl Layers {
    /// Safe to set up before the arguments are known: it opens no file.
    pub fn prefix_only_logger(&mut self) -> Logger {
        let usual = Logger::new(keys::LOG_PREFIX.default);
        self.if_sound(keys::LOG_PREFIX, Logger::new(self.text(keys::LOG_PREFIX)), usual)
            .scrub_private(self.switch(keys::SCRUB_PRIVATE_LOGS))
            .hiding(self.secrets())
    }

    pub fn logger(&mut self, run_id: &str) -> Logger {
        let level = match (self.switch(keys::QUIET), self.switch(keys::VERBOSE)) {
            (true, _) => "warn",
            (_, true) => "debug",
            _ => "info",
        };
        let mut logger = self.prefix_only_logger().level(level).run_id(run_id);
        logger = self.if_sound(
            keys::LOG_FORMAT,
            logger.clone().format(self.text(keys::LOG_FORMAT)),
            logger,
        );
        // Those that the user wrote come last, and so win.
        let written = self.list(keys::LOG_LEVELS).to_vec();
        // An inner module's level wins over an outer one's, in whatever order they are written.
        let mut outer_first = written.clone();
        outer_first.sort_by_key(|directive| directive.matches("::").count());
        for directive in outer_first.iter().flat_map(|it| for_moved_modules(it)) {
            if logger.clone().level(&directive).stderr().is_ok() {
                logger = logger.level(directive);
            }
        }
        for directive in written {
            logger = self.if_sound(keys::LOG_LEVELS, logger.clone().level(directive), logger);
        }
        for pattern in self.list(keys::REDACT_PATTERNS).to_vec() {
            logger = self.if_sound(keys::REDACT_PATTERNS, logger.clone().redact(pattern), logger);
        }
        if let Some(path) = self.optional_text(keys::LOG_FILE).map(native_path) {
            let (max_bytes, backups) =
                (self.number(keys::LOG_FILE_MAX_BYTES), self.number(keys::LOG_FILE_BACKUPS) as u32);
            logger = self.if_sound(
                keys::LOG_FILE,
                logger.clone().file(path, max_bytes, backups),
                logger,
            );
        }
        logger
    }

    fn if_sound(&mut self, key: &Key, changed: Logger, unchanged: Logger) -> Logger {
        let Err(error) = changed.stderr() else { return changed };
        self.faults.push(self.fault(key, &error.to_string(), "correct the value"));
        unchanged
    }
}
