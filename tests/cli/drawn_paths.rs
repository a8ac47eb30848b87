//! Draws specs with paths under every key that takes one, and has the real azure-ai-ml say which files
//! it reads or uploads for each. Nothing here knows the tool's own tables.
//!
//! `SEED` and `SPEC_COUNT` draw other cases.
#![cfg(target_os = "linux")]

use std::collections::BTreeMap;
use std::path::Path;
use std::{env, fs};

use fastrand::Rng;
use serde_json::{Value, json};

use crate::azure_sdk::python;
use crate::support::*;

/// A word in angle brackets stands for one of the choices that `|` parts in its row.
const GRAMMAR: &[(&str, &str)] = &[
    (
        "MAIN",
        "<COMMAND>|<PARALLEL>|<PARALLEL>|<SPARK>|<V1>|<V1_SPARK>|<FLOW>|<PIPELINE>|<PIPELINE>|<PIPELINE>|<PIPELINE>|<PIPELINE>",
    ),
    (
        "SCHEMA",
        "|||||$schema: 'https://azuremlschemas.azureedge.net/latest/commandComponent.schema.json',\
        |$schema: 'https://componentsdk.azureedge.net/jsonschema/CommandComponent.json',\
        |$schema: 'https://azuremlschemas.azureedge.net/promptflow/latest/Flow.schema.json',|$schema: other,",
    ),
    ("FOLDER", ".|./src|src|../shared/src|ROOT/shared/src|HERE/src|HERE"),
    ("CODE", "|code: <FOLDER>,|code: <FOLDER>,"),
    (
        "INCLUDES",
        "|||additional_includes: [../shared/lib],|additional_includes: [ROOT/shared/lib],",
    ),
    ("BESIDE", "./|../shared/|ROOT/shared/|HERE/"),
    (
        "IMAGE",
        "'azureml:cpu:1'|'azureml:cpu:1'|{image: i, conda_file: <BESIDE>conda.yaml}|{build: {path: <BESIDE>context}}\
        |'file:<BESIDE>image.yaml'|'file:<BESIDE>built.yaml'|{build: {path: 'a://../<BESIDE>context'}}",
    ),
    ("RUN", "command: ls, environment: <IMAGE>, <CODE>"),
    ("COMMAND", "<SCHEMA> <COMMAND_TYPE> <RUN> <INCLUDES>"),
    ("COMMAND_TYPE", "|type: command,|type: Command,|type: COMMAND,"),
    (
        "TASK",
        "task: {type: run_function, entry_script: run.py, environment: <IMAGE>, <CODE>}, <TOP_CODE>",
    ),
    ("TOP_CODE", "||code: <FOLDER>,"),
    ("PARALLEL", "<SCHEMA> type: <PARALLEL_TYPE>, <TASK> <INCLUDES>"),
    ("PARALLEL_TYPE", "parallel|parallel|Parallel|PARALLEL"),
    ("ENTRY", "entry: {file: run.py}, <CODE> <SPARK_IMAGE>"),
    ("SPARK_IMAGE", "|environment: <IMAGE>,"),
    ("SPARK", "<SCHEMA> type: <SPARK_TYPE>, <ENTRY> <INCLUDES>"),
    ("SPARK_TYPE", "spark|spark|Spark"),
    (
        "V1_IMAGE",
        "{conda: {conda_dependencies_file: <BESIDE>conda.yaml}}|{conda: {pip_requirements_file: <BESIDE>pip.txt}}\
        |{docker: {build: {dockerfile: 'file:<BESIDE>context/Dockerfile'}}}|'azureml:cpu:1'|'file:<BESIDE>image.yaml'",
    ),
    ("V1", "<SCHEMA> type: <V1_TYPE>, command: ls, <CODE> environment: <V1_IMAGE>,"),
    ("V1_TYPE", "CommandComponent|CommandComponent@1-legacy"),
    (
        "V1_SPARK",
        "$schema: 'https://componentsdk.azureedge.net/jsonschema/SparkComponent.json', type: <SPARK_TYPE>, <ENTRY>",
    ),
    (
        "FLOW",
        "<FLOW_TYPE> nodes: [], <INCLUDES> <FLOW_IMAGE>\
        |$schema: 'https://azuremlschemas.azureedge.net/promptflow/latest/Run.schema.json', flow: <BESIDE>flow, <FLOW_IMAGE>\
        |type: promptflow_parallel, flow: <BESIDE>flow/flow.dag.yaml,",
    ),
    (
        "FLOW_TYPE",
        "$schema: 'https://azuremlschemas.azureedge.net/promptflow/latest/Flow.schema.json',|type: promptflow_parallel, <CODE>",
    ),
    ("FLOW_IMAGE", "|azureml: {environment: <IMAGE>},"),
    ("PIPELINE", "<SCHEMA> type: <PIPELINE_TYPE>, jobs: {<JOB_NAME>: <JOB>}"),
    ("PIPELINE_TYPE", "pipeline|pipeline|Pipeline"),
    ("JOB_NAME", "a|a|description|command|jobs|inputs"),
    ("JOB", "{<JOB_KEYS>}|{<JOB_KEYS>}|{<JOB_KEYS>}|{<JOB_KEYS>}|'file:<FILE JOB_KEYS>'"),
    (
        "JOB_KEYS",
        "<COMMAND_TYPE> <RUN> <DATA>|<COMMAND_TYPE> component: <STEP COMMAND>, <TOP_CODE> <DATA>\
        |<PARALLEL_JOB> <TASK>|<PARALLEL_JOB> component: <STEP PARALLEL>,|<PARALLEL_JOB> component: <STEP PARALLEL>, <TASK>\
        |<PARALLEL_JOB> component: <STEP FLOW>,|<SPARK_JOB> <ENTRY>|<SPARK_JOB> component: <STEP SPARK>,\
        |<SWEEP_JOB> trial: <STEP COMMAND>,|<PIPELINE_JOB> component: <FILE PIPELINE>,\
        |<V1_JOB> component: 'file:<FILE V1>', <DATA>|<AUTOML_JOB>",
    ),
    ("PARALLEL_JOB", "|type: <PARALLEL_TYPE>,"),
    (
        "SPARK_JOB",
        "<SPARK_JOB_TYPE> conf: {spark.driver.cores: 1, spark.driver.memory: 1g, spark.executor.cores: 1, \
        spark.executor.memory: 1g, spark.executor.instances: 1},",
    ),
    ("SPARK_JOB_TYPE", "|type: <SPARK_TYPE>,|type: <SPARK_TYPE>,"),
    (
        "SWEEP_JOB",
        "<SWEEP_TYPE> objective: {goal: minimize, primary_metric: m}, limits: {max_total_trials: 2}, \
        sampling_algorithm: random, search_space: {},",
    ),
    ("SWEEP_TYPE", "|type: sweep,|type: Sweep,"),
    ("PIPELINE_JOB", "|type: <PIPELINE_TYPE>,"),
    ("V1_JOB", "|type: CommandComponent,"),
    (
        "AUTOML_JOB",
        "type: automl, task: regression, target_column_name: y, training_data: {type: mltable, path: <BESIDE>data},",
    ),
    (
        "DATA",
        "||inputs: {<JOB_NAME>: {type: uri_folder, path: <BESIDE>data}},|inputs: {d: {type: uri_file, path: <BESIDE>pip.txt}},",
    ),
];

