//! The recipe in `examples/`, with the claims of real tokens.

use serde_json::{Value, json};
use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection};

use crate::harness::*;

#[tokio::test]
#[ignore = "needs PostgreSQL: set TEST_DATABASE_URL"]
async fn a_token_sees_and_changes_only_the_rows_that_its_claims_reach() {
    let (wardkey, module) = (Wardkey::start().await, Storage::new().await);
    let web = wardkey.client("web");
    wardkey
        .change("POST /roles", json!({ "id": "clerk", "permissions": ["invoices.view:team"] }))
        .await;
    let clerk = json!([{ "tenant": "north", "roles": ["clerk"], "teams": ["quay"] }]);
    let clerk = web.sign_in(&wardkey.with_password("clerk", clerk).await, &[]).await.access();
    let pat = web.sign_in(PAT, &[]).await.access();
    let south = web.sign_in(SAM, &[("tenant", "south")]).await.access();

    let mut connection = PgConnection::connect(&module.database_url).await.unwrap();
    // Never committed, since a role belongs to the whole server.
    let mut tx = connection.begin().await.unwrap();
    let [pat_id, clerk_id] = [&pat, &clerk].map(|claims| claims["sub"].as_str().unwrap());
    let set_up = format!(
        "{}
        INSERT INTO invoices (id, tenant, owner, team) VALUES ('a', 'north', '{pat_id}', NULL), ('b', 'north', 'other', 'quay'),
            ('c', 'north', '{clerk_id}', 'yard'), ('d', 'south', '{pat_id}', 'quay');
        CREATE ROLE wardkey_test_billing;
        GRANT SELECT, UPDATE ON invoices TO wardkey_test_billing;
        SET LOCAL ROLE wardkey_test_billing",
        include_str!("../../examples/row-level-security.sql")
    );
    tx.execute(AssertSqlSafe(set_up)).await.unwrap();
    for (claims, seen, sent) in
        [(&Value::Null, "", ""), (&south, "d", ""), (&clerk, "bc", ""), (&pat, "abc", "a")]
    {
        if !claims.is_null() {
            let set = sqlx::query("SELECT set_config('request.jwt.claims', $1, true)");
            set.bind(claims.to_string()).execute(&mut *tx).await.unwrap();
        }
        for (sql, expected) in [
            ("SELECT id FROM invoices ORDER BY id", seen),
            ("UPDATE invoices SET sent = true RETURNING id", sent),
        ] {
            let ids: Vec<String> = sqlx::query_scalar(sql).fetch_all(&mut *tx).await.unwrap();
            assert_eq!(ids.concat(), expected, "{sql} with {claims}");
        }
    }
    let moved = tx.execute("UPDATE invoices SET tenant = 'south'").await;
    assert!(moved.unwrap_err().to_string().contains("row-level security"));
}
