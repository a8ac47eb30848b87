//! Reads pip's requirements, with the files that they take in, for the places that pip fetches from.
//!
//! Source: `_parse_and_recurse`, `handle_line` and `handle_option_line` in pip's `req/req_file.py`.

mod lines;
mod location;
mod nested;
mod options;
mod package;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Concern, Located, Reading, has_variable_outside_login};
use crate::fault::{Place, Result};
use crate::text;
use lines::Line;
use location::{is_relative, is_remote};
use options::{Effect, Given, Options};
use package::{Flaw, Package};

/// What one `pip install` is told.
#[derive(Debug, Default)]
pub struct Install {
    /// Every line but those that take in a file, whose own lines stand in their place.
    pub lines: Vec<Located>,
    /// Whether pip's own index is out of force, through `--index-url` or `--no-index`.
    pub leaves_default_index: bool,
    /// The other indexes that are in force after the last line.
    pub indexes: Vec<Located>,
    /// Indexes that are named, and that pip replaces, turns off or passes over.
    pub unused_indexes: Vec<Located>,
    /// The URLs of `--find-links` and of packages, whether pip gets to them or not.
    pub links: Vec<Located>,
    /// The relative paths in the outermost file, which pip looks for beside it.
    pub relative_paths: Vec<Located>,
    /// Whether `-r` or `-c` names a file that could not be read, and that may set an index.
    pub lacks_a_file: bool,
    /// The files that `-r` and `-c` take in.
    pub nested_files: BTreeSet<PathBuf>,
}

/// A file that holds requirements. It knows where the files are that it names.
pub trait File: Sized {
    /// The same for every way to name the file.
    fn path(&self) -> &Path;

    fn find(&self, name: &str) -> Option<Self>;
}

/// Reads a requirements file.
pub fn read_file(file: &impl File, reading: &mut Reading) -> Result<Install> {
    let mut reader = Reader::new(reading, false);
    reader.file(file, &text::read(file.path())?)?;
    Ok(reader.install)
}

/// Reads the items of a `pip:` list in `file`. conda writes them to one file, a line for each.
pub fn read_items(
    items: &[Located],
    file: &impl File,
    has_old_pip: bool,
    reading: &mut Reading,
) -> Result<Install> {
    let (mut content, mut starts) = (String::new(), Vec::new());
    for item in items {
        starts.push(content.len());
        content += &item.text;
        content.push('\n');
    }
    let place_of = |line: &Line| {
        items[starts.partition_point(|start| *start <= line.offset) - 1].place.clone()
    };
    let mut reader = Reader::new(reading, has_old_pip);
    reader.text(file, &content, &place_of)?;
    Ok(reader.install)
}

struct Reader<'a> {
    install: Install,
    reading: &'a mut Reading,
    has_old_pip: bool,
    has_no_index: bool,
    /// The nested files that are being read, outermost first.
    open: Vec<PathBuf>,
    /// Whether the file in hand has been read before. Its options then act again.
    is_repeat: bool,
}

impl<'a> Reader<'a> {
    fn new(reading: &'a mut Reading, has_old_pip: bool) -> Self {
        Self {
            install: Install::default(),
            reading,
            has_old_pip,
            has_no_index: false,
            open: Vec::new(),
            is_repeat: false,
        }
    }

    fn file(&mut self, file: &impl File, content: &str) -> Result<()> {
        let path = file.path();
        self.reading.count_bytes(content.len(), &text::place_on(path, None, 1, 1))?;
        let place_of =
            |line: &Line| Arc::new(text::place_on(path, Some(&line.text), line.number, 1));
        self.text(file, content, &place_of)
    }

    fn text(
        &mut self,
        file: &impl File,
        content: &str,
        place_of: &dyn Fn(&Line) -> Arc<Place>,
    ) -> Result<()> {
        if let Some(line) = lines::line_with_odd_encoding(content) {
            let why = "it has pip decode the file in another encoding";
            self.reading.cannot_account_for(&place_of(&line), why, "remove it, and save as UTF-8");
        }
        for line in lines::lines(content) {
            let place = place_of(&line);
            self.reading.count_entry(&line.text, &place)?;
            self.line(file, Located { text: line.text, place })?;
        }
        Ok(())
    }

    /// A line holds a package, or else takes in a file, or else sets options for the whole install.
    fn line(&mut self, file: &impl File, line: Located) -> Result<()> {
        let place = &line.place;
        if has_variable_outside_login(&line.text, "${") {
            let why = "pip fills in `${…}` from the build's variables, which are not known here";
            self.reading.cannot_account_for(place, why, "write the value out");
        }
        let (package, options) = options::split_off(&line.text);
        let Options { mut given, strays } = match options::parse(options) {
            Ok(options) => options,
            Err(why) => {
                self.refused_line(&line, &why)?;
                self.keep(line);
                return Ok(());
            }
        };
        for option in given.iter().filter(|given| given.option.effect != Effect::OnPackage) {
            self.reading.count_entry(&option.value, place)?;
        }
        let mut nested = None;
        let beside = if !package.is_empty() {
            self.package(package, &line)?;
            given.retain(|given| given.option.effect != Effect::OnPackage);
            "on a package's line"
        } else if let Some(editable) = take_first(&mut given, Effect::Editable) {
            self.location(package::editable_location(&editable), place);
            given.retain(|given| given.option.effect != Effect::OnPackage);
            "on a package's line"
        } else if let Some(name) = take_first(&mut given, Effect::Requirements)
            .or_else(|| take_first(&mut given, Effect::Constraints))
        {
            nested = Some(name);
            "on a line that takes in a file"
        } else {
            self.set_options(&mut given, place);
            "here"
        };
        self.pass_over(&given, &strays, beside, place)?;
        match nested {
            Some(name) => self.nested_file(file, &name, place)?,
            None => self.keep(line),
        }
        Ok(())
    }

