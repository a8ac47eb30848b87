//! Parses one YAML document into [`Node`]s, refusing what is ambiguous or out of bounds.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use granit_parser::{Event, Parser, ScalarStyle, ScanError, Span, StructureStyle};

use super::node::{Node, Value, Written};
use crate::fault::{Fault, Kind, Place, Result};

const MAX_DEPTH: usize = 64;
const DUPLICATE_KEY: &str = "duplicate key";
const MAX_KEYS: usize = 10_000;
const MAX_VALUES: usize = 200_000;
const MAX_EXPANDED_BYTES: usize = 32 << 20;

#[derive(Debug)]
pub struct Document {
    pub path: PathBuf,
    pub text: String,
    pub root: Node,
    /// Where each line is, worked out when the first is asked for.
    lines: OnceLock<Vec<Range<usize>>>,
    pub(super) comments: Vec<Range<usize>>,
    /// Each alias, and where the value that it repeats is written.
    pub(super) aliases: Vec<(Node, Range<usize>)>,
    /// The value of each `<<`, by the start of the mapping that holds it.
    pub(super) merges: HashMap<usize, Node>,
    /// Each key that is written again with the same value, that value, and what to say of it.
    pub(super) repeats: Vec<(Node, Node, String)>,
    /// The warning that its code page was guessed.
    doubt: Option<Fault>,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        Self::decode(path, &super::read_bytes(path)?)
    }

    pub fn decode(path: &Path, bytes: &[u8]) -> Result<Self> {
        let (text, doubt) = super::decode_with_doubt(path, bytes)?;
        Ok(Self { doubt, ..Self::parse(path, text)? })
    }

    pub fn parse(path: &Path, text: String) -> Result<Self> {
        Self::parse_with(path, text, false)
    }

    pub(super) fn empty(path: &Path) -> Self {
        Self {
            path: path.into(),
            text: String::new(),
            root: Node::new(Value::Scalar { text: String::new(), plain: true }),
            lines: OnceLock::new(),
            comments: Vec::new(),
            aliases: Vec::new(),
            merges: HashMap::new(),
            repeats: Vec::new(),
            doubt: None,
        }
    }

    pub(super) fn parse_with(path: &Path, text: String, last_key_wins: bool) -> Result<Self> {
        let options = granit_parser::options! {
            // As in PyYAML, a `|` scalar at the very end of a file gains no line break.
            block_scalar_eof_without_line_feed: true,
            max_buffered_comment_events: MAX_VALUES,
        };
        let mut builder = Builder { path, text: &text, last_key_wins, ..Builder::default() };
        for event in Parser::new_from_str_with_options(&text, options) {
            let (event, span) = event.map_err(|error| builder.syntax_fault(&error))?;
            builder.take(event, span)?;
        }
        let Builder { root, comments, aliases, merges, repeats, .. } = builder;
        let empty = Self::empty(path);
        Ok(Self {
            text,
            root: root.unwrap_or(empty.root),
            comments,
            aliases,
            merges,
            repeats,
            ..empty
        })
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    pub fn place(&self, node: &Node) -> Place {
        let range = self.lines().get(node.line.saturating_sub(1));
        let line = range.and_then(|range| self.text.get(range.clone()));
        super::place_on(&self.path, line, node.line, node.column)
    }

    pub(super) fn place_of_byte(&self, offset: usize) -> Place {
        let number = self.lines().partition_point(|line| line.start <= offset);
        let line = self.lines().get(number.saturating_sub(1)).cloned().unwrap_or_default();
        let column = self.text.get(line.start..offset).unwrap_or_default().chars().count() + 1;
        super::place_on(&self.path, self.text.get(line), number, column)
    }

    fn lines(&self) -> &[Range<usize>] {
        let offset = |line: &str| line.as_ptr().addr() - self.text.as_ptr().addr();
        let range = |line: &str| offset(line)..offset(line) + line.len();
        self.lines.get_or_init(|| super::lines(&self.text).map(range).collect())
    }

    /// What is odd about the file, though it can be read.
    pub fn warnings(&self, kind: Kind) -> impl Iterator<Item = Fault> {
        let repeats = self.repeats.iter().map(move |(key, _, cause)| {
            self.fault(key, kind, cause, "remove one of the two").warning()
        });
        repeats.chain(self.doubt.clone().map(|doubt| doubt.of_kind(kind)))
    }

    pub fn place_at(&self, keys: &[impl AsRef<str>]) -> Place {
        self.place(self.root.at(keys).unwrap_or(&self.root))
    }

    /// Whether some value stands in two places, so that `az --set` on one would change both.
    pub fn has_aliases(&self) -> bool {
        !self.aliases.is_empty()
    }

    pub fn fault(
        &self,
        node: &Node,
        kind: Kind,
        cause: impl Into<String>,
        fix: impl Into<String>,
    ) -> Fault {
        Fault::new(kind, cause, fix).at(self.place(node))
    }
}

