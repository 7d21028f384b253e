//! `/tenants/{id}/imports`.

use axum::Json;
use axum::extract::{Path, Request};
use axum::http::StatusCode;
use axum::response::Response;
use serde::Deserialize;
use serde_json::{Value, json};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::{Admin, AnyAdmin, Costly};
use super::request::{Body, Paging, Query, created, download};
use crate::app::App;
use crate::error::Error;
use crate::import::uploads::{self, Upload};
use crate::import::{Fault, Limits, Options, Product};
use crate::paging::Page;
use crate::tables::{Format, Table};
use crate::web::{self, multipart};

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_imports, upload_import))
        .routes(routes!(get_import, check_import, delete_import))
        .routes(routes!(run_import))
        .routes(routes!(download_import_errors))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Start {
    /// What to call a file that is the whole body.
    name: Option<String>,
    /// Runs it at once. Otherwise it is only checked.
    run: Option<bool>,
    /// The product whose export it is.
    #[param(inline)]
    from: Option<Product>,
    /// The role of each row that names none.
    role: Option<String>,
}

#[derive(ToSchema)]
#[schema(value_type = String, format = Binary, example = "email,name\nkim@example.com,Kim")]
#[expect(dead_code, reason = "only describes the body")]
struct ImportFile(Vec<u8>);

type Named = Path<(String, String)>;

/// List a tenant's imports, newest first
#[utoipa::path(
    get, path = "/tenants/{id}/imports", tag = "imports",
    params(("id" = String, Path, description = "The tenant"), Paging),
    responses((status = OK, description = "A page", body = Page<Upload>)),
)]
async fn list_imports(
    AnyAdmin(admin): AnyAdmin,
    Path(tenant): Path<String>,
    Paging(page): Paging,
) -> Result<Json<Page<Upload>>, Problem> {
    Ok(Json(
        uploads::list(&mut admin.reader(), &admin.catalog, admin.actor(), &tenant, &page).await?,
    ))
}

/// Upload users, and have them checked or imported in the background
///
/// The body is one file of at most 64 MiB, or `multipart/form-data` with several.
#[utoipa::path(
    post, path = "/tenants/{id}/imports", tag = "imports",
    params(("id" = String, Path, description = "The tenant"), Start),
    request_body(content = ImportFile, content_type = "application/octet-stream"),
    responses((status = CREATED, description = "The import, to be polled", body = Upload)),
)]
async fn upload_import(
    AnyAdmin(admin): AnyAdmin,
    Path(tenant): Path<String>,
    Query(start): Query<Start>,
    request: Request,
) -> Result<Response, Problem> {
    let (app, catalog, options) =
        (&admin.app, &admin.catalog, json!({ "from": start.from, "role": start.role }));
    // Before the body, which may be large.
    uploads::require_importing(&mut admin.reader(), catalog, admin.actor(), &tenant).await?;
    uploads::parse_options(&options)?;
    admin.count(Costly::Upload).await?;
    let boundary = multipart::boundary(request.headers());
    let body = web::read_upload(request.into_body(), Limits::UPLOAD.bytes as usize).await?;
    let parts = match boundary {
        Some(boundary) => multipart::parts(body, boundary, 2 * Limits::UPLOAD.files).await?,
        None => vec![multipart::Part {
            name: String::new(),
            file_name: Some(start.name.unwrap_or("users".into())),
            content: body,
        }],
    };
    let files: Vec<(String, &[u8])> = parts
        .iter()
        .filter_map(|part| Some((part.file_name.clone()?, &part.content[..])))
        .collect();
    let id =
        uploads::receive(&app.db, &app.master_key, catalog, admin.actor(), &tenant, &files).await?;
    let upload = queue(&admin, (&tenant, &id), &options, start.run.unwrap_or_default()).await?;
    Ok(created(app, &format!("tenants/{tenant}/imports"), &id, upload))
}

async fn queue(
    admin: &Admin,
    named: (&str, &str),
    patch: &Value,
    runs: bool,
) -> Result<Upload, Error> {
    Ok(changing!(admin, |change, catalog| uploads::start(
        change,
        catalog,
        &admin.caller,
        named,
        patch,
        runs
    )))
}

/// Read an import, with its progress or its report
#[utoipa::path(
    get, path = "/tenants/{id}/imports/{import}", tag = "imports",
    params(("id" = String, Path, description = "The tenant"), ("import" = String, Path)),
    responses((status = OK, description = "The import", body = Upload)),
)]
async fn get_import(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, id)): Named,
) -> Result<Json<Upload>, Problem> {
    Ok(Json(
        uploads::get(
            &mut admin.reader(),
            &admin.app.master_key,
            &admin.catalog,
            admin.actor(),
            (&tenant, &id),
        )
        .await?,
    ))
}

/// Change an import's options, and have it checked again
#[utoipa::path(
    patch, path = "/tenants/{id}/imports/{import}", tag = "imports",
    params(("id" = String, Path, description = "The tenant"), ("import" = String, Path)),
    request_body = Options,
    responses((status = OK, description = "The import, to be polled", body = Upload)),
)]
async fn check_import(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, id)): Named,
    Body(patch): Body,
) -> Result<Json<Upload>, Problem> {
    admin.count(Costly::Upload).await?;
    Ok(Json(queue(&admin, (&tenant, &id), &patch, false).await?))
}

/// Run an import, with any options changed
#[utoipa::path(
    post, path = "/tenants/{id}/imports/{import}/run", tag = "imports",
    params(("id" = String, Path, description = "The tenant"), ("import" = String, Path)),
    request_body = Options,
    responses((status = ACCEPTED, description = "The import, to be polled", body = Upload)),
)]
async fn run_import(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, id)): Named,
    request: Request,
) -> Result<(StatusCode, Json<Upload>), Problem> {
    let Body(patch) = Body::read_optional(request).await?;
    admin.count(Costly::BulkAction).await?;
    Ok((StatusCode::ACCEPTED, Json(queue(&admin, (&tenant, &id), &patch, true).await?)))
}

/// Stop an import, and delete its files and its report
#[utoipa::path(
    delete, path = "/tenants/{id}/imports/{import}", tag = "imports",
    params(("id" = String, Path, description = "The tenant"), ("import" = String, Path)),
    responses((status = NO_CONTENT, description = "Users that it has stored stay")),
)]
async fn delete_import(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, id)): Named,
) -> Result<StatusCode, Problem> {
    changing!(admin, |change, catalog| uploads::delete(change, catalog, (&tenant, &id)));
    Ok(StatusCode::NO_CONTENT)
}

/// Download an import's bad rows as CSV
#[utoipa::path(
    get, path = "/tenants/{id}/imports/{import}/errors", tag = "imports",
    params(("id" = String, Path, description = "The tenant"), ("import" = String, Path)),
    responses((status = OK, description = "The file, row and cause of each", content_type = "text/csv")),
)]
async fn download_import_errors(admin: AnyAdmin, named: Named) -> Result<Response, Problem> {
    let Json(upload) = get_import(admin, named).await?;
    let faults = upload.report.into_iter().flat_map(|report| report.errors);
    let mut table = Table::new(Format::Csv, &[("file", 0), ("row", 0), ("cause", 0)])?;
    for Fault { file, row, cause } in faults {
        table.push(vec![file.unwrap_or(upload.name.clone()).into(), row.into(), cause.into()])?;
    }
    let file = table.finish("bad-rows", "")?;
    Ok(download(&file.name, file.media_type, file.content))
}
