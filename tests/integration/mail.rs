//! Mail and SMS as they leave: transports, headers, languages, retries and the send log.

use serde_json::{Value, json};
use wardkey::clock::Span;

use crate::harness::*;
use crate::stand_ins::smtp::{self, Fault, Mode, Smtp};
use crate::stand_ins::twilio;

const QUICK: (&str, &str) = ("outbound_timeout", "500ms");

/// The status, attempts and detail of the newest line of the send log, once due jobs have run.
async fn last_delivery(wardkey: &Wardkey) -> String {
    wardkey.run_due_jobs().await;
    let line = &wardkey.read("/deliveries").await["items"][0];
    format!(
        "{} {} {}",
        line["status"].as_str().unwrap(),
        line["attempts"],
        line["detail"].as_str().unwrap()
    )
}

async fn text_invitation(wardkey: &Wardkey, number: &str) -> Value {
    let body = json!({ "email": "kim@example.com", "roles": [], "channel": "sms", "phone_number": number });
    wardkey.change("POST /tenants/north/invitations", body).await
}

#[tokio::test]
async fn every_mode_delivers_html_and_text_with_the_headers_that_filters_want() {
    let mut ids = Vec::new();
    for mode in [Mode::Plain, Mode::StartTls, Mode::Tls] {
        let server = if mode == Mode::Plain {
            Smtp::start(mode).await
        } else {
            Smtp::start_with_login(mode).await
        };
        let mut url = url::Url::parse(&server.url()).unwrap();
        if mode != Mode::Plain {
            url.set_username(smtp::USER).unwrap();
            url.set_password(Some(smtp::PASSWORD)).unwrap();
        }
        let from = ("mail_from", "Harbour Sign-in <id@example.com>");
        let wardkey = Wardkey::start_with(&[
            ("smtp_url", url.as_str()),
            from,
            ("outbound_ca", server.ca_file()),
        ])
        .await;
        let link = wardkey.act_on(PAT, "reset-link").await;
        assert_eq!(link["emailed"], true);
        assert!(last_delivery(&wardkey).await.starts_with("sent 1"), "{mode:?}");

        let mail = server.take().remove(0);
        assert_eq!((mail.from.as_str(), &mail.to), ("id@example.com", &vec![PAT.to_owned()]));
        assert!(mail.header("From").contains("Harbour Sign-in") && !mail.header("Date").is_empty());
        assert!(mail.link().starts_with(link["url"].as_str().unwrap()));
        let html = scraper::Html::parse_document(&mail.html);
        assert_eq!(
            html.select(&"a".try_into().unwrap()).next().unwrap().attr("href"),
            Some(&*mail.link())
        );
        assert_eq!(
            mail.header("X-SMTPAPI").contains("clicktrack"),
            mode != Mode::Plain,
            "only for SendGrid's user"
        );
        ids.push(mail.header("Message-ID"));
    }
    assert!(ids.iter().all(|id| id.ends_with("@example.com>")) && ids[0] != ids[1], "{ids:?}");
}

#[tokio::test]
async fn the_wrong_mode_or_an_untrusted_certificate_sends_nothing_and_says_why() {
    for (mode, scheme, is_trusted, cause) in [
        (
            Mode::Tls,
            "smtp://localhost:PORT?tls=required",
            true,
            "timed out after 1.5s; if the server expects TLS from the first byte, use smtps://",
        ),
        (Mode::StartTls, "smtps://localhost:PORT", true, "use smtp://…?tls=required"),
        (Mode::Plain, "smtp://localhost:PORT?tls=required", true, "STARTTLS"),
        (Mode::Tls, "smtps://localhost:PORT", false, "WARDKEY_OUTBOUND_CA"),
    ] {
        let (server, other) = (Smtp::start(mode).await, Smtp::start(Mode::Tls).await);
        let url = scheme
            .replace("PORT", &url::Url::parse(&server.url()).unwrap().port().unwrap().to_string());
        let roots = if is_trusted { server.ca_file() } else { other.ca_file() };
        let wardkey =
            Wardkey::start_with(&[("smtp_url", &url), ("outbound_ca", roots), QUICK]).await;
        wardkey.reset_link(PAT).await;
        let line = last_delivery(&wardkey).await;
        assert!(line.starts_with("retrying 1") && line.contains(cause), "{line}");
        assert!(server.take().is_empty());
        assert_eq!(wardkey.get("/readyz").await.status, 200);
    }
}

