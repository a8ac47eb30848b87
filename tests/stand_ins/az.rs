//! Stands in for `az` and, under that name, for `makecat.exe`. It needs only the standard library,
//! and keeps its state in the folder that holds it:
//!
//! - `dialect`: `v1`, `v2` or `none`.
//! - `script`: a line per rule, `WORDS <tab> TIMES <tab> ACTION`, for calls that hold all the words.
//! - `chaos`: a seed; 30% of calls then fail or hang.
//! - `calls`: a line when each call starts and ends. `creates`: a line per version written.
//! - `targets/<target>/<name>/<version>`: the tags, then the catalog. An environment's name has
//!   `environment.` before it, here and in `creates`.
//! - `references`: a line for each one that a create named. `uploads`: each `run.py` sent.
//! - `lag`: while it is not empty, lists of versions are.
//!
//! It refuses what the real CLI refuses on the rig. Every target holds `cpu`, and whatever starts
//! with `elsewhere`; all else must have been created.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Duration;

/// The exit code and stderr.
type Refusal = (u8, String);

fn main() -> ExitCode {
    let program = std::env::current_exe().unwrap();
    let state = program.parent().unwrap();
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let is_secret = |name: String| {
        name.to_uppercase().starts_with("SHRIKE_SIGNING_") && !name.ends_with("MODE")
    };
    assert!(!std::env::vars().any(|(name, _)| is_secret(name)), "a signing secret was handed on");
    if program.file_stem().unwrap() == "makecat" {
        return makecat(&arguments);
    }
    if arguments == ["--child"] {
        let _alive = hold(state, "alive");
        append(state, "hanging", "");
        std::thread::sleep(Duration::from_secs(20));
        return ExitCode::SUCCESS;
    }
    let busy = hold(state, "busy");
    append(state, "calls", &format!("start\t{}", arguments.join("\t")));
    let result = scripted(state, &arguments, busy);
    append(state, "calls", "end");
    match result {
        Ok(stdout) => {
            eprintln!("WARNING: this command is in preview\n\x1b[32mUploading\x1b[0m 100%");
            println!("{stdout}");
            ExitCode::SUCCESS
        }
        Err((code, stderr)) => {
            eprintln!("{stderr}");
            ExitCode::from(code)
        }
    }
}

fn scripted(state: &Path, arguments: &[String], busy: File) -> Result<String, Refusal> {
    let action = next_action(state, arguments);
    let (verb, rest) = action.split_once(' ').unwrap_or((&action, ""));
    let rest = rest.replace("\\n", "\n");
    match verb {
        "fail" => return Err((rest[..1].parse().unwrap(), rest[2..].into())),
        "print" => return Ok(rest),
        "sleep" => std::thread::sleep(Duration::from_millis(rest.parse().unwrap())),
        "write" => fs::write(rest, "tampered").unwrap(),
        "meet" => {
            // Waits until that many calls are running together, which needs no clock to show.
            append(state, "met", "");
            let all_here = || read(state, "met").len() >= rest.parse().unwrap();
            (0..2000)
                .take_while(|_| !all_here())
                .for_each(|_| std::thread::sleep(Duration::from_millis(5)));
        }
        "hang" => {
            drop(busy);
            Command::new(std::env::current_exe().unwrap()).arg("--child").status().unwrap();
            return Err((1, "ERROR: hung".into()));
        }
        _ => {}
    }
    let answer = answer(state, arguments)?;
    if verb == "race" {
        // Another run has just created the same, and Azure refuses this one.
        Err((1, "ERROR: (UserError) It already exists, and its jobs are immutable".into()))
    } else if verb == "lose" {
        Err((1, "ERROR: ('Connection aborted.', ConnectionResetError(104))".into()))
    } else {
        Ok(answer)
    }
}

