//! Changing what roles give: previews, copies, who holds what, and how far a delegate may go.

use serde_json::{Value, json};
use wardkey::clock::Span;

use crate::harness::*;
use crate::stand_ins::upstream::{CLIENT_SECRET, Flavour};

#[tokio::test]
async fn a_preview_names_who_gains_and_loses_what_and_changes_nothing() {
    let wardkey = Wardkey::start().await;
    let (events, role) =
        (wardkey.rows("audit_events").await, json!({ "permissions": ["invoices.*"] }));
    let effects = json!([
        { "tenant": "north", "gains": ["invoices.send"], "loses": ["invoices.send:own", "tickets.view:team"], "count": 2, "people": [PAT, SAM], "clients": ["export"] },
        { "tenant": "south", "gains": [], "loses": ["tickets.view:team"], "count": 1, "people": [SAM], "clients": [] },
    ]);
    assert_eq!(wardkey.change("POST /roles/accountant/preview", role).await["effects"], effects);
    let file =
        json!({ "file": "[[roles]]\nid = 'accountant'\nlevel = 4\npermissions = ['invoices.*']" });
    assert_eq!(wardkey.change("POST /directory/plan", file).await["effects"], effects);
    let lifted =
        wardkey.change("POST /tenants/south/overrides/accountant/preview", json!({})).await;
    assert_eq!(
        lifted["effects"],
        json!([{ "tenant": "south", "gains": ["invoices.send:own"], "loses": [], "count": 1, "people": [SAM], "clients": [] }])
    );
    assert_eq!(wardkey.rows("audit_events").await, events);
    assert_eq!(
        wardkey.client("web").sign_in(PAT, &[]).await.access()["permissions"],
        json!(["invoices.send:own", "invoices.view"])
    );
}

#[tokio::test]
async fn the_holders_of_a_permission_come_with_the_role_that_gives_or_the_override_that_withholds_it()
 {
    let wardkey = Wardkey::start().await;
    let north = wardkey.read("/tenants/north/permissions/invoices.send").await;
    let pat = &north["items"][0];
    assert_eq!(
        [
            &pat["email"],
            &pat["reach"],
            &pat["roles"][0],
            &north["clients"][0]["id"],
            &north["instance_admins"][0]["email"]
        ],
        [PAT, "own", "accountant", "export", ADA]
    );
    let south = wardkey.read("/tenants/south/permissions/invoices.send").await;
    assert_eq!(south["items"], json!([]));
    assert_eq!(
        [&south["reasons"][0]["role"], &south["reasons"][0]["source"]],
        ["accountant", "override_revoke"]
    );
}

#[tokio::test]
async fn a_clone_starts_from_the_base_as_the_tenant_has_it_and_then_goes_its_own_way() {
    let wardkey = Wardkey::start().await;
    let owner = wardkey.person("owner", holding("south", "owner")).await;
    let copy = owner
        .api("POST /roles/accountant/clone", json!({ "id": "clerk", "max_holders": 1 }))
        .await
        .json();
    assert_eq!(
        [&copy["tenant"], &copy["permissions"]],
        [&json!("south"), &json!(["invoices.view", "tickets.view:team"])]
    );
    wardkey.change("PATCH /roles/accountant", json!({ "permissions": [] })).await;
    assert_eq!(wardkey.read("/roles/clerk").await, copy);
    let hire = async |name| {
        owner.status("POST /users", json!({ "email": format!("{name}@example.com"), "memberships": holding("south", "clerk") })).await
    };
    assert_eq!([hire("one").await, hire("two").await], [201, 409]);
}

