//! Other products' exports, written here after their documented forms.

use aws_lc_rs::{aead, hkdf, pbkdf2};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use serde_json::{Value, json};
use totp_rs::{Algorithm, Builder};
use wardkey::db::query;

use super::*;

const ID: &str = "f47ac10b-58cc-4372-a567-0e02b2c3d479";
const TOTP_KEY: &str = "tenletters";
const TOTP_BASE32: &str = "ORSW43DFOR2GK4TT";

async fn assert_signs_in_with_code(wardkey: &Wardkey, login: &str, password: &str, app: Builder) {
    let (browser, page) = try_password(wardkey, login, password).await;
    let app = app.with_secret(TOTP_KEY.as_bytes().to_vec()).build_noncompliant();
    let code = app.generate(wardkey.app.clock.now().as_secs() as u64).to_string();
    assert_eq!(browser.submit(&page, "#verify", &[("code", &code)]).await.page(), "200 /account");
}

/// Each as its user's id, its issuer and its subject.
async fn links(wardkey: &Wardkey) -> Vec<String> {
    let select =
        query("SELECT user_id || ' ' || issuer || ' ' || subject FROM identities ORDER BY id");
    select.texts(&mut wardkey.app.db.reader()).await.unwrap()
}

fn keycloak_password() -> Value {
    let mut hash = [0; 64];
    pbkdf2::derive(
        pbkdf2::PBKDF2_HMAC_SHA256,
        1000.try_into().unwrap(),
        b"salt",
        PASSWORD.as_bytes(),
        &mut hash,
    );
    json!({
        "type": "password",
        "secretData": json!({ "value": STANDARD.encode(hash), "salt": STANDARD.encode("salt") }).to_string(),
        "credentialData": json!({ "hashIterations": 1000, "algorithm": "pbkdf2-sha256" }).to_string(),
    })
}

#[tokio::test]
async fn keycloak_brings_users_with_their_factors_roles_and_clients() {
    let wardkey = Wardkey::start().await;
    let realm = json!({
        "realm": "acme",
        "roles": {
            "realm": [{ "name": "admin" }, { "name": "reader" }, { "name": "payer" }, { "name": "offline_access" },
                      { "name": "Sales Rep", "composites": { "realm": ["reader"], "client": { "shop": ["refund"] } } }],
            "client": { "shop": [{ "name": "refund" }], "account": [{ "name": "view-profile" }] },
        },
        "groups": [{ "path": "/Finance", "realmRoles": ["payer"], "subGroups": [{ "path": "/Finance/Payables" }] }],
        "identityProviders": [{ "alias": "g", "providerId": "google" }],
        "clients": [
            { "clientId": "account" },
            { "clientId": "intranet", "protocol": "saml" },
            { "clientId": "shop", "secret": "shop-secret", "clientAuthenticatorType": "client-secret", "standardFlowEnabled": true,
              "serviceAccountsEnabled": true, "rootUrl": "https://shop.example.com", "redirectUris": ["/back", "/app/*"] },
        ],
    });
    let otp = json!({
        "type": "otp",
        "secretData": json!({ "value": TOTP_KEY }).to_string(),
        "credentialData": json!({ "subType": "totp", "digits": 8, "period": 60, "algorithm": "HmacSHA256" }).to_string(),
    });
    let users = json!({ "realm": "acme", "users": [
        { "id": ID, "username": "kim", "email": "kim@example.com", "emailVerified": true, "enabled": true, "createdTimestamp": 1_600_000_000_000_i64,
          "credentials": [keycloak_password(), otp, { "type": "webauthn" }], "groups": ["/Finance/Payables"],
          "realmRoles": ["admin", "Sales Rep", "offline_access"], "attributes": { "desk": ["4"] },
          "federatedIdentities": [{ "identityProvider": "g", "userId": "1084" }] },
        { "id": "0", "username": "lee@example.com", "enabled": false, "createdTimestamp": 1_700_000_000_000_i64 },
        { "id": "1", "username": "service-account-shop", "serviceAccountClientId": "shop", "realmRoles": ["payer"] },
    ] });
    let master = json!({ "realm": "master", "users": [{ "id": "2", "username": "root", "email": "root@example.com" }] });
    let files = [&users, &master, &realm].map(Value::to_string);
    let files = files.each_ref().map(String::as_str);

    let report = run(&wardkey, &files, json!({ "from": "keycloak" })).await;
    assert_eq!(
        (counts(&report), &report["clients"]),
        (json!([true, 2, 0, 0, 0]), &json!(["shop"])),
        "{report}"
    );
    for words in [
        "the role \"admin\" has the id \"north-admin\"",
        "\"intranet\", which uses SAML",
        "/app/*",
        "\"webauthn\"",
    ] {
        assert_noted(&report, words);
    }
    let kim = wardkey.read(&format!("/users/{ID}")).await;
    let held = &kim["memberships"][0];
    assert_eq!(
        held["roles"],
        json!(["north-admin", "payer", "reader", "sales-rep", "shop.refund"])
    );
    assert_eq!(
        (&held["teams"], &kim["attributes"]),
        (&json!(["Finance/Payables"]), &json!({ "desk": "4" }))
    );
    assert_eq!(wardkey.user("lee@example.com").await["status"], "deactivated");
    assert_eq!(links(&wardkey).await, [format!("{ID} https://accounts.google.com 1084")]);
    let app =
        Builder::new().with_algorithm(Algorithm::SHA256).with_digits(8).with_step_duration(60);
    assert_signs_in_with_code(&wardkey, "kim", PASSWORD, app).await;
    assert_eq!(
        wardkey.read("/clients/shop").await["redirect_uris"],
        json!(["https://shop.example.com/back"])
    );
    assert_eq!(
        wardkey.client("shop").own_token(&[]).await.tokens().access()["roles"],
        json!(["payer"])
    );
    // By age, whatever the ids.
    let first = wardkey.read("/users?limit=1").await;
    let second =
        wardkey.read(&format!("/users?limit=1&cursor={}", first["next"].as_str().unwrap())).await;
    assert_eq!([&first["items"][0]["id"], &second["items"][0]["id"]], [ID, "0"]);

    let again = run(&wardkey, &files, json!({ "from": "keycloak" })).await;
    assert_eq!((counts(&again), &again["roles"]), (json!([true, 0, 0, 2, 0]), &json!([])));
}

