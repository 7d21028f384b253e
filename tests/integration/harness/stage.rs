//! For the tables of who may do what: six kinds of caller, and something for each route to be about.

use std::ops::Deref;

use serde_json::{Value, json};
use wardkey::clock::Span;
use wardkey::jobs::{self, Lane};

use super::{ADA, PAT, Posted, TotpApp, Wardkey, holding};

/// The statuses for a member, another tenant's admin, and a lower, an equal and a higher admin of
/// `north`, when the call is about something of `north` at level 4. 200 stands for any success.
/// An instance admin must always succeed, which shows that the call itself is sound.
pub type Verdicts = [u16; 5];

pub const INSTANCE: Verdicts = [403; 5];
/// Each admin gets their own tenant's.
pub const OWN_VIEW: Verdicts = [403, 200, 200, 200, 200];
/// Needs the permission, and no rank. Another tenant's admin is not told that the thing exists.
pub const ANY_RANK: Verdicts = [403, 404, 200, 200, 200];
pub const ANY_RANK_IN_TENANT: Verdicts = [403, 403, 200, 200, 200];
pub const EQUAL_RANK: Verdicts = [403, 404, 403, 200, 200];
pub const EQUAL_RANK_IN_TENANT: Verdicts = [403, 403, 403, 200, 200];
pub const HIGHER_RANK: Verdicts = [403, 404, 403, 403, 200];
pub const HIGHER_RANK_IN_TENANT: Verdicts = [403, 403, 403, 403, 200];

/// In the order of the verdicts: a name, a tenant and a role.
pub const CAST: [(&str, &str, &str); 5] = [
    ("member", "north", "member"),
    ("other", "south", "owner"),
    ("lower", "north", "lower"),
    ("equal", "north", "equal"),
    ("higher", "north", "higher"),
];

pub struct Stage {
    posted: Posted,
    serial: usize,
}

impl Deref for Stage {
    type Target = Wardkey;

    fn deref(&self) -> &Wardkey {
        &self.posted
    }
}

/// What a call is about, and a name that nothing has yet.
pub struct Scene {
    pub route: String,
    pub unused: String,
    /// A member, for a body to name.
    pub user: String,
    /// Of merging that member into Pat.
    pub review: String,
}

impl Stage {
    pub async fn start() -> Self {
        let posted = Posted::start_with(&[("rate_limits", "off")]).await;
        // So that there is an archive.
        posted.advance(Span::days(400));
        posted.run_due_jobs().await;
        let admin = |id, level| json!({ "id": id, "level": level, "permissions": ["iam.*"] });
        let roles = [admin("lower", 6), admin("equal", 4), admin("higher", 3)];
        posted.apply(&json!({ "roles": roles }).to_string()).await;
        posted.change("PATCH /policy", json!({ "mfa_required_levels": [] })).await;
        Self { posted, serial: 0 }
    }

    /// Plays one operation with each caller, and then with Ada. `call` returns the status and the body.
    pub async fn play(
        &mut self,
        operation: &str,
        verdicts: Verdicts,
        call: impl AsyncFn(&Wardkey, usize, &Scene) -> (u16, String),
    ) -> Vec<String> {
        let (mut scene, mut faults) = (self.set(operation, false).await, Vec::new());
        let is_deleting_tenant =
            ["DELETE /tenants/{id}", "POST /admin/tenants/{tenant}/delete"].contains(&operation);
        // These need an archive, or a second factor. The tests of backups show that they work.
        let is_beyond_ada =
            ["/backups/upload", "/restore"].iter().any(|end| operation.ends_with(end));
        for (index, verdict) in
            verdicts.into_iter().chain((!is_beyond_ada).then_some(200)).enumerate()
        {
            if index == CAST.len() && is_deleting_tenant {
                scene = self.set(operation, true).await;
            }
            let events = self.rows("audit_events").await;
            let (status, body) = call(self, index, &scene).await;
            let has_changed = self.rows("audit_events").await != events;
            let who = CAST.get(index).map_or(ADA, |(name, ..)| name);
            let status = if status < 400 { 200 } else { status };
            if status != verdict {
                faults.push(format!("{operation} by {who}: {status} for {verdict}: {body:.300}"));
            } else if status != 200 && has_changed {
                faults.push(format!("{operation} by {who} is refused, and changes something"));
            } else if who == "other"
                && status == 200
                && ["north", "North Harbour"].iter().any(|name| body.contains(name))
            {
                faults.push(format!("{operation} shows north to an admin of south"));
            }
            if has_changed && index < CAST.len() {
                scene = self.set(operation, false).await;
            }
        }
        faults
    }

