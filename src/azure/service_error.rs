//! The error that a service answered with, as `az ml` and `az rest` print it.

use serde_json::Value;

pub(super) struct ServiceError {
    pub code: String,
    message: String,
    /// The words after the HTTP status. Only `az rest` prints them.
    reason: String,
    /// Azure ML's own code is `UserError` for nearly everything, and these say what it means.
    inner_codes: Vec<String>,
}

impl ServiceError {
    pub fn parse(error: &str) -> Option<Self> {
        let error = error.strip_prefix("ERROR: ")?;
        Self::of_az_ml(error).or_else(|| Self::of_az_rest(error))
    }

    /// `(Code) message`
    fn of_az_ml(error: &str) -> Option<Self> {
        let (code, message) = error.strip_prefix('(')?.split_once(')')?;
        code.chars().all(|c| c.is_ascii_alphanumeric()).then(|| Self {
            code: code.into(),
            message: message.into(),
            reason: String::new(),
            inner_codes: Vec::new(),
        })
    }

    /// `Reason({"error": …})`. Azure ML puts the start of its message in the place of the usual
    /// reason, so that may hold brackets too.
    fn of_az_rest(error: &str) -> Option<Self> {
        let (reason, body) = error.match_indices("({").take(10).find_map(|(at, _)| {
            let mut values =
                serde_json::Deserializer::from_str(&error[at + 1..]).into_iter::<Value>();
            Some((&error[..at], values.next()?.ok()?))
        })?;
        let error = &body["error"];
        let mut inner_codes = Vec::new();
        let additions = error["additionalInfo"].as_array().into_iter().flatten();
        let chains =
            additions.filter(|it| it["type"] == "InnerError").map(|it| &it["info"]["value"]);
        for mut inner in chains.chain([&error["innerError"], &error["innererror"]]) {
            while let Some(code) = inner["code"].as_str() {
                inner_codes.push(code.into());
                inner = &inner["innerError"];
            }
        }
        Some(Self {
            code: error["code"].as_str()?.into(),
            message: error["message"].as_str().unwrap_or_default().into(),
            reason: reason.into(),
            inner_codes,
        })
    }

    /// Azure ML counts too many requests as a kind of `UserError`.
    pub fn is_throttling(&self) -> bool {
        let says = |text: &String| text.to_lowercase().contains("too many requests");
        says(&self.message)
            || says(&self.reason)
            || self.inner_codes.iter().any(|it| it == "TooManyRequests")
    }

    /// Whether a look-up was answered with 404. `az rest` does not print the status itself.
    pub fn is_not_found(&self) -> bool {
        if self.reason == "Not Found" || self.code.ends_with("NotFound") {
            return true;
        }
        if !self.inner_codes.is_empty() {
            return self.inner_codes.iter().any(|code| code.contains("NotFound"));
        }
        let message = self.message.to_lowercase();
        self.code == "UserError"
            && ["not found", "no environment exists"].iter().any(|start| message.starts_with(start))
    }

    pub fn is_forbidden(&self) -> bool {
        self.reason == "Forbidden"
            || self.code == "AuthorizationFailed"
            || self.inner_codes.iter().any(|code| code == "ForbiddenError")
    }
}

/// The HTTP status of a gateway's error page, which starts the page's title. `az ml` prints such a
/// page alone, and `az rest` prints it after the words of its status.
pub(super) fn status_of_page(error: &str) -> Option<u16> {
    let error = error.to_ascii_lowercase();
    let (_, title) = error.split_once("<title>")?;
    let number = title.trim_start().split(|c: char| !c.is_ascii_digit()).next()?;
    number.parse().ok().filter(|status| (400..600).contains(status))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_missing_version_is_told_by_the_body_and_not_by_the_status_line() {
        let inner = |value: Value| json!([{"type": "InnerError", "info": {"value": value}}]);
        let component =
            inner(json!({"code": "NotFound", "innerError": {"code": "ComponentNotFound"}}));
        for (message, more, is_not_found) in [
            ("Es gibt ({a}) nicht", component, true),
            ("No such thing", inner(json!({"code": "NotFoundError"})), true),
            ("Not found component a (version: 1).", Value::Null, true),
            ("Not found among the allowed", inner(json!({"code": "ForbiddenError"})), false),
            ("The role was not found", Value::Null, false),
        ] {
            let body =
                json!({"error": {"code": "UserError", "message": message, "additionalInfo": more}});
            let error = ServiceError::parse(&format!("ERROR: {message}({body:#})")).unwrap();
            assert_eq!(error.is_not_found(), is_not_found, "{message}");
        }
    }
}