#[tokio::test]
async fn a_delegate_shapes_no_role_into_more_than_they_hold() {
    let wardkey = Wardkey::start().await;
    let rights = ["iam.roles.*", "iam.overrides.*", "iam.upstreams.*", "iam.members.view"];
    wardkey.create("/roles", json!({ "id": "designer", "level": 3, "permissions": rights })).await;
    wardkey.create("/roles", json!({ "id": "side", "level": 7, "tenant": "north" })).await;
    let designer = wardkey
        .person("designer", json!([{ "tenant": "north", "roles": ["designer", "side"] }]))
        .await;
    let upstream = |more: Value| {
        let mut upstream =
            json!({ "id": "sso", "kind": "google", "client_id": "c", "client_secret": "s" });
        json_patch::merge(&mut upstream, &more);
        upstream
    };
    for (request, body, status) in [
        ("POST /roles", json!({ "id": "a", "level": 3 }), 403),
        ("POST /roles", json!({ "id": "a", "level": 5, "permissions": ["iam.audit.view"] }), 403),
        ("POST /roles", json!({ "id": "a", "level": 5, "tenant": null }), 403),
        (
            "POST /roles",
            json!({ "id": "a", "level": 5, "permissions": ["invoices.*", "iam.members.view"] }),
            201,
        ),
        ("PATCH /roles/a", json!({ "level": 2 }), 403),
        ("PATCH /roles/side", json!({ "permissions": ["invoices.send"] }), 403),
        ("PATCH /roles/viewer", json!({ "name": "Mine" }), 403),
        ("DELETE /roles/accountant", Value::Null, 403),
        ("PUT /tenants/north/overrides/designer", json!({ "grant": ["invoices.send"] }), 403),
        ("PUT /tenants/north/overrides/owner", json!({ "revoke": ["iam.*"] }), 403),
        ("PUT /tenants/north/overrides/viewer", json!({ "grant": ["iam.audit.view"] }), 403),
        ("PUT /tenants/north/overrides/viewer", json!({ "grant": ["tickets.close"] }), 200),
        ("PATCH /tenants/north", json!({ "name": "Mine" }), 403),
        ("POST /upstreams", upstream(json!({ "domains": ["example.com"] })), 403),
        ("POST /upstreams", upstream(json!({ "trust_mfa": "always" })), 403),
        (
            "POST /upstreams",
            upstream(json!({ "provision": { "tenant": "north", "roles": ["owner"] } })),
            403,
        ),
        ("POST /upstreams", upstream(json!({})), 201),
    ] {
        let reply = designer.api(request, body.clone()).await;
        assert_eq!(reply.status, status, "{request} {body}: {}", reply.body);
    }
}

#[tokio::test]
async fn an_export_changes_nothing_here_and_rebuilds_the_instance_elsewhere() {
    let wardkey = Wardkey::start().await;
    let logo = "data:image/svg+xml;base64,PHN2ZyB4bWxucz0iaHR0cDovL3d3dy53My5vcmcvMjAwMC9zdmciLz4=";
    let member = format!("PUT /tenants/north/members/{}", wardkey.user_id(PAT).await);
    for (request, body) in [
        (
            member.as_str(),
            json!({ "manager": SAM, "teams": ["a \"b\""], "ends_at": "2100-01-01T00:00:00Z" }),
        ),
        ("PATCH /branding", json!({ "logo": logo })),
        ("PATCH /organisation", json!({ "time_zone": "Asia/Tokyo" })),
        ("PATCH /policy", json!({ "session_idle_timeout": "1h" })),
        ("PATCH /roles/viewer", json!({ "name": null, "permissions": ["tickets.view"] })),
        ("PATCH /tenants/south", json!({ "policy": { "mfa_required": true } })),
    ] {
        wardkey.change(request, body).await;
    }
    wardkey.edit_user(NOOR, json!({ "name": "نور", "attributes": { "a.b": "1" }, "address": { "formatted": "a\nb" } })).await;
    wardkey.act_on(NOOR, "deactivate").await;
    let export = async |wardkey: &Wardkey, query| {
        wardkey.api(&format!("GET /directory{query}"), Value::Null).await.body
    };
    for query in ["", "?json=true"] {
        let (file, elsewhere) = (export(&wardkey, query).await, Wardkey::empty().await);
        assert!(!file.contains("argon2") && !file.contains("export-secret"));
        assert!(file.lines().any(|line| line.contains("manager") && line.contains(SAM)), "{file}");
        assert_eq!(wardkey.try_apply(&file, true).await, Ok(vec![]));
        elsewhere.change("POST /directory/apply", json!({ "file": file })).await;
        assert_eq!(export(&elsewhere, query).await, file);
        assert_eq!(elsewhere.client("export").own_token(&[]).await.status, 200);
    }
}

