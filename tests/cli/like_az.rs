//! A snapshot holds what `az` would ship, in a form that it reads, or a warning says otherwise.

use crate::support::*;

pub const FLOW: &str = "$schema: https://azuremlschemas.azureedge.net/promptflow/latest/Flow.schema.json\n\
    inputs: {}\nnodes: []\nadditional_includes: [../shared]\nenvironment:\n  python_requirements_txt: requirements.txt\n";

/// A flow, a run of it, and a pipeline with the flow as a step and with a job in a file.
pub fn flows(more: &str) -> Project {
    let run = "$schema: https://azuremlschemas.azureedge.net/promptflow/latest/Run.schema.json\nname: batch\nversion: '1'\nflow: ../my-flow\n";
    let jobs = "  flow:\n    type: parallel\n    component: ../my-flow/flow.dag.yaml\n    \
        inputs: {data: {type: uri_folder, path: 'azureml://datastores/d/paths/p'}}\n  other: file:../jobs/job.yml\n";
    Project::with(&[
        (CONFIGURATION, "component_specification_glob: ['*/spec.yaml', '*/flow.dag.yaml']\n"),
        ("my-flow/flow.dag.yaml", &format!("{FLOW}version: '1'\n{more}")),
        ("my-flow/.promptflow/flow.tools.json", "{}"),
        ("my-flow/requirements.txt", "-r more.txt\n"),
        ("my-flow/more.txt", "numpy\n"),
        ("shared/util.py", ""),
        ("run/spec.yaml", &format!("{run}{more}")),
        ("p/spec.yaml", &(pipeline("p", &[]) + jobs)),
        ("jobs/job.yml", "type: command\ncommand: ls\nenvironment: azureml:cpu:1\n"),
    ])
}

#[test]
fn a_flow_ships_its_folder_and_includes_and_so_does_a_job_in_a_file() {
    let project = flows("");
    project.run(&["prepare"]).exits(0).hides(&["will not find"]);
    let files = [
        ".promptflow/flow.tools.json",
        "flow.dag.yaml",
        "more.txt",
        "requirements.txt",
        "shared/util.py",
    ];
    assert_eq!(project.cataloged("my-flow/.build/my_flow"), files);
    assert_eq!(project.cataloged("p/.build/p/.steps/my_flow"), files);
    assert_eq!(project.cataloged("run/.build/batch"), [&files[..], &["spec.yaml"]].concat());
    assert_eq!(project.cataloged("p/.build/p/.steps/jobs"), ["job.yml"]);
    assert!(!project.read("run/.build/batch/flow.dag.yaml").contains("additional_includes"));

    project.write("shared/util.py", "2").commit("Change the include");
    assert_eq!(each(&project.report(&["plan", "--since", "HEAD~1"]), "/name").len(), 3);
    project
        .write("my-flow/.gitignore", ".promptflow\n")
        .run(&["plan"])
        .exits(1)
        .logs(&["pf flow validate"]);
}

#[test]
fn where_git_and_az_read_an_ignore_file_differently_there_is_a_warning() {
    for (file, rules, says) in [
        (".amlignore", "*\n!*.py\n", "are left out, though az would upload them: pkg/util.py"),
        (".amlignore", "  run.py\n", "ship, though az would leave them out: run.py"),
        (
            ".gitignore",
            "pkg/*\n!pkg/util.py\n[^r]*.txt\n",
            "are left out, though az would upload them: notes.txt",
        ),
        ("pkg/.gitignore", "*.py\n", "are left out, though az would upload them: pkg/util.py"),
    ] {
        let project = Project::of_components(&["a"]);
        project
            .write("a/pkg/util.py", "")
            .write("a/notes.txt", "")
            .write(&format!("a/{file}"), rules);
        project.run(&["prepare"]).exits(0).logs(&[says]);
        project
            .remove(&format!("a/{file}"))
            .write("a/.amlignore", "*\n!*/\n!*.py\n*.txt\n.amlignore\nspec.yaml\n");
        project.run(&["prepare"]).exits(0).hides(&["as git reads them"]);
    }
    let project = Project::of_components(&["a"]);
    project.write("a/.amlignore", "*.log\n").write("a/pkg/.amlignore", "x\n").write("a/pkg/x", "");
    project
        .run(&["plan"])
        .exits(0)
        .logs(&["a/pkg/.amlignore: warning: ignore files are read as git"]);
}

