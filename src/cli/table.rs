//! A report as text for a person.

use indicatif::DecimalBytes;

use super::review::text;
use crate::asset::AssetKind;
use crate::audit::Accepted;
use crate::init::StarterFile;
use crate::report::{Delivery, Entry, Outcome, Report, Results, Setting, Signature};

const MIN_NAME_WIDTH: usize = 12;

/// With a `width`, the columns that matter least make way until the table fits.
pub fn render(report: &Report, width: Option<usize>) -> String {
    let mut blocks = Vec::new();
    let width = width.unwrap_or(usize::MAX);
    if let Some(base) = report.results.baseline().and_then(|baseline| baseline.base.as_ref()) {
        let commit = base.commit.map_or("none".into(), |commit| commit.to_string());
        blocks.push(wrap(&format!("Base: {commit} ({})", base.reason), width));
    }
    match &report.results {
        Results::Diff(compared) => blocks.extend(text::assets(compared, width)),
        Results::Bump(bumped) if report.dry_run => blocks.push(text::patch(bumped)),
        Results::Bump(bumped) => blocks.push(text::edits(bumped)),
        Results::Config(settings) => {
            blocks.push(align(&Vec::from_iter(settings.iter().map(setting))))
        }
        Results::Init(files) => blocks.push(align(&Vec::from_iter(files.iter().map(starter_file)))),
        _ => blocks.extend(components(report, width)),
    }
    blocks.retain(|block| !block.is_empty());
    blocks.join("\n\n")
}

fn setting(Setting { key, value, origin }: &Setting) -> Vec<String> {
    let value = if value.is_null() { "-".into() } else { value.to_string() };
    vec![(*key).into(), origin.clone(), value]
}

fn starter_file(file: &StarterFile) -> Vec<String> {
    vec![if file.written { "wrote" } else { "kept existing" }.into(), file.path.clone()]
}

/// The table, and then a block for each detail that it has no room for.
fn components(report: &Report, width: usize) -> Vec<String> {
    let mut blocks = vec![fitted(rows(report, true), width)];
    for entry in report.results.components() {
        let files = entry.shipped.iter().flatten().map(|file| {
            vec![
                format!("  {}", file.path),
                file.source.as_ref().map_or("(generated)".into(), |source| format!("<- {source}")),
            ]
        });
        let packages = entry
            .packages
            .iter()
            .filter(|_| report.dry_run)
            .map(|package| vec!["  (not fetched)".into(), format!("<- package {package}")]);
        let lines: Vec<_> = files.chain(packages).collect();
        blocks.extend(
            (!lines.is_empty())
                .then(|| format!("{} ships:\n{}", one_line(&entry.name), align(&lines))),
        );
    }
    let planned = report.results.components().iter().filter(|_| report.dry_run);
    blocks.extend(planned.filter_map(|entry| references(entry, width)));
    blocks.extend(report.results.components().iter().filter_map(accepted_differences));
    let commands = report
        .results
        .components()
        .iter()
        .flat_map(|entry| &entry.targets)
        .filter_map(|delivery| delivery.command.as_ref());
    blocks.push(
        commands
            .map(|words| words.iter().map(|word| shell_word(word)).collect::<Vec<_>>().join(" "))
            .collect::<Vec<_>>()
            .join("\n"),
    );
    blocks
}

fn fitted(mut rows: Vec<Vec<String>>, width: usize) -> String {
    for column in ["label", "size", "files", "kind"] {
        if widest(&align(&rows)) > width
            && let Some(at) = rows[0].iter().position(|name| name == column)
        {
            rows.iter_mut().for_each(|row| _ = row.remove(at));
        }
    }
    let rest: Vec<_> = rows.iter().map(|row| row.iter().skip(1).cloned().collect()).collect();
    let room = width.saturating_sub(widest(&align(&rest)) + 2);
    if room < MIN_NAME_WIDTH {
        return stacked(&rows, width);
    }
    // A name that leaves no room for the rest of its row gets a line of its own.
    let take_if_long =
        |row: &mut Vec<String>| (widest(&row[0]) > room).then(|| std::mem::take(&mut row[0]));
    let long: Vec<_> = rows.iter_mut().map(take_if_long).collect();
    let lines = align(&rows);
    let lines = lines
        .lines()
        .zip(long)
        .flat_map(|(line, name)| name.as_deref().map(one_line).into_iter().chain([line.into()]));
    lines.collect::<Vec<_>>().join("\n")
}

/// Keeps as many columns as fit, and writes the rest of each row below it.
fn stacked(rows: &[Vec<String>], width: usize) -> String {
    let first_columns =
        |count: usize| align(&rows.iter().map(|row| row[..count].to_vec()).collect::<Vec<_>>());
    let Some(header) = rows.first() else { return String::new() };
    let mut kept = header.len();
    while kept > 1 && widest(&first_columns(kept)) > width {
        kept -= 1;
    }
    let mut lines = Vec::new();
    for (at, (line, row)) in first_columns(kept).lines().zip(rows).enumerate() {
        lines.push(line.to_owned());
        // The header gets no such lines, since it names only the columns that are kept.
        for cell in row[kept..].iter().filter(|_| at > 0) {
            let wrapped = wrap(&one_line(cell), width.saturating_sub(2));
            lines.extend(wrapped.lines().map(|line| format!("  {line}")));
        }
    }
    lines.join("\n")
}

