//! What a tenant's admins may do to its members: ranks, reaches, and accounts that span tenants.

use serde_json::{Value, json};
use wardkey::clock::Span;

use crate::harness::*;
use crate::stand_ins::upstream::Flavour;

const INVITE: &str = "POST /tenants/north/invitations";

fn member(id: &str) -> String {
    format!("PUT /tenants/north/members/{id}")
}

async fn reset_link(admin: &Person<'_>, id: &str) -> Reply {
    admin.api(&format!("POST /users/{id}/reset-link"), Value::Null).await
}

#[tokio::test]
async fn every_way_of_handing_out_a_role_stops_at_ones_own_level_and_iam_permissions() {
    let wardkey = Wardkey::start().await;
    wardkey
        .apply(
            r#"roles = [{ id = "auditor", level = 6, permissions = ["iam.audit.view"] }]
            tenants = [{ id = "north", overrides.viewer.grant = ["iam.api_keys.manage"] }]"#,
        )
        .await;
    let manager = wardkey.person("manager", holding("north", "manager")).await;
    for (role, is_allowed) in [
        ("member", true),
        ("manager", true),
        ("admin", false),
        ("auditor", false),
        ("viewer", false),
    ] {
        let email = |way| format!("{way}-{role}@example.com");
        let [put, patch] = [
            wardkey.member(&format!("put-{role}"), holding("north", "accountant")).await,
            wardkey.member(&format!("patch-{role}"), holding("north", "accountant")).await,
        ];
        let memberships = holding("north", role);
        let statuses = [
            manager.status(&member(&put), json!({ "roles": [role] })).await,
            manager
                .status(&format!("PATCH /users/{patch}"), json!({ "memberships": memberships }))
                .await,
            manager.status(INVITE, json!({ "email": email("invite"), "roles": [role] })).await,
            manager
                .status("POST /users", json!({ "email": email("new"), "memberships": memberships }))
                .await,
        ];
        assert_eq!(statuses, if is_allowed { [200, 200, 201, 201] } else { [403; 4] }, "{role}");
    }
    let event = &wardkey.events("role_changed").await[0];
    assert_eq!(
        event["actor"],
        json!({ "type": "user", "id": manager.id, "name": "manager@example.com" })
    );

    wardkey.change(INVITE, json!({ "email": "kim@example.com", "roles": ["owner"] })).await;
    let replaced = manager.api(INVITE, json!({ "email": "kim@example.com", "roles": [] })).await;
    assert_eq!(replaced.problem(), "409 email");
    let kim = json!({ "email": "Kim@example.com", "memberships": holding("north", "member") });
    assert_eq!(manager.api("POST /users", kim).await.problem(), "409 email");
    wardkey.apply("roles = [{ id = 'of-south', tenant = 'south', level = 1 }]").await;
    let foreign = json!({ "email": "lou@example.com", "roles": ["of-south"] });
    assert_eq!(manager.api(INVITE, foreign).await.problem(), "422 roles");
}

#[tokio::test]
async fn nobody_manages_themselves_an_instance_admin_or_an_account_outside_the_tenant() {
    let wardkey = Wardkey::start().await;
    let owner = wardkey.person("owner", holding("north", "owner")).await;
    let [ada, noor, pat] =
        [wardkey.user_id(ADA).await, wardkey.user_id(NOOR).await, wardkey.user_id(PAT).await];
    wardkey.change(&member(&ada), json!({ "roles": ["viewer"] })).await;
    for (id, status) in [(&owner.id, 403), (&ada, 403), (&noor, 404)] {
        for action in ["deactivate", "reset-link"] {
            assert_eq!(
                owner.status(&format!("POST /users/{id}/{action}"), Value::Null).await,
                status
            );
        }
        assert_eq!(owner.status(&member(id), json!({ "roles": ["member"] })).await, 403);
    }
    let new = |more: Value| {
        let user = json!({ "email": "kim@example.com", "memberships": holding("north", "member") });
        wardkey::input::merged(&user, &more).unwrap()
    };
    for fields in [
        json!({ "instance_admin": true }),
        json!({ "email": "kim@example.com", "email_verified": true }),
        json!({ "phone_number": "+33639981234", "phone_number_verified": true }),
        json!({ "memberships": holding("south", "member") }),
    ] {
        assert_eq!(owner.status("POST /users", new(fields.clone())).await, 403, "{fields}");
        assert_eq!(
            owner.status(&format!("PATCH /users/{pat}"), fields.clone()).await,
            403,
            "{fields}"
        );
    }
    assert_eq!(owner.status("POST /users", new(json!({ "memberships": [] }))).await, 403);
    assert_eq!(owner.api("POST /users", new(json!({}))).await.json()["mailbox_doubted"], true);
}

