//! An entry of `audit_accepted_differences`: a key that Azure adds to a spec, and its value.

#[derive(Debug, Clone)]
pub struct AcceptedDifference {
    /// Keys joined by dots. `*` stands for any one key.
    path: String,
    values: Vec<String>,
}

impl AcceptedDifference {
    pub fn new(path: &str, values: &[String]) -> Result<Self, String> {
        if path.split('.').any(str::is_empty) {
            return Err(format!("`{path}` is not a path of keys"));
        }
        if values.is_empty() {
            return Err(format!("`{path}` has no value"));
        }
        Ok(Self { path: path.into(), values: values.into() })
    }

    pub fn accepts(&self, keys: &[String], value: &str) -> bool {
        // Azure writes `True` where YAML's users write `true`.
        let is_boolean = ["True", "False"].contains(&value);
        let is_value = |it: &String| it == value || is_boolean && it.eq_ignore_ascii_case(value);
        self.values.iter().any(is_value) && self.leads_to(keys)
    }

    /// The path is not split at its dots, because a key such as `spark.driver.cores` holds some.
    fn leads_to(&self, keys: &[String]) -> bool {
        let path = format!(".{}", self.path);
        let mut rest = path.as_str();
        for key in keys {
            match rest.strip_prefix(".*").or_else(|| rest.strip_prefix(&format!(".{key}"))) {
                Some(after) => rest = after,
                None => return false,
            }
        }
        rest.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_named_key_and_value_are_accepted() {
        for (path, keys, value, is_accepted) in [
            ("a.b", "a b", "true", true),
            ("a.b", "a b", "True", true),
            ("a.b", "a b", "TRUE", false),
            ("a.b", "a b", "False", false),
            ("a.b", "a", "true", false),
            ("a.b", "a b c", "true", false),
            ("a.bc", "a b", "true", false),
            ("a.b", "a bc", "true", false),
            ("inputs.*.c", "inputs x.y c", "true", true),
            ("inputs.*", "inputs x c", "true", false),
            ("conf.spark.x", "conf spark.x", "true", true),
        ] {
            let rule = AcceptedDifference::new(path, &["true".into()]).unwrap();
            let keys: Vec<_> = keys.split(' ').map(String::from).collect();
            assert_eq!(rule.accepts(&keys, value), is_accepted, "{path} {keys:?} {value}");
        }
    }
}
