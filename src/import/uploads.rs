//! Imports through the API and the console. Their files wait in the database, sealed, for a job.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::files::shown_name;
use super::{Files, Import, Limits, Options, Phase, Report, Understood, Watcher, store};
use crate::access::post::{MANAGE_IMPORTS, VIEW_IMPORTS};
use crate::audit::{Actor, Caller, Delegate, Event};
use crate::catalog::Catalog;
use crate::change::Change;
use crate::clock::{Clock, Span, Timestamp};
use crate::crypto::MasterKey;
use crate::db::{Conn, Db, Tx, row};
use crate::directory::authority::Authority;
use crate::error::{Error, Result};
use crate::jobs::{self, Job, Lane};
use crate::mail::Outbox;
use crate::paging::{Page, PageRequest};
use crate::sealing;
use crate::{id, input};

pub const JOB: &str = "import";
const PIECE_BYTES: usize = 1 << 20;
const MAX_UNFINISHED: i64 = 10;
const PREVIEWED: usize = 20;
const KEEP_WHILE_ARRIVING: Span = Span::minutes(5);
const KEEP_FILES: Span = Span::days(1);
const KEEP_REPORT: Span = Span::days(7);

#[derive(Serialize, ToSchema)]
#[schema(as = Import)]
pub struct Upload {
    pub id: String,
    pub tenant: String,
    /// Of its first file.
    pub name: String,
    pub options: Options,
    pub status: Status,
    /// The progress of the check or the run. A run checks the rows, and then stores them.
    pub done: i64,
    pub total: i64,
    pub created_at: Timestamp,
    /// When it is deleted, with its files.
    pub expires_at: Timestamp,
    /// Null in a list, and while it is being checked or run.
    pub report: Option<Report>,
    #[serde(skip)]
    pub(super) maker: Option<Delegate>,
    #[serde(skip)]
    pub(super) turn: String,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ImportStatus)]
pub enum Status {
    Uploading,
    Checking,
    /// Nothing is stored. The report may have bad rows.
    Checked,
    Running,
    Done,
    /// See the report's `problem`. It can be checked and run again.
    Failed,
}

row! {
    pub(super) struct Piece {
        pub file_number: i64,
        pub file_name: String,
        pub sealed_content: Vec<u8>,
    }
}

#[derive(Serialize, Deserialize)]
struct Order {
    id: String,
    turn: String,
    actor: Actor,
    address: Option<std::net::IpAddr>,
}

fn place(id: &str, part: impl std::fmt::Display) -> String {
    format!("{part} of import {id}")
}

pub async fn require_importing(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    tenant: &str,
) -> Result<()> {
    Authority::of(conn, catalog, actor)
        .await?
        .scope(catalog, Some(tenant), &[MANAGE_IMPORTS])
        .map(drop)
}

/// Stores the files, each a name and its content, in short transactions. [`start`] must follow.
pub async fn receive(
    db: &Db,
    master_key: &MasterKey,
    catalog: &Catalog,
    actor: &Actor,
    tenant: &str,
    files: &[(String, &[u8])],
) -> Result<String> {
    let conn = &mut db.reader();
    require_importing(conn, catalog, actor, tenant).await?;
    input::check_count("the files", files.len(), Limits::UPLOAD.files)?;
    let Some((name, _)) = files.iter().find(|(_, content)| !content.is_empty()) else {
        return Err(Error::invalid("file", "is missing or empty"));
    };
    if store::count_unfinished(conn, tenant).await? >= MAX_UNFINISHED {
        let fault = format!(
            "the tenant has {MAX_UNFINISHED} unfinished imports, which is the limit; delete one"
        );
        return Err(Error::conflict("", fault));
    }
    let now = conn.now();
    let upload = Upload {
        id: id::new(now),
        tenant: tenant.to_owned(),
        name: shown_name(name),
        options: Options::default(),
        status: Status::Uploading,
        done: 0,
        total: 0,
        created_at: now,
        expires_at: now + KEEP_WHILE_ARRIVING,
        report: None,
        maker: actor.delegate().cloned(),
        turn: String::new(),
    };
    let (mut tx, mut position) = (db.begin().await?, 0);
    store::save(&mut tx, &upload).await?;
    for (file_number, (name, content)) in (0..).zip(files) {
        for part in content.chunks(PIECE_BYTES) {
            let sealer = sealing::key(&mut tx, master_key).await?;
            let sealed_content = sealer.seal(&place(&upload.id, position), part)?;
            store::insert_piece(
                &mut tx,
                &upload.id,
                position,
                Piece { file_number, file_name: shown_name(name), sealed_content },
            )
            .await?;
            tx.commit().await?;
            (tx, position) = (db.begin().await?, position + 1);
        }
    }
    tx.commit().await.map(|()| upload.id)
}

