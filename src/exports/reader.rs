//! Reads a list page by page, as rows.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Selection, people};
use crate::access::{Module, Role, Tenant};
use crate::audit::Actor;
use crate::catalog::Catalog;
use crate::cleanup::duplicates::Groups;
use crate::cleanup::{self, Criteria, Finding};
use crate::clients::{Client, initial_tokens};
use crate::db::Conn;
use crate::directory::authority::Authority;
use crate::directory::resources::{self, Resource};
use crate::directory::{
    self, explain, inviting, key_holders, log, reviewing, subscribing, teaming, upkeep,
};
use crate::error::{Error, Result};
use crate::mail;
use crate::paging::{Page, PageRequest};
use crate::reviews::Verdict;
use crate::subscriptions::lists::List;
use crate::subscriptions::notifications::NotificationRule;
use crate::subscriptions::webhooks::Webhook;
use crate::upstreams::Upstream;
use crate::users::Filter;

pub struct Reader<'a> {
    catalog: &'a Catalog,
    actor: &'a Actor,
    authority: Authority<'a>,
    selection: &'a Selection,
    tenant: Option<String>,
    /// None after the last page.
    request: Option<PageRequest>,
    /// Finding them reads every account, so it is done once. With the number of those that are read.
    duplicates: Option<(Groups, usize)>,
}

#[derive(Deserialize)]
struct OfReview {
    outcome: Option<Verdict>,
}

impl<'a> Reader<'a> {
    pub async fn open(
        conn: &mut Conn,
        catalog: &'a Catalog,
        actor: &'a Actor,
        selection: &'a Selection,
        page_size: usize,
    ) -> Result<Self> {
        let (authority, list) = (Authority::of(conn, catalog, actor).await?, selection.list);
        authority.post().map_or(Ok(()), |post| list.require(post))?;
        let sole =
            catalog.named_or_sole_tenant(None).filter(|_| list.required().contains(&"tenant"));
        let tenant =
            selection.get("tenant").or(authority.tenant()).or(sole.map(|sole| sole.id.as_str()));
        if let Some((tenant, permission)) = tenant.zip(list.permission()) {
            authority.require_in(catalog, tenant, permission)?;
        }
        for &name in list.required() {
            if selection.get(name).or(tenant.filter(|_| name == "tenant")).is_none() {
                return Err(Error::invalid(name, format!("is required for {}", list.name())));
            }
        }
        let (tenant, request) = (tenant.map(str::to_owned), Some(selection.first_page(page_size)?));
        Ok(Self { catalog, actor, authority, selection, tenant, request, duplicates: None })
    }

    pub fn tenant(&self) -> Option<&str> {
        self.tenant.as_deref()
    }

    /// None after the last page. A page before it may be empty.
    pub async fn next(&mut self, conn: &mut Conn) -> Result<Option<Vec<Value>>> {
        let Some(request) = self.request.take() else { return Ok(None) };
        let Page { items, next } = Box::pin(self.page(conn, &request)).await?;
        self.request = next.map(|cursor| PageRequest { cursor, ..request });
        Ok(Some(items))
    }