/// What lies beside every spec. A comment with its path makes each file unlike any other.
const FILES: [(&str, &str); 14] = [
    ("run.py", ""),
    ("src/run.py", ""),
    ("lib/tools.py", ""),
    ("data/rows.txt", ""),
    ("pip.txt", "numpy"),
    ("conda.yaml", "dependencies: [python]"),
    ("context/Dockerfile", "FROM i"),
    ("image.yaml", "{image: i, conda_file: conda.yaml}"),
    ("built.yaml", "{build: {path: context}}"),
    (".promptflow/flow.tools.json", ""),
    ("flow/.promptflow/flow.tools.json", ""),
    ("flow/tool.py", ""),
    ("flow/flow.dag.yaml", "{nodes: []}"),
    (".amlignore", ""),
];

struct Drawing {
    rng: Rng,
    project: Project,
    steps: usize,
}

impl Drawing {
    /// Draws a spec of the row `rule` into `folder`.
    fn write_spec(&mut self, folder: &str, file: &str, rule: &str) {
        let keys = self.expand(&format!("<{rule}>"), folder);
        let name = if rule == "JOB_KEYS" {
            String::new()
        } else {
            format!("name: {folder}, version: '1',")
        };
        self.write_files(folder);
        self.project.write(&format!("{folder}/{file}"), format!("{{{name} {keys}}}\n"));
    }

    fn write_files(&self, folder: &str) {
        for (file, text) in FILES {
            self.project.write(&format!("{folder}/{file}"), format!("{text}\n# {folder}/{file}\n"));
        }
    }

