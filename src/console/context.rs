//! What every page of the console knows: who is there, and what they may use.

use serde_json::{Map, Value, json};

use super::operator::{Operator, choices};
use crate::access::post::{ASSIGN_ROLES, MANAGE_INVITATIONS};
use crate::access::{IAM, Membership, Role};
use crate::definitions::Definition;
use crate::directory::authority::Authority;
use crate::error::Result;
use crate::mail::Channel;
use crate::subscriptions::notifications;
use crate::web::Page;

pub async fn page(
    operator: &Operator,
    authority: &Authority<'_>,
    template: &'static str,
) -> Result<Page> {
    let (app, catalog, user) = (operator.app(), operator.catalog(), &operator.visitor.user);
    let (model, scope) = (&catalog.access, operator.scope.as_deref());
    // `iam.members.view` is `members_view`.
    let rights = |test: &dyn Fn(&str) -> bool| -> Map<String, Value> {
        let names = model.modules[IAM].permissions.iter();
        names
            .map(|name| (name.trim_start_matches("iam.").replace('.', "_"), test(name).into()))
            .collect()
    };
    let tenant_names: Map<String, Value> = choices(&operator.visitor, catalog)
        .into_iter()
        .filter_map(|id| Some((id.to_owned(), model.tenants.get(id)?.label().into())))
        .collect();
    let mut roles: Vec<&Role> = model
        .roles
        .values()
        .filter(|role| role.tenant.is_none() || authority.owns(role.tenant()))
        .collect();
    roles.sort_by_key(|role| role.level);
    let me = json!({
        "id": user.id,
        "name": user.profile.display_name(),
        "is_instance_admin": authority.post().is_none(),
        "level": authority.post().map_or(0, |post| post.level),
        "membership": authority.post().map(|post| &post.membership),
        "unread": notifications::count_unread(&mut app.db.reader(), &user.id).await?,
    });
    let page = Page::new(template)
        .or_of(scope)
        .with("me", me)
        .with("may", rights(&|name| authority.holds(name)))
        .with("fully", rights(&|name| authority.require_throughout(name).is_ok()))
        .with("scope", scope)
        .with("home", operator.home())
        .with("tenant_names", tenant_names)
        .with("has_tenants", model.tenants.len() > 1)
        .with(
            "role_names",
            roles.iter().map(|role| (role.id.clone(), json!(role.label()))).collect::<Map<_, _>>(),
        )
        .with("all_roles", roles.iter().map(|role| describe(role, authority)).collect::<Value>())
        .with("clock", catalog.organisation_of(scope))
        .with("now", app.clock.now())
        .with("issuer", app.issuer.as_str())
        .with("can_mail", app.can_mail())
        .with("can_text", app.outbox.can_send(Channel::Sms))
        .with("params", &operator.path)
        .with(
            "query",
            operator
                .query
                .pairs()
                .map(|(name, value)| (name.to_owned(), json!(value)))
                .collect::<Map<_, _>>(),
        );
    Ok(operator.visitor.dress(page, catalog, app.clock.now()))
}

fn describe(role: &Role, authority: &Authority<'_>) -> Value {
    let can_give = |permission| {
        authority.post().is_none_or(|post| {
            let place = Membership { roles: [].into(), ..post.membership.clone() };
            let placed = Membership { roles: [role.id.clone()].into(), ..place.clone() };
            post.require_giving(permission, Some(&place), &placed).is_ok()
        })
    };
    json!({
        "id": role.id,
        "name": role.label(),
        "description": role.description,
        "tenant": role.tenant,
        "level": role.level,
        "assign": can_give(ASSIGN_ROLES),
        "invite": can_give(MANAGE_INVITATIONS),
    })
}
