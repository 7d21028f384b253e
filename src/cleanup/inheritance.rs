//! What the account that stays takes over from the one that is dropped. Pure.
//!
//! Looking alike proves nothing: anyone can give themselves another's name. So no credential passes,
//! which would let the holder of the dropped account into the other. And access passes only to an
//! account that is proved, and that is not the lesser of the two.

use serde_json::{Map, Value, json};

use crate::access::{AccessModel, Membership};
use crate::directory::people::Account;
use crate::error::{Error, Result};

/// The fields of a profile that open nothing.
const DESCRIPTIVE: [&str; 10] = [
    "name",
    "given_name",
    "middle_name",
    "family_name",
    "nickname",
    "gender",
    "birthdate",
    "zoneinfo",
    "locale",
    "address",
];

pub struct Inheritance {
    /// Those of the kept account that are new or change.
    pub memberships: Vec<Membership>,
    /// A patch, which fills only what the kept account has left blank.
    pub profile: Map<String, Value>,
    /// Whether the kept account may stand in for the other: by its username, and as a manager.
    pub succeeds: bool,
}

impl Inheritance {
    /// Both accounts must come with all their memberships.
    pub fn of(model: &AccessModel, kept: &Account, dropped: &Account) -> Result<Self> {
        let (objection, mut memberships) = (objection(model, kept, dropped), Vec::new());
        // What is deactivated, waiting or suspended gives nothing, and must not begin to.
        for theirs in
            dropped.memberships.iter().filter(|held| dropped.user.is_active() && !held.suspended)
        {
            let own = in_tenant(kept, &theirs.tenant);
            let mut new = own.map_or_else(|| theirs.clone(), |own| combined(own, theirs));
            new.manager.take_if(|id| [&kept.user.id, &dropped.user.id].contains(&&*id));
            if let Some(reason) = objection.filter(|_| own.is_none_or(|own| opens_more(&new, own)))
            {
                let message = format!(
                    "this account would gain access, but {reason}; keep the other one, or give it that access yourself first"
                );
                return Err(Error::conflict("keep", message));
            }
            if own != Some(&new) {
                memberships.push(new);
            }
        }
        let succeeds = objection.is_none();
        let (own, theirs) = (json!(kept.user.profile), json!(dropped.user.profile));
        // Applications may know someone by their username, and send codes to their number.
        let guarded =
            [("username", succeeds), ("phone_number", dropped.user.profile.email_verified)];
        let fields = guarded.into_iter().filter_map(|(name, passes)| passes.then_some(name));
        let blank = fields
            .chain(DESCRIPTIVE)
            .filter(|&name| own[name].is_null() && !theirs[name].is_null());
        let profile = blank.map(|name| (name.to_owned(), theirs[name].clone())).collect();
        Ok(Self { memberships, profile, succeeds })
    }
}

fn in_tenant<'a>(account: &'a Account, tenant: &str) -> Option<&'a Membership> {
    account.memberships.iter().find(|held| held.tenant == tenant)
}

/// Why the holder of the kept account cannot be trusted with the other's access.
fn objection(model: &AccessModel, kept: &Account, dropped: &Account) -> Option<&'static str> {
    let level = |held: &Membership| model.rank(held);
    let best = |account: &Account| match account.user.instance_admin {
        true => 0,
        false => account.memberships.iter().map(level).min().map_or(u16::MAX, u16::from),
    };
    let is_outranked = |theirs: &Membership| {
        in_tenant(kept, &theirs.tenant).is_some_and(|own| level(own) > level(theirs))
    };
    if !kept.user.profile.email_verified {
        Some("its email address is not verified")
    } else if best(kept) > best(dropped)
        || (!kept.user.instance_admin && dropped.memberships.iter().any(is_outranked))
    {
        Some("it ranks below the other")
    } else if kept.second_factors.is_empty() && !dropped.second_factors.is_empty() {
        Some("the other has a second factor and it has none")
    } else {
        None
    }
}

/// A membership has one end for all its roles, so one that ends sooner adds nothing to the other.
fn combined(own: &Membership, theirs: &Membership) -> Membership {
    if theirs.ends_at.is_some_and(|end| own.holds_at(end)) {
        return own.clone();
    }
    let either = |own: &Option<String>, theirs: &Option<String>| own.clone().or(theirs.clone());
    Membership {
        roles: &own.roles | &theirs.roles,
        teams: &own.teams | &theirs.teams,
        region: either(&own.region, &theirs.region),
        department: either(&own.department, &theirs.department),
        linked_record: either(&own.linked_record, &theirs.linked_record),
        manager: either(&own.manager, &theirs.manager),
        ..own.clone()
    }
}

fn opens_more(new: &Membership, old: &Membership) -> bool {
    let (department, manager) = (old.department.clone(), old.manager.clone());
    Membership { department, manager, ..new.clone() } != *old
}
