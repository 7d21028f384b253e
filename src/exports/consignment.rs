//! What a schedule has to mail when a period ends: the log's entries of that period, or any other
//! list as it then stands. It is read on the authority of the schedule's owner.

use super::scheduling::{Schedule, selection_of};
use super::{PAGE_SIZE, Reader, Sheet};
use crate::audit::{self, Actor, Event, Filter};
use crate::calendar::Calendar;
use crate::catalog::Catalog;
use crate::change::Change;
use crate::clock::{Span, Timestamp};
use crate::db::Conn;
use crate::directory::authority::{Authority, is_allowed};
use crate::directory::log;
use crate::error::{Error, Result};
use crate::mail::{Channel, Message};
use crate::paging::PageRequest;
use crate::subscriptions::lists::List;
use crate::subscriptions::schedules::{ExportSchedule, Obstacle, Progress};
use crate::tables::File;
use crate::{api_keys, subscriptions, users};

/// Keeps a mail under the 10 MB that most servers take.
const ROWS_PER_MAIL: usize = 5000;
/// Of a list other than the log, since all its mails are queued in one change.
const MAX_MAILS: usize = 10;
/// For the entries of a period's last moment to commit.
const SETTLING_TIME: Span = Span::minutes(1);

pub struct Consignment {
    schedule: Schedule,
    from: Timestamp,
    until: Timestamp,
    load: Result<Load, Obstacle>,
}

struct Load {
    /// One for each mail.
    files: Vec<File>,
    /// As the mail names it.
    period: String,
    template: &'static str,
    event: Event,
}

impl Consignment {
    /// Makes the files, outside any transaction. None until a period has ended.
    pub async fn prepare(
        conn: &mut Conn,
        catalog: &Catalog,
        schedule: Schedule,
        progress: Progress,
    ) -> Result<Option<Self>> {
        let (definition, from, owner) =
            (&schedule.definition, progress.sent_until, &progress.owner);
        let calendar = catalog.organisation_of(schedule.tenant.as_deref()).calendar();
        let (end, now) = (calendar.end_of(definition.every, from), conn.now());
        if definition.disabled || now < end + SETTLING_TIME {
            return Ok(None);
        }
        // A list has no past, so however many periods were missed, one copy makes up for them.
        let until = if definition.list == List::Audit { end } else { now };
        if !may_still_read(conn, catalog, owner, definition.list).await? {
            return Ok(Some(Self { schedule, from, until, load: Err(Obstacle::NotAllowed) }));
        }
        let read = match definition.list {
            List::Audit => entries(conn, &schedule, &calendar, from, until).await,
            _ => rows(conn, catalog, &schedule, &calendar, owner).await,
        };
        // An error that the next attempt would meet again must not hold up the other schedules.
        let load = match read {
            Ok(load) => Ok(load),
            Err(Error::Forbidden(_) | Error::NotFound(_)) => Err(Obstacle::NotAllowed),
            Err(Error::Invalid { .. }) => Err(Obstacle::TooLarge),
            Err(error) => return Err(error),
        };
        Ok(Some(Self { schedule, from, until, load }))
    }

    /// Queues the mails, unless the schedule has changed or another node has sent them.
    pub async fn send(self, change: &mut Change, catalog: &Catalog) -> Result<()> {
        let (Self { schedule, from, until, load }, master_key) = (self, change.master_key());
        let Some(mut current) = subscriptions::find::<ExportSchedule>(change, &schedule.id).await?
        else {
            return Ok(());
        };
        let progress = current.state(&master_key)?;
        if current.definition != schedule.definition || progress.sent_until != from {
            return Ok(());
        }
        // The owner may have been dismissed while the files were made.
        let holds =
            may_still_read(change, catalog, &progress.owner, schedule.definition.list).await?;
        let Load { files, period, template, event } =
            match if holds { load } else { Err(Obstacle::NotAllowed) } {
                Ok(load) => load,
                Err(obstacle) => {
                    let disabled_because = Some(obstacle);
                    let disabled =
                        ExportSchedule { disabled: true, disabled_because, ..schedule.definition };
                    return subscriptions::update(change, catalog, &current, disabled)
                        .await
                        .map(drop);
                }
            };
        let (tenant, recipients) = (schedule.tenant.as_deref(), &schedule.definition.recipients);
        for (index, file) in files.iter().enumerate() {
            let period = match files.len() {
                1 => period.clone(),
                parts => format!("{period} ({}/{parts})", index + 1),
            };
            for to in recipients {
                let mail = Message::new(Channel::Mail, to, template)
                    .of_tenant(tenant)
                    .with("period", period.as_str());
                change.send(mail.attach(&file.name, file.media_type, &file.content)).await?;
            }
        }
        current
            .save_state(change, &master_key, &Progress { sent_until: until, ..progress })
            .await?;
        change.record(event.target("export_schedule", &schedule.id).tenant(tenant)).await
    }
}

