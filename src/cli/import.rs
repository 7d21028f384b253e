//! `wardkey import`, and `wardkey export --users`.

use std::io::{BufWriter, Stdout, Write, stdout};
use std::path::PathBuf;

use anyhow::{anyhow, bail};
use clap::ValueEnum;
use indicatif::{ProgressBar, ProgressStyle};

use crate::app::App;
use crate::audit::{Caller, Event};
use crate::error::{Error, Result};
use crate::import::{
    Field, Files, Import, Limits, Options, Phase, Report, Understood, Watcher, leaving,
};
use crate::{directory, id};

#[derive(clap::Args)]
pub struct Arguments {
    /// CSV, XLSX, JSON, JSON Lines or XML; a ZIP or gzip of those; or a folder
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The tenant that the users join [default: the only one]
    #[arg(long)]
    tenant: Option<String>,
    /// Check the file and report; store nothing
    #[arg(long)]
    dry_run: bool,
    /// Report as JSON; with --dry-run, with each user as understood
    #[arg(long)]
    json: bool,
    /// Say what a column holds, as in --map "Staff no.=username"
    #[arg(long = "map", value_name = "COLUMN=FIELD", value_parser = mapping)]
    mappings: Vec<(String, Field)>,
    #[command(flatten)]
    options: Options,
}

fn mapping(text: &str) -> Result<(String, Field), String> {
    let found = text.rsplit_once('=').and_then(|(column, field)| {
        Some((column.to_owned(), Field::from_str(field.trim(), true).ok()?))
    });
    let names: Vec<String> = Field::value_variants().iter().map(|field| field.name()).collect();
    found.ok_or(format!("it must be a column, =, and one of {}", names.join(", ")))
}

impl Arguments {
    /// Before the database is opened, so that a mistyped name leaves no new one behind.
    pub fn open_files(&mut self) -> anyhow::Result<Files> {
        self.options.map.extend(self.mappings.drain(..));
        self.options.tidy()?;
        let mut files = Files::new(Limits::COMMAND_LINE);
        self.files.iter().try_for_each(|path| files.add_path(path))?;
        Ok(files)
    }
}

pub async fn run(
    app: &App,
    caller: &Caller,
    arguments: &Arguments,
    files: Files,
) -> anyhow::Result<()> {
    let catalog = app.snapshot().await?.catalog;
    let tenant = catalog.named_or_sole_tenant(arguments.tenant.as_deref()).ok_or_else(|| {
        let ids: Vec<&str> = catalog.access.tenants.keys().take(20).map(String::as_str).collect();
        match ids.is_empty() {
            true => anyhow!(
                "{} has no tenant yet; set Wardkey up, or apply a directory file",
                app.db.location()
            ),
            false => anyhow!("--tenant must name a tenant, such as {}", ids.join(", ")),
        }
    })?;
    let (options, is_dry_run) = (&arguments.options, arguments.dry_run);
    let import = Import {
        db: &app.db,
        clock: &app.clock,
        outbox: &app.outbox,
        caller,
        tenant: &tenant.id,
        options,
        id: &id::new(app.clock.now()),
        is_dry_run,
    };
    // It shows only on a terminal.
    let bar = ProgressBar::no_length()
        .with_style(ProgressStyle::with_template("{msg:8} {wide_bar} {human_pos}/{human_len}")?);
    bar.set_message("Reading");
    let mut terminal = Terminal {
        bar,
        output: BufWriter::new(stdout()),
        lists_users: arguments.json && is_dry_run,
        listed: 0,
    };
    let report = import.run(files, &mut terminal).await;
    terminal.bar.finish_and_clear();
    let report = report?;
    match arguments.json {
        true => terminal.print_json(&report)?,
        false => terminal.print(&report)?,
    }
    terminal.output.flush()?;
    match (&report.problem, report.errors.first()) {
        (Some(problem), _) => bail!("{}", with_flags(problem)),
        (_, Some(first)) if !options.skip_errors => bail!(
            "{} of {} rows are bad, first row {} ({}). {}",
            report.failed,
            report.rows,
            first.row,
            with_flags(&first.cause),
            if report.stored {
                "They went bad during the import."
            } else {
                "Nothing was stored; --skip-errors stores the good rows."
            }
        ),
        _ => Ok(()),
    }
}