#[tokio::test]
async fn an_account_in_two_tenants_needs_an_admin_of_both() {
    let posted = Posted::start().await;
    let sam = posted.user_id(SAM).await;
    let of = |south| json!([holding("north", "owner")[0], holding("south", south)[0]]);
    let (one, both) =
        (posted.person("one", of("viewer")).await, posted.person("both", of("manager")).await);
    let seen = one.api(&format!("GET /users/{sam}"), Value::Null).await;
    assert!(seen.status == 200 && !seen.body.contains("south"));
    assert_eq!(
        both.status("GET /tenants/south/members", Value::Null).await,
        403,
        "one tenant a token"
    );
    for request in ["PATCH ", "POST /logout", "POST /unlock", "POST /deactivate", "POST /activate"]
    {
        let request = request.replacen(' ', &format!(" /users/{sam}"), 1);
        assert_eq!(one.status(&request, json!({ "name": "Sam" })).await, 403, "{request}");
        assert_eq!(both.status(&request, json!({ "name": "Sam" })).await, 200, "{request}");
    }
    assert_eq!(one.status(&format!("DELETE /users/{sam}"), Value::Null).await, 403);

    let methods = |list: Value| json!({ "policy": { "sign_in_methods": list } });
    posted.change("PATCH /tenants/south", methods(json!(["passkey"]))).await;
    assert_eq!(both.status(&format!("POST /users/{sam}/logout"), Value::Null).await, 403);
    posted.change("PATCH /tenants/south", methods(Value::Null)).await;

    assert!(reset_link(&both, &sam).await.ok()["url"].is_string());
    posted.mails().await;
    assert_eq!(reset_link(&one, &sam).await.ok(), json!({ "url": null, "emailed": true }));
    assert!(
        posted
            .browser()
            .set_password(&posted.mail().await.link(), NEW_PASSWORD)
            .await
            .has("#password-set")
    );
    assert_eq!(one.status(&member(&sam), json!({ "roles": ["viewer"] })).await, 200);
    assert_eq!(one.status(&format!("DELETE /tenants/north/members/{sam}"), Value::Null).await, 204);
    assert_eq!(posted.user(SAM).await["memberships"][0]["tenant"], "south");
}

#[tokio::test]
async fn a_link_that_a_delegate_saw_opens_no_more_than_they_still_manage() {
    for since in ["nothing", "second tenant", "promotion", "dismissal"] {
        let wardkey = Wardkey::start().await;
        let manager = wardkey.person("manager", holding("north", "manager")).await;
        let pat = wardkey.user_id(PAT).await;
        let link = reset_link(&manager, &pat).await.ok()["url"].as_str().unwrap().to_owned();
        let join_south = format!("PUT /tenants/south/members/{pat}");
        match since {
            "second tenant" => drop(wardkey.change(&join_south, json!({ "roles": [] })).await),
            "promotion" => drop(wardkey.change(&member(&pat), json!({ "roles": ["admin"] })).await),
            "dismissal" => drop(wardkey.act_on("manager", "deactivate").await),
            _ => {}
        }
        let status = wardkey.browser().set_password(&link, NEW_PASSWORD).await.status;
        assert_eq!(status, if since == "nothing" { 200 } else { 410 }, "{since}");
        assert_eq!(wardkey.user(PAT).await["email_verified"], status == 410);
        if status == 200 {
            assert_eq!(
                wardkey.api(&join_south, json!({ "roles": [] })).await.problem(),
                "409 tenant"
            );
        }
    }
}

