//! `wardkey apply`, `plan` and `export`.

use crate::app::App;
use crate::audit::{Caller, Event};
use crate::change::Outcome;
use crate::directory::file::{self, Options, Plan, Step};
use crate::directory::{self, preview::Effect};
use crate::input::Document;

pub async fn apply(
    app: &App,
    caller: &Caller,
    document: &Document,
    options: &Options<'_>,
) -> anyhow::Result<String> {
    let applied = file::apply(|| app.begin(caller), &app.hasher, &document.value, options).await;
    Ok(describe_steps(&applied.map_err(|error| document.locate(error))?))
}

pub async fn plan(
    app: &App,
    caller: &Caller,
    document: &Document,
    options: &Options<'_>,
) -> anyhow::Result<String> {
    let planned = file::plan(app.begin(caller).await?, &app.hasher, &document.value, options).await;
    let Plan { steps, effects } = planned.map_err(|error| document.locate(error))?;
    let mut parts = vec![describe_steps(&steps)];
    parts.extend(effects.iter().map(describe_effect));
    let verdict = if effects.is_empty() { "Nobody would gain or lose a permission. " } else { "" };
    parts.push(format!("{verdict}This is a plan: nothing was changed."));
    Ok(parts.join("\n\n"))
}

pub async fn export(app: &App, caller: &Caller, as_json: bool) -> anyhow::Result<String> {
    let text =
        file::export(&mut app.db.reader(), &app.snapshot().await?.catalog, &caller.actor, as_json)
            .await?;
    let mut change = app.begin(caller).await?;
    change.record(Event::new("directory_exported")).await?;
    directory::commit(change).await?;
    Ok(text)
}

fn describe_steps(steps: &[Step]) -> String {
    let changed = steps.iter().filter(|step| step.outcome != Outcome::Unchanged);
    let lines = changed.map(|step| {
        format!("{} {} {}", step.outcome.name(), step.kind, step.name).trim_end().to_owned()
    });
    let count = |outcome: Outcome| {
        format!(
            "{} {}",
            steps.iter().filter(|step| step.outcome == outcome).count(),
            outcome.name()
        )
    };
    let totals =
        [Outcome::Created, Outcome::Updated, Outcome::Deleted, Outcome::Unchanged].map(count);
    lines.chain([totals.join(", ")]).collect::<Vec<_>>().join("\n")
}

fn describe_effect(Effect { tenant, gains, loses, count, people, clients }: &Effect) -> String {
    let more = (*count > people.len()).then(|| format!("{} more users", count - people.len()));
    let who: Vec<String> = people
        .iter()
        .cloned()
        .chain(more)
        .chain(clients.iter().map(|id| format!("the client {id}")))
        .collect();
    let lists =
        [("gain", gains), ("lose", loses)].into_iter().filter(|(_, names)| !names.is_empty());
    let lines: String =
        lists.map(|(verb, names)| format!("\n  {verb} {}", names.join(", "))).collect();
    format!("In {}: {}{lines}", tenant.as_deref().unwrap_or("the instance"), who.join(", "))
}