#[test]
fn one_stray_byte_changes_nothing_else_in_a_file() {
    let project = Project::of_components(&["a"]);
    project.write("a/données/secret.csv", "");
    let (in_1252, ..) = encoding_rs::WINDOWS_1252.encode("# café\ndonnées/\n");
    for ignore in [[b"# caf\xe9\n", "données/\n".as_bytes()].concat(), in_1252.into()] {
        let text = [spec("a", "code: .\ndisplay_name: Größe\n").as_bytes(), b"# \x92\n"].concat();
        project.write("a/.amlignore", ignore).write("a/spec.yaml", text).run(&["prepare"]).exits(0);
        assert_eq!(project.cataloged("a/.build/a"), [".amlignore", "run.py", "spec.yaml"]);
        assert_eq!(project.yaml("a/.build/a/spec.yaml")["display_name"], "Größe");
    }
}

#[test]
fn what_az_parses_ships_as_utf8() {
    let v1 = "environment:\n  docker: {build: {dockerfile: 'file:D'}}\n  conda: {pip_requirements_file: r.txt}\n";
    let project = Project::with(&[
        ("a/spec.yaml", &spec_in("a", "{image: x, conda_file: c.yaml}")),
        ("b/spec.yaml", &v1_spec("b", v1)),
        ("c/spec.yaml", &spec_in("c", "{build: {path: d}}")),
    ]);
    let files = [
        ("a", "c.yaml", "dependencies: [é]\n"),
        ("b", "D", "FROM x\n"),
        ("b", "r.txt", "numpy\n"),
        ("c", "d/Dockerfile", "FROM x\n"),
    ];
    for (name, file, text) in files {
        let utf16: Vec<_> =
            format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        project.write(&format!("{name}/{file}"), utf16);
    }
    project.run(&["prepare"]).exits(0);
    for (name, file, text) in files {
        assert_eq!(project.read(&format!("{name}/.build/{name}/{file}")), text);
    }
}

#[test]
fn what_would_go_wrong_later_is_a_warning_now() {
    let folded = spec("a", "").replace("python -m run", ">-\n  python -m run\n    --epochs 3");
    let conda = spec_in("a", "{image: x, conda_file: {dependencies: [{pip: ['-r pins.txt']}]}}");
    for (text, says) in [
        (
            folded.clone(),
            "spec.yaml:6:5: warning: a line break before `--epochs` splits the command",
        ),
        (conda, "will not find `pins.txt`"),
        (spec("a", "type: command\n"), "spec.yaml:6:1: warning: duplicate key `type`"),
        (
            spec("a", "code: src\ntags: {a: b}\ncode: src\ntags: {a: b}\n"),
            "warning: duplicate key `tags`",
        ),
        (
            v1_spec("a", "inputs: {n: {type: Int}}\n"),
            "`Int` is not a parameter type, so `n` counts as data",
        ),
        (folded.replace("    --epochs 3", "    && ls"), "a line break before `&&`"),
        (
            folded.replace("-m run\n    --epochs 3", "run.py --n\n    ${{inputs.n}}")
                + "inputs: {n: {type: integer}}\n",
            "a line break before `${{inputs.n}}`",
        ),
        (
            v1_spec("a", "environment: {conda: {userManagedDependencies: true}}\n"),
            "belongs to the older module format",
        ),
    ] {
        Project::with(&[("a/spec.yaml", &text), ("a/src/run.py", "")])
            .run(&["prepare"])
            .exits(0)
            .logs(&[says]);
    }
    let continued = folded.replace("-m run", "run.py \\");
    Project::with(&[("a/spec.yaml", &continued)]).run(&["plan"]).exits(0).hides(&["splits"]);
}

#[test]
fn errors_name_their_cause() {
    let project = Project::of_components(&["a"]);
    project.run(&["prepare"]).exits(0);
    let catalog = "a/.build/a/catalog.json";
    project
        .write(catalog, format!("\u{feff}{}", project.read(catalog)))
        .run(&["verify"])
        .exits(1)
        .logs(&["UTF-8 with a byte-order mark"])
        .hides(&["catalog.json.sig"]);
    project.run(&["prepare"]).exits(0);
    project.write("a/.build/a/catalog.json.sig", b"\xff\xfe-\0-\0");
    project
        .run(&["verify", "--trusted-keys", &key("release.public")])
        .exits(1)
        .logs(&["saved as UTF-16"]);
    for (text, says) in [
        (spec("a", "inputs: {n: {type: Int}}\n"), "did you mean `integer`?"),
        (spec("a", "inputs: {n: {type: float}}\n"), "did you mean `number`?"),
        ("inputs: {}\nnodes: []\n".into(), "az knows one only by its `$schema`"),
    ] {
        project.write("a/spec.yaml", text).run(&["plan"]).exits(1).logs(&[says]);
    }
    project.write("a/spec.yaml", v1_spec("a", "inputs: {n: {type: Int, default: 3}}\n"));
    project
        .run(&["plan"])
        .exits(1)
        .logs(&["`Int` is not a parameter type", "write `type: Integer`"]);
    project
        .write("a/spec.yaml", spec("a", "type: spark\n"))
        .run(&["plan"])
        .exits(1)
        .logs(&["error: duplicate key `type`, first written on line 1 with another value"]);
}

