//! Supabase: the tables `auth.users`, `auth.identities` and `auth.mfa_factors`.

use std::collections::HashMap;

use aws_lc_rs::{aead, hkdf};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::Value;

use super::{Entry, Export, Joined, NO_OBJECT_ID, document, unknown_entry};
use crate::crypto::from_base64url;
use crate::error::Result;
use crate::factors::totp;
use crate::import::person::{Link, Person};
use crate::import::{refusal, values};
use crate::users::Status;

const KEYS_SETTING: &str = "DECRYPTION_KEYS";
/// What the providers and Supabase itself put among a user's own metadata.
const READ_METADATA: &str = "name full_name given_name family_name first_name last_name avatar_url \
    picture email email_verified phone_verified sub iss provider_id custom_claims provider providers";

#[derive(Default)]
pub struct Supabase {
    joined: HashMap<String, Joined>,
    /// Of its database encryption, by their ids.
    keys: HashMap<String, Vec<u8>>,
    now: crate::clock::Timestamp,
}

impl Export for Supabase {
    fn take_settings(&mut self, text: &str) -> Result<bool> {
        let setting = text
            .lines()
            .filter_map(|line| line.split_once('='))
            .find(|(name, _)| name.trim().ends_with(KEYS_SETTING));
        let Some((_, keys)) = setting else { return Ok(false) };
        for pair in keys.trim().trim_matches(['"', '\'']).split(',') {
            let key = pair
                .split_once(':')
                .and_then(|(id, key)| Some((id.to_owned(), from_base64url(key)?)));
            self.keys.extend([
                key.ok_or_else(|| refusal(format!("{KEYS_SETTING} must be pairs of id:key")))?
            ]);
        }
        Ok(true)
    }

    fn survey(&mut self, entry: &Entry) -> Result<()> {
        let Some(user_id) = entry.text("userid") else { return Ok(()) };
        if entry.has("factortype") {
            let secret = self.plain(entry, "secret");
            let joined = self.joined.entry(user_id).or_default();
            match (entry.text("status").as_deref(), entry.text("factortype").as_deref()) {
                (Some("verified"), Some("totp")) if joined.totp.is_some() => {
                    joined.lost.push("a second authenticator app".into())
                }
                (Some("verified"), Some("totp")) => {
                    joined.totp = Some(secret.and_then(|secret| totp::Key::parse(&secret)))
                }
                (Some("verified"), _) => {
                    joined.lost.push("a phone or a passkey as a second factor".into())
                }
                _ => {}
            }
        } else if let Some((provider, subject)) =
            entry.text("provider").zip(entry.text("providerid").or(entry.text("id")))
        {
            let (joined, data) =
                (self.joined.entry(user_id).or_default(), entry.document("identitydata"));
            match provider.as_str() {
                "email" | "phone" => {}
                "azure" => match Link::at_microsoft(
                    data["custom_claims"]["tid"].as_str(),
                    data["custom_claims"]["oid"].as_str(),
                ) {
                    Some(link) => joined.links.push(link),
                    None => joined.lost.push(NO_OBJECT_ID.into()),
                },
                _ if provider.starts_with("sso:") => {
                    joined.lost.push("a link to a SAML provider".into())
                }
                _ => joined.links.push(Link::at(&provider, subject)),
            }
        }
        Ok(())
    }

    fn settle(&mut self, target: super::Target<'_>) -> Result<super::Additions> {
        self.now = target.now;
        Ok(Default::default())
    }

    fn person(&self, entry: &Entry) -> Option<Result<Person>> {
        match (entry.has("userid"), entry.text("id")) {
            (true, _) => None,
            (_, Some(id)) if entry.has("email") => Some(self.user(entry, id)),
            _ => unknown_entry("Supabase"),
        }
    }
}

impl Supabase {
    fn user(&self, entry: &Entry, id: String) -> Result<Person> {
        if entry.text("deletedat").is_some() || entry.flag("isanonymous")? {
            return Ok(Person::passed_over("a deleted or anonymous user"));
        }
        let (mut person, own) = (Person::default(), entry.document("rawusermetadata"));
        let first = |names: &[&str]| names.iter().find_map(|name| values::text(&own[*name]));
        let profile = &mut person.profile;
        profile.email = entry.text("email").unwrap_or_default();
        profile.email_verified = entry.text("emailconfirmedat").is_some();
        profile.phone_number =
            entry.text("phone").map(|phone| format!("+{}", phone.trim_start_matches('+')));
        profile.phone_number_verified = entry.text("phoneconfirmedat").is_some();
        profile.name = first(&["full_name", "name"]);
        profile.given_name = first(&["given_name", "first_name"]);
        profile.family_name = first(&["family_name", "last_name"]);
        profile.picture = first(&["avatar_url", "picture"]);
        // A ban whose end cannot be read, such as "infinity", holds.
        let is_banned = entry.text("banneduntil").is_some()
            && entry.time("banneduntil").is_none_or(|end| end > self.now);
        person.status = is_banned.then_some(Status::Deactivated);
        person.created_at = entry.time("createdat");
        person.take_attributes(&own, READ_METADATA);
        person.take_attributes(&entry.document("rawappmetadata"), READ_METADATA);
        match self.plain(entry, "encryptedpassword") {
            Ok(hash) if hash.is_empty() => {}
            Ok(hash) => person.take_password(&hash),
            Err(error) => person.lose(format_args!("a password: {error}")),
        }
        self.joined.get(&id).iter().for_each(|joined| joined.add_to(&mut person));
        Ok(Person { id: Some(id), ..person })
    }

    /// A secret of the row's, decrypted if need be.
    fn plain(&self, entry: &Entry, name: &str) -> Result<String> {
        let sealed = document(entry.get(name));
        let Some(key_id) = sealed["key_id"].as_str() else {
            return Ok(entry.text(name).unwrap_or_default());
        };
        let key = self.keys.get(key_id).ok_or_else(|| {
            refusal(format!("it is encrypted, and no file has its key in {KEYS_SETTING}"))
        })?;
        decrypt(key, &entry.text("id").unwrap_or_default(), &sealed)
            .ok_or_else(|| refusal("its key does not decrypt it"))
    }
}

fn decrypt(master: &[u8], row_id: &str, sealed: &Value) -> Option<String> {
    let bytes = |name: &str| STANDARD.decode(sealed[name].as_str()?).ok();
    let (secret, info) =
        (hkdf::Salt::new(hkdf::HKDF_SHA256, &[]).extract(master), [row_id.as_bytes()]);
    let key = aead::LessSafeKey::new(secret.expand(&info, &aead::AES_256_GCM).ok()?.into());
    let (nonce, mut data) =
        (aead::Nonce::try_assume_unique_for_key(&bytes("nonce")?).ok()?, bytes("data")?);
    String::from_utf8(key.open_in_place(nonce, aead::Aad::empty(), &mut data).ok()?.to_vec()).ok()
}
