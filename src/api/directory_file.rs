//! `/directory`: the directory file, as `wardkey export`, `plan` and `apply` have it.

use std::collections::BTreeMap;

use axum::Json;
use axum::extract::Request;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::{Admin, Costly};
use super::request::{Body, Query, download};
use crate::app::App;
use crate::audit::Event;
use crate::catalog::Catalog;
use crate::directory::file::{self, Options, Plan, Step};
use crate::error::Error;
use crate::input::Document;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(export_directory))
        .routes(routes!(plan_directory))
        .routes(routes!(apply_directory))
}

const MAX_FILE_BYTES: usize = 8 * 1024 * 1024;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Notation {
    /// JSON instead of TOML.
    json: Option<bool>,
}

#[derive(Deserialize, ToSchema)]
struct DirectoryFile {
    /// Its text, as TOML or JSON. It can set no password, and read no variable or file of the server's.
    #[schema(example = "[[tenants]]\nid = \"north\"")]
    file: String,
    /// Also deletes what the file does not declare, except users.
    #[serde(default)]
    prune: bool,
}

#[derive(Serialize, ToSchema)]
struct Applied {
    steps: Vec<Step>,
}

static NO_VARIABLES: BTreeMap<String, String> = BTreeMap::new();

async fn read(admin: &Admin, request: Request) -> Result<(Document, Options<'static>), Problem> {
    let DirectoryFile { file, prune } = Body::read(request, MAX_FILE_BYTES).await?.parse()?;
    admin.count(Costly::Upload).await?;
    let document = Document::parse("the file", file.trim_start_matches('\u{feff}'));
    let document = document.map_err(|fault| Error::invalid("file", fault.to_string()))?;
    Ok((document, Options { prune, variables: &NO_VARIABLES, folder: None, check: None }))
}

/// Adds the line to a fault of the file.
fn located(document: &Document, error: Error) -> Error {
    match error {
        Error::Invalid { .. } => Error::invalid("file", document.locate(error).to_string()),
        Error::Conflict { .. } => Error::conflict("file", document.locate(error).to_string()),
        other => other,
    }
}

/// Export the instance as a directory file
#[utoipa::path(
    get, path = "/directory", tag = "directory",
    params(Notation),
    responses((status = OK, description = "The file", content(("application/toml"), (Object = "application/json")))),
)]
async fn export_directory(
    admin: Admin,
    Query(Notation { json }): Query<Notation>,
) -> Result<Response, Problem> {
    let as_json = json.unwrap_or_default();
    admin.count(Costly::BulkAction).await?;
    let text =
        file::export(&mut admin.reader(), &admin.catalog, admin.actor(), as_json).await? + "\n";
    changing!(admin, |change, _| change.record(Event::new("directory_exported")));
    let (name, media_type) = if as_json {
        ("directory.json", "application/json")
    } else {
        ("directory.toml", "application/toml")
    };
    Ok(download(name, media_type, text.into()))
}

/// Preview a directory file
#[utoipa::path(
    post, path = "/directory/plan", tag = "directory",
    request_body = DirectoryFile,
    responses((status = OK, description = "What would change, and for whom", body = Plan)),
)]
async fn plan_directory(admin: Admin, request: Request) -> Result<Json<Plan>, Problem> {
    let (document, options) = read(&admin, request).await?;
    let check = |after: &Catalog| admin.app.keeps_a_way_in(&admin.catalog, after);
    let options = Options { check: Some(&check), ..options };
    let planned =
        file::plan(admin.begin().await?, &admin.app.hasher, &document.value, &options).await;
    Ok(Json(planned.map_err(|error| located(&document, error))?))
}

/// Apply a directory file, all or nothing
#[utoipa::path(
    post, path = "/directory/apply", tag = "directory",
    request_body = DirectoryFile,
    responses((status = OK, description = "What became of each entry", body = Applied)),
)]
async fn apply_directory(admin: Admin, request: Request) -> Result<Json<Applied>, Problem> {
    let (document, options) = read(&admin, request).await?;
    let check = |after: &Catalog| admin.app.keeps_a_way_in(&admin.catalog, after);
    let options = Options { check: Some(&check), ..options };
    let applied = file::apply(|| admin.begin(), &admin.app.hasher, &document.value, &options).await;
    Ok(Json(Applied { steps: applied.map_err(|error| located(&document, error))? }))
}