#[tokio::test]
async fn a_new_address_or_a_link_gives_no_way_to_iam_permissions_that_one_lacks() {
    let wardkey = Wardkey::start().await;
    wardkey
        .apply("roles = [{ id = 'auditor', level = 6, permissions = ['iam.audit.view'] }]")
        .await;
    let manager = wardkey.person("manager", holding("north", "manager")).await;
    let auditor = wardkey.member("auditor", holding("north", "auditor")).await;
    let (pat, address) = (wardkey.user_id(PAT).await, json!({ "email": "lee@example.com" }));
    assert_eq!(reset_link(&manager, &auditor).await.status, 403);
    assert_eq!(manager.status(&format!("PATCH /users/{auditor}"), address.clone()).await, 403);
    assert_eq!(
        manager.status(&format!("POST /users/{auditor}/deactivate"), Value::Null).await,
        200
    );

    let moved = manager.api(&format!("PATCH /users/{pat}"), address).await.ok();
    assert_eq!([&moved["email_verified"], &moved["mailbox_doubted"]], [false, true]);
    let refusal = wardkey.try_apply("users = [{ email = 'pat@example.com' }]", false).await;
    assert!(refusal.unwrap_err().contains("lee@example.com"));
    wardkey.apply("roles = [{ id = 'manager', assignable_roles = ['viewer'] }]").await;
    assert_eq!(reset_link(&manager, &pat).await.status, 403);
    wardkey.change("PATCH /roles/manager", json!({ "assignable_roles": null })).await;
    assert_eq!(reset_link(&manager, &pat).await.status, 200);
    wardkey.apply("policy.email_change = false").await;
    assert_eq!(manager.status(&format!("PATCH /users/{pat}"), json!({ "email": PAT })).await, 403);
}

#[tokio::test]
async fn a_delegate_lifts_a_timed_lock_and_no_suspension() {
    for (step, unlock, sign_in) in [("lock = '1h'", 200, 200), ("suspend = true", 403, 423)] {
        let wardkey = Wardkey::start().await;
        wardkey.apply(&format!("policy.lockout = [{{ failures = 3, {step} }}]")).await;
        let owner = wardkey.person("owner", holding("north", "owner")).await;
        let (pat, browser) = (wardkey.user_id(PAT).await, wardkey.browser());
        let form = wardkey.visit(&browser, "/login").await;
        for status in [401, 401, 423] {
            assert_eq!(browser.try_password(&form, PAT, "wrong").await.status, status);
        }
        assert_eq!(owner.status(&format!("POST /users/{pat}/unlock"), Value::Null).await, unlock);
        reset_link(&owner, &pat).await.ok();
        assert_eq!(browser.try_password(&form, PAT, PASSWORD).await.status, sign_in);
    }
}