    fn keep(&mut self, line: Located) {
        if !self.is_repeat {
            self.install.lines.push(line);
        }
    }

    fn package(&mut self, text: &str, line: &Located) -> Result<()> {
        match package::parse(text) {
            Package::Named(Some(Flaw::Refused(why))) => self.invalid(&why, &line.place),
            Package::Named(Some(Flaw::RefusedByNewPip(clause))) if !self.has_old_pip => {
                let cause = format!("pip 24.1 and later refuse the version `{clause}`");
                let fix = "write a version of plain numbers, and use `.*` only after `==` or `!=`";
                self.reading.remark(Concern::Invalid, &line.place, cause, fix);
            }
            Package::Named(_) => {}
            Package::At(location) => self.location(location, &line.place),
            Package::Unknown => {
                self.refused_line(line, "it does not start with a package's name")?;
            }
        }
        Ok(())
    }

    /// Takes the options that have an effect out of `given`.
    fn set_options(&mut self, given: &mut Vec<Given>, place: &Arc<Place>) {
        if !take_all(given, Effect::NoIndex).is_empty() {
            self.has_no_index = true;
            self.drop_indexes();
        }
        let mut indexes = take_all(given, Effect::Index);
        if let Some(last) = indexes.pop().filter(|url| !url.is_empty()) {
            self.drop_indexes();
            self.add_index(last, place);
        }
        self.install.unused_indexes.extend(indexes.into_iter().map(|url| Located::new(url, place)));
        for url in take_all(given, Effect::ExtraIndex) {
            self.add_index(url, place);
        }
        if let Some(location) = take_first(given, Effect::FindLinks) {
            self.location(&location, place);
        }
        given.retain(|given| given.option.effect != Effect::OnAll);
    }

    fn drop_indexes(&mut self) {
        self.install.leaves_default_index = true;
        self.install.unused_indexes.append(&mut self.install.indexes);
    }

    fn add_index(&mut self, url: String, place: &Arc<Place>) {
        let Install { indexes, unused_indexes, .. } = &mut self.install;
        let list = if self.has_no_index { unused_indexes } else { indexes };
        list.push(Located::new(url, place));
    }

    fn location(&mut self, location: &str, place: &Arc<Place>) {
        if is_remote(location) {
            self.install.links.push(Located::new(location, place));
        } else if self.open.is_empty() && is_relative(location) {
            self.install.relative_paths.push(Located::new(location, place));
        }
    }

    /// Notes what is left of a line once pip has taken what it wants.
    fn pass_over(
        &mut self,
        given: &[Given],
        strays: &[String],
        beside: &str,
        place: &Arc<Place>,
    ) -> Result<()> {
        let names = given.iter().map(|given| given.option.name);
        if let Some(first) = names.chain(strays.iter().map(String::as_str)).next() {
            let cause = format!("pip ignores `{first}` {beside}");
            let fix = "give each option and each package a line of its own";
            self.reading.remark(Concern::Dropped, place, cause, fix);
        }
        for Given { option, value } in given {
            if [Effect::Index, Effect::ExtraIndex].contains(&option.effect) {
                self.install.unused_indexes.push(Located::new(value, place));
            } else if [Effect::FindLinks, Effect::Editable].contains(&option.effect) {
                self.urls_among([value.as_str()], place)?;
            }
        }
        self.urls_among(strays.iter().map(String::as_str), place)
    }

    /// Another version of pip may take the line, so its URLs still count.
    fn refused_line(&mut self, line: &Located, why: &str) -> Result<()> {
        if !line.text.contains("${") {
            self.invalid(why, &line.place);
        }
        self.reading.cannot_account_for(&line.place, why, "correct it or remove it");
        let words = line.text.split_whitespace().map(|word| match word.split_once('=') {
            Some((_, value)) if word.starts_with("--") => value,
            _ => word,
        });
        self.urls_among(words.map(|word| word.trim_matches(['"', '\''])), &line.place)
    }

    fn urls_among<'w>(
        &mut self,
        words: impl IntoIterator<Item = &'w str>,
        place: &Arc<Place>,
    ) -> Result<()> {
        for url in words.into_iter().filter(|word| word.contains("://") && is_remote(word)) {
            self.reading.count_entry(url, place)?;
            self.install.links.push(Located::new(url, place));
        }
        Ok(())
    }

    fn invalid(&mut self, why: &str, place: &Arc<Place>) {
        let cause = format!("pip cannot parse this requirement: {why}");
        let fix =
            "correct it or remove it; pip takes lines such as `numpy==1.26.4` or `numpy>=1.26,<2`";
        self.reading.remark(Concern::Invalid, place, cause, fix);
    }
}

fn take_first(given: &mut Vec<Given>, effect: Effect) -> Option<String> {
    let at = given.iter().position(|given| given.option.effect == effect)?;
    Some(given.remove(at).value)
}

fn take_all(given: &mut Vec<Given>, effect: Effect) -> Vec<String> {
    given.extract_if(.., |given| given.option.effect == effect).map(|given| given.value).collect()
}