#[test]
fn a_conda_file_that_az_cannot_parse_fails_though_compliance_is_not_checked() {
    let project =
        Project::with(&[("a/spec.yaml", &spec_in("a", "{image: x, conda_file: conda.yaml}"))]);
    for (text, code) in [
        ("dependencies:\n\t- python\n", 1),
        ("dependencies: [python\n", 1),
        ("name: a\n---\nname: b\n", 1),
        ("name: a\nname: b\n", 0),
        ("python numpy\n", 0),
    ] {
        project.write("a/conda.yaml", text).run(&["plan"]).exits(code).logs(&["a/conda.yaml:"]);
    }
}

#[test]
fn compliance_knows_the_defaults_of_conda_and_pip() {
    let feed = "https://feed.example/simple/";
    let plan = |conda: &str, feeds: &str| {
        let project = Project::with(&[
            ("a/spec.yaml", &spec_in("a", "{image: x, conda_file: c.yaml}")),
            ("a/c.yaml", conda),
        ]);
        let allowed = [
            "--allowed-container-registries",
            "*",
            "--allowed-conda-channels",
            "internal",
            "--allowed-package-feeds",
            feeds,
        ];
        project.run(&[&["plan", "--enable-component-validation"], &allowed[..]].concat())
    };
    let pip = |lines: &str| {
        format!("channels: [internal, nodefaults]\ndependencies:\n- pip: [{lines}]\n")
    };
    plan("dependencies: [python]\n", feed).exits(0).logs(&["conda would use its `defaults`"]);
    plan(&pip("numpy"), feed).exits(1).logs(&["the word `default` allows pip's own index"]);
    plan(&pip("numpy"), "default").exits(0).hides(&["warning"]);
    plan(&pip("'--index-url https://default/', numpy"), "default").exits(1);
    plan(&pip("--no-index, '--find-links /wheels', numpy"), feed).exits(0).hides(&["warning"]);
    plan(&pip("'--no-index --find-links https://feed.example/wheels/', numpy"), feed).exits(0);
    plan(&pip("--no-index, '--find-links https://other.example/', numpy"), feed).exits(1);
}

#[test]
fn a_job_in_a_file_cannot_name_what_az_would_upload_from_elsewhere() {
    for more in ["code: ../shared", "inputs: {data: {type: uri_folder, path: ../shared}}"] {
        let project = flows("");
        project.write("jobs/job.yml", project.read("jobs/job.yml") + more);
        project.run(&["prepare"]).exits(1).logs(&["jobs/job.yml:4:", "from the pipeline's folder"]);
    }
}

#[test]
fn files_in_another_code_page_are_read_as_that_and_a_guess_is_named() {
    for (encoding, name, folder, is_guessed) in [
        (encoding_rs::WINDOWS_1251, "Обучение модели", "данные", true),
        (encoding_rs::GBK, "训练模型", "数", true),
        (encoding_rs::EUC_KR, "모델 학습", "자료", true),
        (encoding_rs::SHIFT_JIS, "機械学習の訓練", "表", true),
        (encoding_rs::WINDOWS_1250, "Model", "żółć", false),
        (encoding_rs::WINDOWS_1252, "Größe", "données", false),
        (encoding_rs::UTF_8, "Обучение", "данные", false),
    ] {
        let project = Project::with(&[("a/run.py", ""), (&format!("a/{folder}/private.csv"), "")]);
        let saved = |path: &str, text: &str| _ = project.write(path, encoding.encode(text).0);
        let environment = "{image: python, conda_file: conda.yaml}";
        saved("a/spec.yaml", &format!("{}display_name: {name}\n", spec_in("a", environment)));
        saved("a/conda.yaml", &format!("name: {name}\ndependencies: [python]\n"));
        saved("a/.amlignore", &format!("{folder}/\n"));
        let ran = project.run(&["prepare"]).exits(0);
        for file in ["spec.yaml", "conda.yaml"] {
            assert!(project.read(&format!("a/.build/a/{file}")).contains(name), "{name} {file}");
        }
        assert!(!project.read("a/.build/a/catalog.json").contains("private.csv"), "{folder}");
        let named = ran.stderr.matches(&format!("taken to be {}", encoding.name())).count();
        assert_eq!(named, if is_guessed { 2 } else { 0 }, "{ran:?}");
    }
}

#[test]
fn a_document_marker_in_a_list_of_includes_is_no_path() {
    let project = Project::with(&[
        ("a/spec.yaml", &v1_spec("a", "")),
        ("a/spec.additional_includes", "---\n../lib\n...\n"),
        ("lib/x.py", ""),
    ]);
    project.run(&["prepare"]).exits(0);
    assert!(project.has("a/.build/a/lib/x.py"));
}
