use std::path::Path;
use std::sync::{Arc, LazyLock};

use proptest::prelude::*;

use super::*;
use crate::component::Outline;
use crate::release::cycles;
use crate::spec;
use crate::text::Document;

const WORKSPACE: &str =
    "/subscriptions/s/resourceGroups/g/providers/Microsoft.MachineLearningServices/workspaces/w";

static TARGETS: LazyLock<[Target; 2]> =
    LazyLock::new(|| [Target::workspace(WORKSPACE).unwrap(), Target::Registry("r".into())]);

fn settings() -> Settings<'static> {
    Settings {
        targets: &*TARGETS,
        dialect: Dialect::V2,
        versioning: &Versioning::FromSpecs,
        fail_if_out_of_date: false,
        other_configuration_file: None,
        skip_unchanged: false,
        skip_prereleases: false,
        fail_if_version_exists: false,
    }
}

fn asset(text: &str) -> PlannedAsset {
    let document = Arc::new(Document::parse(Path::new("spec.yaml"), text.into()).unwrap());
    let (root, version) = (&document.root, spec::version(&document.root).map(String::from));
    let name = spec::name(root).unwrap().into();
    PlannedAsset {
        id: AssetId { kind: spec::kind_of(root).unwrap(), name, version: version.clone() },
        written_version: version,
        spec: document.path.clone(),
        mentions: Outline::of(document.clone(), |_, _| Ok(None)).unwrap().mentions,
        local_inputs: Vec::new(),
    }
}

fn pipeline(name: &str, version: &str, steps: &[&str]) -> PlannedAsset {
    let jobs: Vec<_> = steps
        .iter()
        .enumerate()
        .map(|(at, step)| format!("j{at}: {{component: '{step}'}}"))
        .collect();
    asset(&format!(
        "{{type: pipeline, name: {name}, version: {version}, jobs: {{{}}}}}",
        jobs.join(", ")
    ))
}

fn overridden(mut assets: Vec<PlannedAsset>) -> Vec<PlannedAsset> {
    assets.iter_mut().for_each(|asset| asset.id.version = Some("99".into()));
    assets
}

fn names(plan: &Plan) -> Vec<String> {
    plan.order.iter().map(|(asset, _)| asset.id.to_string()).collect()
}

#[test]
fn what_is_named_comes_first_and_kinds_do_not_mix() {
    let assets = [
        pipeline("p", "1", &["azureml:x@latest"]),
        asset("{type: command, name: x, version: 1, environment: 'azureml:x:1'}"),
        asset("{name: x, image: i}"),
    ];
    let plan = Plan::new(&assets, settings());
    assert_eq!(names(&plan), ["environment x", "x 1", "p 1"]);
    assert!(plan.faults.is_empty());
}

#[test]
fn each_form_has_its_meaning() {
    let full = "azureml://registries/r/components/a/versions/99";
    let steps = ["azureml:a:1", "azureml:a:0.9", "azureml:a@latest", "azureml:b@latest", full];
    let assets = overridden(vec![pipeline("a", "1", &[]), pipeline("p", "1", &steps)]);
    let plan =
        Plan::new(&assets, Settings { versioning: &Versioning::BuildNumber(None), ..settings() });
    let links = &plan.placement((&assets[1].id, &TARGETS[0])).unwrap().links;
    assert_eq!(
        links
            .iter()
            .map(|link| (link.meaning, link.after.map(|(_, target)| target)))
            .collect::<Vec<_>>(),
        [
            (Meaning::HeldOrReleased("1"), Some(&TARGETS[0])),
            (Meaning::Version("0.9"), None),
            (Meaning::Latest, Some(&TARGETS[0])),
            (Meaning::Latest, None),
            (Meaning::AsWritten, Some(&TARGETS[1])),
        ]
    );
    assert!(matches!(&plan.faults[..], [(_, warning)] if warning.cause.contains("a 0.9")));

    let plan = Plan::new(&assets, Settings { dialect: Dialect::V1, ..settings() });
    assert!(
        plan.placements
            .iter()
            .flat_map(|job| &job.links)
            .all(|link| link.meaning == Meaning::AsWritten)
    );
}