/// Breaks lines at spaces only, so that a path or a command's word can still be copied whole.
pub fn wrap(text: &str, width: usize) -> String {
    let (mut out, mut column) = (String::new(), 0);
    for word in text.split(' ') {
        let length = console::measure_text_width(word);
        if column > 0 {
            let is_full = column + 1 + length > width;
            out.push(if is_full { '\n' } else { ' ' });
            column = if is_full { 0 } else { column + 1 };
        }
        out += word;
        column += length;
    }
    out
}

/// What each reference becomes, unless it stays as written.
fn references(entry: &Entry, width: usize) -> Option<String> {
    let mut lines = Vec::new();
    for delivery in &entry.targets {
        for reference in &delivery.references {
            let Some(becomes) = reference.resolved.as_deref().or(reference.note) else { continue };
            let written = format!("  {}", reference.written);
            let line =
                vec![written, format!("in {}", delivery.short_target), format!("-> {becomes}")];
            if becomes != reference.written && !lines.contains(&line) {
                lines.push(line);
            }
        }
    }
    let mut text = align(&lines);
    if widest(&text) > width {
        text = text
            .replace("  -> ", "\n    -> ")
            .lines()
            .map(str::trim_end)
            .collect::<Vec<_>>()
            .join("\n");
    }
    (!lines.is_empty()).then(|| format!("{} names:\n{text}", one_line(&entry.name)))
}

/// Each use of `audit_accepted_differences`.
fn accepted_differences(entry: &Entry) -> Option<String> {
    let mut lines = Vec::new();
    for delivery in &entry.targets {
        for Accepted { key, value } in &delivery.accepted_differences {
            lines.push(vec![format!("  {key}: {value}"), format!("in {}", delivery.short_target)]);
        }
    }
    let name = one_line(&format!("{} {}", entry.name, entry.version.as_deref()?));
    (!lines.is_empty()).then(|| format!("{name} has accepted differences:\n{}", align(&lines)))
}

fn widest(text: &str) -> usize {
    text.lines().map(|line| line.chars().count()).max().unwrap_or(0)
}

/// A header and a row for each component and target. Columns with nothing in them are left out.
pub fn rows(report: &Report, with_private: bool) -> Vec<Vec<String>> {
    let header =
        ["component", "kind", "version", "files", "size", "label", "target", "outcome", "because"]
            .map(String::from);
    let rows: Vec<_> = (report.results.components().iter())
        .flat_map(|entry| {
            let deliveries =
                entry.targets.iter().map(Some).chain(entry.targets.is_empty().then_some(None));
            deliveries.map(move |delivery| row(entry, delivery, with_private))
        })
        .collect();
    let has_kinds =
        report.results.components().iter().any(|entry| entry.kind == AssetKind::Environment);
    let used: Vec<_> = (0..header.len())
        .filter(|column| has_kinds || header[*column] != "kind")
        .filter(|column| rows.iter().any(|row| !row[*column].is_empty()))
        .collect();
    let all = std::iter::once(&header).chain(&rows).filter(|_| !rows.is_empty());
    all.map(|row| used.iter().map(|column| row[*column].clone()).collect()).collect()
}

fn row(entry: &Entry, delivery: Option<&Delivery>, with_private: bool) -> [String; 9] {
    let outcome = match (delivery, &entry.signature) {
        (Some(delivery), _) => delivery.words(),
        (None, Some(Signature { signer: Some(signer), fingerprint: Some(fingerprint), .. }))
            if entry.outcome == Outcome::Signed && with_private =>
        {
            format!("signed by {signer} ({fingerprint})")
        }
        _ => entry.outcome.words().into(),
    };
    let because =
        entry.activation.as_ref().filter(|why| !["all", "named"].contains(&why.rule)).map(|why| {
            match &why.path {
                Some(path) if with_private => format!("{}: {path}", why.rule.replace('_', " ")),
                _ => why.rule.replace('_', " "),
            }
        });
    let if_counted = |figure: String| if entry.files == 0 { "-".into() } else { figure };
    [
        entry.name.clone(),
        entry.kind.to_string(),
        (entry.version.clone().or_else(|| delivery?.version.clone())).unwrap_or_else(|| "-".into()),
        if_counted(entry.files.to_string()),
        if_counted(DecimalBytes(entry.size).to_string()),
        entry
            .default_label
            .map(|is_default| if is_default { "default" } else { "-" })
            .unwrap_or_default()
            .into(),
        delivery.map(|delivery| delivery.short_target.clone()).unwrap_or_default(),
        outcome,
        because.unwrap_or_default(),
    ]
}

fn align(rows: &[Vec<String>]) -> String {
    let rows: Vec<Vec<_>> =
        rows.iter().map(|row| row.iter().map(|cell| one_line(cell)).collect()).collect();
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
            .min(200)
    };
    let widths: Vec<_> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let lines = rows.iter().map(|row| {
        row.iter()
            .zip(&widths)
            .map(|(cell, width)| format!("{cell:width$}  "))
            .collect::<String>()
            .trim_end()
            .to_owned()
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// A line break in a name must not start a row of its own.
pub fn one_line(text: &str) -> String {
    text.chars()
        .map(|c| {
            if c.is_control() || matches!(c, '\u{2028}' | '\u{2029}') {
                c.escape_default().to_string()
            } else {
                c.into()
            }
        })
        .collect()
}

/// Quoted for sh; PowerShell reads it alike unless it holds a single quote.
fn shell_word(word: &str) -> String {
    let is_plain = word.chars().all(|c| c.is_alphanumeric() || "-_./=:+".contains(c));
    if is_plain { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}
