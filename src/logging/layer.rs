//! The `tracing` layer: decides an event's category, gathers its context and writes it.

use std::fmt::Debug;
use std::sync::Mutex;
use std::time::Instant;

use serde_json::Value;
use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id};
use tracing::{Event, Level, Metadata, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::registry::LookupSpan;

use super::category::Mark;
use super::format::{Fields, Format, Record};
use super::guard::{Guard, lines};
use super::redact::{HIDDEN, is_secret_name};
use super::sink::{RotatingFile, Sink, lock};

/// The module whose events a person is shown in a form of their own.
const SHOWN_APART: &str = "shrike_build::cli::faults";

pub(super) struct PrefixLayer {
    pub guard: Guard,
    pub format: Format,
    pub levels: Targets,
    pub scrub_private: bool,
    pub run_id: String,
    pub trace_id: Option<String>,
    pub started: Instant,
    pub colour: bool,
    pub sink: Sink,
    pub file: Option<Mutex<RotatingFile>>,
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for PrefixLayer {
    fn enabled(&self, metadata: &Metadata, _: Context<S>) -> bool {
        // Spans stay on at any level, so that an error still carries its context.
        metadata.is_span() || self.levels.would_enable(metadata.target(), metadata.level())
    }

    fn on_new_span(&self, attributes: &Attributes, id: &Id, context: Context<S>) {
        let mut values = Values::default();
        attributes.record(&mut values);
        if let Some(span) = context.span(id) {
            span.extensions_mut().insert(values);
        }
    }

    fn on_record(&self, id: &Id, record: &tracing::span::Record, context: Context<S>) {
        let mut later = Values::default();
        record.record(&mut later);
        // A span's category is fixed when it is made: a later mark would publish earlier fields.
        if let Some(span) = context.span(id)
            && let Some(values) = span.extensions_mut().get_mut::<Values>()
        {
            values.fields.extend(later.fields);
        }
    }

    fn on_event(&self, event: &Event, context: Context<S>) {
        let mut values = Values::default();
        event.record(&mut values);
        if self.scrub_private && !values.is_public() {
            values = Values { marks: vec![true], fields: Fields::new() };
            values.fields.insert("message".into(), "A private message was withheld".into());
        }
        let public = values.is_public();
        let mut bound = Fields::new();
        for span in context.event_scope(event).into_iter().flat_map(|scope| scope.from_root()) {
            if let Some(outer) = span.extensions().get::<Values>()
                && (outer.is_public() || !public)
            {
                bound.extend(outer.fields.clone());
            }
        }
        let mut fields = self.redacted(values.fields);
        let message = match fields.shift_remove("message") {
            Some(Value::String(text)) => text,
            other => other.map(|value| value.to_string()).unwrap_or_default(),
        };
        self.write(&Record {
            metadata: event.metadata(),
            public,
            message,
            fields,
            context: self.redacted(bound),
            run_id: &self.run_id,
            trace_id: self.trace_id.as_deref(),
            time: chrono::Utc::now(),
            since_start: self.started.elapsed(),
        });
    }
}

impl PrefixLayer {
    fn redacted(&self, mut fields: Fields) -> Fields {
        for (name, value) in &mut fields {
            if name != "message" && is_secret_name(name) {
                *value = HIDDEN.into();
            } else {
                self.guard.redact_json(value);
            }
        }
        fields
    }

    fn write(&self, record: &Record) {
        let (text, colour) = match &self.format {
            Format::Json => (self.guard.json(&record.json()), None),
            Format::Text(pieces) => {
                let colour = match *record.metadata.level() {
                    Level::ERROR => Some("31"),
                    Level::WARN => Some("33"),
                    Level::INFO => None,
                    _ => Some("2"),
                };
                let text: String = pieces.iter().map(|piece| piece.render(record)).collect();
                (text, colour.filter(|_| self.colour))
            }
        };
        let finish = |public, colour| -> String {
            lines(&text).map(|line| self.guard.line(&line, public, colour) + "\n").collect()
        };
        match self.sink {
            Sink::Person
                if *record.metadata.level() > Level::WARN
                    || record.metadata.target() == SHOWN_APART => {}
            Sink::Person => self.sink.write(&finish(false, colour)),
            _ => self.sink.write(&finish(record.public, colour)),
        }
        if let Some(file) = &self.file {
            // The copy is best effort: a full disk must not stop the work or the log itself.
            let _ = lock(file).write(&finish(record.public, None));
        }
    }
}

#[derive(Default)]
struct Values {
    /// One entry per `category` field: whether it was the public mark.
    marks: Vec<bool>,
    fields: Fields,
}

impl Values {
    fn is_public(&self) -> bool {
        !self.marks.is_empty() && self.marks.iter().all(|public| *public)
    }

    fn add(&mut self, field: &Field, value: impl Into<Value>) {
        self.fields.insert(field.name().into(), value.into());
    }
}

impl Visit for Values {
    fn record_error(&mut self, field: &Field, value: &(dyn std::error::Error + 'static)) {
        match value.downcast_ref::<Mark>() {
            Some(mark) if field.name() == "category" => self.marks.push(*mark == Mark::Public),
            _ => self.add(field, value.to_string()),
        }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        self.add(field, format!("{value:?}"));
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.add(field, value);
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.add(field, value);
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.add(field, value);
    }

    fn record_f64(&mut self, field: &Field, value: f64) {
        // JSON has no NaN or infinity, and a loss that became one is worth reading.
        if value.is_finite() { self.add(field, value) } else { self.add(field, value.to_string()) }
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.add(field, value);
    }
}
