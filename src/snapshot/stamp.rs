//! The tags and the link that say where a built spec came from.

use std::path::Path;

use crate::git::{LastCommit, Remote};
use crate::spec::Family;
use crate::text::{Edit, Node};

const TAGS: [&str; 4] = ["repo", "last_commit_id", "last_commit_message", "path_to_component"];
const LINK: &str = "[link to commit](";
const RULE: &str = "\n----\n";

/// What is known, in the order of [`TAGS`]. The default stamps nothing.
#[derive(Debug, Default)]
pub struct Stamps {
    values: [Option<String>; 4],
    link: Option<String>,
}

impl Stamps {
    /// `folder` is the spec's, from the repository's root.
    pub fn new(
        remote: Option<&Remote>,
        commit: Option<&LastCommit>,
        folder: Option<&Path>,
    ) -> Self {
        let folder = folder.map(|folder| {
            match folder.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/") {
                text if text.is_empty() => ".".into(),
                text => text,
            }
        });
        let link = || remote?.link(&commit?.id, folder.as_deref()?);
        Self {
            link: link(),
            values: [
                remote.map(|remote| remote.url.clone()),
                commit.map(|commit| commit.id.clone()),
                commit.map(|commit| commit.subject.clone()),
                folder,
            ],
        }
    }

    pub(super) fn edits(&self, spec: &Node) -> Vec<Edit> {
        let mut edits = Vec::new();
        // `az --set tags.…` fails on a null, so that is mended even when nothing is stamped.
        if spec.get("tags").is_some_and(Node::is_null) {
            edits.push(Edit::set(&["tags"], Node::empty_map()));
        }
        // `az` refuses a null description too.
        if spec.get("description").is_some_and(Node::is_null) {
            edits.push(Edit::set(&["description"], Node::string("")));
        }
        // What has another shape is the user's to keep.
        if spec.at(&["tags"]).is_none_or(Node::is_map) {
            let known = TAGS
                .iter()
                .zip(&self.values)
                .filter_map(|(tag, value)| Some((*tag, value.as_ref()?)));
            edits.extend(known.map(|(tag, value)| Edit::set(&["tags", tag], Node::string(value))));
        }
        if let (Some(link), Some(before)) =
            (&self.link, spec.at(&["description"]).map_or(Some(""), Node::text))
        {
            let rule = if before.is_empty() { "" } else { RULE };
            edits.push(Edit::set(
                &["description"],
                Node::string(format!("{before}{rule}{LINK}{link})")),
            ));
        }
        edits
    }
}

/// All of a built spec that counts as content: no comment, layout, stamp or version. Targets keep a
/// digest of this text, so its form can never change.
pub fn spec_as_content(spec: &Node) -> String {
    let mut bare = without_stamps(spec);
    Edit::remove(Family::of(spec).version_keys()).apply(&mut bare);
    bare.flow()
}

/// A built spec in a form that is the same with any stamps, or none.
fn without_stamps(spec: &Node) -> Node {
    let description = spec.text_at(&["description"]).map(|text| {
        match text.rsplit_once(RULE).unwrap_or(("", text)) {
            (before, last)
                if last.starts_with(LINK)
                    && last.ends_with(')')
                    && !last.contains(char::is_control) =>
            {
                before
            }
            _ => text,
        }
    });
    let mut tags = spec.at(&["tags"]).cloned().unwrap_or_else(Node::empty_map);
    TAGS.iter().for_each(|tag| Edit::remove(&[tag]).apply(&mut tags));
    let description = spec
        .at(&["description"])
        .filter(|node| node.text().is_none())
        .cloned()
        .unwrap_or(Node::string(description.unwrap_or_default()));
    // Stamping may have added either key anywhere, so both go to the end.
    let mut bare = spec.clone();
    for (key, value) in [("description", description), ("tags", tags)] {
        Edit::remove(&[key]).apply(&mut bare);
        Edit::set(&[key], value).apply(&mut bare);
    }
    bare
}
