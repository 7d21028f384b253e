//! The log as JSON lines on standard error.
//!
//! There is a line for each request, and the library's formatter with a write for each took a
//! tenth of a token's time. So those lines are gathered for a moment; any other goes out at once.

use std::fmt::Debug;
use std::io::Write;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Thread};
use std::time::{Duration, SystemTime};

use serde::Serialize;
use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::layer::Context;
use tracing_subscriber::registry::LookupSpan;

use crate::server::REQUEST_LOG;

const GATHERED_FOR: Duration = Duration::from_millis(20);
const MAX_GATHERED_BYTES: usize = 32 * 1024;

pub struct JsonLines {
    gathered: Arc<Gathered>,
    writer: Thread,
}

#[derive(Default)]
struct Gathered(Mutex<Vec<u8>>);

/// Members of a JSON object, each with a comma before it.
struct Members(Vec<u8>);

impl JsonLines {
    pub fn start() -> Self {
        let gathered = Arc::<Gathered>::default();
        let waiting = Arc::clone(&gathered);
        let writer = thread::spawn(move || {
            loop {
                thread::park();
                thread::sleep(GATHERED_FOR);
                write_out(&mut waiting.lines());
            }
        });
        Self { gathered, writer: writer.thread().clone() }
    }
}

impl Gathered {
    fn lines(&self) -> MutexGuard<'_, Vec<u8>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn write_out(lines: &mut Vec<u8>) {
    // A closed log is no reason not to serve.
    let _ = std::io::stderr().write_all(lines);
    lines.clear();
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for JsonLines {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        let mut members = Members(Vec::with_capacity(64));
        members.add("name", attributes.metadata().name());
        attributes.record(&mut members);
        if let Some(span) = context.span(id) {
            span.extensions_mut().insert(members);
        }
    }

    fn on_record(&self, id: &Id, values: &Record<'_>, context: Context<'_, S>) {
        if let Some(span) = context.span(id)
            && let Some(members) = span.extensions_mut().get_mut::<Members>()
        {
            values.record(members);
        }
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        #[expect(clippy::disallowed_methods, reason = "the log tells the real time")]
        let time = humantime::format_rfc3339_micros(SystemTime::now());
        let mut line = Members(Vec::with_capacity(320));
        let _ = write!(line.0, r#"{{"timestamp":"{time}""#);
        line.add("level", event.metadata().level().as_str());
        event.record(&mut line);
        let Members(mut line) = line;
        if let Some(span) = context.event_span(event)
            && let Some(Members(members)) = span.extensions().get()
        {
            line.extend_from_slice(br#","span":{"#);
            line.extend_from_slice(&members[1..]);
            line.push(b'}');
        }
        line.extend_from_slice(b"}\n");

        let mut lines = self.gathered.lines();
        let is_first = lines.is_empty();
        lines.extend_from_slice(&line);
        if event.metadata().target() != REQUEST_LOG || lines.len() > MAX_GATHERED_BYTES {
            write_out(&mut lines);
        } else if is_first {
            self.writer.unpark();
        }
    }
}

impl Members {
    /// Names come from the source, and need no escaping.
    fn add(&mut self, name: &str, value: impl Serialize) {
        for part in [",\"", name, "\":"] {
            self.0.extend_from_slice(part.as_bytes());
        }
        let _ = serde_json::to_writer(&mut self.0, &value);
    }
}

macro_rules! record_as_they_are {
    ($($method:ident($type:ty)),*) => {$(
        fn $method(&mut self, field: &Field, value: $type) {
            self.add(field.name(), value);
        }
    )*};
}

impl Visit for Members {
    record_as_they_are! {
        record_f64(f64), record_i64(i64), record_u64(u64), record_bool(bool), record_str(&str)
    }

    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        self.add(field.name(), format_args!("{value:?}"));
    }
}
