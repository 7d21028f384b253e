//! Tokens, password hashes, and the other secrets that have a syntax.

use std::sync::LazyLock;

use serde_json::Value;
use wardkey::credentials::schemes::Scheme;
use wardkey::crypto::foreign::{self, Jwt};
use wardkey::crypto::jws::{self, Algorithm, SigningKey};
use wardkey::crypto::{MasterKey, base64url, codes};
use wardkey::factors::totp;
use wardkey::grants::RefreshToken;
use wardkey::secret::Secret;

use super::{accepted, split_line};

/// Ed25519 signs one input in one way, so a finding can be repeated.
static KEY: LazyLock<SigningKey> = LazyLock::new(|| {
    let pkcs8 = b"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20";
    SigningKey::from_pkcs8(Algorithm::EdDSA, &[&pkcs8[..], &[7; 32]].concat()).unwrap()
});

fn verify(token: &str) -> Option<Value> {
    jws::verify(token, "at+jwt", [&*KEY].into_iter())
}

/// A header, and on the next line the claims. `KID` stands for the id of the key that signs them.
pub fn jws(text: &str) -> bool {
    assert_eq!(verify(text), None);
    assert!(!Jwt::parse(text).is_ok_and(|jwt| jwt.is_signed_by(KEY.public_jwk())));

    let text = text.replace("KID", KEY.id());
    let (header, claims) = split_line(&text);
    let Ok(header) = serde_json::from_str::<Value>(header) else { return false };
    let Ok(claims) = serde_json::from_str::<Value>(claims) else { return false };
    let token = KEY.sign_with_header(&header, &claims).unwrap();
    let is_own = header["alg"] == "EdDSA" && header["typ"] == "at+jwt" && header["kid"] == KEY.id();
    assert_eq!(verify(&token).is_some(), is_own);

    let unsigned = &token[..=token.rfind('.').unwrap()];
    for forged in [unsigned, &format!("{token}="), &format!("{unsigned}{}", base64url(&text))] {
        assert_eq!(verify(forged), None);
        assert!(!Jwt::parse(forged).is_ok_and(|jwt| jwt.is_signed_by(KEY.public_jwk())));
    }

    let Ok(jwt) = Jwt::parse(&token) else { return false };
    assert_eq!(jwt.is_signed_by(KEY.public_jwk()), jwt.algorithm == Algorithm::EdDSA);
    let named = &header["jwk"];
    assert!(!jwt.is_signed_by(named) || named["x"] == KEY.public_jwk()["x"]);
    assert!(foreign::thumbprint(named).is_none() || !foreign::has_private_part(named));
    true
}

pub fn password_hash(text: &str) -> bool {
    let Ok(scheme) = Scheme::parse_new(text) else { return false };
    // The caps of `docs/directory-file.md`, stated anew. Only a cheap hash is computed.
    let is_cheap = match &scheme {
        Scheme::Argon2(hash) => {
            let params = argon2::Params::try_from(&**hash).unwrap();
            assert!(params.m_cost() <= 256 << 10 && params.t_cost() <= 10 && params.p_cost() <= 16);
            // Such a hash would be stored, and then refuse the right password.
            assert!(hash.salt.is_some(), "it has no salt");
            assert!(
                [None, Some(16), Some(19)].contains(&hash.version),
                "Argon2 has no such version"
            );
            params.m_cost() <= 64
        }
        Scheme::Bcrypt { hash, .. } => {
            let cost: u32 = hash.split('$').nth(2).unwrap().parse().unwrap();
            assert!((4..=14).contains(&cost));
            cost == 4
        }
        Scheme::Pbkdf2 { iterations, hash, .. } => {
            assert!(iterations.get() <= 6_000_000 && hash.len() >= 16);
            iterations.get() <= 10
        }
        Scheme::Scrypt { params, hash, .. } => {
            let bytes = 128 * u128::from(params.r()) * (1 << params.log_n());
            let work = bytes * u128::from(params.p());
            assert!(bytes < 257 << 20 && work < 513 << 20 && hash.len() >= 16);
            work <= 16 << 10
        }
    };
    assert!(!(is_cheap && scheme.matches(b"a password that no input is the hash of")));
    true
}

/// A refresh token, a master key, an authenticator's key, or a code that is typed.
pub fn secret(text: &str) -> bool {
    let typed = Secret::new(text);
    let code = codes::normalise(&typed);
    if text.is_ascii() {
        assert_eq!(codes::normalise(&Secret::new(text.to_lowercase())).expose(), code.expose());
        assert_eq!(codes::normalise(&code).expose(), code.expose());
    }
    let token = RefreshToken::parse(text).inspect(|token| assert_eq!(token.text().expose(), text));
    let authenticator = accepted(totp::Key::parse(text))
        .inspect(|key| assert_eq!(totp::Key::parse(&key.uri()).unwrap().uri(), key.uri()));
    token.is_some() | authenticator.is_some() | MasterKey::parse(&typed).is_some()
}