fn next_action(state: &Path, arguments: &[String]) -> String {
    let lock = File::create(state.join("lock")).unwrap();
    lock.lock().unwrap();
    let script = read(state, "script");
    let rules = script.lines().map(|rule| rule.splitn(3, '\t').collect::<Vec<_>>());
    for (at, rule) in rules.enumerate().filter(|(_, rule)| {
        rule[0].split(' ').all(|word| arguments.iter().any(|argument| argument.contains(word)))
    }) {
        if count(state, &format!("rule-{at}")) <= rule[1].parse().unwrap() {
            return rule[2].into();
        }
    }
    let seed = read(state, "chaos");
    if seed.is_empty() {
        return String::new();
    }
    // The n-th call with these arguments always meets the same fate, in whatever order calls come.
    let mut hasher = DefaultHasher::new();
    (
        seed,
        arguments
            .iter()
            .map(|argument| argument.rsplit(".build").next().unwrap())
            .collect::<Vec<_>>(),
    )
        .hash(&mut hasher);
    count(state, &format!("seen-{}", hasher.finish())).hash(&mut hasher);
    match hasher.finish() % 100 {
        // Look-ups hang less often, since every rerun repeats them all.
        0 => "hang",
        1..8 if arguments.iter().any(|argument| argument == "create") => "hang",
        1..14 => "lose",
        14..22 => "fail 1 ERROR: (TooManyRequests) Slow down",
        22..30 => "fail 1 ERROR: (InternalServerError) Oops",
        _ => "",
    }
    .into()
}