#[test]
fn only_a_reference_to_this_release_closes_a_cycle() {
    let elsewhere = format!("azureml:{WORKSPACE}2/components/a/versions/1");
    let here = format!("azureml:{WORKSPACE}/components/a/versions/1");
    for (back, is_cycle) in [
        ("azureml:a:1", true),
        ("azureml:a@latest", true),
        (&here, true),
        ("azureml:a:0.9", false),
        (&elsewhere, false),
        ("azureml://registries/other/components/a/labels/latest", false),
    ] {
        let assets = [pipeline("a", "1", &["azureml:b:1"]), pipeline("b", "1", &[back])];
        assert_eq!(cycles(&assets, &*TARGETS).len(), if is_cycle { 2 } else { 0 }, "{back}");
    }
}

#[test]
fn latest_is_the_highest_of_several_namesakes() {
    let assets = ["1.9", "1.10", "1.10rc1"].map(|version| pipeline("a", version, &[]));
    let assets: Vec<_> =
        assets.into_iter().chain([pipeline("p", "1", &["azureml:a@latest"])]).collect();
    let plan = Plan::new(&assets, settings());
    assert_eq!(plan.placements.last().unwrap().links[0].after.unwrap().0, &assets[1].id);
}

#[test]
fn a_prerelease_holds_back_only_what_needs_that_version() {
    let assets = [
        pipeline("a", "2rc1", &[]),
        pipeline("exact", "1", &["azureml:a:2rc1"]),
        pipeline("loose", "1", &["azureml:a@latest"]),
        pipeline("behind", "1", &["azureml:exact:1"]),
    ];
    let plan = Plan::new(&assets, Settings { skip_prereleases: true, ..settings() });
    let settled = assets
        .each_ref()
        .map(|asset| plan.placement((&asset.id, &TARGETS[1])).unwrap().settled.clone());
    let held = [Some(Skip::Prerelease), Some(Skip::StepHeldBack), None, Some(Skip::StepHeldBack)];
    assert_eq!(settled, held.map(|skip| skip.map(Outcome::Skipped)));
}

#[test]
fn what_the_sdk_would_refuse_fails_in_that_target_alone() {
    for (step, fails) in [
        ("azureml:a", [true, true]),
        ("azureml:a@default", [false, true]),
        ("azureml:a:$(v)", [true, true]),
    ] {
        let assets = [pipeline("p", "1", &[step])];
        let plan = Plan::new(&assets, settings());
        let failed: Vec<_> = plan
            .placements
            .iter()
            .map(|job| matches!(job.settled, Some(Outcome::Failed(_))))
            .collect();
        assert_eq!(failed, fails, "{step}");
    }
}

proptest! {
    #![proptest_config(crate::seeded(200))]

    #[test]
    fn every_asset_is_either_ordered_after_its_steps_or_refused(
        steps in prop::collection::vec(prop::collection::vec((0..6_usize, "(@latest|:1|:2)"), 0..3), 6),
    ) {
        let assets: Vec<_> = steps.iter().enumerate().map(|(at, steps)| {
            let steps: Vec<_> = steps.iter().map(|(to, selector)| format!("azureml:c{to}{selector}")).collect();
            pipeline(&format!("c{at}"), "1", &steps.iter().map(String::as_str).collect::<Vec<_>>())
        }).collect();
        let plan = Plan::new(&assets, settings());
        prop_assert_eq!(plan.order.len() + plan.faults.len(), assets.len());
        for (at, job) in plan.placements.iter().enumerate() {
            for link in &job.links {
                prop_assert_eq!(link.after.is_none(), link.mention.written.ends_with(":2"));
                prop_assert!(link.after.is_none_or(|id| plan.positions[&id] < at));
            }
        }
    }
}
