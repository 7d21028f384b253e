//! A client's private key, with which it signs assertions, request objects and DPoP proofs.

use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};
use wardkey::crypto::jws::{Algorithm, SigningKey};
use wardkey::crypto::{Digest, base64url, random_bytes};

use super::Wardkey;

pub struct Signer(SigningKey);

impl Signer {
    pub fn new(algorithm: Algorithm) -> Self {
        Self(SigningKey::from_pkcs8(algorithm, &SigningKey::generate(algorithm).unwrap()).unwrap())
    }

    pub fn es256() -> Self {
        Self::new(Algorithm::ES256)
    }

    pub fn jwks(&self) -> Value {
        json!({ "keys": [self.0.public_jwk()] })
    }

    pub fn thumbprint(&self) -> &str {
        self.0.id()
    }

    /// `changes` is a merge patch of the claims, and its field `header` one of the header.
    pub fn sign(&self, header: Value, mut claims: Value, mut changes: Value) -> String {
        let mut whole = json!({ "alg": self.0.algorithm(), "kid": self.0.id() });
        json_patch::merge(&mut whole, &header);
        json_patch::merge(
            &mut whole,
            &changes.as_object_mut().unwrap().remove("header").unwrap_or(json!({})),
        );
        json_patch::merge(&mut claims, &changes);
        self.0.sign_with_header(&whole, &claims).unwrap()
    }

    pub fn assertion(&self, wardkey: &Wardkey, client_id: &str, changes: Value) -> String {
        let now = wardkey.app.clock.now().as_secs();
        let claims = json!({
            "iss": client_id, "sub": client_id, "aud": wardkey.app.issuer.as_str(),
            "iat": now, "exp": now + 60, "jti": base64url(random_bytes::<16>()),
        });
        self.sign(json!({}), claims, changes)
    }

    /// A POST that is authenticated by `assertion`.
    pub fn post(
        wardkey: &Wardkey,
        route: &str,
        assertion: &str,
        fields: &[(&str, &str)],
    ) -> RequestBuilder {
        let kind = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";
        let own = [("client_assertion_type", kind), ("client_assertion", assertion)];
        wardkey.http.post(wardkey.url(route)).form(&[&own, fields].concat())
    }

    /// `request` is a method and a route.
    pub fn proof(&self, wardkey: &Wardkey, request: &str, changes: Value) -> String {
        let (method, route) = request.split_once(' ').unwrap();
        let claims = json!({
            "htm": method, "htu": wardkey.url(route),
            "iat": wardkey.app.clock.now().as_secs(), "jti": base64url(random_bytes::<16>()),
        });
        self.sign(json!({ "typ": "dpop+jwt", "jwk": self.0.public_jwk() }), claims, changes)
    }

    pub fn prove(&self, wardkey: &Wardkey, request: RequestBuilder) -> RequestBuilder {
        request.header("dpop", self.proof(wardkey, "POST /token", json!({})))
    }

    /// A GET of a resource, with the token and a proof.
    pub fn call(
        &self,
        wardkey: &Wardkey,
        route: &str,
        token: &str,
        changes: Value,
    ) -> RequestBuilder {
        let mut claims = json!({ "ath": base64url(Digest::of(token)) });
        claims.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        let request = wardkey.http.request(Method::GET, wardkey.url(route));
        let proof = self.proof(wardkey, &format!("GET {route}"), claims);
        request.header("authorization", format!("DPoP {token}")).header("dpop", proof)
    }
}
