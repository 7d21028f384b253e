//! A module with one guarded route: `cargo run --example billing -- ISSUER AUDIENCE`.

use axum::Router;
use axum::routing::get;
use tokio::net::TcpListener;
use wardkey_verifier::{Access, Verifier};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [issuer, audience] = &arguments[..] else {
        return Err("give the issuer and the audience".into());
    };
    let verifier = Verifier::new(issuer, audience)?;
    let app =
        Router::new().route("/invoices", get(invoices).layer(verifier.require("invoices.view")));
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    println!("Billing is running at http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, app).await?)
}

async fn invoices(access: Access) -> String {
    let (claims, reach) = (access.claims(), access.can("invoices.view"));
    format!("{} may see invoices in {:?}, with the reach {reach:?}\n", claims.sub, claims.tenant)
}
