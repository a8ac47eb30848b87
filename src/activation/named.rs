//! Activates the components that the command line names.

use super::Activation;
use crate::component::Component;
use crate::config::native_path;
use crate::fault::{Fault, Fix, Kind, Result, nearest};

/// Each of `words` is a name, a spec, or a folder above specs, and must fit some component.
pub fn named(components: &[&Component], words: &[String]) -> Result<Vec<Option<Activation>>> {
    let mut activations = vec![None; components.len()];
    for word in words {
        let path = crate::paths::canonicalize(native_path(word)).ok();
        let is_inside = |component: &Component| {
            let real = || crate::paths::canonicalize(&component.path).ok();
            path.as_ref().is_some_and(|path| {
                component.path.starts_with(path) || real().as_ref() == Some(path)
            })
        };
        let fitting = components
            .iter()
            .enumerate()
            .filter(|(_, it)| [&it.name, &it.registered_name].contains(&word) || is_inside(it));
        if fitting.map(|(at, _)| activations[at] = Some(Activation::Named)).count() == 0 {
            let fix =
                match nearest(word, components.iter().map(|component| component.name.as_str())) {
                    Some(name) => format!("did you mean `{name}`?").into(),
                    None => Fix::default().command(&["plan"]).and(
                        " lists what the globs find, which is nothing that a `!` line excludes",
                    ),
                };
            return Err(Fault::new(
                Kind::Configuration,
                format!("`{word}` is no component's name, spec or folder"),
                fix,
            ));
        }
    }
    Ok(activations)
}
