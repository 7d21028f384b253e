//! An upstream provider's entry: where it is, whom it may sign in, and what they are given.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::access::{AccessModel, Membership};
use crate::definitions::Definition;
use crate::error::{Error, Result, Within};
use crate::input;
use crate::users::Login;

const GOOGLE_ISSUER: &str = "https://accounts.google.com";
const MICROSOFT: &str = "https://login.microsoftonline.com";
const MAX_MAPPINGS: usize = 500;
const NEEDS_DIRECTORY: &str = "needs one directory or allowed_directories: anyone can open a \
    directory, and have it say anything of its users";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Upstream {
    #[schema(example = "google")]
    pub id: String,
    pub kind: Kind,
    /// On its button.
    pub name: Option<String>,
    /// Required for `oidc`. For the other kinds it points at a stand-in or a national cloud.
    pub issuer: Option<String>,
    /// Microsoft: a directory's id or domain, `organizations` (the default), `common` or `consumers`.
    pub directory: Option<String>,
    /// Microsoft: the ids of the directories whose users may sign in. Empty allows all.
    #[serde(default)]
    pub allowed_directories: Vec<String>,
    pub client_id: String,
    /// Asked for besides `openid`, `email` and `profile`.
    #[serde(default)]
    pub scopes: Vec<String>,
    /// Makes it one tenant's own: a sign-in through it opens that tenant alone. Cannot change.
    pub tenant: Option<String>,
    /// Only these domains may sign in, and their addresses are routed here. Empty allows all.
    #[serde(default)]
    pub domains: Vec<String>,
    /// Believes the addresses that it gives, because your own admins assign them.
    #[serde(default)]
    pub authoritative: bool,
    /// Creates an account with this membership at the first sign-in.
    pub provision: Option<Membership>,
    #[serde(default)]
    pub role_mappings: Vec<RoleMapping>,
    /// The claim that lists groups. `groups` unless set.
    pub groups_claim: Option<String>,
    #[serde(default)]
    pub trust_mfa: TrustMfa,
    #[serde(default)]
    pub disabled: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = UpstreamKind)]
pub enum Kind {
    Google,
    Microsoft,
    Oidc,
}

/// When a sign-in there counts as one with a second factor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum TrustMfa {
    #[default]
    Never,
    /// When its ID token has `mfa` in `amr`.
    Amr,
    Always,
}

/// Gives roles to the members of one group, or the holders of one app role, at each sign-in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct RoleMapping {
    pub group: Option<String>,
    pub app_role: Option<String>,
    /// Unless set, the upstream's own tenant or that of `provision`.
    pub tenant: Option<String>,
    pub roles: BTreeSet<String>,
}

impl Definition for Upstream {
    const KIND: &'static str = "upstream";
    const COLLECTION: &'static str = "upstreams";

    fn id(&self) -> &str {
        &self.id
    }

    fn tenant(&self) -> Option<&str> {
        self.tenant.as_deref()
    }

    fn label(&self) -> &str {
        self.name.as_deref().unwrap_or(match self.kind {
            Kind::Google => "Google",
            Kind::Microsoft => "Microsoft",
            Kind::Oidc => &self.id,
        })
    }
}

impl Upstream {
    /// The URL under which discovery is found.
    pub fn issuer(&self) -> String {
        match (&self.issuer, self.kind) {
            (Some(issuer), _) => issuer.clone(),
            (None, Kind::Microsoft) => {
                format!("{MICROSOFT}/{}/v2.0", self.directory.as_deref().unwrap_or("organizations"))
            }
            (None, _) => GOOGLE_ISSUER.to_owned(),
        }
    }

    /// Microsoft's issuer in its parts: the server, and the directory or word that follows it.
    pub fn microsoft_authority(&self) -> Option<(String, String)> {
        let issuer = self.issuer();
        let (server, authority) =
            issuer.trim_end_matches('/').strip_suffix("/v2.0")?.rsplit_once('/')?;
        (self.kind == Kind::Microsoft).then(|| (server.to_owned(), authority.to_lowercase()))
    }

    /// Google's limit is on the signed claim `hd`, and has been applied to the ID token.
    pub fn admits_address(&self, email: &str) -> bool {
        self.kind == Kind::Google
            || self.domains.is_empty()
            || Login::new(email).is_in(&self.domains)
    }

    /// Whether a stranger can get an account here by opening one at Google or Microsoft.
    pub fn provisions_anyone(&self) -> bool {
        self.provision.is_some()
            && self.domains.is_empty()
            && (self.kind == Kind::Google || self.takes_any_directory())
    }

    fn takes_any_directory(&self) -> bool {
        let authority = self.microsoft_authority().map(|(_, authority)| authority);
        self.allowed_directories.is_empty()
            && matches!(authority.as_deref(), Some("common" | "organizations"))
    }

