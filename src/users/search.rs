//! Lists of users. Who may see whom is for `directory::people` to say.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{Status, User, store};
use crate::db::Conn;
use crate::error::Result;
use crate::input;
use crate::paging::{Page, PageRequest};

#[derive(Clone, Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Filter {
    pub tenant: Option<String>,
    /// Such as `pending`.
    #[param(inline)]
    pub status: Option<Status>,
    /// Ids with commas between them, of which the user must hold one.
    pub role: Option<String>,
    pub team: Option<String>,
    pub region: Option<String>,
    pub department: Option<String>,
    pub instance_admin: Option<bool>,
    /// Whether failed sign-ins lock the account now.
    pub locked: Option<bool>,
    pub second_factor: Option<bool>,
    /// `created` unless set. A minus reverses the order.
    #[param(inline)]
    pub sort: Option<Sort>,
    /// Narrows the members to about those with one of these as a team or region.
    #[serde(skip)]
    #[param(ignore)]
    pub places: Option<BTreeSet<String>>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Sort {
    #[default]
    Created,
    #[serde(rename = "-created")]
    CreatedReversed,
    Name,
    #[serde(rename = "-name")]
    NameReversed,
    Email,
    #[serde(rename = "-email")]
    EmailReversed,
    LastSignIn,
    #[serde(rename = "-last_sign_in")]
    LastSignInReversed,
}

impl Filter {
    pub fn roles(&self) -> Vec<&str> {
        self.role.iter().flat_map(|ids| ids.split(',')).map(str::trim).collect()
    }

    pub fn check(&self) -> Result<()> {
        input::check_count("role", self.roles().len(), 1000)?;
        [("team", &self.team), ("region", &self.region), ("department", &self.department)]
            .into_iter()
            .try_for_each(|(field, text)| {
                input::check_text(field, text.as_deref().unwrap_or_default())
            })
    }

    /// Whether it asks anything of a membership.
    pub fn is_of_members(&self) -> bool {
        self.tenant.is_some() || self.role.is_some() || self.is_of_places()
    }

    pub(super) fn is_of_places(&self) -> bool {
        self.team.is_some()
            || self.region.is_some()
            || self.department.is_some()
            || self.places.is_some()
    }

    /// The user's id, and after a space what else they are sorted by.
    pub fn cursor_of(&self, user: &User) -> String {
        let key = match self.sort.unwrap_or_default() {
            Sort::Created | Sort::CreatedReversed => match crate::id::time_of(&user.id) {
                Some(time) if time == user.created_at => return user.id.clone(),
                _ => user.created_at.as_millis().to_string(),
            },
            Sort::Name | Sort::NameReversed => user.profile.name_key(),
            Sort::Email | Sort::EmailReversed => user.profile.email.clone(),
            Sort::LastSignIn | Sort::LastSignInReversed => {
                user.last_sign_in_at.unwrap_or_default().as_millis().to_string()
            }
        };
        format!("{} {key}", user.id)
    }
}

/// Never demo visitors. The search text matches names, usernames and addresses. Teams, regions and
/// departments match loosely, and are for the caller to check.
pub async fn list(conn: &mut Conn, filter: &Filter, request: &PageRequest) -> Result<Page<User>> {
    Ok(Page::take_by(store::list(conn, filter, request).await?, request, |user| {
        filter.cursor_of(user)
    }))
}

/// Of the whole instance, or of one tenant.
pub async fn count(conn: &mut Conn, tenant: Option<&str>) -> Result<i64> {
    store::count(conn, tenant).await
}
