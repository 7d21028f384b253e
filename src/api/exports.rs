//! `/exports`. The schedules are among the subscriptions.

use std::collections::BTreeMap;

use axum::Json;
use axum::extract::Path;
use axum::response::Response;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::{AnyAdmin, Costly};
use super::request::{Query, Scope, download};
use crate::app::App;
use crate::error::Error;
use crate::exports::{self, Exportable, Selection};
use crate::paging::Page;
use crate::subscriptions::lists::List;
use crate::tables::Format;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(list_exports)).routes(routes!(export_list))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Wanted {
    /// `csv` unless set.
    #[param(inline)]
    format: Option<Format>,
}

/// List what the caller can export
#[utoipa::path(
    get, path = "/exports", tag = "exports",
    responses((status = OK, description = "All of them", body = Page<Exportable>)),
)]
async fn list_exports(AnyAdmin(admin): AnyAdmin) -> Result<Json<Page<Exportable>>, Problem> {
    let items = exports::offered(&mut admin.reader(), &admin.catalog, admin.actor()).await?;
    Ok(Json(Page { items, next: None }))
}

/// Export a list
///
/// It takes the list's own filters, which `GET /exports` names. Up to 200,000 rows, as XLSX 50,000
/// and as PDF 10,000. The export is recorded in the audit log.
#[utoipa::path(
    get, path = "/exports/{list}", tag = "exports",
    params(
        ("list" = inline(List), Path),
        Wanted,
        Scope,
        ("q" = Option<String>, Query, description = "Text to search for."),
    ),
    responses((status = OK, description = "A file", content(
        ("text/csv"),
        ("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
        ("application/json"),
        ("application/pdf"),
    ))),
)]
async fn export_list(
    AnyAdmin(admin): AnyAdmin,
    Path(name): Path<String>,
    Query(Wanted { format }): Query<Wanted>,
    Query(filter): Query<BTreeMap<String, String>>,
) -> Result<Response, Problem> {
    let list = List::ALL.iter().copied().find(|list| list.name() == name);
    let selection = Selection::new(list.ok_or_else(|| Error::not_found("list", &name))?, filter);
    admin.count(Costly::BulkAction).await?;
    let (conn, format) = (&mut admin.reader(), format.unwrap_or_default());
    let (file, event) =
        exports::export(conn, &admin.catalog, admin.actor(), &selection, format).await?;
    changing!(admin, |change, _| change.record(event));
    Ok(download(&file.name, file.media_type, file.content))
}
