//! Reads the name, the version and the pins of each spec in a history, and as little else as it can.

use std::path::Path;

use crate::asset::{AssetId, AssetKind, Reference};
use crate::config::Config;
use crate::git::Sought;
use crate::spec;
use crate::text::{self, Document};

/// Those that the configuration's globs match.
pub(super) struct PastSpecs<'a>(pub &'a Config);

pub(super) struct PastSpec {
    pub id: Option<AssetId>,
    pub pins: Vec<AssetId>,
}

impl Sought for PastSpecs<'_> {
    type Read = PastSpec;

    fn may_be_below(&self, folder: &Path) -> bool {
        self.0.globs().any(|(_, globs)| globs.may_match_below(folder))
    }

    fn is(&self, file: &Path) -> bool {
        self.0.globs().any(|(_, globs)| globs.matches(file))
    }

    fn read(&self, file: &Path, bytes: &[u8]) -> Option<PastSpec> {
        let text = text::decode(bytes)?;
        Some(PastSpec { pins: pins_in(&text), id: id_of(file, text, self.0) })
    }
}

/// `None` for a file that is no spec, or has no version.
fn id_of(file: &Path, text: String, config: &Config) -> Option<AssetId> {
    let kinds: Vec<_> = config.globs().filter(|(_, globs)| globs.matches(file)).collect();
    // Two lines say it all in most specs, and a long history has thousands to read.
    let is_key = |line: &&str| line.starts_with("name:") || line.starts_with("version:");
    let lines = Vec::from_iter(text::lines(&text).filter(is_key)).join("\n");
    let brief = Document::parse(file, lines).ok().filter(|brief| {
        kinds.len() == 1 && spec::name(&brief.root).and(spec::version(&brief.root)).is_some()
    });
    let root = brief.or_else(|| Document::parse(file, text).ok())?.root;
    let name = spec::name(&root).map_or_else(|| spec::name_from_folder(file), Into::into);
    Some(AssetId {
        kind: spec::kind_of(&root).filter(|_| kinds.len() > 1).unwrap_or(kinds.first()?.0),
        name: spec::registered_name(&root, &name),
        version: Some(spec::version(&root)?.into()),
    })
}

/// What follows each `component:` or `trial:` that is not in a comment.
fn pins_in(text: &str) -> Vec<AssetId> {
    let mut pins = Vec::new();
    for line in text::lines(text).filter(|line| line.contains("azureml:")) {
        let code = line.split('#').next().unwrap_or_default();
        let words: Vec<_> =
            code.split([' ', '\t', '"', '\'', ',', '{', '}']).filter(|it| !it.is_empty()).collect();
        for pair in words.windows(2).filter(|pair| ["component:", "trial:"].contains(&pair[0])) {
            if let Some(reference) = Reference::parse(pair[1], AssetKind::Component) {
                let version = reference.version().map(Into::into);
                pins.push(AssetId { kind: AssetKind::Component, name: reference.name, version });
            }
        }
    }
    pins
}
