//! An import from its files to its report: survey, check, store.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};

use super::judge::{Judge, Verdict};
use super::person::Row;
use super::plan::{Plan, logins_in, other_manager};
use super::products::{Additions, Target};
use super::report::{Place, quoted};
use super::source::{BATCH, Source};
use super::{Files, Options, Report, Understood, refusal, write};
use crate::access::Role;
use crate::access::post::MANAGE_IMPORTS;
use crate::audit::{Actor, Caller, Event};
use crate::catalog::Catalog;
use crate::change::{self, Change};
use crate::clients::Client;
use crate::clock::Clock;
use crate::db::{Conn, Db};
use crate::directory::authority::Authority;
use crate::directory::resources::Resource;
use crate::error::{Error, Result};
use crate::mail::{Channel, Outbox};
use crate::{api_keys, directory, users};

/// Between two batches. Another process that waits for SQLite tries again every 25 ms at first.
const PAUSE: Duration = Duration::from_millis(27);
/// Each link to mail takes a dozen statements.
const BATCH_WITH_MAIL: usize = 100;
const MAX_MANAGER_LEVELS: usize = 64;

pub struct Import<'a> {
    pub db: &'a Db,
    pub clock: &'a Clock,
    pub outbox: &'a Arc<Outbox>,
    pub caller: &'a Caller,
    pub tenant: &'a str,
    pub options: &'a Options,
    /// Names it in the audit log.
    pub id: &'a str,
    pub is_dry_run: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    Checking,
    Storing,
}

pub trait Watcher: Send {
    /// An error stops the import.
    fn advance(
        &mut self,
        phase: Phase,
        done: u64,
        total: u64,
    ) -> impl Future<Output = Result<()>> + Send;

    /// Called for each good row of a dry run.
    fn see(&mut self, user: impl FnOnce() -> Understood) -> Result<()>;
}