#[tokio::test]
async fn supabase_joins_its_three_tables_and_decrypts_with_its_key() {
    let wardkey = Wardkey::start().await;
    let (master, nonce, mut data) = ([7; 32], [9; 12], TOTP_BASE32.as_bytes().to_vec());
    let secret = hkdf::Salt::new(hkdf::HKDF_SHA256, &[]).extract(&master);
    let key =
        aead::LessSafeKey::new(secret.expand(&[b"factor-1"], &aead::AES_256_GCM).unwrap().into());
    key.seal_in_place_append_tag(
        aead::Nonce::assume_unique_for_key(nonce),
        aead::Aad::empty(),
        &mut data,
    )
    .unwrap();
    let sealed = json!({ "key_id": "k1", "alg": "aes-gcm-hkdf", "data": STANDARD.encode(data), "nonce": STANDARD.encode(nonce) });
    let users = format!(
        "id,email,encrypted_password,email_confirmed_at,phone,raw_user_meta_data,banned_until,deleted_at,is_anonymous,created_at\n\
         {ID},kim@example.com,{BCRYPT},2024-05-01 10:00:00.123+00,447700900123,\"{{\"\"full_name\"\": \"\"Kim Lee\"\"}}\",2020-01-01 00:00:00+00,,f,2024-05-01 09:00:00+00\n\
         b,banned@example.com,,,,,2999-01-01 00:00:00+00,,f,\n\
         c,scrambled,,,,,,2024-06-01 00:00:00+00,f,\n\
         d,,,,,,,,t,"
    );
    let directory = "72f988bf-86f1-41af-91ab-2d7cd011db47";
    let identities = json!([
        { "user_id": ID, "provider": "email", "provider_id": ID },
        { "user_id": ID, "provider": "github", "provider_id": "583" },
        { "user_id": ID, "provider": "azure", "provider_id": "pairwise", "identity_data": { "custom_claims": { "tid": directory, "oid": "o-1" } } },
    ]);
    let factors = json!([{ "id": "factor-1", "user_id": ID, "factor_type": "totp", "status": "verified", "secret": sealed.to_string() }]);
    let keys = format!(
        "GOTRUE_SECURITY_DB_ENCRYPTION_DECRYPTION_KEYS=k1:{}",
        URL_SAFE_NO_PAD.encode(master)
    );
    let report = run(
        &wardkey,
        &[&users, &identities.to_string(), &factors.to_string(), &keys],
        json!({ "from": "supabase" }),
    )
    .await;
    assert_eq!(counts(&report), json!([true, 2, 0, 2, 0]));
    assert_noted(&report, "a link to \"github\"");
    let kim = wardkey.read(&format!("/users/{ID}")).await;
    assert_eq!(
        json!([
            kim["name"],
            kim["email_verified"],
            kim["phone_number"],
            kim["status"],
            kim["created_at"]
        ]),
        json!(["Kim Lee", true, "+447700900123", "active", "2024-05-01T09:00:00.000Z"])
    );
    assert_eq!(wardkey.read("/users/b").await["status"], "deactivated");
    assert_eq!(
        links(&wardkey).await,
        [format!("{ID} https://login.microsoftonline.com/{directory}/v2.0 o-1")]
    );
    assert_signs_in_with_code(&wardkey, "kim@example.com", BCRYPT_PASSWORD, Builder::new()).await;
}

