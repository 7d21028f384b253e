//! Fills an empty instance: half of the users in one tenant, the rest in 100 others, and a year of sign-ins.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use wardkey::api_keys::{self, Terms};
use wardkey::app::App;
use wardkey::audit::{Actor, Caller};
use wardkey::clock::Span;
use wardkey::db::query;
use wardkey::directory::{self, file};
use wardkey::secret::Secret;
use wardkey::{crypto, id};

pub const ADMIN: &str = "admin@example.com";
pub const PASSWORD: &str = "plum orchard lantern";
const USERS: usize = 100_000;
const ENTRIES: i64 = 1_000_000;
const BATCH: usize = 1000;

/// Returns an instance admin's API key.
pub async fn fill(app: &App) -> anyhow::Result<Secret> {
    let caller = Caller::local(Actor::CommandLine);
    let options = file::Options {
        prune: false,
        variables: &BTreeMap::new(),
        folder: Some(".".as_ref()),
        check: None,
    };
    let apply = async |document: Value| {
        file::apply(|| app.begin(&caller), &app.hasher, &document, &options).await
    };
    let tenants: Vec<Value> =
        (0..=100).map(|number| json!({ "id": format!("t{number}") })).collect();
    let admin = json!({ "email": ADMIN, "password": PASSWORD, "instance_admin": true });
    apply(json!({ "preset": "standard", "policy": { "mfa_required_levels": [] }, "tenants": tenants, "users": [admin] })).await?;
    for first in (0..USERS).step_by(BATCH) {
        apply(json!({ "users": (first..first + BATCH).map(user).collect::<Value>() })).await?;
    }
    add_sign_ins(app).await?;
    let mut change = app.begin(&caller).await?;
    let (_, key) = api_keys::create(&mut change, Terms::unlimited("instance")).await?;
    directory::commit(change).await?;
    if app.settings.database_url.expose().starts_with("postgres") {
        // As autovacuum would have, in an instance that grew over a year.
        query("VACUUM ANALYZE").exists(&mut app.db.reader()).await?;
    }
    Ok(key)
}

fn user(number: usize) -> Value {
    const GIVEN: [&str; 7] = ["Amara", "Björn", "Chloé", "Dmitri", "Eun-ji", "Farid", "美咲"];
    const FAMILY: [&str; 9] = [
        "Okafor",
        "Lindqvist",
        "Nguyễn",
        "O'Brien",
        "García",
        "Kowalski",
        "Haddad",
        "Singh",
        "佐藤",
    ];
    let membership = json!({
        "tenant": format!("t{}", if number.is_multiple_of(2) { 0 } else { number / 2 % 100 + 1 }),
        "roles": [if number.is_multiple_of(500) { "admin" } else { "member" }],
        "teams": [format!("team{}", number % 201)],
        "region": format!("region{}", number % 11),
    });
    json!({
        "email": format!("user{number}@example.com"),
        "name": format!("{} {}", GIVEN[number % GIVEN.len()], FAMILY[number % FAMILY.len()]),
        "username": format!("S{number:06}"),
        "status": if number % 1000 == 2 { "deactivated" } else { "active" },
        "memberships": [membership],
    })
}

/// In SQL, since a million real sign-ins would take hours. The rows have the size of sealed ones.
async fn add_sign_ins(app: &App) -> anyhow::Result<()> {
    let (conn, now) = (&mut app.db.reader(), app.clock.now());
    let ids = query("SELECT user_id FROM memberships ORDER BY user_id").texts(conn).await?;
    let missing = ENTRIES - query("SELECT COUNT(*) FROM audit_events").count(conn).await?;
    let batches = missing / BATCH as i64 + 1;
    for (batch, users) in (0..batches).zip(ids.chunks(BATCH).cycle()) {
        let time = now - Span::minutes((batches - batch) * 360 * 24 * 60 / batches);
        let (event_type, severity) = match batch % 7 {
            0 => ("login_failure", "warning"),
            1 => ("logout", "info"),
            _ => ("login_success", "info"),
        };
        let mut tx = app.db.begin().await?;
        let insert = query(
            "INSERT INTO audit_events (id, occurred_at, event_type, severity, actor_type, actor_id, tenant_id, target_type,
                 target_id, details, address, user_agent, chain_position, chain_hash, details_proof, origin_proof)
             SELECT $1 || substr(user_id, 25), $2, $3, $4, 'user', user_id, tenant_id, 'user', user_id, $5, $6, $7,
                 $8 + ROW_NUMBER() OVER (ORDER BY user_id), $9, $10, $10
             FROM memberships WHERE user_id BETWEEN $11 AND $12",
        );
        insert
            .bind(&id::new(time)[..24]).bind(time).bind(event_type).bind(severity)
            .bind(json!({ "amr": ["pwd"], "session": id::new(time) }).to_string())
            .bind(format!("192.0.2.{}", batch % 50))
            .bind("Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36")
            .bind(batch * BATCH as i64)
            .bind(crypto::random_bytes::<32>().to_vec()).bind(crypto::random_bytes::<16>().to_vec())
            .bind(&users[0]).bind(&users[users.len() - 1])
            .run(&mut tx).await?;
        tx.commit().await?;
    }
    // A tenant's own log begins with its creation.
    let mut tx = app.db.begin().await?;
    let backdate = "UPDATE audit_events SET id = '00000000' || substr(id, 9) WHERE event_type = 'tenant_created'";
    query(backdate).run(&mut tx).await?;
    Ok(tx.commit().await?)
}
