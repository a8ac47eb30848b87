//! Runs programs and says what they cost.

use std::fmt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub seconds: f64,
    cpu_seconds: f64,
    peak_megabytes: f64,
}

pub fn program(name: &str, folder: &Path) -> Command {
    let mut command = Command::new(name);
    command.current_dir(folder);
    command
}

pub fn run(command: &mut Command) -> Cost {
    let mut timed = program("time", command.get_current_dir().unwrap_or(Path::new(".")));
    timed.args(["--format", "%U %S %M"]).arg(command.get_program()).args(command.get_args());
    let started = Instant::now();
    let output = timed.stdout(Stdio::null()).output().unwrap();
    let seconds = started.elapsed().as_secs_f64();
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{log}");
    let figures: Vec<f64> =
        log.lines().last().unwrap().split(' ').map(|figure| figure.parse().unwrap()).collect();
    Cost {
        seconds,
        cpu_seconds: figures[0] + figures[1],
        peak_megabytes: figures[2] * 1024.0 / 1e6,
    }
}

/// Takes turns, so that both meet the same machine, and returns the median cost of ours.
pub fn side_by_side(
    names: [&str; 2],
    rounds: usize,
    ours: impl Fn() -> Cost,
    theirs: impl Fn() -> Cost,
) -> Cost {
    let (our_costs, their_costs) = (0..rounds).map(|_| (ours(), theirs())).unzip();
    let (ours, theirs) = (median(our_costs), median(their_costs));
    println!(
        "  {}: {ours}\n  {}: {theirs}\n  ratio {:.2}",
        names[0],
        names[1],
        ours.seconds / theirs.seconds
    );
    ours
}

/// The median run, with the highest peak of them all.
pub fn median(mut costs: Vec<Cost>) -> Cost {
    costs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    Cost {
        peak_megabytes: costs.iter().copied().sum::<Cost>().peak_megabytes,
        ..costs[costs.len() / 2]
    }
}

impl std::iter::Sum for Cost {
    fn sum<I: Iterator<Item = Self>>(costs: I) -> Self {
        costs.fold(Self::default(), |a, b| Self {
            seconds: a.seconds + b.seconds,
            cpu_seconds: a.cpu_seconds + b.cpu_seconds,
            peak_megabytes: a.peak_megabytes.max(b.peak_megabytes),
        })
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(
            f,
            "{:.3} s ({:.2} s of CPU, {:.0} MB)",
            self.seconds, self.cpu_seconds, self.peak_megabytes
        )
    }
}