#[tokio::test]
async fn a_reach_limits_whom_an_admin_sees_manages_and_invites() {
    for (reach, inside, outside) in [
        ("region", json!({ "region": "Côte \"50%\"" }), json!({ "region": "côte \"50%\"" })),
        ("team", json!({ "teams": ["a_b"] }), json!({ "teams": ["axb"], "department": "a_b" })),
    ] {
        let wardkey = Wardkey::start().await;
        let permissions =
            ["members.*", "invitations.*", "roles.assign", "audit.view", "settings.view"]
                .map(|name| format!("iam.{name}:{reach}"));
        let roles = json!([
            { "id": "lead", "level": 3, "permissions": permissions },
            { "id": "wide", "level": 5, "permissions": ["iam.members.view"] },
        ]);
        wardkey.apply(&json!({ "roles": roles }).to_string()).await;
        let at = |place: &Value, more: Value| wardkey::input::merged(place, &more).unwrap();
        let placed = |place, role| json!([at(place, holding("north", role)[0].clone())]);
        let lead = wardkey.person("lead", placed(&inside, "lead")).await;
        let near = wardkey.member("near", placed(&inside, "member")).await;
        let far = wardkey.member("far", placed(&outside, "member")).await;
        for route in ["/users", "/tenants/north/members"] {
            let seen = lead.list(route, "id").await;
            assert!(seen.len() == 2 && seen.contains(&near) && seen.contains(&lead.id), "{reach}");
        }
        assert_eq!(lead.status(&format!("GET /users/{far}"), Value::Null).await, 404);
        assert_eq!(lead.status(&member(&far), inside.clone()).await, 404);
        for (request, status) in [("GET /audit", 403), ("GET /tenants", 403), ("GET /roles", 200)] {
            assert_eq!(lead.status(request, Value::Null).await, status, "{request}");
        }
        for (change, status) in [
            (outside.clone(), 403),
            (json!({ "region": "East", "teams": ["a_b", "east"] }), 403),
            (json!({ "roles": ["wide"] }), 403),
            (json!({ "department": "Sales" }), 200),
            (json!({ "roles": ["lead"] }), 200),
        ] {
            assert_eq!(
                lead.status(&member(&near), change.clone()).await,
                status,
                "{reach} {change}"
            );
        }

        let offer = |place, email| at(place, json!({ "email": email, "roles": ["member"] }));
        wardkey.change(INVITE, offer(&outside, "a@example.com")).await;
        assert_eq!(lead.status(INVITE, offer(&outside, "b@example.com")).await, 403);
        assert_eq!(lead.status(INVITE, offer(&inside, "c@example.com")).await, 201);
        for email in ["d@example.com", "e@example.com"] {
            wardkey.advance(Span::seconds(1));
            wardkey.change(INVITE, offer(&outside, email)).await;
        }
        let page = lead.api("GET /tenants/north/invitations?limit=1", Value::Null).await.ok();
        assert!(page["items"][0]["email"] == "c@example.com" && page["next"].is_null(), "{page}");

        let nowhere = wardkey.person("nowhere", holding("north", "lead")).await;
        assert_eq!(nowhere.list("/users", "id").await, [""; 0], "no place reaches nobody");
    }
}

#[tokio::test]
async fn each_permission_opens_its_own_part_and_assignable_roles_narrow_it() {
    let wardkey = Wardkey::start().await;
    wardkey
        .apply(
            r#"roles = [
                { id = "host", level = 3, permissions = ["iam.invitations.*"], assignable_roles = ["viewer"] },
                { id = "clerk", level = 3, permissions = ["iam.members.manage"] },
                { id = "caster", level = 3, permissions = ["iam.roles.assign"] },
            ]"#,
        )
        .await;
    let pat = member(&wardkey.user_id(PAT).await);
    for (role, expected) in [
        ("host", [201, 403, 403, 403, 403]),
        ("clerk", [403, 403, 200, 403, 200]),
        ("caster", [403, 403, 403, 200, 200]),
    ] {
        // The second role has no limit of its own, and gives no right to invite either.
        let memberships = json!([{ "tenant": "north", "roles": [role, "member"] }]);
        let admin = wardkey.person(role, memberships).await;
        let statuses = [
            admin.status(INVITE, json!({ "email": "a@example.com", "roles": ["viewer"] })).await,
            admin.status(INVITE, json!({ "email": "b@example.com", "roles": ["member"] })).await,
            admin.status(&pat, json!({ "department": role })).await,
            admin.status(&pat, json!({ "roles": ["viewer"] })).await,
            admin.status("GET /users", Value::Null).await,
        ];
        assert_eq!(statuses, expected, "{role}");
    }
}

