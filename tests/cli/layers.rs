//! Each module imports only from those that come before it in docs/architecture.md.

use std::collections::BTreeSet;

use regex::Regex;

use crate::support::*;

/// The modules that the table of layers lists, in its order.
fn order() -> Vec<String> {
    let page = std::fs::read_to_string(format!("{SOURCE_TREE}/docs/architecture.md")).unwrap();
    let row = Regex::new(r"(?m)^\| [1-5] \| `(\w+)` \|").unwrap();
    row.captures_iter(&page).map(|found| found[1].to_owned()).collect()
}

#[test]
fn no_module_imports_from_a_later_one() {
    let order = order();
    let position = |module: &str| order.iter().position(|it| it == module);
    let path = Regex::new(r"\b(crate|(?:super::)*super)::(\{|\*|\w+)").unwrap();
    let (mut wrong, mut count) = (BTreeSet::new(), 0);
    for (file, text) in shipped("src").filter(|(file, _)| file.ends_with(".rs")) {
        let module = file.split(['/', '.']).next().unwrap();
        if ["lib", "main"].contains(&module) {
            continue;
        }
        let own = position(module).unwrap_or_else(|| panic!("the table lacks `{module}`"));
        let depth = file.trim_end_matches("/mod.rs").split('/').count();
        for found in path.captures_iter(&text) {
            let (start, name) = (&found[1], &found[2]);
            let is_later = position(name).is_some_and(|other| other > own);
            // A list or a glob after `crate::` would hide its modules from this test.
            let is_wrong = match start {
                "crate" => is_later || name == "{" || name == "*",
                _ => is_later && start.split("::").count() >= depth,
            };
            wrong.extend(is_wrong.then(|| format!("{file}: {}", &found[0])));
            count += 1;
        }
    }
    assert_eq!(wrong, BTreeSet::new());
    assert!(count > 500);
}
