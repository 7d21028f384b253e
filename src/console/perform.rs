//! Answers one of the [`super::actions`]: its form becomes a call, and the outcome a page.

use axum::Json;
use axum::http::header::{CONTENT_SECURITY_POLICY, X_FRAME_OPTIONS};
use axum::response::{Html, IntoResponse, Response};
use serde_json::{Value, json};

use super::actions::{Action, Then};
use super::client::{Refusal, fill};
use super::form::Form;
use super::operator::Operator;
use super::show;
use crate::error::Error;
use crate::web::{Page, with_query};

/// A mail's own styles apply, and nothing in it can run or load anything but the logo.
const FRAMED: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src 'self'; frame-ancestors 'self'; sandbox";

pub async fn answer(
    action: &'static Action,
    mut operator: Operator,
    form: Form,
) -> Result<Response, Page> {
    let call = fill(action.call, |name| match name {
        // From the form's own address: another tab may have turned the console to another tenant.
        "tenant" => operator.param(name).to_owned(),
        _ => show::value_of(&operator, name),
    });
    let call = call.ok_or_else(|| Error::invalid("", "the address of the form is incomplete"))?;
    let outcome = async {
        let mut document = form.document(&operator.calendar())?;
        (action.prepare)(&operator, &form, &mut document)?;
        if !action.is_patch() {
            document = without_nulls(&document);
        }
        let (api, admin) = (&operator.api, &operator.admin);
        match action.then {
            Then::Download => api.send(admin, &call, &Value::Null).await.map(Err),
            _ if call.is_empty() => Ok(Ok(Value::Null)),
            _ => api.call(admin, &call, &document).await.map(Ok),
        }
    };
    let outcome: Result<Result<Value, Response>, Refusal> = outcome.await;
    let result = match (outcome, action.then) {
        (Ok(Err(download)), _) => return Ok(download),
        (Ok(Ok(result)), _) => result,
        (Err(refusal), Then::Json) => return Ok((refusal.status, Json(refusal)).into_response()),
        (Err(refusal), Then::Frame) => {
            return Ok((refusal.status, framed_refusal(&operator, &refusal)?).into_response());
        }
        (Err(refusal), _) => {
            let again = show::page(show::find(action.from)?, &operator).await?;
            return Err(again
                .status(refusal.status)
                .with("typed", form.typed())
                .with("refusal", refusal));
        }
    };
    if let Some(id) = result["id"].as_str().filter(|_| action.makes) {
        operator.path.insert("id".to_owned(), id.to_owned());
    }
    Ok(match action.then {
        Then::Json | Then::Download => Json(result).into_response(),
        Then::Frame => framed(result["html"].as_str().unwrap_or_default().to_owned()),
        Then::Review => show::page(show::find(action.from)?, &operator)
            .await?
            .with("typed", form.typed())
            .with("result", result)
            .into_response(),
        Then::Show(route, news) => {
            operator.admin.catalog = operator.app().snapshot().await?.catalog;
            // It is done, and its secret must be seen, also by an admin who may not see the next page.
            let page = show::page(show::find(route)?, &operator).await.unwrap_or_else(|page| page);
            page.with("news", news).with("result", result).into_response()
        }
        Then::Go(route, news) => {
            let route = fill(route, |name| operator.param(name).to_owned())
                .unwrap_or(super::HOME.to_owned());
            let kept =
                operator.query.pairs().filter(|(name, _)| action.keeps_query && *name != "done");
            operator
                .browser
                .go_to(&with_query(&route, &kept.chain([("done", news)]).collect::<Vec<_>>()))
        }
    })
}

fn without_nulls(document: &Value) -> Value {
    let mut bare = json!({});
    json_patch::merge(&mut bare, document);
    bare
}

fn framed(html: String) -> Response {
    ([(CONTENT_SECURITY_POLICY, FRAMED), (X_FRAME_OPTIONS, "SAMEORIGIN")], Html(html))
        .into_response()
}

fn framed_refusal(operator: &Operator, refusal: &Refusal) -> Result<Response, Error> {
    let (app, context) = (operator.app(), json!({ "refusal": refusal }));
    app.templates.render(Default::default(), "console/frame_refusal.html", &context).map(framed)
}