#[tokio::test]
async fn a_passing_fault_is_retried_a_final_one_is_not_and_an_expired_link_is_dropped() {
    let posted = Posted::start_with(&[QUICK]).await;
    posted.smtp.fail_next(Fault::TryLater);
    posted.smtp.fail_next(Fault::Hang);
    let link = posted.reset_link(PAT).await;
    assert!(last_delivery(&posted).await.contains("451"));
    let (_, token) = link.split_once('=').unwrap();
    assert!(
        !String::from_utf8_lossy(&posted.storage.contents().await).contains(token),
        "queued mail is sealed"
    );
    posted.advance(Span::seconds(10));
    assert!(last_delivery(&posted).await.starts_with("retrying 2"));
    posted.advance(Span::minutes(1));
    assert!(last_delivery(&posted).await.starts_with("sent 3"));
    assert_eq!(posted.mails().await.len(), 1);

    posted.smtp.fail_next(Fault::NoSuchMailbox);
    posted.reset_link(PAT).await;
    assert!(last_delivery(&posted).await.starts_with("failed 1"));
    posted.advance(Span::minutes(5));
    assert!(posted.mails().await.is_empty());

    posted.reset_link(PAT).await;
    posted.advance(Span::hours(1));
    assert!(last_delivery(&posted).await.contains("expired before it could be sent"));
    assert!(posted.mails().await.is_empty());
    posted.advance(Span::days(31));
    posted.run_due_jobs().await;
    assert_eq!(posted.rows("deliveries").await, 0);
}

#[tokio::test]
async fn an_accepted_mail_is_not_sent_again_and_one_that_the_relay_cannot_carry_is_given_up() {
    let posted = Posted::start_with(&[QUICK]).await;
    posted.smtp.fail_next(Fault::NoFarewell);
    posted.reset_link(PAT).await;
    assert!(last_delivery(&posted).await.starts_with("sent 1"));

    posted.smtp.fail_next(Fault::AsciiOnly);
    let invitee = json!({ "email": "rené@example.com", "roles": [] });
    posted.change("POST /tenants/north/invitations", invitee).await;
    let delivery = last_delivery(&posted).await;
    assert!(delivery.starts_with("failed 1") && delivery.contains("SMTPUTF8"), "{delivery}");
}

