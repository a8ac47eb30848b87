//! `diff`: what a change will release. It writes nothing and calls no `az`.

use crate::component::Specs;
use crate::fault::{Fault, Result};
use crate::report::Compared;
use crate::review::{self, FailOn, Review, error_if};
use crate::run::Run;
use crate::survey::Baseline;

#[derive(clap::Args)]
pub struct DiffArguments {
    /// Exit with 1 for these findings
    #[arg(long, value_name = "FINDING", value_delimiter = ',')]
    fail_on: Vec<FailOn>,
    /// Print the results as Markdown, for a comment
    #[arg(long, conflicts_with = "json")]
    pub markdown: bool,
}

pub fn run(run: &Run, arguments: &DiffArguments, faults: &mut Vec<Fault>) -> Result<Compared> {
    let (config, fail_on) = (&run.config, &arguments.fail_on);
    let sides = review::read_both_sides(run, "diff", faults)?;
    let review = Review::new(&sides, &sides.sources)?;
    if review.assets.is_empty() && review.removed.is_empty() {
        return Err(Specs::find(&run.config).err().unwrap_or_else(Specs::all_are_passed_over));
    }
    let inactive = review.assets.iter().filter(|asset| !asset.is_changed()).count();
    let mut compared = Compared {
        baseline: Baseline { base: Some(sides.base.clone()), inactive },
        settings: review::changed_settings(config, &sides.earlier),
        ..Compared::default()
    };
    let fails = fail_on.contains(&FailOn::Configuration);
    faults.extend(compared.settings.iter().filter_map(|change| change.fault(fails)));
    let severity = error_if(fail_on.contains(&FailOn::Version));
    faults.extend(review::stopped_bump(run).map(|fault| Fault { severity, ..fault }));
    faults.extend(sides.history.doubt());
    for difference in review.differences(config, &sides.base, fail_on, faults) {
        compared.add(difference);
    }
    Ok(compared)
}
