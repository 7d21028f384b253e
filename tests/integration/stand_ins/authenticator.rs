//! A WebAuthn authenticator in software, and the browser's part of each ceremony.
//!
//! It signs for any origin and reports whatever flags it is set to, so that it is Wardkey that
//! refuses. Where a browser would throw for another reason, it panics.

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair, KeyPair};
use ciborium::Value as Cbor;
use serde_json::{Value, json};
use url::Url;
use wardkey::crypto::{Digest, base64url, from_base64url, random_bytes};

const ES256: i64 = -7;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Counter {
    Counts,
    /// Always 0, as with synced passkeys.
    Zero,
    /// One below the last count, as a copy of the key would report.
    SetBack,
}

pub struct Authenticator {
    pub user_verified: bool,
    pub backup_eligible: bool,
    pub backed_up: bool,
    pub counter: Counter,
    credentials: Vec<Credential>,
}

struct Credential {
    id: [u8; 32],
    key: EcdsaKeyPair,
    rp_id: String,
    /// Kept only by a discoverable credential.
    user_handle: Option<String>,
    count: u32,
}

impl Default for Authenticator {
    /// A security key with a PIN.
    fn default() -> Self {
        Self {
            user_verified: true,
            backup_eligible: false,
            backed_up: false,
            counter: Counter::Counts,
            credentials: Vec::new(),
        }
    }
}

impl Authenticator {
    /// From `PublicKeyCredentialCreationOptionsJSON` to `RegistrationResponseJSON`.
    #[track_caller]
    pub fn create(&mut self, options: &str, origin: &str) -> String {
        let options: Value = serde_json::from_str(options).unwrap();
        let (rp_id, user) = (rp_id(&options["rp"]["id"], origin), &options["user"]);
        let names = [&options["rp"]["name"], &user["name"], &user["displayName"]];
        assert!(names.into_iter().all(Value::is_string), "a name is missing: {options}");
        let handle = bytes(&user["id"]);
        assert!((1..=64).contains(&handle.len()), "user.id is not 1 to 64 bytes: {options}");
        let algorithms = list(&options["pubKeyCredParams"]);
        assert!(algorithms.iter().any(|offer| offer["alg"] == ES256), "no ES256: {options}");
        let excluded = list(&options["excludeCredentials"]);
        assert!(!self.credentials.iter().any(|held| held.is_in(excluded)), "already registered");

        let selection = &options["authenticatorSelection"];
        let discoverable = match selection["residentKey"].as_str() {
            Some(wish) => wish == "required" || wish == "preferred",
            None => selection["requireResidentKey"] == true,
        };
        let user_handle = discoverable.then(|| base64url(handle));
        if discoverable {
            // There is room for one per site and user.
            self.credentials.retain(|held| held.rp_id != rp_id || held.user_handle != user_handle);
        }
        let key = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_ASN1_SIGNING).unwrap();
        let mut credential = Credential { id: random_bytes(), key, rp_id, user_handle, count: 0 };

