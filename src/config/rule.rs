//! A user's validation rule: a path as Python's jsonpath-ng reads it, and a pattern.

use std::collections::HashMap;

use jsonpath_rust::parser::model::JpQuery;
use jsonpath_rust::parser::parse_json_path;
use jsonpath_rust::query::js_path_process;
use serde_json::Value;

use super::Pattern;
use crate::text::Node;

#[derive(Debug)]
pub struct Rule {
    pub path: String,
    pub pattern: Pattern,
    /// For each alternative, the steps that are followed one after another.
    queries: Vec<Vec<JpQuery>>,
}

impl Rule {
    pub fn new(path: &str, pattern: &str) -> Result<Self, String> {
        if path.contains('?') && (path.matches("..").count() > 2 || path.matches(',').count() > 8) {
            return Err(format!(
                "`{path}` has a filter, and so is limited to two `..` and eight commas"
            ));
        }
        let queries = split_outside_brackets(path, '|')
            .into_iter()
            .map(|part| Some(steps(parse_json_path(&translate(part)?).ok()?, part.contains('?'))));
        let queries = queries
            .collect::<Option<_>>()
            .ok_or_else(|| format!("`{path}` is not a JSONPath that can be used here"))?;
        Ok(Self { path: path.into(), pattern: Pattern::new(pattern)?, queries })
    }

    /// The values that the path selects, in file order; `None` if it could not be followed.
    pub fn select<'a>(&self, root: &'a Node) -> Option<Vec<&'a Node>> {
        let json = root.to_json();
        let mut found = HashMap::new();
        for steps in &self.queries {
            let mut reached = HashMap::from([(std::ptr::from_ref(&json), &json)]);
            for step in steps {
                for from in std::mem::take(&mut reached).into_values() {
                    let hits = js_path_process(step, from).ok()?.into_iter().map(|hit| hit.val());
                    reached.extend(hits.map(|value| (std::ptr::from_ref(value), value)));
                }
            }
            found.extend(reached);
        }
        let mut nodes = Vec::new();
        // The JSON has the spec's shape, so walking both together finds each hit's line.
        let mut pending = vec![(root, &json)];
        while let Some((node, value)) = pending.pop() {
            nodes.extend(found.contains_key(&std::ptr::from_ref(value)).then_some(node));
            match value {
                Value::Array(items) => pending.extend(node.items().iter().zip(items).rev()),
                Value::Object(fields) => pending
                    .extend(node.pairs().iter().map(|(_, node)| node).zip(fields.values()).rev()),
                _ => {}
            }
        }
        Some(nodes)
    }
}

/// Followed whole, a path finds a value once for each way to it, which `..*..*` multiplies. Step by
/// step, the repeats can be dropped. A filter may refer to the root, so it has to stay whole.
fn steps(query: JpQuery, has_filter: bool) -> Vec<JpQuery> {
    match has_filter {
        true => vec![query],
        false => query.segments.into_iter().map(|segment| JpQuery::new(vec![segment])).collect(),
    }
}

/// To RFC 9535, which wants a leading `$`, brackets round most names and no dot before a bracket.
fn translate(path: &str) -> Option<String> {
    let path = path.trim();
    let path = path
        .strip_prefix('$')
        .filter(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
        .unwrap_or(path);
    let mut out = String::from("$");
    let steps = split_outside_brackets(path, '.');
    for (at, step) in steps.iter().map(|step| step.trim()).enumerate() {
        if step.is_empty() {
            // Two dots leave an empty step between them.
            out += if at == 0 { "" } else { ".." };
            continue;
        }
        let pieces = split_outside_brackets(step, '[');
        let (names, brackets) = pieces.split_first()?;
        if !names.is_empty() && *names != "`this`" {
            out += &format!("[{}]", selectors(names, false)?);
        }
        for bracket in brackets {
            out += &format!("[{}]", selectors(bracket.trim_end().strip_suffix(']')?, true)?);
        }
    }
    Some(out)
}

fn selectors(text: &str, in_brackets: bool) -> Option<String> {
    if in_brackets && text.trim_start().starts_with('?') {
        return Some(text.into());
    }
    let selectors = split_outside_brackets(text, ',').into_iter().map(str::trim).map(|name| {
        let is_index = in_brackets && name.chars().all(|c| c.is_ascii_digit() || "-:".contains(c));
        if name == "*" || name.starts_with(['"', '\'']) || is_index {
            Some(name.into())
        } else {
            let is_name =
                !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "_-@$".contains(c));
            is_name.then(|| format!("'{name}'"))
        }
    });
    Some(selectors.collect::<Option<Vec<String>>>()?.join(","))
}

fn split_outside_brackets(text: &str, separator: char) -> Vec<&str> {
    let (mut quote, mut depth) = (None, 0);
    let is_separator = |c: char| {
        let splits = c == separator && quote.is_none() && depth == 0;
        match (quote, c) {
            (Some(open), _) if open == c => quote = None,
            (None, '"' | '\'') => quote = Some(c),
            (None, '[') => depth += 1,
            (None, ']') => depth -= 1,
            _ => {}
        }
        splits
    };
    text.split(is_separator).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::Document;

    #[test]
    fn paths_select_what_jsonpath_ng_selects() {
        let text = "name: n\nv: 1.10\ntags: {my-tag: a, my tag: b, a.b: c, 1: d}\ninputs: {p: {x: e}, q: {x: f}}\nl: [{x: g}, {x: h}]";
        let document = Document::parse("spec.yaml".as_ref(), text.into()).unwrap();
        for (path, expected) in [
            ("name", "n"),
            ("$.v", "1.10"),
            ("$.tags.my-tag", "a"),
            ("$.tags.\"my tag\"", "b"),
            ("$.tags['a.b']", "c"),
            ("tags.1", "d"),
            ("$.inputs.[*].x", "e f"),
            ("$.inputs.*.x", "e f"),
            ("$.inputs..x", "e f"),
            ("$..x", "e f g h"),
            ("$.inputs[q].x", "f"),
            ("$.l[-1].x", "h"),
            ("$.l[0:1].x", "g"),
            ("$.name,v", "n 1.10"),
            ("$.l[?(@.x == 'g')].x", "g"),
            ("$.missing", ""),
        ] {
            let nodes = Rule::new(path, "").unwrap().select(&document.root).unwrap();
            assert_eq!(
                nodes.iter().filter_map(|node| node.text()).collect::<Vec<_>>().join(" "),
                expected,
                "{path}"
            );
        }
        for bad in ["$.a[", "$.a.", "$.a b", "$...a", "$.a[]"] {
            assert!(Rule::new(bad, "").is_err(), "{bad}");
        }
    }
}
