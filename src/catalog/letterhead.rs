//! Whom a mail is from.

use super::Catalog;
use crate::config::Issuer;
use crate::mail::Letterhead;

impl Catalog {
    /// A message about an account is the instance's, even where there is only one tenant.
    pub fn letterhead(&self, issuer: &Issuer, tenant: Option<&str>) -> Letterhead {
        let (branding, organisation) = match tenant {
            Some(_) => (self.branding_of(tenant), self.organisation_of(tenant)),
            None => (self.branding.clone(), self.organisation.clone()),
        };
        Letterhead {
            name: branding.name().to_owned(),
            logo: branding.logo.as_ref().map(|route| issuer.url(route)),
            accent: branding.mail_accent().to_string(),
            footer: organisation.footer(),
            default_language: self.language_of(tenant),
        }
    }
}
