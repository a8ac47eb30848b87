//! The repository, commit and link in a built spec.

use proptest::prelude::*;

use crate::support::*;

#[test]
fn stamps_are_added_and_all_else_stays_as_written() {
    let source = "# Ours\r\ntype: command\r\nname: a\r\nversion: 1.10 # keep\r\ndescription: Trains.\r\ntags:\r\n  gpu: 'no'\r\nenvironment: azureml:cpu:1\r\ncommand: run\r\n";
    let project = Project::new();
    project.git(&["remote", "set-url", "origin", "https://me:hunter2@dev.azure.com/o/p/_git/r"]);
    project.write("my steps/a/spec.yaml", source);
    let commit = project.commit("Say \"no\": #1 é\n\nBody");
    project.write("my steps/a/notes.md", "").commit("Later");
    project.run(&["prepare"]).exits(0);
    let link = format!(
        "[link to commit](https://dev.azure.com/o/p/_git/r?version=GC{commit}&path=my%20steps%2Fa)"
    );
    let tags = format!(
        "'no'\r\n  repo: \"https://dev.azure.com/o/p/_git/r\"\r\n  last_commit_id: \"{commit}\"\r\n  \
         last_commit_message: \"Say \\\"no\\\": #1 é\"\r\n  path_to_component: \"my steps/a\""
    );
    let expected =
        source.replace("Trains.", &format!("\"Trains.\\n----\\n{link}\"")).replace("'no'", &tags);
    assert_eq!(project.read("my steps/a/.build/a/spec.yaml"), expected);
}

#[test]
fn what_is_known_is_stamped_and_the_rest_is_a_warning() {
    let tags = |project: &Project, warning: &str| {
        project.write("a/spec.yaml", spec("a", "")).run(&["prepare"]).exits(0).logs(&[warning]);
        project.yaml("a/.build/a/spec.yaml")["tags"]
            .as_object()
            .map(|tags| tags.keys().cloned().collect::<Vec<_>>().join(" "))
    };
    assert_eq!(tags(&Project::folder(), "no git repository"), None);
    let project = Project::new();
    assert_eq!(tags(&project, "no commit holds 1 of the specs").unwrap(), "repo path_to_component");
    project.commit("Add");
    project.commit("Later");
    assert_eq!(
        tags(&project.clone_as("shallow", &["--depth=1"]), "shallow").unwrap().split(' ').count(),
        4
    );
    project.git(&["remote", "remove", "origin"]);
    assert_eq!(
        tags(&project, "no remote").unwrap(),
        "last_commit_id last_commit_message path_to_component"
    );
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn the_last_commit_is_the_one_that_git_log_names(steps in prop::collection::vec((0..2_usize, 0..4_usize, 0..3_u8), 4..12)) {
        let names = ["a", "b", "c", "d"];
        let project = Project::of_components(&names);
        let branches = ["main", "side"];
        project.git(&["branch", "side"]);
        for (branch, component, action) in steps {
            project.git(&["switch", branches[branch]]);
            if action == 0 {
                project.git(&["merge", "--no-ff", "--no-edit", "-Xours", branches[1 - branch]]);
            } else {
                let name = names[component];
                project.write(&format!("{name}/spec.yaml"), spec(name, &format!("code: .\n# {action}\n"))).commit("Edit");
            }
        }
        project.run(&["prepare"]).exits(0);
        for name in names {
            let expected = project.git(&["log", "-1", "--format=%H", "--", &format!("{name}/spec.yaml")]);
            prop_assert_eq!(&project.yaml(&format!("{name}/.build/{name}/spec.yaml"))["tags"]["last_commit_id"], &expected);
        }
    }
}
