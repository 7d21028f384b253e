//! An admin's own wording of mail.

use serde_json::{Value, json};

use crate::harness::*;

const INVITATION: &str = "/mail-templates/invitation/en";

#[tokio::test]
async fn a_tenants_wording_goes_over_the_instances_until_it_is_reset() {
    let posted = Posted::start().await;
    let invite = async |tenant, name: &str| {
        let offer = json!({ "email": format!("{}@example.com", posted.rows("audit_events").await), "name": name, "roles": [] });
        posted.change(&format!("POST /tenants/{tenant}/invitations"), offer).await;
        posted.mail().await
    };
    let body = "# Hello {{ name }}\r\n\r\n**Welcome** to {{organisation}}. [Join]({{link}})";
    posted.change(&format!("PUT {INVITATION}"), json!({ "subject": "All", "body": body })).await;
    posted
        .change(
            &format!("PUT {INVITATION}?tenant=south"),
            json!({ "subject": "South", "body": body }),
        )
        .await;

    let mail = invite("north", "<b>*Kim*</b> {{link}}").await;
    assert!(
        mail.subject == "All" && mail.text.contains("Hello <b>*Kim*</b> {{link}}\n"),
        "{}",
        mail.text
    );
    assert!(
        mail.html.contains("&lt;b&gt;*Kim*&lt;/b&gt; {{link}}</h1>")
            && mail.html.contains("<strong>Welcome</strong> to North Harbour")
    );
    assert_eq!(posted.browser().open(&mail.link()).await.status, 200);
    for (subject, query) in [("South", "?tenant=south"), ("All", "")] {
        assert_eq!(invite("south", "Kim").await.subject, subject);
        posted.change(&format!("DELETE {INVITATION}{query}"), Value::Null).await;
    }
    assert!(invite("south", "Kim").await.subject.contains("South Harbour"));
}

#[tokio::test]
async fn a_faulty_wording_is_refused_with_its_cause() {
    let wardkey = Wardkey::start().await;
    for (subject, body, cause) in [
        ("Hi", "{{link}} {{settings.smtp_url}}", "has no variable"),
        ("Hi {{nmae}}", "{{link}}", "has no variable"),
        ("Hi", "{{link}} {{ name", "no }} closes"),
        ("Hi", "{{link}} {% include 'x' %}", "no conditions"),
        ("Hi", "{{link}} <script>1</script>", "HTML"),
        ("Hi", "{{link}} ![](https://example.com/pixel)", "images"),
        ("Hi", "[Join](https://example.com/?stolen={{link}})", "a link must lead"),
        ("Hi", "{{link}} [a](javascript:alert(1))", "a link must lead"),
        ("Hi", "https://example.com/?stolen={{link}}", "must stand apart"),
        ("Hi", "No way in", "must hold {{link}}"),
        ("Hi\nBcc: a@example.com", "{{link}}", "subject"),
    ] {
        let reply = wardkey
            .api(&format!("PUT {INVITATION}"), json!({ "subject": subject, "body": body }))
            .await;
        assert!(reply.status == 422 && reply.body.contains(cause), "{body}: {}", reply.body);
    }
    assert_eq!(wardkey.read(INVITATION).await["is_edited"], false);
}

#[tokio::test]
async fn every_built_in_wording_can_be_saved_as_it_is() {
    let wardkey = Wardkey::start().await;
    let all = wardkey.read("/mail-templates").await["items"].as_array().unwrap().clone();
    assert!(all.len() > 30);
    for template in all {
        let [name, language] = ["name", "language"].map(|field| template[field].as_str().unwrap());
        let wording = json!({ "subject": template["subject"], "body": template["body"] });
        let preview = wardkey
            .change(&format!("POST /mail-templates/{name}/{language}/preview"), wording)
            .await;
        assert!(!preview["text"].as_str().unwrap().contains(['{', '}']), "{preview}");
    }
}

#[tokio::test]
async fn a_delegate_words_no_mail_with_an_accounts_credential_and_tests_on_themselves() {
    let posted = Posted::start().await;
    let admin = posted.person("admin", holding("north", "admin")).await;
    posted.mails().await;
    let mut names = admin.list("/mail-templates", "name").await;
    names.dedup();
    names.sort();
    assert_eq!(names, ["invitation", "member-deactivated", "role-changed"]);
    let mut draft = json!({ "subject": "Draft", "body": "{{link}}" });
    let others = posted.list("/mail-templates", "name").await;
    let reset = others.iter().find(|name| name.contains("reset")).unwrap();
    assert_eq!(admin.status(&format!("PUT /mail-templates/{reset}/en"), draft.clone()).await, 404);

    admin.api(&format!("POST {INVITATION}/test"), draft.clone()).await.ok();
    let mail = posted.mail().await;
    assert!(mail.to == ["admin@example.com"] && mail.subject.contains("Draft"));
    draft["to"] = PAT.into();
    assert_eq!(admin.status(&format!("POST {INVITATION}/test"), draft).await, 403);
}
