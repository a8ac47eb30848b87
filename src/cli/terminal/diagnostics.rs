//! Faults as a compiler shows them, with the source line and a caret.

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::Terminal;
use crate::cli::table::wrap;
use crate::fault::{Fault, Kind, Place, a_few, shown};
use crate::report::Report;

/// Faults that say the same thing.
struct Shared<'a> {
    fault: &'a Fault,
    components: Vec<&'a str>,
    other_places: Vec<&'a Place>,
}

impl Terminal<'_> {
    /// Errors come last, where the eye is when the command ends.
    pub(super) fn diagnostics(&self, report: &Report) -> Vec<String> {
        let mut all = gather(report);
        all.sort_by_key(|shared| shared.fault.is_error());
        all.iter().map(|shared| self.diagnostic(shared)).collect()
    }

    fn diagnostic(&self, Shared { fault, components, other_places }: &Shared) -> String {
        let safe = |text: &str| self.guard.private(text);
        // The label before a message takes about ten columns.
        let wrapped = |text: &str| wrap(&safe(text), self.width.saturating_sub(10));
        let level = if fault.is_error() { Level::ERROR } else { Level::WARNING };
        let mut group = Group::with_title(level.secondary_title(wrapped(&fault.title())));
        if let Some(place) = fault.place.as_deref() {
            let path = safe(&shown(&place.file));
            group = match (place.position, place.text.as_deref().map(safe)) {
                (Some((line, column)), Some(text)) if !text.is_empty() => {
                    let word = word_at(&text, column);
                    group.element(
                        Snippet::source(text)
                            .line_start(line)
                            .path(path)
                            .annotation(AnnotationKind::Primary.span(word)),
                    )
                }
                (Some((line, column)), _) => {
                    group.element(Origin::path(path).line(line).char_column(column))
                }
                (None, _) => group.element(Origin::path(path)),
            };
        }
        let notes = [
            fault.output.as_deref().map(safe),
            (!other_places.is_empty())
                .then(|| wrapped(&format!("also in {}", a_few(other_places.iter().map(located))))),
            (components.len() > other_places.len() + 1
                || fault.place.is_none() && !components.is_empty())
            .then(|| wrapped(&format!("this concerns {}", a_few(components)))),
        ];
        group = group.elements(notes.into_iter().flatten().map(|note| Level::NOTE.message(note)));
        group = group.element(Level::HELP.with_name("fix").message(wrapped(&fault.fix)));
        let renderer = if self.colour { Renderer::styled() } else { Renderer::plain() };
        renderer.term_width(self.width).render(&[group])
    }
}

fn gather(report: &Report) -> Vec<Shared<'_>> {
    let (mut all, mut positions) = (Vec::<Shared>::new(), std::collections::HashMap::new());
    for (component, fault) in report.all_faults() {
        // The results of `diff` have just said these.
        if component.is_some()
            && matches!(fault.kind, Kind::Interface | Kind::Version)
            && !fault.is_error()
        {
            continue;
        }
        let at = *positions
            .entry((fault.is_error(), &fault.cause, &fault.fix, &fault.output))
            .or_insert(all.len());
        if at == all.len() {
            all.push(Shared { fault, components: Vec::new(), other_places: Vec::new() });
        }
        let shared = &mut all[at];
        let name = component.map(|entry| entry.name.as_str());
        shared.components.extend(name.filter(|name| shared.components.last() != Some(name)));
        let is_new = |place: &&Place| {
            Some(*place) != shared.fault.place.as_deref() && !shared.other_places.contains(place)
        };
        shared.other_places.extend(fault.place.as_deref().filter(is_new));
    }
    all
}

fn located(place: &&Place) -> String {
    let line = place.position.map(|(line, _)| format!(":{line}"));
    shown(&place.file) + &line.unwrap_or_default()
}

/// The bytes of the word that starts at `column`.
fn word_at(text: &str, column: usize) -> std::ops::Range<usize> {
    let start = text.char_indices().nth(column.saturating_sub(1)).map_or(0, |(at, _)| at);
    let word = text[start..].split(char::is_whitespace).next().unwrap_or_default();
    start..start + word.trim_end_matches([':', ',']).len()
}
