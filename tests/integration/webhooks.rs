//! Webhooks: what is sent, how it is signed, and what happens when it does not arrive.

use serde_json::{Value, json};
use wardkey::clock::Span;

use crate::harness::*;
use crate::stand_ins::receiver::Receiver;

async fn start() -> (Wardkey, Receiver) {
    (Wardkey::start_with(&[("outbound_allow", "127.0.0.1/32")]).await, Receiver::start().await)
}

async fn last_delivery(wardkey: &Wardkey, webhook: &str) -> String {
    wardkey.run_due_jobs().await;
    let last = &wardkey.read(&format!("{webhook}/deliveries")).await["items"][0];
    format!(
        "{} {} {}",
        last["status"].as_str().unwrap(),
        last["attempts"],
        last["detail"].as_str().unwrap()
    )
}

#[tokio::test]
async fn a_webhook_gets_its_tenants_later_events_of_its_types_signed() {
    let (wardkey, receiver) = start().await;
    let hook =
        json!({ "tenant": "south", "url": receiver.url, "events": ["user_*", "login_success"] });
    let (webhook, made) = wardkey.create("/webhooks", hook).await;
    assert_eq!([&made["retries"], &made["timeout"]], [&json!(3), &json!("30s")]);
    assert!(wardkey.read(&webhook).await.get("secret").is_none());
    wardkey.act_on(SAM, "reset-link").await;
    wardkey.act_on(PAT, "deactivate").await;
    wardkey.act_on(SAM, "deactivate").await;
    assert_eq!(last_delivery(&wardkey, &webhook).await, "delivered 1 HTTP 200 OK");

    let [call] = &receiver.take()[..] else { panic!("not one call") };
    assert!(call.is_signed_with(&made["secret"]));
    assert_eq!(call.timestamp, wardkey.app.clock.now().as_secs().to_string());
    let data = &call.body["data"];
    assert_eq!(
        [&call.body["type"], &data["target"]["name"], &data["tenant"], &data["id"]],
        ["user_deactivated", SAM, "south", &call.id]
    );
    assert!(
        !wardkey.read("/audit").await.to_string().contains("a-token"),
        "a path may hold a token"
    );

    let new = wardkey.change(&format!("POST {webhook}/rotate-secret"), Value::Null).await;
    for old_still_signs in [true, false] {
        wardkey.change(&format!("POST {webhook}/test"), Value::Null).await;
        wardkey.run_due_jobs().await;
        let call = receiver.take().pop().unwrap();
        assert_eq!(
            [&new, &made].map(|made| call.is_signed_with(&made["secret"])),
            [true, old_still_signs]
        );
        wardkey.advance(Span::hours(24));
    }
}

#[tokio::test]
async fn a_delivery_is_retried_as_set_then_needs_attention_and_can_be_replayed() {
    let (wardkey, receiver) = start().await;
    let hook = json!({ "url": receiver.url, "events": ["user_signed_out"], "timeout": "1s" });
    let (webhook, _) = wardkey.create("/webhooks", hook).await;
    receiver.answer_next(&[Some(500), None, Some(307), Some(404)]);
    wardkey.act_on(PAT, "logout").await;
    for expected in [
        "retrying 1 HTTP 500",
        "retrying 2",
        "retrying 3 HTTP 307",
        "failed 4 HTTP 404",
        "failed 4",
    ] {
        let last = last_delivery(&wardkey, &webhook).await;
        assert!(last.starts_with(expected), "{last}");
        wardkey.advance(Span::hours(7));
    }
    let failing = async || {
        wardkey.read("/overview").await["failing_webhooks"]["items"].as_array().unwrap().len()
    };
    assert_eq!(failing().await, 1);

    let delivery = wardkey.list(&format!("{webhook}/deliveries"), "id").await.remove(0);
    wardkey.change(&format!("POST {webhook}/deliveries/{delivery}/replay"), Value::Null).await;
    assert_eq!(last_delivery(&wardkey, &webhook).await, "delivered 1 HTTP 200 OK");
    let calls = receiver.take();
    assert!(calls.len() == 5 && calls.iter().all(|call| call.id == calls[0].id));
    assert_eq!(failing().await, 0);
}

#[tokio::test]
async fn a_private_address_is_not_called_and_a_faulty_webhook_not_saved() {
    let (wardkey, receiver) = (Wardkey::start().await, Receiver::start().await);
    // A name shows where it leads only when it is called.
    let hook = json!({ "url": receiver.url.replace("127.0.0.1", "localhost"), "events": ["logout"], "retries": 0 });
    let (webhook, _) = wardkey.create("/webhooks", hook).await;
    wardkey.change(&format!("POST {webhook}/test"), Value::Null).await;
    let last = last_delivery(&wardkey, &webhook).await;
    assert!(last.starts_with("failed 1") && last.contains("WARDKEY_OUTBOUND_ALLOW"), "{last}");
    assert!(receiver.take().is_empty());
    for (patch, problem) in [
        (json!({ "events": ["user_craeted"] }), "422 events[0]"),
        (json!({ "events": [] }), "422 events"),
        (json!({ "events": ["billing.*", "user.created"] }), "422 events[1]"),
        (json!({ "url": "http://hooks.example.com/" }), "422 url"),
        (json!({ "url": receiver.url }), "422 url"),
        (json!({ "retries": 6 }), "422 retries"),
        (json!({ "timeout": "1h" }), "422 timeout"),
        (json!({ "tenant": "north" }), "409 tenant"),
    ] {
        assert_eq!(wardkey.api(&format!("PATCH {webhook}"), patch).await.problem(), problem);
    }
}
