//! `diff`: what a change will release. It writes nothing and calls no `az`.

use crate::component::Specs;
use crate::fault::{Fault, Result};
use crate::report::Compared;
use crate::review::{self, BothSides, FailOn, Review};
use crate::run::Run;
use crate::survey::Baseline;

#[derive(clap::Args)]
pub struct DiffArguments {
    /// Exit with 1 for a breaking change, or for a version that is owed
    #[arg(long, value_name = "FINDING", value_delimiter = ',')]
    fail_on: Vec<FailOn>,
    /// Print the results as Markdown, for a comment
    #[arg(long, conflicts_with = "json")]
    pub markdown: bool,
}

pub fn run(run: &Run, arguments: &DiffArguments, faults: &mut Vec<Fault>) -> Result<Compared> {
    let BothSides { specs, sources, earlier, base } = review::read_both_sides(run, "diff", faults)?;
    let review = Review::new(&specs, &sources, &earlier)?;
    if review.assets.is_empty() && review.removed.is_empty() {
        return Err(Specs::find(&run.config).err().unwrap_or_else(Specs::all_are_passed_over));
    }
    let inactive = review.assets.iter().filter(|asset| !asset.is_changed()).count();
    let mut compared =
        Compared { baseline: Baseline { base: Some(base), inactive }, ..Compared::default() };
    for difference in review.differences(&run.config, &arguments.fail_on, faults) {
        compared.add(difference);
    }
    Ok(compared)
}