#[tokio::test]
async fn a_machine_client_manages_by_its_roles_and_the_tenants_log_names_it() {
    let wardkey = Wardkey::start().await;
    let client = json!({ "modules": ["iam"], "memberships": holding("north", "manager") });
    wardkey.change("PATCH /clients/export", client).await;
    let token = wardkey.client("export").own_token(&[]).await.tokens().access_token;
    let request = format!("POST /users/{}/deactivate", wardkey.user_id(PAT).await);
    let deactivate = async || wardkey.api_request(&token, &request, Value::Null).reply().await;
    assert_eq!(deactivate().await.ok()["status"], "deactivated");
    let owner = wardkey.person("owner", holding("north", "owner")).await;
    let log = owner.api("GET /audit?q=user_deactivated", Value::Null).await.ok();
    assert_eq!(log["items"][0]["actor"], json!({ "type": "client", "id": "export" }));

    wardkey.change("PATCH /clients/export", json!({ "memberships": [] })).await;
    assert_eq!(deactivate().await.status, 401);
}

#[tokio::test]
async fn a_sign_in_through_a_tenants_upstream_counts_no_role_elsewhere() {
    let fields = json!({ "tenant": "north", "authoritative": true });
    let idp = Federated::start(Flavour::Generic, fields).await;
    let memberships = json!([holding("north", "manager")[0], holding("south", "manager")[0]]);
    let by_password = idp.person("lee", memberships).await;
    idp.change("PATCH /clients/web", json!({ "modules": ["iam"] })).await;
    let answer = idp.sign_in(json!({ "email": "lee@example.com" })).await;
    let token = idp.client("web").redeem(&answer.code()).await.tokens().access_token;
    for (email, status) in [(PAT, 200), (SAM, 403)] {
        let request = format!("POST /users/{}/logout", idp.user_id(email).await);
        assert_eq!(idp.api_request(&token, &request, Value::Null).reply().await.status, status);
        assert_eq!(by_password.status(&request, Value::Null).await, 200);
    }
}

#[tokio::test]
async fn an_account_that_a_delegate_may_hold_keeps_what_it_has_and_gains_nothing() {
    let wardkey = Wardkey::start().await;
    let manager = wardkey.person("manager", holding("north", "manager")).await;
    let pat = wardkey.user_id(PAT).await;
    wardkey
        .browser()
        .set_password(reset_link(&manager, &pat).await.ok()["url"].as_str().unwrap(), NEW_PASSWORD)
        .await;
    assert_eq!(wardkey.apply(DIRECTORY).await, [""; 0]);
    let promoted = json!({ "users": [{ "email": PAT, "memberships": holding("north", "owner") }] });
    assert!(wardkey.try_apply(&promoted.to_string(), false).await.unwrap_err().contains("proof"));

    let leave = format!("DELETE /tenants/north/members/{pat}");
    assert_eq!(manager.status(&leave, Value::Null).await, 204);
    let (join_south, roles) = (format!("PUT /tenants/south/members/{pat}"), json!({ "roles": [] }));
    assert_eq!(wardkey.api(&join_south, roles.clone()).await.problem(), "409 tenant");
    wardkey.change(&member(&pat), roles.clone()).await;
    wardkey.edit_user(PAT, json!({ "email_verified": true })).await;
    wardkey.change(&join_south, roles).await;
}

#[tokio::test]
async fn only_the_mailed_link_of_an_invitation_outlives_its_senders_rights() {
    let posted = Posted::start().await;
    let manager = posted.person("manager", holding("north", "manager")).await;
    let sent =
        manager.api(INVITE, json!({ "email": "kim@example.com", "roles": ["manager"] })).await;
    let [url, code] = ["url", "code"].map(|name| sent.json()[name].as_str().unwrap().to_owned());
    let links = [url, posted.url(&format!("/register?code={code}")), posted.mail().await.link()];
    for statuses in [[200; 3], [410, 410, 200]] {
        for (link, status) in links.iter().zip(statuses) {
            assert_eq!(posted.browser().open(link).await.status, status);
        }
        posted.act_on("manager", "deactivate").await;
    }
}
