//! Backups: their list, and the page from which one is restored.

use axum::body::Body;
use axum::extract::Request;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::Response;
use serde_json::Value;
use tower::ServiceExt;

use crate::api::BASE;
use crate::console::actions::Then::{Download, Review, Show};
use crate::console::actions::{Action, action};
use crate::console::client::Refusal;
use crate::console::operator::{Operator, RESTORE};
use crate::console::screens::Needs::InstanceAdmin;
use crate::console::screens::{Screen, screen};
use crate::console::show;
use crate::error::Error;
use crate::secret::Secret;
use crate::web::{self, Page};

const LIST: &str = "/admin/backups";
pub const UPLOAD: &str = "/admin/backups/upload";
const MAX_TOKEN_BYTES: u64 = 1024;
const MAX_ANSWER_BYTES: usize = 64 * 1024;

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
    let media_type = request.headers().get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
    let boundary = multer::parse_boundary(media_type.unwrap_or_default()).map_err(malformed)?;
    if let Err(refusal) = operator.admin.actor().require_instance_admin() {
        return Err(refused(&operator, refusal.into()).await);
    }
    let limits = multer::SizeLimit::new()
        .whole_stream(crate::backup::MAX_UPLOAD_BYTES + MAX_ANSWER_BYTES as u64)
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

    let call = Request::post(format!("{BASE}/backups/upload")).extension(operator.admin.clone());
    let call =
        call.body(file.map_or_else(Body::empty, Body::from_stream)).map_err(Error::internal)?;
    let Ok(answer) = operator.api.0.clone().oneshot(call).await;
    let status = answer.status();
    if status == StatusCode::CREATED {
        return Ok(operator.browser.go_to(&format!("{LIST}?done=backup-uploaded")));
    }
    let problem = web::read_body(answer.into_body(), MAX_ANSWER_BYTES).await?;
    let problem: Value = serde_json::from_slice(&problem).map_err(Error::internal)?;
    let detail = problem["detail"].as_str().unwrap_or_default().to_owned();
    let refusal = Refusal { status, message: detail.clone(), detail, field: "file".to_owned() };
    Err(refused(&operator, refusal).await)
}

async fn refused(operator: &Operator, refusal: Refusal) -> Page {
    let again = async { show::page(show::find(LIST)?, operator).await };
    again
        .await
        .map_or_else(|page| page, |page| page.status(refusal.status).with("refusal", refusal))
}
