//! Importing users: upload, map the columns, read the check's report, run.

use axum::extract::Request;
use axum::http::header::CONTENT_TYPE;
use axum::response::Response;
use clap::ValueEnum;
use serde_json::{Value, json};

use crate::access::post::VIEW_IMPORTS;
use crate::console::actions::Then::{Download, Go};
use crate::console::actions::{Action, action};
use crate::console::client::{Refusal, fill, json_of};
use crate::console::form::Form;
use crate::console::operator::Operator;
use crate::console::screens::Needs::Throughout;
use crate::console::screens::{Screen, screen};
use crate::console::show::{self, Data};
use crate::error::{Error, Result};
use crate::import::{Field, Limits};
use crate::web::{self, Page, multipart};

const LIST: &str = "/admin/imports";
const IMPORT: &str = "/admin/tenants/{tenant}/imports/{id}";
pub const UPLOAD: &str = "/admin/tenants/{tenant}/imports";

pub static SCREENS: &[Screen] = &[
    screen(LIST, "console/imports.html", Throughout(VIEW_IMPORTS))
        .reading(&[("list", "/tenants/{home}/imports?{query}")]),
    screen(IMPORT, "console/import.html", Throughout(VIEW_IMPORTS))
        .reading(&[("item", "/tenants/{tenant}/imports/{id}")])
        .viewing(fields),
];

pub static ACTIONS: &[Action] = &[
    action(
        "/admin/tenants/{tenant}/imports/{id}/errors",
        "GET /tenants/{tenant}/imports/{id}/errors",
        IMPORT,
    )
    .then(Download),
    action(IMPORT, "PATCH /tenants/{tenant}/imports/{id}", IMPORT).done("").preparing(mapping),
    action(
        "/admin/tenants/{tenant}/imports/{id}/run",
        "POST /tenants/{tenant}/imports/{id}/run",
        IMPORT,
    )
    .done(""),
    action(
        "/admin/tenants/{tenant}/imports/{id}/delete",
        "DELETE /tenants/{tenant}/imports/{id}",
        IMPORT,
    )
    .then(Go(LIST, "deleted")),
];

fn fields(_: &Operator, data: &mut Data) -> Result<()> {
    data.insert("fields".to_owned(), json!(Field::value_variants()));
    Ok(())
}

/// Maps only the columns whose field was changed.
fn mapping(_: &Operator, form: &Form, document: &mut Value) -> Result<()> {
    document["map"] = json!({});
    for (index, field) in form.under("_field_") {
        if field != form.text(&format!("_shown_{index}")) {
            document["map"][form.text(&format!("_column_{index}"))] = field.into();
        }
    }
    Ok(())
}

/// Its form is larger than any other may be, and goes to the API as it came.
pub async fn upload(mut operator: Operator, request: Request) -> Result<Response, Page> {
    let (parts, body) = request.into_parts();
    let sent = async {
        operator.authority().await?.require_throughout(VIEW_IMPORTS)?;
        let body = web::read_upload(body, Limits::UPLOAD.bytes as usize).await;
        body.map_err(|fault| Error::invalid("file", fault.to_string()))
    };
    let outcome = match sent.await {
        Ok(body) => {
            let form =
                Form::parse(&operator.browser, multipart::boundary(&parts.headers), body.clone())
                    .await?;
            let call =
                fill("POST /tenants/{tenant}/imports?from={from}&role={role}", |name| match name {
                    "tenant" => operator.param(name).to_owned(),
                    _ => form.text(name),
                });
            let media_type = parts.headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
            operator
                .api
                .send_body(
                    &operator.admin,
                    &call.unwrap_or_default(),
                    media_type.unwrap_or_default(),
                    body.into(),
                )
                .await
        }
        Err(error) => Err(Refusal::from(error)),
    };
    let made = match outcome {
        Ok(response) => json_of(response).await,
        Err(refusal) => Err(refusal),
    };
    match made {
        Ok(import) => {
            operator
                .path
                .insert("id".to_owned(), import["id"].as_str().unwrap_or_default().to_owned());
            let route = fill(IMPORT, |name| operator.param(name).to_owned());
            Ok(operator.browser.go_to(route.as_deref().unwrap_or(LIST)))
        }
        Err(refusal) => {
            let again = show::page(show::find(LIST)?, &operator).await?;
            Err(again.status(refusal.status).with("refusal", refusal))
        }
    }
}
