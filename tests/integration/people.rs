//! Users as admins keep them: found, welcomed, moved, changed in bulk and reviewed.

use serde_json::{Value, json};
use wardkey::clock::Span;

use crate::harness::*;

#[tokio::test]
async fn a_new_user_is_previewed_then_made_with_every_field_and_welcomed() {
    let posted = Posted::start().await;
    let held = json!({ "tenant": "north", "roles": ["viewer"], "teams": ["Été"], "region": "East", "department": "Sales", "manager": PAT });
    let new = json!({
        "email": "li@example.com", "name": "李 Ñuñez-O’Brien", "username": "S-7", "phone_number": "+447700900123", "birthdate": "1990-04-03",
        "address": { "locality": "Zürich" }, "attributes": { "badge": "42" }, "memberships": [held], "welcome": true,
    });
    let events = posted.rows("audit_events").await;
    assert_eq!(posted.change("POST /users/preview", new.clone()).await["name"], new["name"]);
    assert!(posted.rows("audit_events").await == events && posted.mails().await.is_empty());

    let (route, made) = posted.create("/users", new.clone()).await;
    let stored = posted.read(&route).await;
    for field in ["name", "username", "phone_number", "birthdate", "attributes"] {
        assert_eq!(stored[field], new[field]);
    }
    assert_eq!(stored["memberships"][0]["manager"], posted.user_id(PAT).await);
    assert_eq!(made["welcome"]["emailed"], true);
    posted.browser().set_password(&posted.mail().await.link(), NEW_PASSWORD).await;
    let browser = posted.browser();
    assert_eq!(
        browser
            .try_password(&posted.visit(&browser, "/login").await, "s-7", NEW_PASSWORD)
            .await
            .page(),
        "200 /account"
    );
}

#[tokio::test]
async fn no_admin_sets_a_password() {
    let wardkey = Wardkey::start().await;
    let user = json!({ "email": "kim@example.com", "password": NEW_PASSWORD });
    let file = json!({ "file": json!({ "users": [user] }).to_string() });
    let patch = format!("PATCH /users/{}", wardkey.user_id(NOOR).await);
    for (request, body) in [
        ("POST /users", user),
        (&patch, json!({ "password": NEW_PASSWORD })),
        ("POST /directory/apply", file),
    ] {
        let reply = wardkey.api(request, body).await;
        assert!(
            reply.status == 422
                && reply.body.contains("password")
                && !reply.body.contains(NEW_PASSWORD),
            "{reply:?}"
        );
    }
}

#[tokio::test]
async fn lists_are_filtered_sorted_and_paged() {
    let wardkey = Wardkey::start().await;
    for (login, name, region) in
        [("zoe", "Émile", "East"), ("bo", "dora", "East End"), ("al", "Fay", "East")]
    {
        let held = json!([{ "tenant": "south", "roles": ["viewer"], "region": region, "teams": [login], "department": name }]);
        wardkey.create("/users", json!({ "email": format!("{login}@example.com"), "name": name, "memberships": held })).await;
    }
    wardkey.act_on("bo@example.com", "deactivate").await;
    wardkey.change("PATCH /policy", json!({ "lockout": [{ "failures": 1, "lock": "5m" }] })).await;
    TotpApp::add(&wardkey, &wardkey.signed_in(SAM).await).await;
    wardkey.advance(Span::minutes(1));
    let browser = wardkey.signed_in(PAT).await;
    browser
        .try_password(
            &browser.open(&wardkey.client("web").authorize_url(&[("prompt", "login")])).await,
            NOOR,
            "wrong",
        )
        .await;
    for (filter, expected) in [
        ("role=viewer", "zoe bo al"),
        ("role=viewer&sort=-created", "al bo zoe"),
        ("role=viewer&sort=name", "bo zoe al"),
        ("tenant=south&sort=-email", "zoe sam bo al"),
        ("tenant=north&sort=-last_sign_in", "pat sam"),
        ("tenant=south&role=accountant,owner", "sam"),
        ("region=East", "zoe al"),
        ("team=bo", "bo"),
        ("department=Fay", "al"),
        ("status=deactivated", "bo"),
        ("second_factor=true", "sam"),
        ("locked=true", "noor"),
        ("instance_admin=true", "ada"),
        ("q=ÉMI", "zoe"),
        ("q=%25", ""),
    ] {
        let (mut found, mut cursor) = (Vec::new(), Some(String::new()));
        while let Some(after) = cursor {
            let page = wardkey.read(&format!("/users?{filter}&limit=1&cursor={after}")).await;
            found.extend(
                page["items"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|user| user["email"].as_str().unwrap().replace("@example.com", "")),
            );
            cursor = page["next"]
                .as_str()
                .map(|next| form_urlencoded::byte_serialize(next.as_bytes()).collect());
        }
        assert_eq!(found.join(" "), expected, "{filter}");
    }
    let overview = wardkey.read("/overview").await;
    assert_eq!(
        [
            &overview["locked_accounts"]["items"][0]["name"],
            &overview["admins_without_second_factor"]["items"][0]["name"]
        ],
        [NOOR, ADA]
    );
}

