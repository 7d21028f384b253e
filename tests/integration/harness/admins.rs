//! Members who are made for one test, and who call the management API with their own tokens.

use serde_json::{Value, json};

use super::{PASSWORD, Reply, Send, Wardkey};

pub struct Person<'a> {
    wardkey: &'a Wardkey,
    pub id: String,
    pub token: String,
}

impl Wardkey {
    /// A user `<name>@example.com`, with a verified address and no password. Returns the id.
    pub async fn member(&self, name: &str, memberships: Value) -> String {
        let email = format!("{name}@example.com");
        let user = json!({ "email": email, "email_verified": true, "memberships": memberships });
        self.change("POST /users", user).await["id"].as_str().unwrap().to_owned()
    }

    /// A user `<name>@example.com` with the usual password. Returns the address.
    pub async fn with_password(&self, name: &str, memberships: Value) -> String {
        let email = format!("{name}@example.com");
        let user = json!({ "email": email, "password": PASSWORD, "memberships": memberships });
        self.apply(&json!({ "users": [user] }).to_string()).await;
        email
    }

    /// Signed in to the tenant of the first membership.
    pub async fn person(&self, name: &str, memberships: Value) -> Person<'_> {
        let email = self.with_password(name, memberships.clone()).await;
        let tenant = [("tenant", memberships[0]["tenant"].as_str().unwrap())];
        let tokens = self.client("suite").sign_in(&email, &tenant).await;
        let id = tokens.access()["sub"].as_str().unwrap().to_owned();
        Person { wardkey: self, id, token: tokens.access_token }
    }
}

/// One membership with one role, as a list.
pub fn holding(tenant: &str, role: &str) -> Value {
    json!([{ "tenant": tenant, "roles": [role] }])
}

impl Person<'_> {
    pub async fn api(&self, request: &str, body: Value) -> Reply {
        self.wardkey.api_request(&self.token, request, body).reply().await
    }

    pub async fn status(&self, request: &str, body: Value) -> u16 {
        self.api(request, body).await.status
    }

    /// One field of each item of a list.
    pub async fn list(&self, route: &str, field: &str) -> Vec<String> {
        let page = self.api(&format!("GET {route}"), Value::Null).await.ok();
        let items = page["items"].as_array().unwrap().iter();
        items.map(|item| item[field].as_str().unwrap().to_owned()).collect()
    }
}