/// Names each option in a message as its flag.
fn with_flags(message: &str) -> String {
    let mut parts = message.split("the option ");
    let start = parts.next().unwrap_or_default().to_owned();
    let message = parts.fold(start, |message, part| {
        message
            + "--"
            + &part.replacen(
                '_',
                "-",
                usize::from(part.split(' ').next().is_some_and(|name| name.contains('_'))),
            )
    });
    message.replace(" to email", " to email, with --map")
}

struct Terminal {
    bar: ProgressBar,
    output: BufWriter<Stdout>,
    lists_users: bool,
    listed: u64,
}

impl Watcher for Terminal {
    async fn advance(&mut self, phase: Phase, done: u64, total: u64) -> Result<()> {
        self.bar.set_message(if phase == Phase::Checking { "Checking" } else { "Storing" });
        self.bar.set_length(total);
        self.bar.set_position(done);
        Ok(())
    }

    fn see(&mut self, user: impl FnOnce() -> Understood) -> Result<()> {
        if !self.lists_users {
            return Ok(());
        }
        let before = if self.listed == 0 { "{\"users\":[" } else { "," };
        self.listed += 1;
        write!(self.output, "{before}\n{}", serde_json::json!(user())).map_err(Error::internal)
    }
}

impl Terminal {
    /// Ends the object that the users have begun.
    fn print_json(&mut self, report: &Report) -> anyhow::Result<()> {
        let before = match (self.lists_users, self.listed) {
            (false, _) => "{",
            (true, 0) => "{\"users\":[],",
            (true, _) => "\n],",
        };
        Ok(writeln!(self.output, "{before}{}", &serde_json::to_string(report)?[1..])?)
    }

    fn print(&mut self, report: &Report) -> anyhow::Result<()> {
        let output = &mut self.output;
        let read = report.columns.iter().filter(|column| column.field != Field::Ignore);
        let columns: Vec<String> =
            read.map(|column| format!("{:?} as {}", column.name, column.field.name())).collect();
        for (label, names) in
            [("Columns", &columns), ("New roles", &report.roles), ("New clients", &report.clients)]
        {
            if !names.is_empty() {
                writeln!(output, "{label}: {}", names.join(", "))?;
            }
        }
        for note in &report.notes {
            let rows = match note.count - note.rows.len() as u64 {
                _ if note.rows.is_empty() => String::new(),
                0 => format!(" ({})", note.rows.join(", ")),
                more => format!(" ({} and {more} more)", note.rows.join(", ")),
            };
            writeln!(output, "Note: {}{rows}", with_flags(&note.text))?;
        }
        for fault in &report.errors {
            let file = fault.file.as_ref().map(|file| format!(" of {file}")).unwrap_or_default();
            writeln!(output, "Row {}{file}: {}", fault.row, with_flags(&fault.cause))?;
        }
        let Report { rows, created, joined, skipped, failed, mailed, .. } = report;
        match report.stored {
            true => writeln!(
                output,
                "{rows} rows: {created} created, {joined} joined, {skipped} skipped, {failed} bad; {mailed} links queued for mail."
            )?,
            false if report.problem.is_some() => {}
            false => writeln!(
                output,
                "{rows} rows: {created} to create, {joined} to join, {skipped} to skip, {failed} bad. Nothing was stored."
            )?,
        }
        Ok(())
    }
}

pub async fn export_users(app: &App, caller: &Caller) -> anyhow::Result<()> {
    // First, so that no export that is cut off goes unrecorded.
    let mut change = app.begin(caller).await?;
    change.record(Event::new("credentials_exported").warning()).await?;
    directory::commit(change).await?;
    let mut output = BufWriter::new(stdout());
    let count =
        leaving::export(&mut app.db.reader(), &app.master_key, &caller.actor, &mut output).await?;
    output.flush()?;
    eprintln!(
        "Exported {count} users with their password hashes and TOTP keys. Keep the file secret."
    );
    Ok(())
}
