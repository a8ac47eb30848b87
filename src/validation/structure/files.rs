//! Files that a spec names for the run to open, and that its snapshot lacks.

use super::checker::{Checker, Field, error_if, suggest};
use crate::component::join;
use crate::fault::Check;
use crate::spec::{self, Role};
use crate::text::Type;

pub fn check(checker: &mut Checker) {
    let (component, definition) = (checker.specs.component, checker.definition);
    if !checker.specs.are_all_files_known() {
        return;
    }
    let (contents, whole) = (&component.contents, Field::of_definition(definition));
    let ships = |path: &str| {
        join(&definition.folder, path).is_some_and(|path| {
            path.is_empty()
                || contents.files.contains_key(&path)
                || contents.below(&format!("{path}/")).next().is_some()
        })
    };
    for keys in spec::FILES_IN_CODE {
        let items = whole.at(keys).into_iter().flat_map(Field::items);
        for item in items.filter(|item| item.value.type_of() == Type::Text) {
            // Spark unpacks `x.zip#name` under that name.
            let path =
                item.value.text().and_then(|text| text.split('#').next()).unwrap_or_default();
            let name = path.rsplit(['/', '\\']).next().unwrap_or(path);
            // The built spec names an HDInsight archive where it ships, at the root.
            let is_moved =
                spec::ZIPPED_FILES.contains(keys) && name.ends_with(".zip") && ships(name);
            // A parallel task may name its entry as a module.
            let is_module = *keys == ["task", "entry_script"]
                && ships(&format!("{}.py", path.replace('.', "/")));
            // What starts with a slash is on the cluster.
            if spec::is_remote(path)
                || path.starts_with('/')
                || ships(path)
                || is_moved
                || is_module
            {
                continue;
            }
            let shipped = contents.below(&definition.folder).map(|(path, _)| path);
            let fix = suggest(
                path,
                shipped,
                "correct the path, or add the file to the code folder or the includes",
            );
            // azure-ai-ml looks only for the entry of a Spark job.
            let refused = definition.role == Role::Job
                && *keys == ["entry", "file"]
                && whole.get("component").is_none();
            checker.report(
                Check::MissingFile,
                error_if(refused),
                item.value,
                format!("the spec names {path}, which the snapshot lacks"),
                fix,
            );
        }
    }
}