    fn expand(&mut self, text: &str, folder: &str) -> String {
        let Some((before, rest)) = text.split_once('<') else {
            let root = self.project.root.to_str().unwrap();
            return text.replace("HERE", &format!("ROOT/{folder}")).replace("ROOT", root);
        };
        let (word, after) = rest.split_once('>').unwrap();
        let drawn = match word.split_once(' ') {
            Some(("FILE", rule)) => {
                self.steps += 1;
                let step = format!("s{}", self.steps);
                self.write_spec(&step, "step.yaml", rule);
                format!("{}/{step}/step.yaml", self.choose("..|..|ROOT"))
            }
            Some((_, rule)) => {
                self.choose(&format!("{{<{rule}>}}|<FILE {rule}>|'file:<FILE {rule}>'"))
            }
            None => self.choose(GRAMMAR.iter().find(|(name, _)| *name == word).unwrap().1),
        };
        self.expand(before, folder) + &self.expand(&format!("{drawn}{after}"), folder)
    }

    fn choose(&mut self, choices: &str) -> String {
        self.rng.choice(choices.split('|').collect::<Vec<_>>()).unwrap().into()
    }
}

/// The name of each component that neither `prepare` nor `register` refuses.
fn accepted(project: &Project) -> Vec<String> {
    let project = project.env("BUILD_SOURCEBRANCH", MAIN).env("SHRIKE_REGISTRIES", "r");
    project.run(&["prepare", "--quiet"]);
    let report = project.run(&["register", "--dry-run", "--json"]).json();
    let entries = report["components"].as_array().unwrap().iter();
    let sound = entries.filter(|entry| entry["outcome"] != "failed");
    sound.map(|entry| entry["name"].as_str().unwrap().into()).collect()
}

fn files_in(verdict: &Value) -> impl Iterator<Item = &Path> {
    verdict["files"].as_array().unwrap().iter().map(|file| Path::new(file.as_str().unwrap()))
}

#[test]
#[ignore = "needs azure-ai-ml"]
fn whatever_the_sdk_reads_or_uploads_is_in_the_catalog() {
    let setting = |name, default| env::var(name).map_or(default, |it| it.parse().unwrap());
    let count = setting("SPEC_COUNT", 150);
    let mut drawing =
        Drawing { rng: Rng::with_seed(setting("SEED", 1)), project: Project::folder(), steps: 0 };
    drawing.write_files("shared");
    for number in 0..count {
        drawing.write_spec(&format!("c{number}"), "spec.yaml", "MAIN");
    }
    let project = drawing.project;
    let names = accepted(&project);

    // As `register` does, this hands the SDK a copy of each snapshot, away from the sources.
    let copies = project.at("..").path("copies");
    let (mut snapshots, mut specs) = (BTreeMap::new(), Vec::new());
    for name in &names {
        let files = project.files(&format!("{name}/.build/{name}"));
        for (path, bytes) in &files {
            project.write(&format!("../copies/{name}/.build/{name}/{path}"), bytes);
        }
        let copy = copies.join(format!("{name}/.build/{name}"));
        let (source, built) = (project.path(&format!("{name}/spec.yaml")), copy.join("spec.yaml"));
        specs.extend([source.clone(), built.clone()]);
        snapshots.insert((source, built), (copy, files));
    }
    project.write("../specs.json", json!(specs).to_string());
    let watched = copies.parent().unwrap().to_str().unwrap();
    let verdicts = python(&project, "opened.py", &[watched.into(), "../specs.json".into()]);

    let (mut flaws, mut created) = (Vec::new(), 0);
    for ((source, built), (copy, files)) in &snapshots {
        let [of_source, of_built] = [source, built].map(|it| &verdicts[it.to_str().unwrap()]);
        let mut note =
            |flaw: String| flaws.push(format!("{flaw}\n  {}", fs::read_to_string(source).unwrap()));
        created += u64::from(of_built["error"].is_null());
        if let Some(file) = files_in(of_built).find(|file| !file.starts_with(copy)) {
            note(format!("unsigned: the SDK takes {file:?}"));
        } else if of_source["error"].is_null() && !of_built["error"].is_null() {
            note(format!("broken by prepare: {}", of_built["error"]));
        } else if of_source["error"].is_null() {
            // Specs and environment files ship with other paths, and an ignore file is only obeyed.
            let is_edited = |file: &&Path| {
                file.extension().is_some_and(|it| it == "yaml") && !file.ends_with("conda.yaml")
                    || file.ends_with(".amlignore")
            };
            let ships =
                |file: &&Path| files.values().any(|bytes| *bytes == fs::read(file).unwrap());
            let sources =
                files_in(of_source).filter(|file| !file.iter().any(|name| name == ".build"));
            if let Some(file) = sources.filter(|file| !is_edited(file)).find(|file| !ships(file)) {
                note(format!("left out: {file:?}"));
            }
        }
    }
    assert!(flaws.is_empty(), "{} flaws:\n{}", flaws.len(), flaws.join(""));
    // Many drawn specs are faulty on purpose, but enough must get through for this to mean something.
    assert!(created * 3 > count, "the SDK could create only {created} of {count}");
}