#[tokio::test]
async fn a_change_of_roles_is_mailed_to_the_user_and_a_deactivation_to_their_manager_too() {
    let posted = Posted::start().await;
    let member = format!("/tenants/north/members/{}", posted.user_id(PAT).await);
    posted
        .change(&format!("PUT {member}"), json!({ "roles": ["accountant"], "manager": SAM }))
        .await;
    assert!(posted.mails().await.is_empty());
    let held = posted.change(&format!("PUT {member}"), json!({ "roles": ["viewer"] })).await;
    let mail = posted.mail().await;
    assert!(mail.to == [PAT] && mail.text.contains("Viewer"), "{}", mail.text);

    posted.act_on(PAT, "deactivate").await;
    let mails = posted.mails().await;
    assert_eq!(mails.iter().map(|mail| mail.to[0].as_str()).collect::<Vec<_>>(), [PAT, SAM]);
    assert!(mails[1].text.contains("Pat Example"));
    posted.act_on(PAT, "activate").await;
    assert_eq!(posted.read(&member).await, held);
    assert_eq!(
        posted.api(&format!("PUT {member}"), json!({ "manager": NOOR })).await.problem(),
        "422 manager"
    );
}

#[tokio::test]
async fn a_membership_gives_nothing_from_its_end_and_no_token_outlives_it() {
    let wardkey = Wardkey::start().await;
    let (web, now) = (wardkey.client("web"), wardkey.app.clock.now());
    let member = format!("/tenants/north/members/{}", wardkey.user_id(PAT).await);
    assert_eq!(
        wardkey.api(&format!("PUT {member}"), json!({ "ends_at": now })).await.problem(),
        "422 ends_at"
    );
    let end = now + Span::minutes(2);
    wardkey.change(&format!("PUT {member}"), json!({ "ends_at": end })).await;
    let tokens = web.sign_in(PAT, &[]).await;
    assert_eq!(tokens.access()["exp"], end.as_secs());

    wardkey.advance(Span::minutes(2));
    assert_eq!(web.refresh(&tokens.refresh_token).await.oauth_error(), "400 invalid_grant");
    assert_eq!(wardkey.api(&format!("GET {member}"), Value::Null).await.status, 404);
    assert_eq!(wardkey.list("/users?tenant=north", "email").await, [SAM]);
    wardkey.run_due_jobs().await;
    assert_eq!(wardkey.events("member_removed").await[0]["actor"]["type"], "system");
}

#[tokio::test]
async fn a_move_takes_the_roles_along_and_ends_the_old_tokens_or_does_nothing() {
    let wardkey = Wardkey::start().await;
    let (web, pat) = (wardkey.client("web"), wardkey.user_id(PAT).await);
    let (tokens, request) =
        (web.sign_in(PAT, &[]).await, format!("POST /tenants/north/members/{pat}/move"));
    assert_eq!(
        wardkey.api(&request, json!({ "tenant": "south", "roles": ["nothing"] })).await.status,
        422
    );
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 200);
    wardkey.change(&request, json!({ "tenant": "south" })).await;
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 401);
    let claims = web.sign_in(PAT, &[]).await.access();
    assert_eq!([&claims["tenant"], &claims["roles"][0]], ["south", "accountant"]);
}

