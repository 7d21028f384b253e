//! `/mail-templates`.

use axum::Json;
use axum::extract::{FromRequestParts, Path};
use axum::http::request::Parts;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::{Admin, AnyAdmin};
use super::request::{Body, Query, Scope};
use crate::app::App;
use crate::directory;
use crate::directory::mail_templates::{Editor, MailTemplate, TemplatePreview};
use crate::error::Error;
use crate::input;
use crate::mail::kinds::Slot;
use crate::mail::wording::Wording;
use crate::paging::Page;
use crate::templates::Language;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_mail_templates))
        .routes(routes!(get_mail_template, put_mail_template, reset_mail_template))
        .routes(routes!(preview_mail_template))
        .routes(routes!(test_mail_template))
}

/// The admin, and the template that the path and the query name.
struct Named {
    admin: Admin,
    tenant: Option<String>,
    name: String,
    language: Language,
}

#[derive(Serialize, ToSchema)]
struct TestMail {
    #[serde(flatten)]
    wording: Wording,
    /// Unless set, the caller's own address. Only an instance admin may name another.
    to: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct TestSent {
    to: String,
}

impl FromRequestParts<App> for Named {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Problem> {
        let AnyAdmin(admin) = AnyAdmin::from_request_parts(parts, app).await?;
        let Query(Scope { tenant }) = Query::from_request_parts(parts, app).await?;
        let tenant = editor(&admin).scope(&mut admin.reader(), tenant.as_deref()).await?;
        let Path((name, tag)) = Path::<(String, String)>::from_request_parts(parts, app)
            .await
            .map_err(|fault| Problem::new(fault.status(), fault))?;
        let language = Language::ALL.into_iter().find(|known| known.tag() == tag);
        Ok(Self {
            admin,
            tenant,
            name,
            language: language.ok_or_else(|| Error::not_found("language", &tag))?,
        })
    }
}

impl Named {
    fn slot(&self) -> Slot<'_> {
        Slot { tenant: self.tenant.as_deref(), name: &self.name, language: self.language }
    }

    async fn save(&self, wording: Option<Wording>) -> Result<Json<MailTemplate>, Problem> {
        let editor = editor(&self.admin);
        let (mut change, catalog) = self.admin.begin_with_catalog().await?;
        Editor { catalog: &catalog, ..editor }.save(&mut change, self.slot(), wording).await?;
        directory::commit(change).await?;
        Ok(Json(editor.get(&mut self.admin.reader(), self.slot()).await?))
    }
}

fn editor(admin: &Admin) -> Editor<'_> {
    Editor { catalog: &admin.catalog, templates: &admin.app.templates, actor: admin.actor() }
}

/// List the kinds of mail, each in each language
#[utoipa::path(
    get, path = "/mail-templates", tag = "mail-templates",
    params(Scope),
    responses((status = OK, description = "All of them", body = Page<MailTemplate>)),
)]
async fn list_mail_templates(
    AnyAdmin(admin): AnyAdmin,
    Query(Scope { tenant }): Query<Scope>,
) -> Result<Json<Page<MailTemplate>>, Problem> {
    Ok(Json(Page {
        items: editor(&admin).list(&mut admin.reader(), tenant.as_deref()).await?,
        next: None,
    }))
}

/// Read a mail template
#[utoipa::path(
    get, path = "/mail-templates/{name}/{language}", tag = "mail-templates",
    params(("name" = String, Path), ("language" = String, Path), Scope),
    responses((status = OK, description = "The template", body = MailTemplate)),
)]
async fn get_mail_template(named: Named) -> Result<Json<MailTemplate>, Problem> {
    Ok(Json(editor(&named.admin).get(&mut named.admin.reader(), named.slot()).await?))
}

/// Word a mail
#[utoipa::path(
    put, path = "/mail-templates/{name}/{language}", tag = "mail-templates",
    params(("name" = String, Path), ("language" = String, Path), Scope),
    request_body = Wording,
    responses((status = OK, description = "The template", body = MailTemplate)),
)]
async fn put_mail_template(named: Named, body: Body) -> Result<Json<MailTemplate>, Problem> {
    named.save(Some(body.parse()?)).await
}

/// Reset a mail to the built-in wording, or for a tenant to the instance's
#[utoipa::path(
    delete, path = "/mail-templates/{name}/{language}", tag = "mail-templates",
    params(("name" = String, Path), ("language" = String, Path), Scope),
    responses((status = OK, description = "The template", body = MailTemplate)),
)]
async fn reset_mail_template(named: Named) -> Result<Json<MailTemplate>, Problem> {
    named.save(None).await
}

/// Preview a wording with sample values
#[utoipa::path(
    post, path = "/mail-templates/{name}/{language}/preview", tag = "mail-templates",
    params(("name" = String, Path), ("language" = String, Path), Scope),
    request_body = Wording,
    responses((status = OK, description = "The mail", body = TemplatePreview)),
)]
async fn preview_mail_template(named: Named, body: Body) -> Result<Json<TemplatePreview>, Problem> {
    let admin = &named.admin;
    Ok(Json(
        editor(admin)
            .preview(&mut admin.reader(), &admin.app.issuer, named.slot(), body.parse()?)
            .await?,
    ))
}

/// Mail a wording with sample values, without saving it
#[utoipa::path(
    post, path = "/mail-templates/{name}/{language}/test", tag = "mail-templates",
    params(("name" = String, Path), ("language" = String, Path), Scope),
    request_body = TestMail,
    responses((status = OK, description = "It is queued", body = TestSent)),
)]
async fn test_mail_template(
    named: Named,
    Body(mut document): Body,
) -> Result<Json<TestSent>, Problem> {
    let (to, draft) = (input::take(&mut document, "to")?, input::parse(&document)?);
    let (mut change, catalog) = named.admin.begin_with_catalog().await?;
    let editor = Editor { catalog: &catalog, ..editor(&named.admin) };
    let to = editor.send_test(&mut change, named.slot(), draft, to).await??;
    directory::commit(change).await?;
    Ok(Json(TestSent { to }))
}
