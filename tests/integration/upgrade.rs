//! A database with only the first migration, and rows as the version that had no other wrote them.

use wardkey::clock::{Clock, Span, Timestamp};
use wardkey::credentials::Hasher;
use wardkey::crypto::Digest;
use wardkey::secret::Secret;

use crate::harness::*;

const CORE: &str = include_str!("../../migrations/0001_core.sql");
const NOW: i64 = 1_790_000_000_000;

#[tokio::test]
async fn users_policy_sessions_flows_and_links_of_the_first_schema_go_on_working() {
    let storage = Storage::new().await;
    let digest = |text: &str| {
        let hex: String =
            Digest::of(text).as_ref().iter().map(|byte| format!("{byte:02x}")).collect();
        if storage.is_postgres() { format!(r"'\x{hex}'") } else { format!("x'{hex}'") }
    };
    let hash =
        serde_json::json!(Hasher::start().unwrap().hash(&Secret::new(PASSWORD)).await.unwrap());
    let (hash, later) = (hash.as_str().unwrap(), NOW + 3_600_000);
    let [core, cookie, link, secret, key] =
        [CORE, "old-cookie", "old-link", "web:web-secret", "wk_old"].map(digest);
    storage
        .execute(format!(
            r#"{CORE}
            CREATE TABLE schema_migrations (name TEXT NOT NULL PRIMARY KEY, checksum BYTEA NOT NULL);
            INSERT INTO schema_migrations VALUES ('0001_core', {core});
            UPDATE instance SET preset = 'standard', policy = '{{"access_token_ttl":"5m","lockout":[{{"failures":3,"lock":"1m"}}]}}';
            INSERT INTO tenants VALUES ('north', '{{"id":"north","name":null,"overrides":{{}}}}');
            INSERT INTO roles VALUES ('owner', '{{"id":"owner","name":null,"description":null,"tenant":null,"level":1,"permissions":["*"],"landing":null}}');
            INSERT INTO clients VALUES ('web', '{{"id":"web","redirect_uris":["{CALLBACK}"]}}', {secret});
            INSERT INTO users VALUES ('u1', '{{"email":"{PAT}"}}', '{PAT}', NULL, '{PAT}', 'active', FALSE, {NOW}, {NOW});
            INSERT INTO memberships VALUES ('u1', 'north', '{{}}');
            INSERT INTO membership_roles VALUES ('u1', 'north', 'owner');
            INSERT INTO api_keys (id, name, digest, created_at) VALUES ('k1', 'old', {key}, {NOW});
            INSERT INTO audit_events (id, occurred_at, event_type, severity, actor_type, actor_id, target_type, target_id, details)
                VALUES ('0', {NOW}, 'login_success', 'info', 'user', 'u1', 'user', 'u1', '{{}}'),
                       ('00', {NOW}, 'user_deleted', 'info', 'system', NULL, 'user', 'u2', '{{"old":{{"email":"gone@example.com"}}}}');
            INSERT INTO passwords VALUES ('u1', '{hash}', {NOW});
            INSERT INTO links VALUES ({link}, 'set_password', 'u1', {later});
            INSERT INTO sessions VALUES ('s1', 'u1', {cookie}, '{{"time":"2026-09-21T14:13:20.000Z","acr":"pwd","amr":["pwd"]}}',
                NULL, NULL, FALSE, {NOW}, {later}, {later});
            INSERT INTO login_flows VALUES ('f1', NULL, '{{"demand":{{"needs_tenant":true,"consent":"Skip"}},"continuation":{{"Authorize":{{
                "client_id":"web","state":null,"response_mode":"Query",
                "terms":{{"scope":"openid","audiences":null,"id_token_claims":[],"userinfo_claims":[]}},
                "binding":{{"redirect_uri":"{CALLBACK}","redirect_uri_was_sent":true,"code_challenge":null,"nonce":null}}}}}}}}', '{{}}', {later}, {later});"#
        ))
        .await;

    let wardkey = Wardkey::on(storage, Clock::manual(Timestamp::from_millis(NOW))).await;
    let web = wardkey.client("web");
    let authorize = || {
        wardkey
            .http
            .get(web.authorize_url(&[("prompt", "none")]))
            .header("cookie", "wardkey_session=old-cookie")
            .reply()
    };
    let claims = web.redeem(&authorize().await.code()).await.tokens().access();
    assert_eq!([&claims["sid"], &claims["acr"], &claims["roles"][0]], ["s1", "pwd", "owner"]);
    assert_eq!(claims["exp"], NOW / 1000 + 300);
    wardkey.browser().sign_in(&wardkey.url("/login?flow=f1"), PAT).await.code();
    assert!(
        wardkey
            .visit(&wardkey.browser(), "/reset-password?token=old-link")
            .await
            .has("#password-form")
    );
    wardkey.advance(Span::hours(1));
    assert_eq!(authorize().await.redirected_error(), "login_required");

    wardkey.run_due_jobs().await;
    let report = wardkey
        .api_request("wk_old", "POST /audit/verify", serde_json::Value::Null)
        .reply()
        .await
        .ok();
    assert_eq!(report["is_intact"], true);
    assert_eq!(wardkey.read("/audit/0").await["position"], 1);
    assert_eq!(wardkey.read("/audit/00").await["details"], serde_json::json!({ "erased": true }));
    assert_eq!(wardkey.list("/users?sort=name", "email").await, [PAT]);
}