impl Import<'_> {
    /// A fault of the files or of the admin's rights is in the report. Only an outage is an error.
    pub async fn run(&self, files: Files, watcher: &mut impl Watcher) -> Result<Report> {
        let mut report = Report::default();
        match self.steps(files, watcher, &mut report).await {
            Err(outage @ (Error::Unavailable(_) | Error::Internal(_))) => return Err(outage),
            Err(fault) => report.problem = Some(fault.to_string()),
            Ok(()) => {}
        }
        if report.stored {
            let mut change = self.begin().await?;
            let event = match &report.problem {
                Some(_) => self.event("import_failed").warning(),
                None => self.event("import_finished"),
            };
            let Report { created, joined, skipped, failed, .. } = report;
            let counts = json!({ "created": created, "joined": joined, "skipped": skipped, "failed": failed });
            change.record(event.detail("rows", counts)).await?;
            directory::commit(change).await?;
        }
        Ok(report)
    }

    async fn steps(
        &self,
        files: Files,
        watcher: &mut impl Watcher,
        report: &mut Report,
    ) -> Result<()> {
        if self.options.send_mail && !self.outbox.can_send(Channel::Mail) {
            return Err(Error::invalid("send_mail", "needs mail, and WARDKEY_SMTP_URL is not set"));
        }
        let most_listed = files.limits.listed_errors;
        let source = Arc::new(self.survey(files, report).await?);
        // The rows are checked against the roles that the export would add.
        let mut change = self.begin().await?;
        self.define(&mut change, &source.additions, report).await?;
        let catalog = directory::checked_catalog(&mut change, &|_: &str, _: &str| None).await?;
        drop(change);
        let plan = self.check(&source, &catalog, most_listed, watcher, report).await?;
        if self.is_dry_run || (report.failed > 0 && !self.options.skip_errors) {
            return Ok(());
        }
        let mut change = self.begin().await?;
        let event = self.event("import_started").detail("from", self.options.from);
        change.record(event.detail("rows", report.rows)).await?;
        self.define(&mut change, &source.additions, &mut Report::default()).await?;
        directory::commit(change).await?;
        (report.stored, report.created, report.joined) = (true, 0, 0);
        drop(source);
        self.store(plan, watcher, report).await
    }

    fn begin(&self) -> impl Future<Output = Result<Change>> {
        Change::begin(self.db, self.clock, self.outbox, self.caller)
    }

    pub(super) fn event(&self, event_type: &str) -> Event {
        Event::new(event_type).target("import", self.id).tenant(Some(self.tenant))
    }

    /// As it is now, since an import outlasts the request that began it.
    async fn authority<'a>(&self, conn: &mut Conn, catalog: &'a Catalog) -> Result<Authority<'a>> {
        let now = conn.now();
        let holds = match &self.caller.actor {
            Actor::User { id, .. } => {
                users::find_active(conn, id).await?.is_some_and(|user| user.instance_admin)
            }
            Actor::ApiKey { id } => {
                api_keys::find(conn, id).await?.is_some_and(|key| key.holds_at(now))
            }
            _ => true,
        };
        if !holds {
            return Err(Error::Forbidden(
                "the admin who began the import has lost the right to".into(),
            ));
        }
        let authority = Authority::of(conn, catalog, &self.caller.actor).await?;
        authority.scope(catalog, Some(self.tenant), &[MANAGE_IMPORTS])?;
        Ok(authority)
    }

    async fn judge<'a>(&'a self, conn: &mut Conn, catalog: &'a Catalog) -> Result<Judge<'a>> {
        let authority = self.authority(conn, catalog).await?;
        Judge::new(conn, catalog, authority, self.tenant, self.options.role.as_deref()).await
    }

    async fn survey(&self, files: Files, report: &mut Report) -> Result<Source> {
        let conn = &mut self.db.reader();
        let catalog = Catalog::load(conn).await?;
        let may_define = self.authority(conn, &catalog).await?.post().is_none();
        let (options, tenant, now) = (self.options.clone(), self.tenant.to_owned(), conn.now());
        let surveyed = tokio::task::spawn_blocking(move || {
            let target = Target { catalog: &catalog, tenant: &tenant, now, may_define };
            let mut source = Source::new(files, options, target);
            let outcome = source.survey(target);
            (source, outcome)
        });
        let (source, outcome) = surveyed.await.map_err(|_| refusal("the file is damaged"))?;
        report.columns = source.columns();
        source.additions.notes.iter().for_each(|note| report.note(note, None));
        outcome.map(|()| source)
    }

    /// Adds an export's roles and clients. It never replaces one.
    async fn define(
        &self,
        change: &mut Change,
        additions: &Additions,
        report: &mut Report,
    ) -> Result<()> {
        if additions.roles.is_empty() && additions.clients.is_empty() {
            return Ok(());
        }
        let catalog = Catalog::load(change).await?;
        self.authority(change, &catalog).await?;
        let id_of = |document: &Value| document["id"].as_str().unwrap_or_default().to_owned();
        for role in &additions.roles {
            if !catalog.access.roles.contains_key(&id_of(role)) {
                Role::put(change, role.clone())
                    .await
                    .map_err(|error| error.about("", &format!("the role {}", id_of(role))))?;
                report.roles.push(id_of(role));
            }
        }
        for client in &additions.clients {
            if catalog.clients.contains_key(&id_of(client)) {
                continue;
            }
            match Client::put(change, client.clone()).await {
                Ok(_) => report.clients.push(id_of(client)),
                Err(error @ (Error::Invalid { .. } | Error::Conflict { .. })) => {
                    report.note(
                        &format!(
                            "not carried over: the client {} ({error})",
                            quoted(&id_of(client))
                        ),
                        None,
                    );
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    async fn check(
        &self,
        source: &Arc<Source>,
        catalog: &Catalog,
        most_listed: usize,
        watcher: &mut impl Watcher,
        report: &mut Report,
    ) -> Result<Plan> {
        let conn = &mut self.db.reader();
        let (mut judge, mut batches) = (self.judge(conn, catalog).await?, source.batches());
        let mut plan = Plan::default();
        while let Some(batch) = batches.recv().await.transpose()? {
            let known = judge.look_up(conn, &batch.rows).await?;
            for Row { place, person } in batch.rows {
                report.rows += 1;
                let judged = person.and_then(|mut person| {
                    plan.refuse_repeat(&person, &place)?;
                    let verdict = judge.judge(&mut person, &known);
                    Ok((verdict.inspect_err(|_| plan.note_bad(&person))?, person))
                });
                let (verdict, person) = match judged {
                    Ok(judged) => judged,
                    Err(error) => {
                        report.fail(&place, error, most_listed)?;
                        continue;
                    }
                };
                *match verdict {
                    Verdict::Create => &mut report.created,
                    Verdict::Join(_) => &mut report.joined,
                    Verdict::Skip => &mut report.skipped,
                } += 1;
                person.notes.iter().for_each(|note| report.note(note, Some(&place)));
                if self.is_dry_run && !person.is_passed_over {
                    watcher.see(|| person.understood())?;
                }
                if !matches!(verdict, Verdict::Skip) {
                    plan.add(&person, place, report)?;
                }
            }
            watcher.advance(Phase::Checking, batch.entries, source.entries).await?;
        }
        let outsiders: HashSet<String> =
            plan.managers.keys().filter(|login| !plan.has_seen(login)).cloned().collect();
        let members = write::members_named(conn, self.tenant, &outsiders).await?;
        let mut unknown: Vec<&Place> = outsiders
            .iter()
            .filter(|login| !members.contains_key(*login))
            .map(|login| &plan.managers[login])
            .collect();
        unknown.sort_by_key(|place| place.row);
        for place in unknown {
            report.note(
                "not carried over: a manager who is not the address or username of a member",
                Some(place),
            );
        }
        Ok(plan)
    }

    /// Managers go first, so that each row finds its own, also when a second run takes over.
    async fn store(
        &self,
        mut plan: Plan,
        watcher: &mut impl Watcher,
        report: &mut Report,
    ) -> Result<()> {
        let (mut catalog, mut managers) = (None, Vec::new());
        let (of_managers, others) = plan.take_rows();
        let (mut done, total) =
            (of_managers.len() as u64, (of_managers.len() + others.len()) as u64);
        let mut batches = plan.spool.batches(of_managers)?;
        while let Some(rows) = batches.recv().await.transpose()? {
            managers.extend(rows);
        }
        for level in 1..=MAX_MANAGER_LEVELS {
            let waiting: HashSet<String> = managers.iter().flat_map(logins_in).collect();
            let is_ready = |row: &Row| {
                row.person.as_ref().is_ok_and(|person| {
                    other_manager(person).is_none_or(|name| !waiting.contains(name))
                })
            };
            let (mut ready, mut rest): (Vec<_>, Vec<_>) = managers.into_iter().partition(is_ready);
            if level == MAX_MANAGER_LEVELS || ready.is_empty() {
                for row in rest.drain(..) {
                    report.note(
                        "not carried over: a manager in a circle of managers, or below one",
                        Some(&row.place),
                    );
                    ready.push(row);
                }
            }
            self.write(ready, &mut catalog, report).await?;
            managers = rest;
        }
        let mut batches = plan.spool.batches(others)?;
        while let Some(rows) = batches.recv().await.transpose()? {
            done += rows.len() as u64;
            self.write(rows, &mut catalog, report).await?;
            watcher.advance(Phase::Storing, done, total).await?;
        }
        Ok(())
    }

    /// `cached` is the catalog with its revision.
    async fn write(
        &self,
        mut rows: Vec<Row>,
        cached: &mut Option<(i64, Catalog)>,
        report: &mut Report,
    ) -> Result<()> {
        let size = if self.options.send_mail { BATCH_WITH_MAIL } else { BATCH };
        while !rows.is_empty() {
            let mut change = self.begin().await?;
            let revision = change::revisions(&mut change).await?.catalog_revision;
            let (_, catalog) = match cached.take().filter(|(known, _)| *known == revision) {
                Some(current) => &*cached.insert(current),
                None => &*cached.insert((revision, Catalog::load(&mut change).await?)),
            };
            let mut judge = self.judge(&mut change, catalog).await?;
            let (batch, counts) = (
                rows.drain(..size.min(rows.len())).collect(),
                (report.created, report.joined, report.mailed),
            );
            let written = async {
                write::batch(self, &mut change, &mut judge, batch, report).await?;
                directory::commit(change).await
            };
            if let Err(error) = written.await {
                (report.created, report.joined, report.mailed) = counts;
                return Err(error);
            }
            // Within the server, and on PostgreSQL, those who wait have a queue.
            if self.caller.actor == Actor::CommandLine && self.db.folder().is_some() {
                tokio::time::sleep(PAUSE).await;
            }
        }
        Ok(())
    }
}