    pub fn tenant_of<'a>(&'a self, mapping: &'a RoleMapping) -> Option<&'a str> {
        let of_provision = self.provision.as_ref().map(|membership| &membership.tenant);
        mapping.tenant.as_ref().or(self.tenant.as_ref()).or(of_provision).map(String::as_str)
    }

    pub(super) fn tidy(&mut self) -> Result<()> {
        input::check_id("id", &self.id)?;
        input::tidy_text("name", &mut self.name)?;
        input::tidy_text("groups_claim", &mut self.groups_claim)?;
        input::tidy_domains("domains", &mut self.domains)?;
        self.client_id = self.client_id.trim().to_owned();
        input::check_text("client_id", &self.client_id)?;
        if self.client_id.is_empty() {
            return Err(Error::invalid("client_id", "must not be empty"));
        }
        input::check_count("scopes", self.scopes.len(), 20)?;
        self.scopes.iter().try_for_each(|scope| input::check_text("scopes", scope))?;
        self.provision.iter_mut().try_for_each(Membership::tidy).within("provision")?;
        input::check_count("role_mappings", self.role_mappings.len(), MAX_MAPPINGS)?;
        let names =
            self.role_mappings.iter().flat_map(|mapping| [&mapping.group, &mapping.app_role]);
        names.flatten().try_for_each(|name| input::check_text("role_mappings", name))?;
        self.tidy_issuer()
    }

    fn tidy_issuer(&mut self) -> Result<()> {
        input::tidy_web_url("issuer", &mut self.issuer)?;
        self.directory.iter().try_for_each(|directory| input::check_id("directory", directory))?;
        let url = input::parse_secure_url("issuer", &self.issuer())?;
        input::check_count("allowed_directories", self.allowed_directories.len(), 500)?;
        for id in &mut self.allowed_directories {
            let refused =
                |_| Error::invalid("allowed_directories", "must be directory ids (GUIDs)");
            *id = Uuid::parse_str(id.trim()).map_err(refused)?.to_string();
        }
        let authority = self.microsoft_authority().map(|(_, authority)| authority);
        let is_open_to_all = self.takes_any_directory();
        let has_directories = self.directory.is_some() || !self.allowed_directories.is_empty();
        let (field, fault) = match self.kind {
            _ if url.query().is_some()
                || url.fragment().is_some()
                || url.authority().contains('@') =>
            {
                ("issuer", "must have no query, fragment or user name")
            }
            _ if url.path().contains("/.well-known/") => {
                ("issuer", "must end before /.well-known/openid-configuration")
            }
            Kind::Oidc if self.issuer.is_none() => ("issuer", "is required for the kind oidc"),
            Kind::Oidc | Kind::Google if has_directories => {
                ("kind", "only microsoft has directories")
            }
            Kind::Google if self.authoritative => {
                ("authoritative", "is not for Google, whose tokens say when it is")
            }
            Kind::Microsoft if authority.is_none() => ("issuer", "must end in /<directory>/v2.0"),
            Kind::Microsoft if self.issuer.is_some() && self.directory.is_some() => {
                ("directory", "cannot be given with issuer, which names one")
            }
            _ if is_open_to_all && self.authoritative => ("authoritative", NEEDS_DIRECTORY),
            _ if is_open_to_all && !self.role_mappings.is_empty() => {
                ("role_mappings", NEEDS_DIRECTORY)
            }
            _ if is_open_to_all && self.trust_mfa != TrustMfa::Never => {
                ("trust_mfa", NEEDS_DIRECTORY)
            }
            _ => return Ok(()),
        };
        Err(Error::invalid(field, fault))
    }

    /// Checks what it says of tenants and roles.
    pub fn check_references(&self, access: &AccessModel) -> Result<()> {
        self.tenant.iter().try_for_each(|tenant| access.check_tenant_exists(tenant))?;
        let check = |membership: &Membership| match &self.tenant {
            Some(own) if *own != membership.tenant => {
                Err(Error::invalid("tenant", format!("must be the upstream's own, {own:?}")))
            }
            _ => access.check_membership(membership),
        };
        self.provision.iter().try_for_each(check).within("provision")?;
        for (index, mapping) in self.role_mappings.iter().enumerate() {
            match (self.tenant_of(mapping), mapping.group.is_some() != mapping.app_role.is_some()) {
                (_, false) => Err(Error::invalid("", "must have either group or app_role")),
                (None, _) => Err(Error::invalid("tenant", "is required")),
                (Some(tenant), _) => check(&Membership::new(tenant, mapping.roles.clone())),
            }
            .within(format_args!("role_mappings[{index}]"))?;
        }
        Ok(())
    }
}