    /// Makes all that the operation's route names.
    pub async fn set(&mut self, operation: &str, with_spare_tenant: bool) -> Scene {
        self.serial += 1;
        let (name, route) = (format!("thing{}", self.serial), operation.split_once(' ').unwrap().1);
        let names_user = ["users", "members", "reviews", "audit/{id}", "cleanup"]
            .iter()
            .any(|word| route.contains(word));
        let user = match names_user {
            true => self.member(&name, holding("north", "accountant")).await,
            false => String::new(),
        };
        if route.contains("reviews") {
            let last = &self.read("/tenants/north/access-reviews?limit=1").await["items"][0];
            if let Some(id) = last["id"].as_str().filter(|_| last["closed_at"].is_null()) {
                self.change(&format!("POST /tenants/north/access-reviews/{id}/close"), Value::Null)
                    .await;
            }
        }
        if route.contains("imports") {
            // A tenant can have only a few.
            self.storage.execute("DELETE FROM imports".into()).await;
        }
        let mut filled: Vec<String> = Vec::new();
        for step in route.split('/') {
            let next = match (step.starts_with('{'), filled.last().map_or("", String::as_str)) {
                (false, _) => step.to_owned(),
                (true, "users") if route.contains("{factor}") => self.user_id(PAT).await,
                (true, "users" | "members") => user.clone(),
                (true, "tenants") if !with_spare_tenant => "north".to_owned(),
                (true, _) => self.make(&filled, &name, &user).await,
            };
            filled.push(next);
        }
        let mut review = String::new();
        if route.ends_with("/merge") {
            let preview = self
                .change("POST /cleanup/merge/preview", json!({ "keep": PAT, "drop": user }))
                .await;
            review = preview["review"].as_str().unwrap().to_owned();
        }
        if let Some((_, team)) =
            filled.join("/").split_once("/teams/").filter(|_| route.contains("{user}"))
        {
            let members =
                format!("POST /tenants/north/teams/{}/members", team.split('/').next().unwrap());
            self.change(&members, json!({ "user": user })).await;
        }
        Scene { route: filled.join("/"), unused: format!("new{}", self.serial), user, review }
    }

    /// The id of a new one of the kind that the last of `steps` names.
    async fn make(&self, steps: &[String], name: &str, user: &str) -> String {
        let [.., parent, kind] = steps else { panic!("{steps:?}") };
        let id = |made: &Value| made["id"].as_str().unwrap().to_owned();
        let (route, body) = match kind.as_str() {
            "mail-templates" | "mail" => return "invitation".into(),
            "invitation" => return "en".into(),
            "permissions" => return "invoices.view".into(),
            "exports" => return "users".into(),
            "teams" => ("/tenants/north/teams", json!({ "name": name, "roles": ["accountant"] })),
            "backups" => ("/backups", json!({})),
            "archives" => return "1".into(),
            "jobs" => return self.failed_job().await,
            "factors" => return self.factor_of_pat(parent).await,
            "overrides" => {
                let lists = json!({ "revoke": ["tickets.view"] });
                self.change("PUT /tenants/north/overrides/accountant", lists).await;
                return "accountant".into();
            }
            "audit" => {
                return id(
                    &self.read(&format!("/audit?type=member_added&target={user}")).await["items"]
                        [0],
                );
            }
            "deliveries" => (&*format!("/webhooks/{parent}/test"), Value::Null),
            "access-reviews" | "reviews" => ("/tenants/north/access-reviews", json!({})),
            "imports" => ("/tenants/north/imports", sample("users", name)),
            "invitations" => ("/tenants/north/invitations", sample(kind, name)),
            "role" => ("/roles", sample("roles", name)),
            "schedules" => ("/export-schedules", sample("export-schedules", name)),
            "notifications" => ("/notification-rules", sample("notification-rules", name)),
            _ => (&*format!("/{kind}"), sample(kind, name)),
        };
        id(&self.change(&format!("POST {route}"), body).await)
    }

    async fn factor_of_pat(&self, pat: &str) -> String {
        loop {
            let factors = self.read(&format!("/users/{pat}/factors")).await;
            match factors["items"][0]["id"].as_str() {
                Some(id) => return id.to_owned(),
                None => drop(TotpApp::add(self, &self.signed_in(PAT).await).await),
            }
        }
    }

    async fn failed_job(&self) -> String {
        let (app, mut tx) = (&self.app, self.app.db.begin().await.unwrap());
        jobs::enqueue(&mut tx, &app.master_key, ("doomed", Lane::Prompt), &(), app.clock.now())
            .await
            .unwrap();
        let give_up = "UPDATE jobs SET run_at = NULL, last_error = 'gave up' WHERE kind = 'doomed'";
        wardkey::db::query(give_up).execute(&mut tx).await.unwrap();
        tx.commit().await.unwrap();
        self.read("/jobs").await["items"][0]["id"].as_str().unwrap().to_owned()
    }
}

/// What makes one of a collection, in `north` and at level 4 where it can be.
pub fn sample(collection: &str, name: &str) -> Value {
    let (email, held) = (format!("to-{name}@example.com"), holding("north", "accountant"));
    match collection {
        "users" => json!({ "email": email, "memberships": held }),
        "invitations" => json!({ "email": email, "roles": ["accountant"] }),
        "tenants" => json!({ "id": name }),
        "roles" => json!({ "id": name, "tenant": "north", "level": 4 }),
        "modules" => json!({ "id": name, "audience": format!("urn:{name}") }),
        "clients" => json!({ "id": name, "redirect_uris": [super::CALLBACK] }),
        "upstreams" => {
            json!({ "id": name, "tenant": "north", "kind": "google", "client_id": name, "client_secret": "s" })
        }
        "api-keys" => {
            json!({ "name": name, "tenant": "north", "level": 4, "permissions": ["iam.members.view"] })
        }
        "registration-tokens" => json!({ "name": name }),
        "webhooks" => {
            json!({ "tenant": "north", "url": "https://hooks.localhost/in", "events": ["logout"] })
        }
        "notification-rules" => {
            json!({ "tenant": "north", "events": ["logout"], "channels": ["console"], "roles": ["owner"] })
        }
        "export-schedules" => json!({ "tenant": "north", "every": "week", "recipients": [email] }),
        _ => panic!("no sample of {collection}"),
    }
}
