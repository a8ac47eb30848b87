//! Takes a component's faults one by one, and keeps those that the user is to see.

use super::ignored::Comments;
use crate::config::Validation;
use crate::fault::{Capped, Check, Fault, Kind, Severity};

/// A check that holds all its faults at once, to sort them, stops at this many.
pub const MAX_HELD: usize = 10_000;

pub struct Tally<'a> {
    comments: &'a Comments,
    settings: &'a Validation,
    kept: Capped,
}

impl<'a> Tally<'a> {
    pub fn new(comments: &'a Comments, settings: &'a Validation) -> Self {
        Self { comments, settings, kept: Capped::default() }
    }

    /// A warning that is turned off does not count towards the cap.
    pub fn add(&mut self, mut fault: Fault) {
        if self.comments.turn_off(&fault, &self.settings.ignored_checks) {
            return;
        }
        let is_unreadable_line = fault.kind.check() == Some(Check::UnreadableLine);
        if self.settings.fail_on_warnings
            || self.settings.fail_on_unreadable_lines && is_unreadable_line
        {
            fault.severity = Severity::Error;
        }
        self.kept.push(fault);
    }

    pub fn add_all(&mut self, faults: impl IntoIterator<Item = Fault>) {
        faults.into_iter().for_each(|fault| self.add(fault));
    }

    pub fn into_faults(self) -> Vec<Fault> {
        self.kept.into_faults()
    }
}

/// What a check reports when it stops at [`MAX_HELD`]. The rest may hold an error, so this is one.
pub fn stopped_early() -> Fault {
    let cause = "the faults are over the limit of 10,000, so the rest was not checked";
    Fault::new(Kind::Spec, cause, "mend those that are shown, and run again")
}
