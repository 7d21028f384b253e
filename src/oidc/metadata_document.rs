//! Client ID metadata documents: a `client_id` that is the URL of the client's own metadata.
//!
//! The client is stored like one that has registered, and follows its document whenever it begins
//! a sign-in.

use super::error::OAuthError;
use super::remote;
use crate::app::App;
use crate::audit::Caller;
use crate::catalog::Catalog;
use crate::clients::{self, Client, SelfRegistered, metadata};
use crate::directory::{self, registration};
use crate::error::Error;

/// Does nothing for any other `client_id`.
pub async fn refresh(app: &App, caller: &Caller, client_id: &str) -> Result<(), OAuthError> {
    if !client_id.starts_with("https://") {
        return Ok(());
    }
    let catalog = app.snapshot().await?.catalog;
    let Some(old) = followed(&catalog, client_id) else { return Ok(()) };
    let refused = |fault: String| OAuthError::new("invalid_client", fault);
    metadata::document_url(client_id).map_err(|error| refused(error.to_string()))?;
    // Only the field, since the rest could quote a stranger's text on Wardkey's page.
    let faulty = |error: Error| {
        tracing::info!(client_id, %error, "a faulty metadata document");
        let field = error.field().filter(|field| !field.is_empty()).unwrap_or("its JSON");
        refused(format!("the client's metadata document has a fault in {field}"))
    };
    let check = |document: &_| metadata::read_document(document, client_id, None).map(drop);
    let fetched = remote::cached(app, caller, client_id, (metadata::MAX_BYTES, false), check).await;
    let document = fetched.map_err(|fault| {
        fault.map_or_else(|| refused(remote::unreachable("the client's metadata document")), faulty)
    })?;
    let client = metadata::read_document(&document, client_id, old).map_err(faulty)?;
    if Some(&client) == old {
        return Ok(());
    }

    super::registration::check(app, caller, &client).await?;
    let (mut change, catalog) = app.begin_with_catalog(caller).await?;
    let Some(old) = followed(&catalog, client_id) else { return Ok(()) };
    let client = metadata::read_document(&document, client_id, old).map_err(faulty)?;
    registration::save_own(&mut change, &catalog, client, None).await??;
    Ok(directory::commit(change).await?)
}

/// What is stored for the client, unless documents are off or an admin has decided about it.
fn followed<'a>(catalog: &'a Catalog, client_id: &str) -> Option<Option<&'a Client>> {
    let old = catalog.clients.get(&*clients::stored_id(client_id));
    let follows =
        |old: &Client| old.self_registered == Some(SelfRegistered::Document) && !old.disabled;
    (catalog.policy.client_metadata_documents && old.is_none_or(follows)).then_some(old)
}