fn answer(state: &Path, arguments: &[String]) -> Result<String, Refusal> {
    let dialect = read(state, "dialect");
    let v1 = dialect == "v1";
    let split =
        arguments.iter().position(|argument| argument.starts_with('-')).unwrap_or(arguments.len());
    let command = arguments[..split].join(" ");
    let place = if v1 {
        "subscription-id resource-group workspace-name registry"
    } else {
        "subscription resource-group workspace-name registry-name"
    };
    let known = match (command.as_str(), v1) {
        ("version", _) => {
            let extension = [("v1", r#""azure-cli-ml": "1.41.0""#), ("v2", r#""ml": "2.40.0""#)]
                .iter()
                .find(|(name, _)| *name == dialect)
                .map_or("", |found| found.1);
            return Ok(format!(r#"{{"azure-cli": "2.91.0", "extensions": {{{extension}}}}}"#));
        }
        ("artifacts universal download", _) => {
            "feed name version organization project scope path".into()
        }
        _ if dialect == "none" => {
            return Err((2, "ERROR: 'ml' is misspelled or not recognized by the system.".into()));
        }
        ("ml component create", true) => format!("file version label fail-if-exists {place}"),
        ("ml component create" | "ml environment create", false) => {
            format!("file version set {place}")
        }
        ("ml component show", true) => format!("name version {place}"),
        ("ml component show" | "ml environment show", false) => {
            format!("name version label {place}")
        }
        ("ml component list" | "ml environment list", false) => format!("name {place}"),
        ("ml component validate", _) => format!("file {place}"),
        _ => return Err((2, format!("ERROR: '{command}' is not a command"))),
    };
    let flags = Flags::parse(&arguments[split..], &known)?;
    if command.starts_with("artifacts") {
        let package = state.join("packages").join(flags.one("name")?);
        for entry in package.read_dir().map_err(|_| (1, "ERROR: no such package".to_owned()))? {
            let entry = entry.unwrap();
            fs::copy(entry.path(), Path::new(flags.one("path")?).join(entry.file_name())).unwrap();
        }
        return Ok("{}".into());
    }
    let place: Vec<_> = place.split(' ').collect();
    let target = flags
        .one(place[3])
        .or_else(|_| flags.one(place[0]).and(flags.one(place[1])).and(flags.one(place[2])))?;
    if target == "missing" {
        return Err((
            3,
            "ERROR: (ParentResourceNotFound) Failed to perform 'read' on the resource".into(),
        ));
    }
    let prefix = if command.contains("environment") { "environment." } else { "" };
    let target = Target { state, name: target, is_registry: flags.has(place[3]) };
    match command.rsplit(' ').next().unwrap() {
        "show" => show(&target, &format!("{prefix}{}", flags.one("name")?), &flags, v1),
        "list" => Ok(list(&target, &format!("{prefix}{}", flags.one("name")?))),
        "create" => create(&target, prefix, &flags, v1)
            .map(|json| if target.is_registry { format!("....{json}") } else { json }),
        _ if !is_set("AZURE_ML_CLI_PRIVATE_FEATURES_ENABLED") => {
            Err((2, "ERROR: 'validate' is not recognized".into()))
        }
        _ if fs::read_to_string(flags.one("file")?).unwrap().contains("az-rejects-this") => {
            Ok(r#"{"result": "Failed", "errors": [{"message": "Rejected by Azure"}]}"#.into())
        }
        _ => Ok(r#"{"result": "Succeeded"}"#.into()),
    }
}

struct Target<'a> {
    state: &'a Path,
    name: &'a str,
    is_registry: bool,
}

impl Target<'_> {
    fn folder(&self, asset: &str) -> PathBuf {
        self.state.join("targets").join(self.name).join(asset.replace("://", ".."))
    }

    fn latest(&self, asset: &str) -> Option<String> {
        let (creates, start) = (read(self.state, "creates"), format!("{} {asset} ", self.name));
        let latest = creates.lines().rev().find_map(|line| line.strip_prefix(&start));
        latest.filter(|_| read(self.state, "lag").is_empty()).map(Into::into)
    }

    fn check_reference(&self, key: &str, text: &str) -> Result<(), Refusal> {
        let prefix = if key == "environment" { "environment." } else { "" };
        if key == "trial" && text.starts_with("azureml://") {
            return Err((1, "ERROR: Could not parse the trial".into()));
        }
        let text = text.trim_start_matches("azureml:");
        let (target, name, version) = match text.split('/').collect::<Vec<_>>()[..] {
            [_] if text.starts_with("AzureML-") => return Ok(()),
            [_] if self.is_registry => return Err((1, "ERROR: Use fully qualified name".into())),
            [_] => match text.split_once([':', '@']) {
                Some((name, version)) => (self.name, name, version),
                None => return Err((1, "ERROR: Version must be provided.".into())),
            },
            [.., target, _, name, _, version] => (target, name, version),
            _ => return Err((1, format!("ERROR: Could not parse {text}"))),
        };
        let folder = Target { name: target, ..*self }.folder(&format!("{prefix}{name}"));
        let is_there = folder.join(version).exists() || version == "latest" && folder.exists();
        if is_there || name == "cpu" || name.starts_with("elsewhere") || target == "elsewhere" {
            return Ok(());
        }
        Err((3, format!("ERROR: (UserError) Not found {key} {text}.")))
    }
}

fn list(target: &Target, name: &str) -> String {
    let (creates, start) = (read(target.state, "creates"), format!("{} {name} ", target.name));
    let versions = creates.lines().enumerate().filter_map(|(at, line)| {
        let (version, time) =
            (line.strip_prefix(&start)?, format!("{}-01-01T00:00:00Z", 2000 + at));
        Some(format!(
            r#"{{"version": "{version}", "creation_context": {{"created_at": "{time}"}}}}"#
        ))
    });
    format!("[{}]", versions.collect::<Vec<_>>().join(", "))
}

fn show(target: &Target, name: &str, flags: &Flags, v1: bool) -> Result<String, Refusal> {
    let version = match target.latest(name) {
        _ if !flags.has("label") => flags.one("version")?.into(),
        Some(latest) => latest,
        None if target.is_registry || target.folder(name).exists() => {
            let kind = if target.is_registry { "registry" } else { "workspace" };
            return Err((
                1,
                format!("ERROR: Asset {name} does not exist in {kind} {}.", target.name),
            ));
        }
        None => "none".into(),
    };
    let stored = fs::read_to_string(target.folder(name).join(&version)).map_err(|_| {
        if v1 {
            (1, format!("ERROR: Component {name} not found"))
        } else {
            (3, format!("ERROR: (UserError) Not found component {name}.\nCode: UserError"))
        }
    })?;
    if v1 {
        // v1 prints YAML, whatever format is asked for.
        return Ok(format!("name: {name}\nversion: {version}\ntype: CommandComponent\ntags: {{}}"));
    }
    Ok(format!(
        r#"{{"name": "{name}", "version": "{version}", "resourceGroup": "rg", {}}}"#,
        stored.lines().next().unwrap()
    ))
}

/// Each reference in a block-style spec and in its local steps, after the keys that lead to it.
fn references(file: &Path) -> Vec<(String, String)> {
    let (mut keys, mut found) = (Vec::<(usize, String)>::new(), Vec::new());
    for line in fs::read_to_string(file).unwrap().lines() {
        let Some((key, value)) = line.trim_start().split_once(':') else { continue };
        let (indent, value) =
            (line.len() - line.trim_start().len(), value.trim().trim_matches(['"', '\'']));
        keys.retain(|(outer, _)| *outer < indent);
        keys.push((indent, key.into()));
        let path = keys.iter().map(|(_, key)| key.as_str()).collect::<Vec<_>>().join(".");
        if ["environment", "component", "trial"].contains(&key) && value.starts_with("azureml:") {
            found.push((path, value.into()));
        } else if ["component", "trial"].contains(&key) && !value.is_empty() {
            let inner = references(&file.with_file_name(value.trim_start_matches("file:")));
            found.extend(inner.into_iter().map(|(keys, text)| (format!("in a step.{keys}"), text)));
        }
    }
    found
}

fn create(target: &Target, prefix: &str, flags: &Flags, v1: bool) -> Result<String, Refusal> {
    let (state, file) = (target.state, PathBuf::from(flags.one("file")?));
    let spec = fs::read_to_string(&file).unwrap();
    let value =
        |key| spec.lines().find_map(|line| Some(line.strip_prefix(key)?.trim().trim_matches('"')));
    if value("type:").is_some_and(|name| name.ends_with("Component"))
        && !v1
        && !is_set("AZURE_ML_INTERNAL_COMPONENTS_ENABLED")
    {
        return Err((1, "ERROR: Unsupported component type".into()));
    }
    let namespace = value("  namespace:").map_or(String::new(), |it| format!("{it}://"));
    let name =
        &format!("{prefix}{namespace}{}", value("name:").or(value("  moduleName:")).unwrap());
    let next = (target.folder(name).read_dir().map_or(0, Iterator::count) + 1).to_string();
    let version =
        if prefix.is_empty() || flags.has("version") { flags.one("version")? } else { &next };
    let (mut tags, mut references) = (Vec::new(), references(&file));
    for (key, value) in
        flags.0.get("set").into_iter().flatten().map(|set| set.split_once('=').unwrap())
    {
        match key.strip_prefix("tags.") {
            Some(tag) => tags.push((tag, value)),
            None => references.iter_mut().find(|(keys, _)| keys == key).unwrap().1 = value.into(),
        }
    }
    for (keys, text) in references.iter().filter(|_| !v1) {
        target.check_reference(keys.rsplit('.').next().unwrap(), text)?;
    }
    if !tags.is_empty()
        && spec
            .lines()
            .zip(spec.lines().skip(1).chain([""]))
            .any(|(line, next)| line == "tags:" && !next.starts_with(' '))
    {
        return Err((1, "ERROR: 'NoneType' object does not support item assignment".into()));
    }
    tags.extend(flags.one("label").map(|label| ("v1_label", label)));
    let tags: Vec<_> = tags.iter().map(|(key, value)| format!(r#""{key}": "{value}""#)).collect();
    let catalog = fs::read_to_string(file.with_file_name("catalog.json")).unwrap();
    let path = target.folder(name).join(version);
    match fs::read_to_string(&path) {
        Ok(_) if v1 && flags.has("fail-if-exists") => {
            return Err((
                1,
                format!("ERROR: Version {version} already exists in component {name}"),
            ));
        }
        Ok(_) if v1 => return Ok(format!("Version {version} already exists in component {name}")),
        Ok(stored) if !stored.ends_with(&catalog) => {
            return Err((1, "ERROR: (UserError) The code of a version cannot change".into()));
        }
        _ => {}
    }
    fs::create_dir_all(target.folder(name)).unwrap();
    let draft = state.join(format!("draft-{}", std::process::id()));
    let environment =
        references.iter().find(|(keys, _)| keys == "environment").map_or("", |found| &found.1);
    let shown = format!(r#""environment": "{environment}", "tags": {{{}}}"#, tags.join(", "));
    fs::write(&draft, format!("{shown}\n{catalog}")).unwrap();
    fs::rename(draft, path).unwrap();
    let script = file.with_file_name(value("code:").unwrap_or(".")).join("run.py");
    if let Ok(script) = fs::read_to_string(script) {
        append(state, "uploads", &format!("{name} {version} {}", script.trim()));
    }
    for (_, text) in &references {
        append(state, "references", &format!("{} {name} {version} {text}", target.name));
    }
    append(state, "creates", &format!("{} {name} {version}", target.name));
    Ok(format!(r#"{{"name": "{name}", "version": "{version}"}}"#))
}

struct Flags(BTreeMap<String, Vec<String>>);

impl Flags {
    fn parse(arguments: &[String], known: &str) -> Result<Self, Refusal> {
        let (mut flags, mut current) = (BTreeMap::<String, Vec<String>>::new(), String::new());
        for argument in arguments {
            if let Some(flag) = argument.strip_prefix('-') {
                current = flag.trim_start_matches('-').into();
                if !known.split(' ').any(|name| name == current) {
                    return Err((2, format!("ERROR: unrecognized arguments: {argument}")));
                }
                flags.insert(current.clone(), Vec::new());
            } else {
                let replaced =
                    argument.strip_prefix('@').and_then(|file| fs::read_to_string(file).ok());
                flags.get_mut(&current).unwrap().push(replaced.unwrap_or(argument.clone()));
            }
        }
        Ok(Self(flags))
    }

    fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    fn one(&self, name: &str) -> Result<&str, Refusal> {
        match self.0.get(name).map(Vec::as_slice) {
            Some([value]) => Ok(value),
            _ => Err((2, format!("ERROR: argument --{name}: expected one argument"))),
        }
    }
}

/// Writes the definition itself as the catalog, so that a test can read what it was given.
fn makecat(arguments: &[String]) -> ExitCode {
    assert_eq!(arguments[1..], ["-v"]);
    let definition = fs::read_to_string(&arguments[0]).unwrap();
    let name = definition.lines().find_map(|line| line.strip_prefix("Name=")).unwrap();
    fs::write(name, &definition).unwrap();
    ExitCode::SUCCESS
}

/// A lock that ends with this process at the latest, which lets a test see it end.
fn hold(state: &Path, name: &str) -> File {
    let file = File::options().create(true).append(true).read(true).open(state.join(name)).unwrap();
    file.lock_shared().unwrap();
    file
}

fn is_set(variable: &str) -> bool {
    std::env::var(variable).is_ok_and(|value| value.eq_ignore_ascii_case("true"))
}

fn read(state: &Path, name: &str) -> String {
    fs::read_to_string(state.join(name)).unwrap_or_default()
}

fn append(state: &Path, name: &str, line: &str) {
    let mut file = File::options().create(true).append(true).open(state.join(name)).unwrap();
    file.write_all(format!("{line}\n").as_bytes()).unwrap();
}

/// How many times this has been asked of `name`, this time included.
fn count(state: &Path, name: &str) -> usize {
    append(state, name, "");
    read(state, name).len()
}
