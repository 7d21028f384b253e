//! Which events notify whom.

use serde_json::{Value, json};

use crate::harness::*;

#[tokio::test]
async fn a_rule_tells_its_people_once_by_each_channel_until_they_leave() {
    let posted = Posted::start().await;
    let owner = posted.person("owner", holding("north", "admin")).await;
    posted.member("southern", holding("south", "admin")).await;
    let phone = json!({ "phone_number": "+447700900123", "phone_number_verified": true });
    posted.edit_user("owner@example.com", phone).await;
    posted.mails().await;
    let by_role = json!({ "events": ["user_signed_out"], "channels": ["mail", "console"], "roles": ["admin"] });
    let by_name = json!({ "tenant": "north", "events": ["user_*"], "channels": ["mail", "sms"], "users": ["owner@example.com"] });
    for rule in [by_role, by_name] {
        posted.create("/notification-rules", rule).await;
    }

    posted.act_on(PAT, "logout").await;
    let mail = posted.mail().await;
    assert!(
        mail.to == ["owner@example.com"]
            && mail.text.contains(PAT)
            && mail.link().contains("/admin/audit/"),
        "{}",
        mail.text
    );
    assert!(posted.sms().await.body.contains(PAT));
    assert_eq!(owner.list("/notifications", "about").await, [PAT]);
    owner.api("POST /notifications/read", Value::Null).await;
    assert_eq!(
        owner.api("GET /notifications", Value::Null).await.ok()["items"][0]["is_read"],
        true
    );

    for (method, body) in [("PUT", json!({ "suspended": true })), ("DELETE", Value::Null)] {
        posted.change(&format!("{method} /tenants/north/members/{}", owner.id), body).await;
        posted.act_on(PAT, "logout").await;
        assert!(posted.mails().await.is_empty());
    }
}

#[tokio::test]
async fn a_flood_of_one_type_is_cut_short_and_silences_no_other() {
    let posted = Posted::start().await;
    let rule = json!({ "events": ["user_signed_out", "tenant_created"], "channels": ["mail"], "instance_admins": true });
    posted.create("/notification-rules", rule).await;
    for _ in 0..12 {
        posted.act_on(PAT, "logout").await;
    }
    assert_eq!(posted.mails().await.len(), 10);
    posted.create("/tenants", json!({ "id": "west" })).await;
    assert_eq!(posted.mail().await.to, [ADA]);
}

#[tokio::test]
async fn a_tenants_rule_names_only_its_own_members() {
    let wardkey = Wardkey::start().await;
    let owner = wardkey.person("owner", holding("south", "owner")).await;
    for (whom, field) in [
        (json!({ "users": [PAT] }), "users"),
        (json!({ "instance_admins": true }), "instance_admins"),
        (json!({}), "users"),
    ] {
        let mut rule = json!({ "events": ["logout"], "channels": ["mail"] });
        json_patch::merge(&mut rule, &whom);
        assert_eq!(
            owner.api("POST /notification-rules", rule).await.problem(),
            format!("422 {field}")
        );
    }
}
