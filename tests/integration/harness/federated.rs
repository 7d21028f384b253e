//! A Wardkey with one upstream provider, whose id is `idp`.

use std::ops::Deref;

use serde_json::{Value, json};

use super::{Browser, Posted, Reply};
use crate::stand_ins::upstream::{CLIENT_ID, CLIENT_SECRET, Flavour, Upstream};

pub struct Federated {
    pub posted: Posted,
    pub upstream: Upstream,
}

impl Federated {
    /// It provisions viewers of `north`, unless `fields` say otherwise.
    pub async fn start(flavour: Flavour, fields: Value) -> Self {
        Self::around(Posted::start().await, flavour, fields).await
    }

    pub async fn around(posted: Posted, flavour: Flavour, fields: Value) -> Self {
        let upstream = Upstream::start(flavour, &posted.app.clock).await;
        let kind = match flavour {
            Flavour::Google => "google",
            Flavour::Microsoft(_) => "microsoft",
            Flavour::Generic => "oidc",
        };
        let entry = json!({
            "id": "idp",
            "kind": kind,
            "issuer": upstream.issuer(),
            "client_id": CLIENT_ID,
            "client_secret": CLIENT_SECRET,
            "provision": { "tenant": "north", "roles": ["viewer"] },
        });
        posted
            .apply(
                &json!({ "upstreams": [wardkey::input::merged(&entry, &fields).unwrap()] })
                    .to_string(),
            )
            .await;
        Self { posted, upstream }
    }

    /// The URL at the provider to which the application's sign-in for `north` leads.
    pub async fn depart(&self, browser: &Browser) -> String {
        let login =
            self.client("web").authorize(browser, &[("tenant", "north"), ("prompt", "")]).await;
        browser.click(&login, "#upstream-idp").await.location().into()
    }

    pub async fn sign_in_with(&self, browser: &Browser, claims: Value) -> Reply {
        browser.open(&self.upstream.sign_in(&self.depart(browser).await, claims)).await
    }

    pub async fn sign_in(&self, claims: Value) -> Reply {
        self.sign_in_with(&self.browser(), claims).await
    }

    /// The claims of the access token that a sign-in ends in.
    pub async fn token(&self, claims: Value) -> Value {
        self.redeemed(&self.sign_in(claims).await).await
    }

    pub async fn redeemed(&self, answer: &Reply) -> Value {
        self.client("web").redeem(&answer.code()).await.tokens().access()
    }
}

impl Deref for Federated {
    type Target = Posted;

    fn deref(&self) -> &Posted {
        &self.posted
    }
}