#[tokio::test]
async fn auth0_joins_profiles_and_hashes() {
    let wardkey = Wardkey::start().await;
    let lines = |entries: Value| {
        entries.as_array().unwrap().iter().map(|entry| format!("{entry}\n")).collect::<String>()
    };
    let profiles = lines(json!([
        { "user_id": "auth0|a1", "email": "kim@example.com", "email_verified": true, "picture": "not a URL" },
        { "user_id": "google-oauth2|1084", "email": "lee@example.com",
          "identities": [{ "provider": "google-oauth2", "user_id": "1084" }, { "provider": "auth0", "user_id": "own-7" }] },
        { "user_id": "auth0|a3", "email": "blocked@example.com", "blocked": true },
    ]));
    let hashes = lines(json!([
        { "_id": { "$oid": "a1" }, "email": "kim@example.com", "passwordHash": BCRYPT },
        { "_id": { "$oid": "a2" }, "alt_id": "own-7", "passwordHash": BCRYPT },
        { "_id": { "$oid": "a4" }, "identifiers": [{ "type": "email", "value": "max@example.com", "verified": true }], "passwordHash": BCRYPT },
    ]));
    let report =
        run(&wardkey, &[&hashes, &profiles], json!({ "from": "auth0", "role": "accountant" }))
            .await;
    assert_eq!(counts(&report), json!([true, 4, 0, 0, 0]));
    for words in ["not in the file of hashes", "not carried over: picture"] {
        assert_noted(&report, words);
    }
    for (email, id) in [
        ("kim@example.com", "auth0|a1"),
        ("lee@example.com", "google-oauth2|1084"),
        ("max@example.com", "auth0|a4"),
    ] {
        let (browser, _) = try_password(&wardkey, email, BCRYPT_PASSWORD).await;
        assert_eq!(wardkey.client("web").tokens_for(&browser, &[]).await.access()["sub"], id);
    }
    for (email, is_doubted) in [("kim@example.com", false), ("lee@example.com", true)] {
        assert_eq!(wardkey.user(email).await["mailbox_doubted"], is_doubted);
    }
    assert_eq!(wardkey.read("/users/auth0%7Ca3").await["status"], "deactivated");
    assert_eq!(links(&wardkey).await, ["google-oauth2|1084 https://accounts.google.com 1084"]);
}

#[tokio::test]
async fn firebase_needs_its_hash_parameters_and_reads_both_its_forms() {
    let wardkey = Wardkey::start().await;
    // The vector that Firebase publishes with its scrypt.
    let parameters = "hash_config {\n  algorithm: SCRYPT,\n  base64_signer_key: jxspr8Ki0RYycVU8zykbdLGjFQ3McFUH0uiiTvC8pVMXAn210wjLNmdZJzxUECKbm0QsEmYUSDzZvpjeJ9WmXA==,\n  base64_salt_separator: Bw==,\n  rounds: 8,\n  mem_cost: 14,\n}";
    let (salt, hash) = (
        "42xEC+ixf3L2lw==",
        "lSrfV15cpx95/sZS2W9c9Kp6i/LVgQNDNC/qzrCnh1SAyZvqmZqAjTdn3aoItz+VHjoZilo78198JAdRuid5lQ==",
    );
    let as_json = json!({ "users": [
        { "localId": "uid1", "email": "kim@example.com", "passwordHash": hash, "salt": salt, "providerUserInfo": [{ "providerId": "google.com", "rawId": "1" }] },
        { "localId": "anonymous" },
    ] });
    let as_csv = format!(
        "uid2,lee@example.com,true,{hash},{salt},Lee,,2{}1600000000000,,,false,\n",
        ",".repeat(16)
    );
    let options = json!({ "from": "firebase" });
    assert!(
        run(&wardkey, &[&as_csv], options.clone()).await["problem"]
            .as_str()
            .unwrap()
            .contains("hash parameters")
    );
    assert_eq!(
        counts(&run(&wardkey, &[&as_json.to_string(), &as_csv, parameters], options).await),
        json!([true, 2, 0, 1, 0])
    );
    assert_eq!(wardkey.read("/users/uid2").await["created_at"], "2020-09-13T12:26:40.000Z");
    assert_eq!(
        links(&wardkey).await,
        ["uid1 https://accounts.google.com 1", "uid2 https://accounts.google.com 2"]
    );
    for email in ["kim@example.com", "lee@example.com"] {
        assert_signs_in(&wardkey, email, "user1password").await;
    }
}

#[tokio::test]
async fn better_auth_joins_users_and_accounts() {
    let wardkey = Wardkey::start().await;
    let users = json!([{ "id": "u1", "email": "kim@example.com", "emailVerified": 1, "role": "admin", "twoFactorEnabled": true }]);
    let accounts = "id,user_id,provider_id,account_id,password\na1,u1,credential,u1,00112233445566778899aabbccddeeff:4a55d114859a405287f706d12d494ecb1fa1e5eaedb118b49486842039f514d8a2b8ba5d47ccb9548d3a0a5971fa7829bd3ea8b57e8dca7482a2c8e795132271\na2,u1,google,1084,";
    let report = run(
        &wardkey,
        &[&users.to_string(), accounts],
        json!({ "from": "better-auth", "role": "viewer" }),
    )
    .await;
    assert_noted(&report, "a second factor");
    assert_eq!(wardkey.read("/users/u1").await["memberships"][0]["roles"], json!(["viewer"]));
    assert_eq!(links(&wardkey).await, ["u1 https://accounts.google.com 1084"]);
    assert_signs_in(&wardkey, "kim@example.com", "ﬁsh").await;
}
