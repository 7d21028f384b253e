//! Redis and the mail server.

use super::report::Report;
use crate::config::{Settings, SmtpSecurity};
use crate::db::facts;
use crate::{mail, ratelimit};

pub async fn check_redis(report: &mut Report, settings: &Settings) {
    let mut check = report.on("redis");
    if !settings.rate_limits {
        let advice = "Remove WARDKEY_RATE_LIMITS=off, which is for load tests.";
        check.warn("rate limits are off", advice);
    }
    if settings.redis_url.is_none() {
        return check.skip(match facts::sqlite_file(&settings.database_url) {
            Some(_) => "not set; one node needs none",
            None => "not set, so each node counts its rate limits alone",
        });
    }
    match ratelimit::probe(settings).await {
        Ok(()) => check.pass("it answers, and counts"),
        Err(cause) => check.fail(
            cause,
            "Check WARDKEY_REDIS_URL, and that Redis is up. Until then each node counts alone.",
        ),
    }
}

pub async fn check_mail(report: &mut Report, settings: &Settings) {
    let mut check = report.on("mail");
    let Some(server) = &settings.smtp else {
        return check.skip("not set, so admins pass on invitations and reset links themselves");
    };
    let name = format!("{}:{}", server.host, server.port);
    match mail::try_server(server, settings).await {
        Ok(()) if server.credentials.is_some() => {
            check.pass(format!("{name} accepts the password"))
        }
        Ok(()) => check.pass(format!("{name} answers")),
        Err(cause) => {
            check.fail(cause, "Check the host, port, user and password in WARDKEY_SMTP_URL.")
        }
    }
    if server.from.is_none() {
        check.warn(
            format!("mail is sent as no-reply@{}", settings.issuer().host()),
            "Set WARDKEY_MAIL_FROM to an address that the mail server may send for.",
        );
    }
    if server.security == SmtpSecurity::Plain && server.credentials.is_some() {
        check.warn(
            "the password is sent without TLS",
            "Use smtps:// or smtp://…?tls=required in WARDKEY_SMTP_URL.",
        );
    }
}