/// Newest first.
async fn entries(
    conn: &mut Conn,
    schedule: &Schedule,
    calendar: &Calendar,
    from: Timestamp,
    until: Timestamp,
) -> Result<Load> {
    let selection = selection_of(schedule);
    let mut filter = Filter { from: Some(from), to: Some(until), ..selection.parse()? };
    log::name_by_id(conn, &mut filter).await?;
    let (mut files, mut request) = (Vec::new(), Some(selection.first_page(ROWS_PER_MAIL)?));
    while let Some(current) = request {
        let page = audit::list_for_tenant(conn, &filter, &current).await?;
        let stem = format!("audit-{}-{}", calendar.iso_date(from), files.len() + 1);
        let (format, calendar) = (schedule.definition.format, calendar.clone());
        let write = move || audit::export::write(format, &stem, &page.items, &calendar);
        files.push(tokio::task::spawn_blocking(write).await.map_err(Error::internal)??);
        request = page.next.map(|cursor| PageRequest { cursor, ..current });
    }
    let mut days = vec![calendar.date(from), calendar.date(until - Span::seconds(1))];
    days.dedup();
    let event = Event::new("audit_exported").detail("from", from).detail("to", until);
    Ok(Load { files, period: days.join(" – "), template: "audit-export", event })
}

async fn rows(
    conn: &mut Conn,
    catalog: &Catalog,
    schedule: &Schedule,
    calendar: &Calendar,
    owner: &Actor,
) -> Result<Load> {
    let (selection, format, now) = (selection_of(schedule), schedule.definition.format, conn.now());
    let mut reader = Reader::open(conn, catalog, owner, &selection, PAGE_SIZE).await?;
    let blank = || Sheet::new(selection.list, format, calendar);
    let (mut files, mut sheet, mut count) = (Vec::new(), blank()?, 0);
    while let Some(page) = reader.next(conn).await? {
        count += page.len();
        if count > ROWS_PER_MAIL * MAX_MAILS {
            return Err(Error::invalid("", "the list is too long to be mailed"));
        }
        for row in page {
            if sheet.table.rows() == ROWS_PER_MAIL {
                let full = std::mem::replace(&mut sheet, blank()?);
                files.push(full.finish(now, Some(files.len() + 1)).await?);
            }
            sheet.push(row)?;
        }
    }
    let part = (!files.is_empty()).then_some(files.len() + 1);
    files.push(sheet.finish(now, part).await?);
    let event = selection.event(format, count);
    Ok(Load { files, period: calendar.date(now), template: "list-export", event })
}

/// A stored actor says what someone was when they saved the schedule, and not what they are.
async fn may_still_read(
    conn: &mut Conn,
    catalog: &Catalog,
    owner: &Actor,
    list: List,
) -> Result<bool> {
    match owner {
        Actor::User { id, .. } => {
            Ok(users::find_active(conn, id).await?.is_some_and(|user| user.instance_admin))
        }
        Actor::ApiKey { id } => {
            Ok(api_keys::find(conn, id).await?.is_some_and(|key| key.holds_at(conn.now())))
        }
        _ => is_allowed(Authority::of(conn, catalog, owner).await.and_then(|authority| {
            authority.post().map_or(Ok(()), |post| list.require_whole(post))
        })),
    }
}
