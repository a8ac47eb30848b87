//! Reads a Dockerfile for the images that it pulls, the paths that it copies and what it runs.
//!
//! Source: `instructions/parse.go` and `dockerfile2llb/convert.go` in BuildKit's
//! `frontend/dockerfile`. The crates parse-dockerfile and dockerfile-parser refuse files that
//! BuildKit takes, such as those in `vectors.json` with a here-document after a command.

mod instructions;
#[cfg(test)]
mod tests;
mod variables;
mod words;

use std::collections::HashMap;
use std::sync::Arc;

use super::{Located, Reading, image};
use crate::fault::{Place, Result};
use instructions::{BLANKS, Instruction, Instructions};
use variables::Variables;

const SEE_THE_REFERENCE: &str = "write it as Docker's reference for Dockerfiles shows";

#[derive(Debug, Default)]
pub struct Dockerfile {
    /// With their variables filled in. Stages are not among them.
    pub images: Vec<Located>,
    pub copies: Vec<Copy>,
    /// What follows each `RUN` and its flags.
    pub commands: Vec<Located>,
    /// The text of the here-documents of each instruction that has some.
    pub bodies: Vec<String>,
}

/// A `COPY` or an `ADD` that takes from the context.
#[derive(Debug)]
pub struct Copy {
    /// Paths and wildcards. Those whose meaning is not known here are left out.
    pub sources: Vec<String>,
    /// Whether `**` in them spans folders, as it does with `--parents`.
    pub spans_folders: bool,
    pub place: Arc<Place>,
}

/// `place_of` is given a line and its number.
pub fn read(
    content: &str,
    place_of: impl Fn(&str, usize) -> Place,
    reading: &mut Reading,
) -> Result<Dockerfile> {
    let place_of_line = |number: usize| {
        Arc::new(place_of(content.lines().nth(number - 1).unwrap_or_default(), number))
    };
    reading.count_bytes(content.len(), &place_of_line(1))?;
    let instructions = Instructions::of(content);
    let mut reader = Reader {
        reading,
        escape: instructions.escape,
        variables: Variables::built_in(instructions.escape),
        read: Dockerfile::default(),
        stages: Vec::new(),
        stage_by_name: HashMap::new(),
    };
    // Docker's own parser is an image too, but only another one is a choice of source.
    if let Some((parser, number)) = instructions::syntax(content)
        && !image::full_name(&parser).starts_with("docker.io/docker/dockerfile")
    {
        reader.read.images.push(Located::new(parser, &place_of_line(number)));
    }
    for instruction in instructions {
        let (line, number) = instruction.first_line;
        reader.instruction(&instruction, &Arc::new(place_of(line, number)))?;
    }
    if reader.stages.is_empty() {
        let why = "Docker finds no `FROM` in the file";
        reader.reading.cannot_account_for(&place_of_line(1), why, "add one, and end lines with LF");
    }
    Ok(reader.read)
}

struct Reader<'a> {
    reading: &'a mut Reading,
    escape: char,
    variables: Variables,
    read: Dockerfile,
    /// For each stage so far, what its `ONBUILD` lines name after `from=`. Those count once another
    /// stage starts from it.
    stages: Vec<Vec<Located>>,
    /// By their names in lower case.
    stage_by_name: HashMap<String, usize>,
}

