//! The lists that can be exported: their names, their filters, and the permission that each needs.

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use crate::access::post::{
    Post, VIEW_API_KEYS, VIEW_AUDIT, VIEW_INVITATIONS, VIEW_MEMBERS, VIEW_ROLES, VIEW_SETTINGS,
    VIEW_TEAMS, VIEW_UPSTREAMS, VIEW_WEBHOOKS,
};
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[schema(as = ExportList)]
pub enum List {
    Users,
    Members,
    Invitations,
    Teams,
    AccessReviews,
    AccessReviewMembers,
    Roles,
    PermissionHolders,
    Tenants,
    Clients,
    RegistrationTokens,
    Modules,
    Upstreams,
    ApiKeys,
    Webhooks,
    WebhookDeliveries,
    NotificationRules,
    #[default]
    Audit,
    Deliveries,
    Jobs,
    Duplicates,
    AccountsWithoutTenant,
    UnusedAccounts,
    IncompleteAccounts,
    OldInvitations,
}

const OF_USERS: &[&str] = &[
    "q",
    "tenant",
    "status",
    "role",
    "team",
    "region",
    "department",
    "instance_admin",
    "locked",
    "second_factor",
    "sort",
];

impl List {
    pub const ALL: &[Self] = &[
        Self::Users,
        Self::Members,
        Self::Invitations,
        Self::Teams,
        Self::AccessReviews,
        Self::AccessReviewMembers,
        Self::Roles,
        Self::PermissionHolders,
        Self::Tenants,
        Self::Clients,
        Self::RegistrationTokens,
        Self::Modules,
        Self::Upstreams,
        Self::ApiKeys,
        Self::Webhooks,
        Self::WebhookDeliveries,
        Self::NotificationRules,
        Self::Audit,
        Self::Deliveries,
        Self::Jobs,
        Self::Duplicates,
        Self::AccountsWithoutTenant,
        Self::UnusedAccounts,
        Self::IncompleteAccounts,
        Self::OldInvitations,
    ];

    pub fn name(self) -> String {
        json!(self).as_str().unwrap_or_default().to_owned()
    }

    pub fn filters(self) -> &'static [&'static str] {
        match self {
            Self::Users | Self::Members => OF_USERS,
            Self::AccessReviewMembers => &["tenant", "review", "outcome"],
            Self::PermissionHolders => &["q", "tenant", "permission"],
            Self::WebhookDeliveries => &["q", "tenant", "webhook"],
            Self::Audit => {
                &["q", "tenant", "type", "actor", "target", "address", "severity", "from", "to"]
            }
            Self::UnusedAccounts => &["q", "tenant", "days"],
            Self::IncompleteAccounts => &["q", "tenant", "lacks"],
            _ if self.permission().is_none() => &["q"],
            _ => &["q", "tenant"],
        }
    }

    /// The filters without which there is no list.
    pub fn required(self) -> &'static [&'static str] {
        match self {
            Self::Invitations | Self::Teams | Self::AccessReviews => &["tenant"],
            Self::AccessReviewMembers => &["tenant", "review"],
            Self::PermissionHolders => &["tenant", "permission"],
            Self::WebhookDeliveries => &["webhook"],
            _ => &[],
        }
    }

    /// None for a list that is for instance admins alone.
    pub fn permission(self) -> Option<&'static str> {
        Some(match self {
            Self::Users
            | Self::Members
            | Self::AccessReviews
            | Self::AccessReviewMembers
            | Self::PermissionHolders
            | Self::Duplicates
            | Self::UnusedAccounts
            | Self::IncompleteAccounts => VIEW_MEMBERS,
            Self::Invitations | Self::OldInvitations => VIEW_INVITATIONS,
            Self::Roles | Self::Modules => VIEW_ROLES,
            Self::Tenants | Self::NotificationRules => VIEW_SETTINGS,
            Self::Teams => VIEW_TEAMS,
            Self::Upstreams => VIEW_UPSTREAMS,
            Self::ApiKeys => VIEW_API_KEYS,
            Self::Webhooks | Self::WebhookDeliveries => VIEW_WEBHOOKS,
            Self::Audit => VIEW_AUDIT,
            Self::Clients
            | Self::RegistrationTokens
            | Self::Deliveries
            | Self::Jobs
            | Self::AccountsWithoutTenant => return None,
        })
    }

    /// Refuses a delegate who may see nothing of it.
    pub fn require(self, post: &Post<'_>) -> Result<()> {
        let takes_a_reach = matches!(
            self,
            Self::Users
                | Self::Members
                | Self::Invitations
                | Self::Roles
                | Self::Modules
                | Self::PermissionHolders
        );
        match self.permission().filter(|_| takes_a_reach) {
            Some(permission) => post.require(permission).map(drop),
            None => self.require_whole(post),
        }
    }

    /// Refuses a delegate who may not see all that it has of their tenant.
    pub fn require_whole(self, post: &Post<'_>) -> Result<()> {
        let refusal = || Error::Forbidden("only an instance admin may do this".into());
        post.require_throughout(self.permission().ok_or_else(refusal)?)
    }
}
