//! The one answer to "what type is this spec".

use crate::text::{Node, Type};

/// Lower-case types that azure-ai-ml treats as v1-style.
const V1_TYPES: [&str; 6] =
    ["scope", "hdinsight", "hemera", "starlite", "ae365exepool", "aetherbridge"];
const V1_SCHEMAS: &str = "https://componentsdk.azureedge.net/jsonschema/";
/// Source: `SchemaUrl` in `constants/_common.py`.
const FLOW_SCHEMA: &str = "https://azuremlschemas.azureedge.net/promptflow/latest/Flow.schema.json";
const RUN_SCHEMA: &str = "https://azuremlschemas.azureedge.net/promptflow/latest/Run.schema.json";

/// The generation of a spec's format.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Family {
    V2,
    V1,
    Legacy,
}

/// Where a definition stands. In a pipeline, `az` guesses a type that is not written.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    /// What gets registered.
    Main,
    /// The component of a job, or a sweep's trial.
    Step,
    Job,
}

/// Which of azure-ai-ml's schemas reads a component or a job.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SpecType {
    Command,
    Parallel,
    Spark,
    Pipeline,
    AutoMl,
    Import,
    DataTransfer,
    /// Azure writes a parallel component of its own for a prompt flow.
    Flow,
    /// Only a job can have this type.
    Sweep,
    /// Every v1 type but Spark.
    V1,
    V1Spark,
    /// The legacy format, which azure-ai-ml does not read and Azure rewrites.
    Module,
    Unknown,
}

const V2_TYPES: [(&str, SpecType); 9] = [
    ("command", SpecType::Command),
    ("parallel", SpecType::Parallel),
    ("spark", SpecType::Spark),
    ("pipeline", SpecType::Pipeline),
    ("automl", SpecType::AutoMl),
    ("import", SpecType::Import),
    ("data_transfer", SpecType::DataTransfer),
    ("promptflow_parallel", SpecType::Flow),
    ("sweep", SpecType::Sweep),
];

impl Family {
    pub fn of(spec: &Node) -> Self {
        let has_v1_schema =
            spec.text_at(&["$schema"]).is_some_and(|schema| schema.starts_with(V1_SCHEMAS));
        match written_type(spec) {
            _ if spec.get("amlModuleIdentifier").is_some() => Self::Legacy,
            Some(name) if name.ends_with("Component") || V1_TYPES.contains(&name) => Self::V1,
            // Both families have `spark`, so here alone `$schema` decides.
            Some(name) if name.eq_ignore_ascii_case("spark") && has_v1_schema => Self::V1,
            None if has_v1_schema => Self::V1,
            _ => Self::V2,
        }
    }

    pub fn name_keys(self) -> &'static [&'static str] {
        if self == Self::Legacy { &["amlModuleIdentifier", "moduleName"] } else { &["name"] }
    }

    pub fn version_keys(self) -> &'static [&'static str] {
        if self == Self::Legacy { &["amlModuleIdentifier", "moduleVersion"] } else { &["version"] }
    }
}

impl SpecType {
    /// Source: `Component._load` in `entities/_component/component.py`, and `component_factory.py`.
    pub fn of(spec: &Node, role: Role) -> Self {
        let name = type_name(spec, role).unwrap_or_default();
        let as_v2 = V2_TYPES.iter().find(|(known, _)| *known == name).map(|(_, found)| *found);
        match (Family::of(spec), as_v2) {
            (Family::Legacy, _) => Self::Module,
            (Family::V1, Some(Self::Spark)) => Self::V1Spark,
            (Family::V1, None) => Self::V1,
            (_, found) => found.unwrap_or(Self::Unknown),
        }
    }

    /// The type behind the `type` that the service gives back, which has spellings of its own.
    pub fn stored_as(name: &str) -> Self {
        let name = name.split('@').next().unwrap_or_default().replace('_', "").to_lowercase();
        match name.as_str() {
            "pipelinecomponent" => Self::Pipeline,
            "datatransfercomponent" => Self::DataTransfer,
            _ => V2_TYPES
                .iter()
                .find(|(known, _)| known.replace('_', "") == name)
                .map_or(Self::Unknown, |(_, found)| *found),
        }
    }
}

/// `type`, without a label such as `@1-legacy`.
pub fn written_type(spec: &Node) -> Option<&str> {
    spec.text_at(&["type"])?.split('@').next()
}

/// The type, whether written or implied, as the tables of keys spell it. `None` if it is not text.
pub fn type_name(spec: &Node, role: Role) -> Option<String> {
    let Some(written) = spec.at(&["type"]) else { return Some(implied_type(spec, role).into()) };
    if written.type_of() != Type::Text {
        return None;
    }
    // v2 types come in any letter case, and only v1 types take a label.
    match written_type(spec)? {
        name if Family::of(spec) != Family::V1 || name.eq_ignore_ascii_case("spark") => {
            Some(written.text()?.to_lowercase())
        }
        name => Some(name.into()),
    }
}

/// In a pipeline, azure-ai-ml tries each type until one fits.
///
/// Source: `PipelineJobsField` in `_schema/pipeline/pipeline_component.py`.
fn implied_type(spec: &Node, role: Role) -> &'static str {
    let has = |key| spec.get(key).is_some();
    if matches!(spec.text_at(&["$schema"]), Some(FLOW_SCHEMA | RUN_SCHEMA)) {
        "promptflow_parallel"
    } else if role == Role::Main {
        "command"
    } else if has("jobs") {
        "pipeline"
    } else if has("trial") {
        "sweep"
    } else if has("task") && spec.text_at(&["task"]).is_none() {
        "parallel"
    } else if has("entry") {
        "spark"
    } else if has("source") && has("output") {
        "import"
    } else if has("task") {
        "data_transfer"
    } else {
        "command"
    }
}

/// Whether it is a prompt flow itself, whose own folder is its code, and not a run that names one.
pub fn is_flow_definition(spec: &Node) -> bool {
    SpecType::of(spec, Role::Main) == SpecType::Flow
        && match spec.text_at(&["$schema"]) {
            Some(FLOW_SCHEMA) => true,
            Some(RUN_SCHEMA) => false,
            _ => spec.get("flow").is_none(),
        }
}