async fn find(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    (tenant, id): (&str, &str),
    permission: &str,
) -> Result<Upload> {
    Authority::of(conn, catalog, actor).await?.scope(catalog, Some(tenant), &[permission])?;
    let found = store::find(conn, id).await?.filter(|upload| upload.tenant == tenant);
    found.ok_or_else(|| Error::not_found("import", id))
}

pub async fn get(
    conn: &mut Conn,
    master_key: &MasterKey,
    catalog: &Catalog,
    actor: &Actor,
    (tenant, id): (&str, &str),
) -> Result<Upload> {
    let mut upload = find(conn, catalog, actor, (tenant, id), VIEW_IMPORTS).await?;
    if let Some(sealed) = store::sealed_report(conn, id).await?.filter(|_| upload.turn.is_empty()) {
        upload.report = Some(master_key.unseal_json(&place(id, "the report"), &sealed)?);
    }
    Ok(upload)
}

pub async fn list(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    tenant: &str,
    request: &PageRequest,
) -> Result<Page<Upload>> {
    Authority::of(conn, catalog, actor).await?.scope(catalog, Some(tenant), &[VIEW_IMPORTS])?;
    Ok(Page::take(store::list(conn, tenant, request).await?, request, |upload| &upload.id))
}

/// Changes the options that `patch` names, and queues a check or a run on the caller's authority.
pub async fn start(
    change: &mut Change,
    catalog: &Catalog,
    caller: &Caller,
    named: (&str, &str),
    patch: &Value,
    runs: bool,
) -> Result<Upload> {
    let mut upload = find(change, catalog, &caller.actor, named, MANAGE_IMPORTS).await?;
    // Or a file's last rows could borrow the rights of someone who has seen only its first, and
    // another's secrets could be mapped into the preview.
    if upload.maker.as_ref().map(|maker| &maker.id) != caller.actor.delegate().map(|own| &own.id) {
        return Err(Error::Forbidden(
            "only the admin who uploaded this import can go on with it".into(),
        ));
    }
    match upload.status {
        Status::Running => return Err(Error::conflict("", "this import is running")),
        Status::Done => {
            return Err(Error::conflict("", "this import is done; upload the file again"));
        }
        _ => {}
    }
    upload.options = parse_options(&input::merged(&upload.options, patch)?)?;
    let now = change.now();
    upload.status = if runs { Status::Running } else { Status::Checking };
    upload.turn = id::new(now);
    (upload.done, upload.total, upload.expires_at) = (0, 0, now + KEEP_FILES);
    store::save(change, &upload).await?;
    let order = Order {
        id: upload.id.clone(),
        turn: upload.turn.clone(),
        actor: caller.actor.clone(),
        address: caller.address,
    };
    let (master_key, party) = (change.master_key(), format!("imports of {}", upload.tenant));
    jobs::enqueue_for(change, &master_key, (JOB, Lane::Patient, &party), &order, now).await?;
    change.record(event("import_requested", &upload).detail("dry_run", !runs)).await?;
    Ok(upload)
}

pub fn parse_options(document: &Value) -> Result<Options> {
    let mut options: Options = input::parse(document)?;
    options.tidy().map(|()| options)
}

/// A run stops after its present batch, and what it has stored stays.
pub async fn delete(change: &mut Change, catalog: &Catalog, named: (&str, &str)) -> Result<()> {
    let actor = change.actor().clone();
    let upload = find(change, catalog, &actor, named, MANAGE_IMPORTS).await?;
    store::delete(change, &upload.id).await?;
    change.record(event("import_deleted", &upload)).await
}