impl Reader<'_> {
    fn instruction(&mut self, it: &Instruction, place: &Arc<Place>) -> Result<()> {
        self.reading.count_entry(&it.arguments, place)?;
        for flag in &it.flags {
            self.reading.count_entry(flag, place)?;
        }
        if !it.bodies.is_empty() {
            self.read.bodies.push(it.bodies.clone());
        }
        if let Some(why) = it.doubt {
            self.reading.cannot_account_for(place, why, SEE_THE_REFERENCE);
        }
        let known_flags: &[&str] = match it.keyword.as_str() {
            "FROM" if !it.is_on_build => {
                self.from(it, place)?;
                &["platform"]
            }
            // Only arguments before the first stage reach a `FROM`.
            "ARG" if self.stages.is_empty() => {
                self.arguments(it, place)?;
                &[]
            }
            "COPY" => {
                self.copy(it, place)?;
                &["chmod", "chown", "exclude", "from", "link", "parents"]
            }
            "ADD" => {
                self.copy(it, place)?;
                &["checksum", "chmod", "chown", "exclude", "keep-git-dir", "link", "unpack"]
            }
            "RUN" => {
                self.run(it, place)?;
                &["device", "mount", "network", "security"]
            }
            _ => return Ok(()),
        };
        let mut names =
            it.flags.iter().filter_map(|flag| flag.strip_prefix("--")?.split('=').next());
        if let Some(name) = names.find(|name| !known_flags.contains(name)) {
            let why = format!("`--{name}` is not a flag of {}", it.keyword);
            self.reading.cannot_account_for(place, &why, SEE_THE_REFERENCE);
        }
        Ok(())
    }

    fn arguments(&mut self, it: &Instruction, place: &Arc<Place>) -> Result<()> {
        let (words, _) = words::split(&it.arguments, self.escape);
        for (name, value) in words.iter().filter_map(|word| word.split_once('=')) {
            self.reading.count_entry(value, place)?;
            let expansion = self.variables.expand(value);
            self.reading.count_bytes(expansion.cost, place)?;
            self.variables.set(name, expansion.text);
        }
        Ok(())
    }

    fn from(&mut self, it: &Instruction, place: &Arc<Place>) -> Result<()> {
        let words: Vec<_> = it.arguments.split(BLANKS).filter(|word| !word.is_empty()).collect();
        let is_named = words.len() == 3 && words[1].eq_ignore_ascii_case("as");
        if words.len() != 1 && !is_named {
            let why = "`FROM` takes an image, and then only `AS` and a name";
            self.reading.cannot_account_for(place, why, SEE_THE_REFERENCE);
        }
        if let Some(word) = words.first() {
            let base = self.image_name(word, place)?;
            if let Some(at) = self.stage_by_name.get(&base.text.to_lowercase()) {
                for source in std::mem::take(&mut self.stages[*at]) {
                    self.add_unless_stage(source);
                }
            }
            self.add_unless_stage(base);
        }
        if is_named {
            self.stage_by_name.insert(words[2].to_lowercase(), self.stages.len());
        }
        self.stages.push(Vec::new());
        Ok(())
    }

    /// A name that cannot be worked out stays as it is written.
    fn image_name(&mut self, word: &str, place: &Arc<Place>) -> Result<Located> {
        let expansion = self.variables.expand(word);
        self.reading.count_bytes(expansion.cost, place)?;
        let name = expansion.text.filter(|name| !name.is_empty() && !name.starts_with(['/', ':']));
        if name.is_none() {
            let why = "the name of its image cannot be worked out";
            let fix = "write the name out, or give each variable a value before the first `FROM`";
            self.reading.cannot_account_for(place, why, fix);
        }
        Ok(Located::new(name.unwrap_or_else(|| word.into()), place))
    }

    fn add_unless_stage(&mut self, name: Located) {
        let lower = name.text.to_lowercase();
        if lower != "scratch" && !self.stage_by_name.contains_key(&lower) {
            self.read.images.push(name);
        }
    }

    /// Takes the name after `from=`.
    fn source(&mut self, it: &Instruction, word: &str, place: &Arc<Place>) -> Result<()> {
        let mut name = Located::new(word, place);
        if word.contains('$') {
            let fix = "give the image a stage of its own, with `FROM`, and name that";
            self.reading.cannot_account_for(place, "Docker takes no variable after `from=`", fix);
            name = self.image_name(word, place)?;
        }
        match self.stages.last_mut() {
            Some(on_build) if it.is_on_build => on_build.push(name),
            _ => self.add_unless_stage(name),
        }
        Ok(())
    }

    fn copy(&mut self, it: &Instruction, place: &Arc<Place>) -> Result<()> {
        let mut is_from_context = !it.is_on_build;
        let sources = it.flags.iter().filter_map(|flag| flag.strip_prefix("--from="));
        for from in sources.filter(|from| !from.is_empty()) {
            is_from_context = false;
            // Here, unlike in a mount, a number is that of a stage.
            if from.parse::<i64>().is_err() {
                self.source(it, from, place)?;
            }
        }
        if is_from_context {
            let sources = paths_in_context(it, self.escape);
            for source in &sources {
                self.reading.count_entry(source, place)?;
            }
            let spans_folders = it.flags.iter().any(|flag| flag.starts_with("--parents"));
            self.read.copies.push(Copy { sources, spans_folders, place: place.clone() });
        }
        Ok(())
    }

    fn run(&mut self, it: &Instruction, place: &Arc<Place>) -> Result<()> {
        for mount in it.flags.iter().filter_map(|flag| flag.strip_prefix("--mount=")) {
            let mut from = String::new();
            for field in csv_fields(mount) {
                if let Some((key, value)) = field.split_once('=')
                    && key.eq_ignore_ascii_case("from")
                {
                    from = value.into();
                }
            }
            if !from.is_empty() {
                self.source(it, &from, place)?;
            }
        }
        if !it.is_on_build {
            self.read.commands.push(Located::new(&it.arguments, place));
        }
        Ok(())
    }
}

fn paths_in_context(it: &Instruction, escape: char) -> Vec<String> {
    let mut words = it.json_arguments().unwrap_or_else(|| {
        it.arguments.split(BLANKS).filter(|word| !word.is_empty()).map(String::from).collect()
    });
    // The last path is where they go.
    words.pop();
    let mut paths = Vec::new();
    for word in words {
        let is_elsewhere = word.contains("://")
            || word.starts_with("git@")
            || words::here_document(&word).is_some();
        // The image may set a variable. A backslash is an escape or a Windows path's, by the builder.
        if !is_elsewhere && !word.contains(['$', '\\']) {
            paths.push(Variables::unquote(&word, escape).unwrap_or(word));
        }
    }
    paths
}

/// The fields of `--mount`, which are those of a line of CSV.
fn csv_fields(text: &str) -> impl Iterator<Item = String> {
    let mut is_quoted = false;
    let fields = text.split(move |character| {
        is_quoted ^= character == '"';
        character == ',' && !is_quoted
    });
    fields.map(|field| match field.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(inside) => inside.replace("\"\"", "\""),
        None => field.into(),
    })
}