/// What a value costs once its aliases are written out.
#[derive(Clone, Copy, Default)]
struct Size {
    values: usize,
    bytes: usize,
    depth: usize,
}

/// A list or mapping whose end has not come yet.
struct Open {
    node: Node,
    anchor: usize,
    children: Vec<Node>,
    total_before: Size,
    depth: usize,
}

struct Builder<'a> {
    path: &'a Path,
    text: &'a str,
    /// Whether a key may be written again with another value.
    last_key_wins: bool,
    open: Vec<Open>,
    anchors: HashMap<usize, (Node, Size)>,
    total: Size,
    root: Option<Node>,
    comments: Vec<Range<usize>>,
    aliases: Vec<(Node, Range<usize>)>,
    merges: HashMap<usize, Node>,
    repeats: Vec<(Node, Node, String)>,
}

impl Default for Builder<'_> {
    fn default() -> Self {
        Self {
            path: Path::new(""),
            text: "",
            last_key_wins: false,
            open: Vec::new(),
            anchors: HashMap::new(),
            total: Size::default(),
            root: None,
            comments: Vec::new(),
            aliases: Vec::new(),
            merges: HashMap::new(),
            repeats: Vec::new(),
        }
    }
}

impl Builder<'_> {
    fn take(&mut self, event: Event, span: Span) -> Result<()> {
        let range = span.byte_range().unwrap_or_default();
        let node = |value, written| Node {
            value,
            line: span.start.line(),
            column: span.start.col() + 1,
            span: range.clone(),
            written,
            positions: OnceLock::new(),
        };
        let by_style = |style| {
            if matches!(style, StructureStyle::Flow) { Written::Flow } else { Written::Block }
        };
        match event {
            Event::Comment { .. } => self.comments.push(range),
            Event::Scalar { value, style, anchor_id, tag, .. } => {
                let block =
                    matches!(style, ScalarStyle::Literal { .. } | ScalarStyle::Folded { .. });
                let is_binary = tag.as_ref().is_some_and(|tag| tag.suffix() == "binary");
                let plain = matches!(style, ScalarStyle::Plain { .. })
                    && tag.is_none_or(|tag| tag.suffix() != "str");
                let text =
                    if plain && range.is_empty() { String::new() } else { value.into_owned() };
                let size = Size { values: 1, bytes: text.len(), depth: 0 };
                let mut node = node(
                    Value::Scalar { text, plain },
                    if block { Written::Block } else { Written::Flow },
                );
                if is_binary {
                    let cause = "az decodes a `!!binary` value, and so would read other text than is written";
                    return Err(self.fault(&node, cause, "write the value itself"));
                }
                if block {
                    let written = self.text.get(..range.end).unwrap_or_default();
                    node.span.end = written.trim_end_matches([' ', '\r', '\n']).len();
                }
                self.count(&node, size)?;
                self.finish(node, anchor_id, size)?;
            }
            Event::Alias { anchor_id, .. } => {
                let mut alias = node(Value::List(Vec::new()), Written::Alias);
                let Some((target, size)) = self.anchors.get(&anchor_id).cloned() else {
                    return Err(self.fault(
                        &alias,
                        "an alias refers to a value that holds it",
                        "write the value out",
                    ));
                };
                self.count(&alias, size)?;
                alias.value = target.value;
                self.aliases.push((alias.clone(), target.span));
                self.finish(alias, 0, size)?;
            }
            Event::SequenceStart { style, anchor_id, .. } => {
                self.start(node(Value::List(Vec::new()), by_style(style)), anchor_id)?
            }
            Event::MappingStart { style, anchor_id, .. } => {
                self.start(node(Value::Map(Vec::new()), by_style(style)), anchor_id)?
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => self.end(range.end)?,
            _ => {}
        }
        Ok(())
    }

    fn start(&mut self, node: Node, anchor: usize) -> Result<()> {
        let total_before = self.total;
        self.count(&node, Size { values: 1, bytes: 0, depth: 1 })?;
        self.open.push(Open { node, anchor, children: Vec::new(), total_before, depth: 0 });
        Ok(())
    }

    fn end(&mut self, end: usize) -> Result<()> {
        let Some(Open { mut node, anchor, children, total_before, depth }) = self.open.pop() else {
            return Ok(());
        };
        node.span.end = match children.last() {
            Some(last) if node.written == Written::Block => last.span.end,
            _ => end,
        };
        node.value = if node.is_map() {
            self.mapping(node.span.start, children)?
        } else {
            Value::List(children)
        };
        let values = self.total.values - total_before.values;
        self.finish(
            node,
            anchor,
            Size { values, bytes: self.total.bytes - total_before.bytes, depth: depth + 1 },
        )
    }

    fn finish(&mut self, mut node: Node, anchor: usize, size: Size) -> Result<()> {
        if let Some(parent) = self.open.last()
            && node.span.is_empty()
            && node.is_null()
            && parent.node.is_map()
            && parent.children.len() % 2 == 1
            && let Some(key) = parent.children.last()
        {
            // An absent value is placed just after its colon, on its key's line.
            let rest = self.text.get(key.span.end..).unwrap_or_default();
            let after = rest.trim_start_matches([' ', '\t']).strip_prefix(':').unwrap_or(rest);
            let end = self.text.len() - after.len();
            (node.span, node.line, node.column) = (end..end, key.line, key.column);
        }
        if anchor != 0 {
            // The copy kept for aliases takes memory too.
            self.count(&node, Size { depth: 0, ..size })?;
            self.anchors.insert(anchor, (node.clone(), size));
        }
        match self.open.last_mut() {
            Some(parent) => {
                parent.depth = parent.depth.max(size.depth);
                parent.children.push(node);
            }
            None if self.root.is_some() => {
                return Err(self.fault(
                    &node,
                    "the file holds several YAML documents",
                    "remove the `---` that starts the second, or split the file",
                ));
            }
            None => self.root = Some(node),
        }
        Ok(())
    }

    fn mapping(&mut self, start: usize, children: Vec<Node>) -> Result<Value> {
        if let Some(key) = children.get(2 * MAX_KEYS) {
            return Err(self.fault(
                key,
                "this mapping is over the limit of 10,000 keys",
                "split it up",
            ));
        }
        let mut pairs = Vec::with_capacity(children.len() / 2);
        let mut seen = HashMap::new();
        let mut merge = None;
        let mut children = children.into_iter();
        while let (Some(key), Some(value)) = (children.next(), children.next()) {
            let Value::Scalar { text, plain } = &key.value else {
                return Err(self.fault(
                    &key,
                    "a key is a list or a mapping",
                    "put a value that starts with `{` or `[` in quotes",
                ));
            };
            if let Some(&(line, first)) = seen.get(text) {
                if let Some(pair) = pairs.get_mut(first).filter(|_| self.last_key_wins) {
                    *pair = (key, value);
                    continue;
                }
                let cause = format!("{DUPLICATE_KEY} `{text}`, first written on line {line}");
                if !pairs
                    .get(first)
                    .is_some_and(|(it, before): &(Node, Node)| it.same(&key) && before.same(&value))
                {
                    return Err(self.fault(
                        &key,
                        &format!("{cause} with another value"),
                        "keep one of the two; az would take the last",
                    ));
                }
                self.repeats.push((key, value, cause));
                continue;
            }
            seen.insert(text.clone(), (key.line, pairs.len()));
            if *plain && text == "<<" { merge = Some(value) } else { pairs.push((key, value)) }
        }
        if let Some(merge) = merge {
            let mut present: HashSet<_> = seen.into_keys().collect();
            for source in merge.items() {
                if !source.is_map() {
                    return Err(self.fault(
                        source,
                        "`<<` merges something that is not a mapping",
                        "merge a mapping, or a list of mappings",
                    ));
                }
                for (key, value) in source.pairs() {
                    if present.insert(key.scalar().unwrap_or_default().to_owned()) {
                        pairs.push((
                            Node { written: Written::Merged, ..key.clone() },
                            value.clone(),
                        ));
                    }
                }
            }
            self.merges.insert(start, merge);
        }
        Ok(Value::Map(pairs))
    }

    fn count(&mut self, node: &Node, size: Size) -> Result<()> {
        self.total.values += size.values;
        self.total.bytes += size.bytes;
        if self.open.len() + size.depth > MAX_DEPTH {
            Err(self.fault(
                node,
                &format!("nesting is over the limit of {MAX_DEPTH} levels"),
                "flatten it",
            ))
        } else if self.total.values > MAX_VALUES || self.total.bytes > MAX_EXPANDED_BYTES {
            let cause = format!(
                "with its aliases expanded, the file is over the limit of {MAX_VALUES} values or 32 MiB"
            );
            Err(self.fault(node, &cause, "use fewer values or aliases"))
        } else {
            Ok(())
        }
    }

    fn fault(&self, node: &Node, cause: &str, fix: &str) -> Fault {
        Fault::new(Kind::Spec, cause, fix).at(super::place(
            self.path,
            self.text,
            node.line,
            node.column,
        ))
    }

    fn syntax_fault(&self, error: &ScanError) -> Fault {
        let place =
            super::place(self.path, self.text, error.marker().line(), error.marker().col() + 1);
        let line = place.text.as_deref().unwrap_or_default();
        let has_no_break_space = |line: &str| {
            line.contains(":\u{a0}") || line.trim_start_matches(' ').starts_with('\u{a0}')
        };
        let mut so_far = super::lines(self.text).take(error.marker().line());
        let conflict = super::lines(self.text).position(|line| line.starts_with("<<<<<<< "));
        let (cause, fix) = if let Some(at) = conflict {
            (
                format!("line {} starts a merge conflict", at + 1),
                "keep one side, and remove git's marks",
            )
        } else if line.trim_start_matches(' ').starts_with('\t') {
            ("the line is indented with a tab".into(), "indent with spaces")
        } else if let Some(at) = so_far.position(has_no_break_space) {
            (format!("line {} has a no-break space where a space belongs", at + 1), "type it again")
        } else if line.starts_with("```") {
            ("this is a Markdown code fence".into(), "remove the lines of backticks")
        } else if line.contains(|c| ('\u{80}'..='\u{9f}').contains(&c)) {
            ("the file is in a code page other than Windows-1252".into(), "save it as UTF-8")
        } else if error.info().contains("escape") {
            (error.info(), "put text that holds backslashes in single quotes")
        } else {
            (
                error.info(),
                "check the indentation, and quote text that holds `: ` or starts with a symbol",
            )
        };
        Fault::new(Kind::Spec, format!("not valid YAML: {cause}"), fix).at(place)
    }
}

/// The one fault of syntax that PyYAML, and so `az`, is known to pass over.
pub fn is_duplicate_key(fault: &Fault) -> bool {
    fault.cause.starts_with(DUPLICATE_KEY)
}