#[tokio::test]
async fn a_file_that_comes_through_the_api_reads_nothing_of_the_servers_and_locks_nobody_out() {
    let wardkey = Wardkey::start().await;
    for (file, cause) in [
        ("[[clients]]\nid = 'c'\nsecret = { env = 'PATH' }", "line 3"),
        ("[branding]\nlogo = { file = 'Cargo.toml' }", "line 2"),
        ("[policy]\nsign_in_methods = ['magic_link']", "no method that works"),
    ] {
        let reply = wardkey.api("POST /directory/apply", json!({ "file": file })).await;
        assert!(reply.problem() == "422 file" && reply.body.contains(cause), "{reply:?}");
    }
}

#[tokio::test]
async fn a_delegates_upstream_gives_roles_only_while_they_could() {
    let idp =
        Federated::start(Flavour::Generic, json!({ "tenant": "north", "authoritative": true }))
            .await;
    let maker = idp.person("maker", holding("north", "admin")).await;
    let mappings = json!({ "role_mappings": [{ "group": "g", "roles": ["accountant"] }] });
    maker.api("PATCH /upstreams/idp", mappings).await.ok();
    let (kim, in_group) =
        (json!({ "sub": "kim", "email": "kim@example.com" }), json!({ "groups": ["g"] }));
    assert_eq!(idp.token(json!({})).await["roles"], json!(["viewer"]));

    idp.act_on("maker@example.com", "deactivate").await;
    assert_eq!(idp.token(in_group.clone()).await["roles"], json!(["viewer"]));
    assert_eq!(idp.sign_in(kim.clone()).await.status, 403);
    idp.change("PATCH /upstreams/idp", json!({ "client_secret": CLIENT_SECRET })).await;
    assert_eq!(idp.token(in_group).await["roles"], json!(["accountant", "viewer"]));
    idp.sign_in(kim).await.code();
}

#[tokio::test]
async fn a_delegate_does_not_move_a_mail_domain_to_another_provider() {
    let wardkey = Wardkey::start().await;
    let upstream = json!({ "id": "idp", "tenant": "north", "kind": "oidc", "issuer": "https://a.localhost", "client_id": "c", "client_secret": "s", "domains": ["example.org"] });
    wardkey.create("/upstreams", upstream).await;
    let admin = wardkey.person("admin", holding("north", "admin")).await;
    assert_eq!(
        admin
            .status(
                "PATCH /upstreams/idp",
                json!({ "issuer": "https://b.localhost", "client_secret": "t" })
            )
            .await,
        403
    );
    assert_eq!(admin.status("PATCH /upstreams/idp", json!({ "client_secret": "t" })).await, 200);
}

#[tokio::test]
async fn no_mapping_brings_back_a_membership_that_has_lapsed() {
    let fields = json!({ "authoritative": true, "role_mappings": [{ "group": "g", "roles": ["accountant"] }] });
    let (idp, in_group) =
        (Federated::start(Flavour::Generic, fields).await, json!({ "groups": ["g"] }));
    let user = idp.token(in_group.clone()).await["sub"].as_str().unwrap().to_owned();
    let is_shut_out = async || idp.sign_in(in_group.clone()).await.has("#no-tenant");
    let member = format!("PUT /tenants/north/members/{user}");
    idp.change(&member, json!({ "ends_at": idp.app.clock.now() + Span::hours(1) })).await;
    idp.advance(Span::hours(1));
    assert!(is_shut_out().await);
    idp.run_due_jobs().await;
    assert!(is_shut_out().await);

    idp.change(&member, json!({ "roles": ["viewer"] })).await;
    assert!(!is_shut_out().await);
    let (review, _) = idp.create("/tenants/north/access-reviews", json!({})).await;
    idp.change(&format!("PUT {review}/members/{user}"), json!({ "outcome": "removed" })).await;
    assert!(is_shut_out().await);
}