        let mut data = credential.authenticator_data(self.flags() | 0x40, self.counter);
        data.extend(credential.attested_data());
        let attestation = cbor([
            ("fmt", "none".into()),
            ("attStmt", Cbor::Map(Vec::new())),
            ("authData", data.as_slice().into()),
        ]);
        let response = json!({
            "clientDataJSON": base64url(client_data("webauthn.create", &options, origin)),
            "attestationObject": base64url(attestation),
            "authenticatorData": base64url(data),
            "publicKeyAlgorithm": ES256,
            "transports": ["usb"],
        });
        let extensions = match options["extensions"]["credProps"].as_bool() {
            Some(true) => json!({ "credProps": { "rk": discoverable } }),
            _ => json!({}),
        };
        let result = credential.result(response, extensions);
        self.credentials.push(credential);
        result
    }

    /// From `PublicKeyCredentialRequestOptionsJSON` to `AuthenticationResponseJSON`, with the
    /// newest credential that fits.
    #[track_caller]
    pub fn get(&mut self, options: &str, origin: &str) -> String {
        let options: Value = serde_json::from_str(options).unwrap();
        let (rp_id, flags) = (rp_id(&options["rpId"], origin), self.flags());
        let allowed = list(&options["allowCredentials"]);
        let found = self.credentials.iter_mut().rfind(|held| {
            held.rp_id == rp_id
                && (held.is_in(allowed) || (allowed.is_empty() && held.user_handle.is_some()))
        });
        let Some(credential) = found else { panic!("no credential fits: {options}") };

        let data = credential.authenticator_data(flags, self.counter);
        let client_data = client_data("webauthn.get", &options, origin);
        let signed = [&data, Digest::of(&client_data).as_ref()].concat();
        let mut response = json!({
            "clientDataJSON": base64url(client_data),
            "authenticatorData": base64url(data),
            "signature": base64url(credential.key.sign(&SystemRandom::new(), &signed).unwrap()),
        });
        if let Some(handle) = &credential.user_handle {
            response["userHandle"] = handle.as_str().into();
        }
        credential.result(response, json!({}))
    }

    /// Its newest credential, with the private key.
    pub fn export(&self) -> Value {
        let Credential { id, key, rp_id, user_handle, count } = self.credentials.last().unwrap();
        let (id, key) = (base64url(id), base64url(key.to_pkcs8v1().unwrap()));
        json!({ "id": id, "key": key, "rp_id": rp_id, "user_handle": user_handle, "count": count })
    }

    pub fn import(exported: &Value) -> Self {
        let key = bytes(&exported["key"]);
        let credential = Credential {
            id: bytes(&exported["id"]).try_into().unwrap(),
            key: EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_ASN1_SIGNING, &key).unwrap(),
            rp_id: exported["rp_id"].as_str().unwrap().to_owned(),
            user_handle: exported["user_handle"].as_str().map(str::to_owned),
            count: exported["count"].as_u64().unwrap().try_into().unwrap(),
        };
        Self { credentials: vec![credential], ..Self::default() }
    }

    /// WebAuthn §6.1. The user is always present.
    fn flags(&self) -> u8 {
        1 | (u8::from(self.user_verified) << 2)
            | (u8::from(self.backup_eligible) << 3)
            | (u8::from(self.backed_up) << 4)
    }
}

impl Credential {
    fn is_in(&self, descriptors: &[Value]) -> bool {
        descriptors.iter().any(|it| it["type"] == "public-key" && bytes(&it["id"]) == self.id)
    }

    fn authenticator_data(&mut self, flags: u8, counter: Counter) -> Vec<u8> {
        let count = match counter {
            Counter::Counts => {
                self.count += 1;
                self.count
            }
            Counter::Zero => 0,
            Counter::SetBack => self.count.saturating_sub(1),
        };
        [Digest::of(&self.rp_id).as_ref(), &[flags], &count.to_be_bytes()].concat()
    }

    /// An all-zero AAGUID, the id, and the public key in COSE form (WebAuthn §6.5.1).
    fn attested_data(&self) -> Vec<u8> {
        let (x, y) = self.key.public_key().as_ref()[1..].split_at(32);
        let key = cbor([
            (1, 2.into()),
            (3, ES256.into()),
            (-1, 1.into()),
            (-2, x.into()),
            (-3, y.into()),
        ]);
        [&[0; 16][..], &(self.id.len() as u16).to_be_bytes(), &self.id, &key].concat()
    }

    fn result(&self, response: Value, extensions: Value) -> String {
        let id = base64url(self.id);
        let result = json!({
            "id": id,
            "rawId": id,
            "type": "public-key",
            "response": response,
            "clientExtensionResults": extensions,
        });
        result.to_string()
    }
}

fn rp_id(given: &Value, origin: &str) -> String {
    let host = || Url::parse(origin).unwrap().host_str().unwrap().to_owned();
    given.as_str().map_or_else(host, str::to_owned)
}

#[track_caller]
fn client_data(ceremony: &str, options: &Value, origin: &str) -> String {
    let challenge = bytes(&options["challenge"]);
    assert!(challenge.len() >= 16, "the challenge is short enough to guess: {options}");
    let challenge = base64url(challenge);
    json!({ "type": ceremony, "challenge": challenge, "origin": origin, "crossOrigin": false })
        .to_string()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn bytes(value: &Value) -> Vec<u8> {
    value.as_str().and_then(from_base64url).unwrap_or_else(|| panic!("not base64url: {value}"))
}

fn cbor<K: Into<Cbor>>(members: impl IntoIterator<Item = (K, Cbor)>) -> Vec<u8> {
    let map = Cbor::Map(members.into_iter().map(|(key, value)| (key.into(), value)).collect());
    let mut encoded = Vec::new();
    ciborium::into_writer(&map, &mut encoded).unwrap();
    encoded
}
