//! The claims that the driver checks, in tokens and in the answers of userinfo and introspection.

use anyhow::{Result, ensure};
use serde::Deserialize;

use crate::plan::{Plan, Subject};

#[derive(Deserialize)]
pub struct Claims {
    iss: Option<String>,
    aud: Option<Audience>,
    exp: Option<u64>,
    tenant: Option<String>,
    roles: Option<Vec<String>>,
    /// Keycloak's names for the client and the roles.
    azp: Option<String>,
    realm_access: Option<RealmAccess>,
    pub client_id: Option<String>,
    pub sub: Option<String>,
    pub jti: Option<String>,
    pub nonce: Option<String>,
    pub email: Option<String>,
    pub name: Option<String>,
    pub active: Option<bool>,
}

#[derive(Debug, Deserialize)]
#[serde(untagged)]
enum Audience {
    Several(Vec<String>),
    One(String),
}

#[derive(Deserialize)]
struct RealmAccess {
    roles: Vec<String>,
}

impl Claims {
    pub fn expect_current(&self, plan: &Plan) -> Result<()> {
        ensure!(self.exp > Some(plan.now), "exp is {:?}", self.exp);
        expect("iss", &self.iss, &plan.issuer)
    }

    pub fn expect_audience(&self, audience: &str) -> Result<()> {
        let is_named = self.aud.as_ref().is_some_and(|found| match found {
            Audience::Several(all) => all.iter().any(|one| one == audience),
            Audience::One(one) => one == audience,
        });
        ensure!(is_named, "aud is {:?}, not {audience}", self.aud);
        Ok(())
    }

    /// What an API would check of an access token.
    pub fn expect_access(&self, plan: &Plan, client: &str, subject: &Subject) -> Result<()> {
        self.expect_current(plan)?;
        self.expect_audience(&plan.audience)?;
        expect("client_id", if self.azp.is_some() { &self.azp } else { &self.client_id }, client)?;
        expect("sub", &self.sub, &subject.id)?;
        let roles = self.roles.as_ref().or(self.realm_access.as_ref().map(|realm| &realm.roles));
        ensure!(roles.is_some_and(|roles| roles.contains(&plan.role)), "roles is {roles:?}");
        ensure!(self.jti.is_some(), "jti is missing");
        subject.tenant.as_ref().map_or(Ok(()), |tenant| expect("tenant", &self.tenant, tenant))
    }
}

pub fn expect(name: &str, found: &Option<String>, expected: &str) -> Result<()> {
    ensure!(found.as_deref() == Some(expected), "{name} is {found:?}, not {expected}");
    Ok(())
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, from_value, json};

    use super::*;

    #[test]
    fn each_wrong_or_missing_claim_of_an_access_token_is_named() {
        let plan: Plan = from_value(json!({
            "work": "es256", "connections": 1, "lead_in": 0, "seconds": 1, "now": 100, "port": 1,
            "issuer": "issuer", "audience": "api", "role": "clerk", "opaque_after_sign_in": false,
            "names_resource": false, "client_secret": "", "web_client": "", "redirect_uri": "",
            "login_field": "", "password": "", "machines": [], "people": [], "grants_file": "",
        }))
        .unwrap();
        let subject = Subject { id: "pat".into(), tenant: Some("north".into()) };
        let check = |claims: Value| {
            from_value::<Claims>(claims).unwrap().expect_access(&plan, "web", &subject)
        };
        let good = json!({
            "iss": "issuer", "aud": ["api"], "exp": 101, "client_id": "web", "sub": "pat",
            "roles": ["clerk"], "tenant": "north", "jti": "1",
        });
        check(good.clone()).unwrap();
        let wrong = json!({
            "iss": "other", "aud": "other", "exp": 100, "client_id": "other", "sub": "other",
            "roles": ["other"], "tenant": "other", "jti": null,
        });
        for (name, value) in wrong.as_object().unwrap() {
            for value in [value.clone(), Value::Null] {
                let mut claims = good.clone();
                claims[name] = value;
                assert!(check(claims).unwrap_err().to_string().starts_with(name));
            }
        }
    }
}
