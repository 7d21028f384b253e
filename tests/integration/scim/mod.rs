//! SCIM: the requests that Entra ID and Okta send, what a feed may not do, and an outside tester.

mod dialects;
mod limits;
mod lists;
mod tester;

use serde_json::{Value, json};

use crate::harness::*;

const USER: &str = "urn:ietf:params:scim:schemas:core:2.0:User";
const ENTERPRISE: &str = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";
const RIGHTS: [&str; 3] = ["iam.members.manage", "iam.teams.manage", "iam.roles.assign"];

/// A directory that provisions `north`.
struct Feed<'a> {
    wardkey: &'a Wardkey,
    token: String,
}

impl<'a> Feed<'a> {
    /// With a key of level 3.
    async fn of(wardkey: &'a Wardkey) -> Self {
        Self::with(wardkey, &RIGHTS).await
    }

    async fn with(wardkey: &'a Wardkey, permissions: &[&str]) -> Self {
        let terms =
            json!({ "name": "Feed", "tenant": "north", "level": 3, "permissions": permissions });
        let made = wardkey.change("POST /api-keys", terms).await;
        Self { wardkey, token: made["secret"].as_str().unwrap().to_owned() }
    }

    /// `request` is a method and a route under the base URL.
    async fn send(&self, request: &str, body: Value) -> Reply {
        let (method, route) = request.split_once(' ').unwrap();
        let url = self.wardkey.url(&format!("/scim/v2/north{route}"));
        let request =
            self.wardkey.http.request(method.parse().unwrap(), url).bearer_auth(&self.token);
        let body = if body.is_null() { String::new() } else { body.to_string() };
        let reply =
            request.header("content-type", "application/scim+json").body(body).reply().await;
        assert!(
            reply.status == 204 || reply.header("content-type") == "application/scim+json",
            "{reply:?}"
        );
        reply
    }

    async fn get(&self, route: &str) -> Value {
        self.send(&format!("GET {route}"), Value::Null).await.ok()
    }

    /// Returns the id.
    async fn create(&self, collection: &str, body: Value) -> String {
        let reply = self.send(&format!("POST {collection}"), body).await;
        assert_eq!(reply.status, 201, "{reply:?}");
        assert_eq!(reply.json()["meta"]["location"], reply.header("location"));
        reply.json()["id"].as_str().unwrap().to_owned()
    }

    async fn user(&self, name: &str) -> String {
        self.create("/Users", json!({ "userName": format!("{name}@example.com") })).await
    }

    async fn patch(&self, route: &str, operations: Value) -> Reply {
        let schemas = ["urn:ietf:params:scim:api:messages:2.0:PatchOp"];
        self.send(
            &format!("PATCH {route}"),
            json!({ "schemas": schemas, "Operations": operations }),
        )
        .await
    }

    async fn set_active(&self, id: &str, active: bool) -> Reply {
        self.patch(
            &format!("/Users/{id}"),
            json!([{ "op": "replace", "value": { "active": active } }]),
        )
        .await
    }

    /// The ids of what passes the filter.
    async fn find(&self, collection: &str, filter: &str) -> Vec<String> {
        let filter: String = url::form_urlencoded::byte_serialize(filter.as_bytes()).collect();
        each(&self.get(&format!("{collection}?filter={filter}")).await["Resources"], "id")
    }

    async fn members(&self, group: &str) -> Vec<String> {
        each(&self.get(&format!("/Groups/{group}")).await["members"], "value")
    }
}

fn each(list: &Value, field: &str) -> Vec<String> {
    list.as_array()
        .into_iter()
        .flatten()
        .map(|item| item[field].as_str().unwrap().to_owned())
        .collect()
}

/// Such as `409 uniqueness`.
#[track_caller]
fn fault(reply: &Reply) -> String {
    let error = reply.json();
    assert_eq!(error["status"], reply.status.to_string(), "{reply:?}");
    format!("{} {}", reply.status, error["scimType"].as_str().unwrap_or_default()).trim().to_owned()
}
