//! Keeps the first faults of each file and counts the rest, so that one bad file cannot flood a log.

use std::collections::HashMap;
use std::path::PathBuf;

use super::{Fault, Kind, Severity};

/// For errors and for warnings apart, so that warnings cannot hide an error.
pub const MAX_SHOWN_FOR_A_FILE: usize = 100;

#[derive(Default)]
pub struct Capped {
    shown: Vec<Fault>,
    /// By file, and by whether they are errors.
    groups: HashMap<(PathBuf, bool), Group>,
}

#[derive(Default)]
struct Group {
    /// Indexes into `shown`.
    shown: Vec<usize>,
    /// How many more there are of each kind.
    more: Vec<(Kind, usize)>,
}

impl Capped {
    pub fn all(faults: Vec<Fault>) -> Vec<Fault> {
        let mut capped = Self::default();
        faults.into_iter().for_each(|fault| capped.push(fault));
        capped.into_faults()
    }

    /// A fault that is shown already is not shown again.
    pub fn push(&mut self, fault: Fault) {
        let Some(place) = &fault.place else { return self.shown.push(fault) };
        let group = self.groups.entry((place.file.clone(), fault.is_error())).or_default();
        if group.shown.len() == MAX_SHOWN_FOR_A_FILE {
            match group.more.iter_mut().find(|(kind, _)| *kind == fault.kind) {
                Some((_, count)) => *count += 1,
                None => group.more.push((fault.kind, 1)),
            }
        } else if !group.shown.iter().any(|at| self.shown[*at] == fault) {
            group.shown.push(self.shown.len());
            self.shown.push(fault);
        }
    }

    /// The faults that are shown, and after them a count for each file and kind of the others.
    pub fn into_faults(mut self) -> Vec<Fault> {
        let mut groups: Vec<_> = self.groups.into_iter().collect();
        groups.sort_by(|a, b| a.0.cmp(&b.0));
        for ((file, are_errors), group) in groups {
            let severity = if are_errors { Severity::Error } else { Severity::Warning };
            for (kind, count) in group.more {
                let cause = match count {
                    1 => format!("1 more {severity} in this file is not shown"),
                    _ => format!("{count} more {severity}s in this file are not shown"),
                };
                let fault = Fault::new(kind, cause, "mend those that are shown, and run again");
                self.shown.push(Fault { severity, ..fault }.in_file(&file));
            }
        }
        self.shown
    }
}