    async fn page(&mut self, conn: &mut Conn, request: &PageRequest) -> Result<Page<Value>> {
        let (catalog, actor, selection) = (self.catalog, self.actor, self.selection);
        let (scope, now) = (self.tenant.as_deref(), conn.now());
        // These two are for the lists that require them.
        let (tenant, named) =
            (scope.unwrap_or_default(), |name| selection.get(name).unwrap_or_default());
        Ok(match selection.list {
            List::Users | List::Members => {
                let filter = Filter { tenant: self.tenant.clone(), ..selection.parse()? };
                let Page { items, next } =
                    directory::people::list(conn, catalog, actor, filter.clone(), request).await?;
                let mut items = match selection.list {
                    List::Users => people::users(&items, scope),
                    _ => people::members(&items, &filter),
                };
                people::name_managers(conn, &self.authority, &mut items).await?;
                Page { items, next }
            }
            List::Invitations => {
                rows(inviting::list(conn, catalog, actor, tenant, request, now).await?)
            }
            List::Teams => rows(teaming::list(conn, catalog, actor, tenant, request).await?),
            List::AccessReviews => {
                rows(reviewing::list(conn, catalog, actor, tenant, request).await?)
            }
            List::AccessReviewMembers => {
                let (OfReview { outcome }, review) =
                    (selection.parse()?, (tenant, named("review")));
                let members = reviewing::members(conn, catalog, actor, review, outcome, request);
                members.await?.map(people::reviewed)
            }
            List::PermissionHolders => {
                let held = (tenant, named("permission"));
                let holders = explain::holders(conn, catalog, actor, held, request).await?;
                people::holders(json!(holders), request.cursor.is_empty())
            }
            List::Roles => self.definitions::<Role>(conn, request).await?,
            List::Tenants => self.definitions::<Tenant>(conn, request).await?,
            List::Clients => self.definitions::<Client>(conn, request).await?,
            List::Modules => self.definitions::<Module>(conn, request).await?,
            List::Upstreams => self.definitions::<Upstream>(conn, request).await?,
            List::RegistrationTokens => rows(initial_tokens::list(conn, request).await?),
            List::ApiKeys => rows(key_holders::list(conn, catalog, actor, scope, request).await?),
            List::Webhooks => {
                rows(subscribing::list::<Webhook>(conn, catalog, actor, scope, request).await?)
            }
            List::WebhookDeliveries => {
                let webhook =
                    subscribing::get::<Webhook>(conn, catalog, actor, named("webhook")).await?;
                if scope.is_some() && webhook.tenant.as_deref() != scope {
                    return Err(Error::not_found("webhook", &webhook.id));
                }
                rows(webhook.deliveries(conn, request).await?)
            }
            List::NotificationRules => rows(
                subscribing::list::<NotificationRule>(conn, catalog, actor, scope, request).await?,
            ),
            List::Audit => {
                rows(log::list(conn, catalog, actor, selection.parse()?, request).await?)
            }
            List::Deliveries => rows(mail::log::list(conn, actor, request).await?),
            List::Jobs => rows(upkeep::failed_jobs(conn, actor, request).await?),
            List::Duplicates => {
                let (groups, mut read) = match self.duplicates.take() {
                    Some(found) => found,
                    None => (Groups::find(conn, catalog, actor, scope, &request.search).await?, 0),
                };
                let Page { items, next } = groups.page(conn, &self.authority, request).await?;
                let numbered = items.iter().flat_map(|group| {
                    read += 1;
                    people::duplicates(read, group)
                });
                let items = numbered.collect();
                self.duplicates = Some((groups, read));
                Page { items, next }
            }
            List::AccountsWithoutTenant => {
                self.accounts(conn, Finding::WithoutTenant, request).await?
            }
            List::UnusedAccounts => self.accounts(conn, Finding::Unused, request).await?,
            List::IncompleteAccounts => self.accounts(conn, Finding::Incomplete, request).await?,
            List::OldInvitations => {
                rows(cleanup::invitations(conn, catalog, actor, scope, request).await?)
            }
        })
    }

    async fn definitions<T: Resource>(
        &self,
        conn: &mut Conn,
        request: &PageRequest,
    ) -> Result<Page<Value>> {
        let mut page = resources::list::<T>(conn, self.catalog, self.actor, request).await?;
        page.items.retain(|item| self.tenant().is_none_or(|tenant| item.concerns(tenant)));
        Ok(rows(page))
    }

    async fn accounts(
        &self,
        conn: &mut Conn,
        finding: Finding,
        request: &PageRequest,
    ) -> Result<Page<Value>> {
        let criteria = Criteria { finding, ..self.selection.parse()? };
        let page = cleanup::accounts(conn, self.catalog, self.actor, &criteria, request).await?;
        Ok(page.map(people::flagged))
    }
}

fn rows(page: Page<impl Serialize>) -> Page<Value> {
    page.map(|item| json!(item))
}
