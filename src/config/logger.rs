//! The logger that the settings ask for. A faulty setting is reported and left out, so that there
//! is always a logger to report it with.

use super::keys::Key;
use super::layers::{Layers, native_path};
use crate::logging::Logger;

impl Layers {
    /// Safe to set up before the arguments are known: it opens no file.
    pub fn prefix_only_logger(&mut self) -> Logger {
        let usual = Logger::new(Key::named("log_prefix").map_or("", |key| key.default));
        self.if_sound("log_prefix", Logger::new(self.text("log_prefix")), usual)
            .scrub_private(self.switch("scrub_private_logs"))
    }

    pub fn logger(&mut self, run_id: &str) -> Logger {
        let level = match (self.switch("quiet"), self.switch("verbose")) {
            (true, _) => "warn",
            (_, true) => "debug",
            _ => "info",
        };
        let mut logger = self.prefix_only_logger().level(level).run_id(run_id);
        logger =
            self.if_sound("log_format", logger.clone().format(self.text("log_format")), logger);
        for directive in self.list("log_levels").to_vec() {
            logger = self.if_sound("log_levels", logger.clone().level(directive), logger);
        }
        for pattern in self.list("redact_patterns").to_vec() {
            logger = self.if_sound("redact_patterns", logger.clone().redact(pattern), logger);
        }
        if let Some(path) = self.optional_text("log_file").map(native_path) {
            let (max_bytes, backups) =
                (self.number("log_file_max_bytes"), self.number("log_file_backups") as u32);
            logger =
                self.if_sound("log_file", logger.clone().file(path, max_bytes, backups), logger);
        }
        logger
    }

    fn if_sound(&mut self, name: &str, changed: Logger, unchanged: Logger) -> Logger {
        let Err(error) = changed.stderr() else { return changed };
        self.faults.push(self.fault(name, &error.to_string(), "correct the value"));
        unchanged
    }
}
