//! Backups: their list, and the page from which one is restored.

use axum::body::Body;
use axum::extract::Request;
use axum::response::Response;

use crate::console::actions::Then::{Download, Review, Show};
use crate::console::actions::{Action, action};
use crate::console::client::Refusal;
use crate::console::operator::{Operator, RESTORE};
use crate::console::screens::Needs::InstanceAdmin;
use crate::console::screens::{Screen, screen};
use crate::console::show;
use crate::error::Error;
use crate::secret::Secret;
use crate::web::{Page, multipart};

const LIST: &str = "/admin/backups";
pub const UPLOAD: &str = "/admin/backups/upload";
const MAX_TOKEN_BYTES: u64 = 1024;
const FRAMING_BYTES: u64 = 64 * 1024;

pub static SCREENS: &[Screen] = &[
    screen(LIST, "console/backups.html", InstanceAdmin)
        .reading(&[("health", "/health"), ("list", "/backups?{query}")]),
    screen(RESTORE, "console/backup_restore.html", InstanceAdmin)
        .reading(&[("backup", "/backups/{id}")]),
];

pub static ACTIONS: &[Action] = &[
    action(LIST, "POST /backups", LIST).then(Show(LIST, "backup")),
    action("/admin/backups/{id}/download", "GET /backups/{id}/archive", LIST).then(Download),
    action("/admin/backups/{id}/delete", "DELETE /backups/{id}", LIST).done("backup-deleted"),
    // No redirect could follow, since a full restore ends this session too.
    action(RESTORE, "POST /backups/{id}/restore", RESTORE).then(Review),
];

/// Passes the file on as it arrives. The form's token comes before it.
pub async fn upload(operator: Operator, request: Request) -> Result<Response, Page> {
    let malformed = |fault: multer::Error| Error::invalid("", fault.to_string());
    if let Err(refusal) = operator.admin.actor().require_instance_admin() {
        return Err(refused(&operator, refusal.into()).await);
    }
    let Some(boundary) = multipart::boundary(request.headers()) else {
        // It can have no token.
        operator.browser.check_form(&Secret::new(""))?;
        return Err(Error::invalid("file", "is missing").into());
    };
    let limits = multer::SizeLimit::new()
        .whole_stream(crate::backup::MAX_UPLOAD_BYTES + FRAMING_BYTES)
        .for_field("csrf", MAX_TOKEN_BYTES);
    let expected =
        multer::Constraints::new().allowed_fields(vec!["csrf", "file"]).size_limit(limits);
    let mut form = multer::Multipart::with_constraints(
        request.into_body().into_data_stream(),
        boundary,
        expected,
    );
    let token = match form.next_field().await.map_err(malformed)? {
        Some(field) if field.name() == Some("csrf") => field.text().await.map_err(malformed)?,
        _ => String::new(),
    };
    operator.browser.check_form(&Secret::new(token))?;
    let file = form.next_field().await.map_err(malformed)?;

    let (call, body) = ("POST /backups/upload", file.map_or_else(Body::empty, Body::from_stream));
    match operator.api.send_body(&operator.admin, call, "application/octet-stream", body).await {
        Ok(_) => Ok(operator.browser.go_to(&format!("{LIST}?done=backup-uploaded"))),
        Err(refusal) => Err(refused(&operator, Refusal { field: "file".into(), ..refusal }).await),
    }
}

async fn refused(operator: &Operator, refusal: Refusal) -> Page {
    let again = async { show::page(show::find(LIST)?, operator).await };
    again
        .await
        .map_or_else(|page| page, |page| page.status(refusal.status).with("refusal", refusal))
}
