//! What the team's members do to their specs.

use std::collections::HashSet;

use super::Team;
use crate::support::*;

/// A pipeline names only what comes before it here.
const NAMES: [&str; 5] = ["a", "b", "p", "q", "r"];
const STEPS: usize = 2;

/// A spec as this test writes it.
#[derive(Clone)]
pub struct Source {
    pub folder: String,
    pub name: String,
    pub version: String,
    /// Stands for its content.
    pub label: String,
    pub steps: Vec<String>,
}

impl Source {
    pub fn read(project: &Project, folder: &str) -> Self {
        let text = project.read(&format!("{folder}/spec.yaml"));
        let values = |key: &str| -> Vec<String> {
            let values = text.lines().filter_map(|line| line.trim().strip_prefix(key));
            values.map(|value| value.trim_matches(['"', ' ']).into()).collect()
        };
        let [name, version, label] =
            ["name:", "version:", "display_name:"].map(|key| values(key).remove(0));
        Self { folder: folder.into(), name, version, label, steps: values("component:") }
    }

    fn write(&self, project: &Project) {
        let steps: Vec<_> = self.steps.iter().map(String::as_str).collect();
        let text =
            if steps.is_empty() { spec(&self.name, "") } else { pipeline(&self.name, &steps) };
        // The lines that are edited stand apart, so that git can merge two branches' edits.
        let text = text.replacen("version: 1.0.0", &format!("version: {}\n\n", self.version), 1);
        let text = text.replace("  job1:", "\n\n  job1:");
        project.write(
            &format!("{}/spec.yaml", self.folder),
            format!("{text}\n\ndisplay_name: {}\n", self.label),
        );
    }

    pub fn is_release(&self) -> bool {
        !self.version.contains("rc")
    }

    /// Sorts as versions do.
    pub fn rank(&self) -> (Vec<u32>, u32) {
        let (numbers, candidate) = self.version.split_once("rc").unzip();
        let numbers = numbers.unwrap_or(&self.version).split('.').map(|it| it.parse().unwrap());
        (numbers.collect(), candidate.map_or(u32::MAX, |it| it.parse().unwrap()))
    }
}

pub fn sources(project: &Project) -> Vec<Source> {
    let mut folders: Vec<_> = project
        .root
        .read_dir()
        .unwrap()
        .map(|it| it.unwrap().file_name().into_string().unwrap())
        .collect();
    folders.retain(|folder| project.has(&format!("{folder}/spec.yaml")));
    folders.sort();
    folders.iter().map(|folder| Source::read(project, folder)).collect()
}

pub fn has_twins(sources: &[Source]) -> bool {
    let mut seen = HashSet::new();
    !sources.iter().all(|it| seen.insert((&it.name, &it.version)))
}

pub fn start(project: &Project) {
    let steps: [&[&str]; 4] = [
        &[],
        &[],
        &["azureml:a@latest", "azureml:b@latest"],
        &["azureml:p@latest", "azureml:b:1.0.0"],
    ];
    for (name, steps) in NAMES.into_iter().zip(steps) {
        let steps = steps.iter().map(|step| (*step).into()).collect();
        Source {
            folder: name.into(),
            name: name.into(),
            version: "1.0.0".into(),
            label: "first".into(),
            steps,
        }
        .write(project);
    }
    project.write("jobs/try.yml", pipeline("try", &["azureml:q:1.0.0"]));
}

impl Team {
    pub(super) fn edit(&mut self) {
        let all = sources(&self.project);
        let mut source = self.rng.choice(&all).unwrap().clone();
        let (numbers, _) = source.rank();
        self.counter += 1;
        let label = format!("edit{}", self.counter);
        match self.rng.usize(..14) {
            0..=3 => source.label = label,
            4 | 5 => source.version = format!("{}.{}.{}", numbers[0], numbers[1], numbers[2] + 1),
            6 => {
                (source.version, source.label) =
                    (format!("{}.{}.0rc1", numbers[0], numbers[1] + 1), label)
            }
            7 => source.version = format!("{}.{}.{}", numbers[0], numbers[1], numbers[2]),
            8 if all.len() > 2 => {
                self.project.remove(&format!("{}/spec.yaml", source.folder));
                return;
            }
            9 => {
                self.project.remove(&format!("{}/spec.yaml", source.folder));
                source.folder = label;
            }
            10 => {
                (source.version, source.folder, source.label) =
                    (format!("{}.0.0", numbers[0] + 1), label.clone(), label)
            }
            11 => {
                // A new name, or one that comes back.
                let Some(name) = self.rng.choice(Vec::from_iter(
                    NAMES.into_iter().filter(|name| all.iter().all(|it| it.name != *name)),
                )) else {
                    return;
                };
                let label = if self.rng.bool() { "first".into() } else { label };
                source = Source {
                    folder: format!("{name}{}", self.counter),
                    name: name.into(),
                    version: "1.0.0".into(),
                    label,
                    steps: self.draw_steps(name, &all),
                };
            }
            _ => source.steps = self.draw_steps(&source.name, &all),
        }
        let mut after: Vec<_> =
            sources(&self.project).into_iter().filter(|it| it.folder != source.folder).collect();
        after.push(source.clone());
        if !has_twins(&after) {
            source.write(&self.project);
        }
    }

    fn draw_steps(&mut self, name: &str, all: &[Source]) -> Vec<String> {
        let position = NAMES.iter().position(|it| *it == name).unwrap();
        let inner: Vec<_> =
            all.iter().filter(|it| NAMES[..position].contains(&it.name.as_str())).collect();
        let mut draw = || match self.rng.choice(&inner) {
            Some(step) if self.rng.bool() => format!("azureml:{}:{}", step.name, step.version),
            Some(step) => format!("azureml:{}@latest", step.name),
            None => "azureml:a@latest".into(),
        };
        if position < STEPS { Vec::new() } else { vec![draw(), draw()] }
    }

    /// With the pins that name it, as `bump --to` would move them.
    pub(super) fn raise_prerelease(&mut self, source: &Source) {
        self.counter += 1;
        let numbers = source.version.split("rc").next().unwrap();
        let version = format!("{numbers}rc{}", self.counter);
        let [old, new] =
            [&source.version, &version].map(|it| format!("azureml:{}:{it}", source.name));
        for mut other in sources(&self.project) {
            other
                .steps
                .iter_mut()
                .filter(|step| **step == old)
                .for_each(|step| *step = new.clone());
            if other.folder == source.folder {
                other.version = version.clone();
            }
            other.write(&self.project);
        }
    }
}
