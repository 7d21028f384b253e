//! The token endpoint, and userinfo for the access tokens that it gives out.

use percent_encoding::percent_decode_str;
use serde_json::json;
use wardkey::crypto::{Digest, base64url};

use super::{Answer, CLIENT_ID, CLIENT_SECRET, Fault, Grant, Provider, Request};
use crate::stand_ins::http::Fields;
use crate::stand_ins::random_token;

impl Provider {
    pub(super) fn token(&mut self, request: &Request) -> Answer {
        let Some(form) = request.form() else { return error(400, "invalid_request", "not a form") };
        if let Err(why) = self.authenticate(request, &form) {
            return error(401, "invalid_client", why);
        }
        if form.get("grant_type") != "authorization_code" {
            return error(400, "unsupported_grant_type", "only codes are redeemed here");
        }
        let grant = match self.redeem(&form) {
            Ok(grant) => grant,
            Err(why) => return error(400, "invalid_grant", why),
        };
        let (claims, mut userinfo) = self.claims(&grant);
        let fault = self.faults.pop_front();
        match fault {
            Some(Fault::InvalidGrant) => return error(400, "invalid_grant", "Bad Request"),
            Some(Fault::InvalidClient) => return error(401, "invalid_client", "Unauthorized"),
            Some(Fault::ServerError) => return Answer::page(500),
            Some(Fault::Hang) => return Answer::Never,
            Some(Fault::OtherSubject) => userinfo["sub"] = "someone-else".into(),
            _ => {}
        }
        let access_token = random_token();
        let tokens = json!({
            "token_type": "Bearer",
            "access_token": access_token,
            "expires_in": 3599,
            "scope": grant.request.get("scope"),
            "id_token": self.id_token(&claims, fault),
        });
        if fault != Some(Fault::NoUserinfo) {
            self.userinfo.insert(access_token, userinfo);
        }
        Answer::json(200, tokens).with_header("cache-control", "no-store")
    }

    fn authenticate(&self, request: &Request, form: &Fields) -> Result<(), &'static str> {
        let decode =
            |text: &str| percent_decode_str(&text.replace('+', " ")).decode_utf8_lossy().into();
        let (method, id, secret) = match (request.basic(), form.get("client_secret")) {
            (None, "") => return Err("no client authentication"),
            (Some((id, secret)), "") => ("client_secret_basic", decode(&id), decode(&secret)),
            (None, secret) => {
                ("client_secret_post", form.get("client_id").to_owned(), secret.to_owned())
            }
            (Some(_), _) => return Err("two kinds of client authentication at once"),
        };
        if !self.flavour.client_authentication().contains(&method) {
            return Err("discovery does not list this kind of client authentication");
        }
        (id == CLIENT_ID && secret == CLIENT_SECRET).then_some(()).ok_or("wrong id or secret")
    }

    /// A failed attempt uses the code up too.
    fn redeem(&mut self, form: &Fields) -> Result<Grant, &'static str> {
        let grant = self.grants.remove(form.get("code")).ok_or("the code is unknown or used")?;
        let verifier = form.get("code_verifier");
        if self.clock.now() >= grant.expires {
            Err("the code has expired")
        } else if form.get("redirect_uri") != grant.request.get("redirect_uri") {
            Err("redirect_uri differs from that of the authorization request")
        } else if !(43..=128).contains(&verifier.len())
            || base64url(Digest::of(verifier)) != grant.request.get("code_challenge")
        {
            Err("code_verifier does not fit the challenge")
        } else {
            Ok(grant)
        }
    }

    pub(super) fn userinfo(&self, request: &Request) -> Answer {
        let token = request.header("authorization").strip_prefix("Bearer ");
        match token.and_then(|token| self.userinfo.get(token)) {
            Some(claims) => Answer::json(200, claims.clone()),
            None => error(401, "invalid_token", "the access token is unknown")
                .with_header("www-authenticate", r#"Bearer error="invalid_token""#),
        }
    }
}

fn error(status: u16, error: &str, description: &str) -> Answer {
    Answer::json(status, json!({ "error": error, "error_description": description }))
}