fn event(event_type: &str, upload: &Upload) -> Event {
    Event::new(event_type)
        .target("import", &upload.id)
        .tenant(Some(&upload.tenant))
        .detail("name", &upload.name)
}

pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    tx.delete_expired("imports", "id", now).await
}

/// After a crash the job runs again, and skips what is there.
pub async fn work(db: &Db, clock: &Clock, outbox: &Arc<Outbox>, job: &Job) -> Result<()> {
    let master_key = &outbox.master_key;
    let Order { id, turn, actor, address } = job.payload(master_key)?;
    let Some(mut upload) =
        store::find(&mut db.reader(), &id).await?.filter(|upload| upload.turn == turn)
    else {
        return Ok(());
    };
    let (caller, is_dry_run) =
        (Caller { actor, address, user_agent: None }, upload.status != Status::Running);
    let import = Import {
        db,
        clock,
        outbox,
        caller: &caller,
        tenant: &upload.tenant,
        options: &upload.options,
        id: &id,
        is_dry_run,
    };
    let mut progress = Progress { db, upload: &upload, preview: Vec::new() };
    let outcome = match files(db, master_key, &id).await {
        Ok(files) => import.run(files, &mut progress).await,
        Err(error) => Err(error),
    };
    let report = match outcome {
        Ok(report) => Report { preview: progress.preview, ..report },
        Err(outage @ (Error::Unavailable(_) | Error::Internal(_))) if !job.is_last_attempt() => {
            return Err(outage);
        }
        Err(Error::Unavailable(_) | Error::Internal(_)) => Report {
            problem: Some("it failed again and again; see the server's log".into()),
            ..Report::default()
        },
        Err(fault) => Report { problem: Some(fault.to_string()), ..Report::default() },
    };
    (upload.status, upload.expires_at) = match (&report.problem, report.stored) {
        (Some(_), _) => (Status::Failed, upload.expires_at),
        (None, false) => (Status::Checked, upload.expires_at),
        (None, true) => (Status::Done, clock.now() + KEEP_REPORT),
    };
    let mut tx = db.begin().await?;
    let sealer = sealing::key(&mut tx, master_key).await?;
    let sealed = sealer.seal_json(&place(&id, "the report"), &report)?;
    if store::finish(&mut tx, &upload, sealed).await? && upload.status == Status::Done {
        store::delete_pieces(&mut tx, &id).await?;
    }
    tx.commit().await
}

async fn files(db: &Db, master_key: &MasterKey, id: &str) -> Result<Files> {
    let (mut contents, mut position) = (Vec::<(i64, String, Vec<u8>)>::new(), 0);
    while let Some(piece) = store::piece(&mut db.reader(), id, position).await? {
        let part = master_key.unseal(&place(id, position), &piece.sealed_content)?;
        match contents.last_mut().filter(|(number, ..)| *number == piece.file_number) {
            Some((.., content)) => content.extend_from_slice(&part),
            None => contents.push((piece.file_number, piece.file_name, part.to_vec())),
        }
        position += 1;
    }
    let unpacking = tokio::task::spawn_blocking(move || {
        let mut files = Files::new(Limits::UPLOAD);
        contents
            .into_iter()
            .try_for_each(|(_, name, content)| files.add(&name, &content[..]))
            .map(|()| files)
    });
    unpacking.await.map_err(Error::internal)?
}

struct Progress<'a> {
    db: &'a Db,
    upload: &'a Upload,
    preview: Vec<Understood>,
}

impl Watcher for Progress<'_> {
    async fn advance(&mut self, phase: Phase, done: u64, total: u64) -> Result<()> {
        let (done, total) = match (self.upload.status, phase) {
            (Status::Running, Phase::Checking) => (done, 2 * total),
            (_, Phase::Checking) => (done, total),
            (_, Phase::Storing) => (total + done, 2 * total),
        };
        let mut tx = self.db.begin().await?;
        if !store::advance(&mut tx, self.upload, done, total).await? {
            return Err(Error::conflict("", "the import was stopped"));
        }
        tx.commit().await
    }

    fn see(&mut self, user: impl FnOnce() -> Understood) -> Result<()> {
        self.preview.extend((self.preview.len() < PREVIEWED).then(user));
        Ok(())
    }
}
