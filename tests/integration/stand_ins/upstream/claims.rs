//! What each flavour says about the user, in the ID token and at userinfo.

use serde_json::{Value, json};
use wardkey::crypto::{Digest, base64url};

use super::{CLIENT_ID, EMAIL, Flavour, Grant, Provider, TENANT};

const OBJECT_ID: &str = "e3b5a6d0-91c4-4f7b-a2d8-60f1c7e94b15";
/// Claims about the token or the sign-in, which userinfo never has.
const PROTOCOL: [&str; 10] =
    ["iss", "aud", "azp", "exp", "iat", "nbf", "nonce", "auth_time", "acr", "amr"];
/// Claims that are given only for a scope.
const SCOPED: [(&str, &[&str]); 2] = [
    ("email", &["email", "email_verified", "xms_edov"]),
    ("profile", &["name", "given_name", "family_name", "picture", "preferred_username", "oid"]),
];

/// Replaces members of `object`. A null removes one.
pub fn merge(object: &mut Value, changes: &Value) {
    for (name, value) in changes.as_object().into_iter().flatten() {
        object[name] = value.clone();
    }
    object.as_object_mut().unwrap().retain(|_, value| !value.is_null());
}

impl Provider {
    /// The claims of the ID token, and those of userinfo.
    pub(super) fn claims(&self, grant: &Grant) -> (Value, Value) {
        let now = self.clock.now().as_secs();
        let mut claims = json!({
            "iss": self.base,
            "aud": CLIENT_ID,
            "iat": now,
            "exp": now + 3600,
            "nonce": grant.request.get("nonce"),
            "email": EMAIL,
            "email_verified": true,
            "name": "Robin Okafor",
            "given_name": "Robin",
            "family_name": "Okafor",
        });
        let own = match self.flavour {
            // Too long for any integer type of 64 bits.
            Flavour::Google => json!({ "sub": "10842957316402759183046275319", "azp": CLIENT_ID }),
            Flavour::Microsoft(_) => self.microsoft_claims(&grant.claims, now),
            Flavour::Generic => json!({ "sub": "robin" }),
        };
        merge(&mut claims, &own);
        merge(&mut claims, &grant.claims);
        for (scope, names) in SCOPED {
            claims = only(&claims, |name| grant.has_scope(scope) || !names.contains(&name));
        }

        let userinfo = only(&claims, |name| match self.flavour {
            Flavour::Microsoft(_) => {
                ["sub", "name", "given_name", "family_name", "picture", "email"].contains(&name)
            }
            _ => !PROTOCOL.contains(&name),
        });
        if self.flavour == Flavour::Generic {
            claims = only(&claims, |name| name == "sub" || PROTOCOL.contains(&name));
        }
        (claims, userinfo)
    }

    fn microsoft_claims(&self, given: &Value, now: i64) -> Value {
        let tenant = given["tid"].as_str().or(self.flavour.tenant()).unwrap_or(TENANT);
        let object = given["oid"].as_str().unwrap_or(OBJECT_ID);
        json!({
            "iss": self.tenant_issuer(Some(tenant)),
            "sub": base64url(Digest::of(format!("{CLIENT_ID} {tenant} {object}"))),
            "tid": tenant,
            "oid": object,
            "nbf": now,
            "ver": "2.0",
            "preferred_username": given["email"].as_str().unwrap_or(EMAIL),
            "email_verified": null,
            "given_name": null,
            "family_name": null,
        })
    }
}

fn only(claims: &Value, keep: impl Fn(&str) -> bool) -> Value {
    let mut kept = claims.clone();
    kept.as_object_mut().unwrap().retain(|name, _| keep(name));
    kept
}