#[tokio::test]
async fn mail_is_in_the_recipients_language_else_the_inviters_else_the_default() {
    let posted = Posted::start().await;
    let admin = posted.client("suite").sign_in(ADA, &[("tenant", "north")]).await.access_token;
    posted.mails().await;
    let language = async |token: &str, body: Value| {
        let reply =
            posted.api_request(token, "POST /tenants/south/invitations", body).reply().await;
        assert_eq!(reply.status, 201, "{reply:?}");
        let mail = posted.mail().await;
        assert_eq!(mail.html.contains(r#"lang="en""#), mail.subject.starts_with("You are invited"));
        if mail.html.contains(r#"lang="fr""#) { "fr" } else { "en" }
    };
    let kim = json!({ "email": "kim@example.com", "roles": [] });
    assert_eq!(language(&admin, kim.clone()).await, "en");
    posted.edit_user(ADA, json!({ "locale": "fr-CA" })).await;
    assert_eq!(language(&admin, kim.clone()).await, "fr");
    assert_eq!(
        language(&admin, json!({ "email": "kim@example.com", "roles": [], "locale": "en" })).await,
        "en"
    );
    posted.edit_user(PAT, json!({ "locale": "en-GB" })).await;
    assert_eq!(language(&admin, json!({ "email": PAT, "roles": [] })).await, "en");
    assert_eq!(language(&posted.api_key, kim.clone()).await, "en");
    posted.apply(r#"policy.default_language = "fr""#).await;
    assert_eq!(language(&posted.api_key, kim).await, "fr");
}

#[tokio::test]
async fn names_stay_text_in_a_mail_and_its_headers() {
    let posted = Posted::start().await;
    let name = r#"Zoë "<b>&{ $link }{{ 7*7 }}" Bcc: x@example.com"#;
    posted
        .change("PATCH /tenants/north", json!({ "name": name, "branding": { "name": name } }))
        .await;
    posted
        .change(
            "POST /tenants/north/invitations",
            json!({ "email": "rené+a@bücher.example", "roles": [] }),
        )
        .await;
    let mail = posted.mail().await;
    assert_eq!(mail.to, ["rené+a@xn--bcher-kva.example"]);
    assert_eq!(mail.subject, format!("You are invited to {name}"));
    assert!(
        mail.text.contains(name) && !mail.html.contains("<b>") && mail.header("Bcc").is_empty()
    );
}

#[tokio::test]
async fn sms_goes_through_twilio_and_heeds_its_errors() {
    let posted = Posted::start_with(&[QUICK, ("twilio_from", twilio::SERVICE_SID)]).await;
    let sent = text_invitation(&posted, "+44 (0)7700 900-123").await;
    assert_eq!([&sent["texted"], &sent["emailed"]], [true, false]);
    let sms = posted.sms().await;
    assert_eq!((sms.to.as_str(), sms.from.as_str()), ("+447700900123", twilio::SERVICE_SID));
    assert!(
        sms.body.contains(&format!("{} ", sent["url"].as_str().unwrap())),
        "an SMS proves no mailbox"
    );
    assert!(sms.body.contains(sent["code"].as_str().unwrap()));

    for (number, code) in
        [("+15005550001", "21211"), ("+15005550004", "21610"), ("+15005550009", "21614")]
    {
        text_invitation(&posted, number).await;
        let line = last_delivery(&posted).await;
        assert!(line.starts_with("failed 1") && line.contains(code), "{line}");
    }
    for fault in [twilio::Fault::TooManyRequests, twilio::Fault::ServerError, twilio::Fault::Hang] {
        posted.twilio.fail_next(fault);
        text_invitation(&posted, "+447700900123").await;
        assert!(last_delivery(&posted).await.starts_with("retrying 1"));
        posted.advance(Span::seconds(10));
        assert!(last_delivery(&posted).await.starts_with("sent 2 "));
    }

    let misconfigured = Posted::start_with(&[("twilio_auth_token", "wrong")]).await;
    text_invitation(&misconfigured, "+447700900123").await;
    assert!(
        last_delivery(&misconfigured).await.starts_with("retrying 1 Twilio answers 401: 20003")
    );
}

#[tokio::test]
async fn with_mail_off_nothing_promises_mail_and_admins_get_links_to_pass_on() {
    let (wardkey, posted) = (Wardkey::start().await, Posted::start().await);
    for (server, is_on) in [(&wardkey, false), (&*posted, true)] {
        let login = server.visit(&server.browser(), "/login").await;
        assert_eq!([login.has("#forgot-password"), login.has("#magic-link")], [is_on; 2]);
        let config = server.get("/api/v1/public/config").await.ok();
        assert_eq!(config["mail_enabled"], is_on);
        assert_eq!(
            config["sign_in_methods"].as_array().unwrap().contains(&json!("magic_link")),
            is_on
        );
    }
    let page = wardkey.visit(&wardkey.browser(), "/forgot-password").await;
    assert!(page.status == 200 && !page.has("form") && page.text("main").contains("administrator"));
    let post = || wardkey.http.post(wardkey.url("/forgot-password")).form(&[("login", PAT)]);
    let refused = post().reply().await;
    assert_eq!((refused.status, refused.text("#detail").as_str()), (410, "smtp_disabled"));
    assert_eq!(
        post().header("accept", "application/json").reply().await.oauth_error(),
        "410 smtp_disabled"
    );

    assert_eq!(wardkey.act_on(PAT, "reset-link").await["emailed"], false);
    let sent = text_invitation(&wardkey, "+447700900123").await;
    assert_eq!([&sent["texted"], &sent["emailed"]], [false, false]);
    assert!(wardkey.browser().open(sent["url"].as_str().unwrap()).await.has("#invitation-form"));
}

#[test]
fn half_a_set_up_or_a_malformed_one_is_refused_without_quoting_a_secret() {
    for (name, value, cause) in [
        ("smtp_url", "smtp://user:hunter2@host?tls=maybe", "must be smtps://host"),
        ("smtp_url", "mail.example.com", "must be smtps://host"),
        ("mail_from", "nobody", "must be an address"),
        ("twilio_auth_token", "hunter2", "must be set together"),
        ("captcha_provider", "recaptcha", "hcaptcha or turnstile"),
        ("captcha_secret", "hunter2", "must be set together"),
        ("outbound_ca", "Cargo.toml", "holds no certificate"),
        ("outbound_timeout", "5m", "at most 25s"),
    ] {
        let mut sources = wardkey::config::Sources::default();
        sources.add(name, value, name.to_owned());
        let error = wardkey::config::Settings::read(&sources).unwrap_err().to_string();
        assert!(error.contains(cause) && !error.contains("hunter2"), "{error}");
    }
}
