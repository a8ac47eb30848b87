//! The keys of each type of spec: what each may hold, and what `az` sends for it.
//!
//! This file has the terms in which the tables are written. `validation` holds a spec to the tables,
//! and `stored` works out from them what `az` sends.

pub mod environment;
pub mod jobs;
pub mod legacy;
pub mod ports;
pub mod v1;
pub mod v2;

use serde_json::Value;

use crate::text::Node;

/// What a value may be.
#[derive(Clone, Copy)]
pub enum Shape {
    /// Checked elsewhere, or not at all.
    Any,
    NotNull,
    Text,
    Scalar,
    Bool,
    Integer,
    OneOf(&'static [&'static str]),
    OneOfAnyCase(&'static [&'static str]),
    /// The name of a type. One that is not listed is a warning unless it is a typo.
    TypeName(&'static [&'static str]),
    TypeNameAnyCase(&'static [&'static str]),
    List(&'static Shape),
    /// A list of paths, none twice.
    Paths,
    Map,
    /// Names that the user chooses, each with a value of this shape.
    MapOf(&'static Shape),
    /// Known keys. azure-ai-ml lets others through, and does not send them.
    Open(Keys),
    /// Known keys. azure-ai-ml refuses others.
    Closed(Keys),
    OrNull(&'static Shape),
    /// It may be null in the main spec, where stamping fills it in.
    Stamped(&'static Shape),
    /// What azure-ai-ml does not look at, so that faults are warnings.
    Unread(&'static Shape),
    /// The shape depends on what the value holds.
    ByContent(fn(&Node) -> Shape),
    /// A value of this shape, which must also keep a rule.
    Ruled(&'static Shape, Rule),
}

/// What no table can say. `validation` has a function for each.
#[derive(Clone, Copy)]
pub enum Rule {
    Name,
    Version,
    /// azure-ai-ml loads the key into an object that it then fails to write as JSON.
    NotSendable,
    SparkEntry,
    BatchSize,
    Limit,
    V2Input,
    DataOutput,
    V1Input,
    V2Environment,
    V1Environment,
    TypeInEnvironment,
    Image,
    CondaFile,
    DockerBuild,
    UserManaged,
}

/// Groups of keys. Where two have a key, the first counts.
pub type Keys = &'static [&'static [Key]];

#[derive(Clone, Copy)]
pub struct Key {
    pub name: &'static str,
    pub shape: Shape,
    pub need: Need,
    pub sending: Sending,
    /// What `az` sends if the key is left out, as the service spells it.
    pub default: Option<&'static str>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    Optional,
    /// The component cannot run without it, though azure-ai-ml does not ask for it.
    Expected,
    Required,
}

/// What `az` sends for a key.
#[derive(Clone, Copy)]
pub enum Sending {
    /// Numbers, booleans, words in any case and known keys are converted. The rest is as written.
    ByShape,
    AsWritten,
    Dropped,
    /// Whatever becomes of an unknown key in its place.
    LikeUnknown,
    /// Worked out from the value, and from the mapping that holds it.
    With(fn(&Node, &Node) -> Value),
}

const fn key(name: &'static str, shape: Shape) -> Key {
    Key { name, shape, need: Need::Optional, sending: Sending::ByShape, default: None }
}

const fn expected(name: &'static str, shape: Shape) -> Key {
    Key { need: Need::Expected, ..key(name, shape) }
}

const fn required(name: &'static str, shape: Shape) -> Key {
    Key { need: Need::Required, ..key(name, shape) }
}

impl Key {
    const fn sent(self, sending: Sending) -> Self {
        Self { sending, ..self }
    }

    const fn or(self, default: &'static str) -> Self {
        Self { default: Some(default), ..self }
    }
}

pub fn find(keys: Keys, name: &str) -> Option<&'static Key> {
    keys.iter().copied().flatten().find(|key| key.name == name)
}

const LOWER_CASE: Sending = Sending::With(|value, _| match value.text() {
    Some(text) => text.to_lowercase().into(),
    None => value.to_typed_json(),
});
