//! Whether the server learns each visitor's address, on which rate limits and the audit log rest.

use super::issuer::Front;
use super::report::Report;
use crate::app::App;
use crate::config::Settings;
use crate::error::Result;
use crate::outbound;
use crate::server::vantage::{self, Vantage};

pub fn check_settings(report: &mut Report, settings: &Settings) {
    if let Some(everyone) = settings.trusted_proxies.iter().find(|net| net.prefix_len() == 0) {
        report.on("proxy").warn(
            format!("{everyone} is trusted, so a visitor may claim any address"),
            "List only the proxies' own networks in WARDKEY_TRUSTED_PROXIES.",
        );
    }
}

pub async fn check_arrival(report: &mut Report, front: &Front, app: &App) {
    let mut check = report.on("proxy");
    let Ok(Some(seen)) = ask(front, app).await else {
        return check.skip(format!("{} does not answer", app.issuer.url(vantage::ROUTE)));
    };
    let peer = seen.peer;
    match seen {
        Vantage { came_through_proxy: false, .. } => check.pass("requests arrive directly"),
        Vantage { has_forwarded_for: false, .. } => check.fail(
            format!(
                "the proxy at {peer} sends no X-Forwarded-For, so all visitors share its limits"
            ),
            "Have it set that header, and list it in WARDKEY_TRUSTED_PROXIES.",
        ),
        Vantage { peer_is_trusted: false, .. } => check.fail(
            format!("the proxy at {peer} is not trusted, so all visitors share its limits"),
            format!("Add {peer}, or its network, to the server's WARDKEY_TRUSTED_PROXIES."),
        ),
        Vantage { .. } => {
            check.pass(format!("the proxy at {peer} is trusted, and names the visitor"))
        }
    }
}

async fn ask(front: &Front, app: &App) -> Result<Option<Vantage>> {
    let token = vantage::token(&app.master_key);
    let answer = outbound::send(front.request(vantage::ROUTE)?.bearer_auth(token.expose())).await?;
    Ok(serde_json::from_slice(&answer.body).ok())
}