#[tokio::test]
async fn a_bulk_change_is_all_or_nothing_and_names_the_user_who_stops_it() {
    let wardkey = Wardkey::start().await;
    let manager = wardkey.person("manager", holding("north", "manager")).await;
    let (pat, kim) =
        (wardkey.user_id(PAT).await, wardkey.member("kim", holding("north", "member")).await);
    let boss = wardkey.member("boss", holding("north", "owner")).await;
    let refused = manager
        .api("POST /users/bulk", json!({ "users": [pat, boss, kim], "action": "deactivate" }))
        .await;
    assert!(refused.status == 403 && refused.body.contains("boss@example.com"), "{refused:?}");
    assert!(wardkey.list("/users?status=deactivated", "id").await.is_empty());

    let bulk = async |action, roles: &[&str]| {
        manager
            .status(
                "POST /users/bulk",
                json!({ "users": [pat, kim, pat], "action": action, "roles": roles }),
            )
            .await
    };
    for (action, role, expected) in [
        ("add_roles", "viewer", json!(["accountant", "viewer"])),
        ("remove_roles", "accountant", json!(["viewer"])),
        ("set_roles", "member", json!(["member"])),
    ] {
        assert_eq!(bulk(action, &[role]).await, 200);
        assert_eq!(wardkey.user(PAT).await["memberships"][0]["roles"], expected);
    }
    assert_eq!([bulk("deactivate", &[]).await, bulk("activate", &[]).await], [200, 429]);
    assert_eq!(wardkey.list("/users?status=deactivated", "id").await, [pat.as_str(), &kim]);
    let too_many = json!({ "users": vec![pat.as_str(); 501], "action": "logout" });
    assert_eq!(wardkey.api("POST /users/bulk", too_many).await.problem(), "422 users");
}

#[tokio::test]
async fn a_review_confirms_or_removes_each_member_and_keeps_the_outcome() {
    let wardkey = Wardkey::start().await;
    let admin = wardkey.person("admin", holding("north", "admin")).await;
    TotpApp::add(&wardkey, &wardkey.signed_in(PAT).await).await;
    let (pat, sam) = (wardkey.user_id(PAT).await, wardkey.user_id(SAM).await);
    let (review, _) =
        wardkey.create("/tenants/north/access-reviews", json!({ "name": "Q1" })).await;
    let decide = async |user: &str, outcome| {
        admin.status(&format!("PUT {review}/members/{user}"), json!({ "outcome": outcome })).await
    };
    assert_eq!([decide(&pat, "confirmed").await, decide(&sam, "removed").await], [204, 204]);
    assert_eq!([decide(&pat, "removed").await, decide(&admin.id, "confirmed").await], [409, 403]);
    assert_eq!(wardkey.user(SAM).await["memberships"].as_array().unwrap().len(), 1);

    let closed = wardkey.change(&format!("POST {review}/close"), Value::Null).await;
    assert_eq!([&closed["confirmed"], &closed["removed"], &closed["pending"]], [1, 1, 1]);
    wardkey
        .change(&format!("PUT /tenants/north/members/{pat}"), json!({ "roles": ["viewer"] }))
        .await;
    let decision =
        &wardkey.read(&format!("{review}/members?outcome=confirmed")).await["items"][0]["decision"];
    assert_eq!(
        [&decision["roles"][0], &decision["second_factors"][0], &decision["decided_by"]],
        ["accountant", "totp", &admin.id]
    );
    assert_eq!(decision["last_sign_in_at"], wardkey.events("login_success").await[0]["time"]);
    assert_eq!(wardkey.events("access_removed").await[0]["target"]["id"], sam);
}
