//! Applies a directory file: in one change, through the operations that the API calls too.

mod complete;
mod read;

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::Value;

use self::complete::{complete_client, complete_role, complete_tenant, complete_upstream};
use self::read::{Declarations, Declared, DeclaredUser, Variables, resolve_secret};
use super::accounts::Draft;
use super::resources::Resource;
use super::{Locate, accounts, checked_catalog, commit_input, presets};
use crate::access::{Holders, Module, Role, Tenant, membership};
use crate::branding::{self, Branding};
use crate::catalog::Catalog;
use crate::change::{Change, Outcome};
use crate::clients::Client;
use crate::credentials::{Hasher, PasswordHash, passwords};
use crate::definitions::{self, Definition};
use crate::error::{Error, Result, Within};
use crate::input;
use crate::policy::{self, Policy};
use crate::upstreams::Upstream;
use crate::users::{self, Login, User};

pub struct Options<'a> {
    /// Also deletes what the file does not declare, except users.
    pub prune: bool,
    /// For `{ env = "NAME" }`.
    pub variables: &'a Variables,
    /// For `{ file = "NAME" }`.
    pub folder: &'a Path,
}

/// What became of one thing.
pub struct Step {
    pub outcome: Outcome,
    pub kind: &'static str,
    pub name: String,
}

pub async fn apply(
    begin: impl AsyncFn() -> Result<Change>,
    hasher: &Hasher,
    file: &Value,
    options: &Options<'_>,
) -> Result<Vec<Step>> {
    let declarations = Declarations::read(file, options)?;
    let run = async || Run::through(begin().await?, &declarations, options).await;

    let mut applied = run().await?;
    let mut hashes = BTreeMap::new();
    if applied.new_users.keys().any(|&index| declarations.users[index].password.is_some()) {
        // No hashing inside a transaction. The first run is rolled back: it has shown that the file
        // is sound, who is new, and which policy their passwords must meet.
        let policy = policy::load(&mut applied.change).await?;
        drop(applied.change);
        for index in applied.new_users.into_keys() {
            let hash =
                hash_password(hasher, &policy, &declarations.users[index], options.variables).await;
            hashes.insert(index, hash.within(format_args!("users[{index}].password"))?);
        }
        applied = run().await?;
    }
    for (index, id) in applied.new_users {
        let user = &declarations.users[index];
        let hash = match hashes.remove(&index).flatten() {
            None if user.password.is_some() => {
                return Err(Error::conflict("", "users changed meanwhile; apply the file again"));
            }
            None => user.imported_hash(options.variables).within(format_args!("users[{index}]"))?,
            hash => hash,
        };
        if let Some(hash) = hash {
            passwords::set(&mut applied.change, &id, &hash).await?;
        }
    }
    commit_input(applied.change, locator(&declarations)).await?;
    Ok(applied.steps)
}

async fn hash_password(
    hasher: &Hasher,
    policy: &Policy,
    user: &DeclaredUser,
    variables: &Variables,
) -> Result<Option<PasswordHash>> {
    let Some(password) = &user.password else { return Ok(None) };
    let hash = passwords::hash_new(hasher, policy, &resolve_secret(password, variables)?).await?;
    hash.map(Some).map_err(|weakness| Error::invalid("", weakness.to_string()))
}

fn locator(file: &Declarations) -> impl Locate {
    let sections = [
        (Module::KIND, Module::COLLECTION, &file.modules),
        (Role::KIND, Role::COLLECTION, &file.roles),
        (Tenant::KIND, Tenant::COLLECTION, &file.tenants),
        (Client::KIND, Client::COLLECTION, &file.clients),
        (Upstream::KIND, Upstream::COLLECTION, &file.upstreams),
    ];
    move |kind: &str, id: &str| {
        if kind == "policy" {
            return file
                .policy
                .as_object()
                .filter(|given| !given.is_empty())
                .map(|_| kind.to_owned());
        }
        let (_, section, items) = sections.iter().find(|section| section.0 == kind)?;
        Some(format!("{section}[{}]", items.iter().position(|item| item.id == id)?))
    }
}

/// One pass through the file, not yet committed.
struct Run {
    change: Change,
    prune: bool,
    steps: Vec<Step>,
    /// The ids of the users who were created, by their place in the file.
    new_users: BTreeMap<usize, String>,
}

impl Run {
    async fn through(change: Change, file: &Declarations, options: &Options<'_>) -> Result<Self> {
        let mut run =
            Self { change, prune: options.prune, steps: Vec::new(), new_users: BTreeMap::new() };
        if let Some(preset) = &file.preset {
            let outcome = preset.adopt(&mut run.change).await?;
            run.note(outcome, "preset", preset.name);
        }
        run.policy(&file.policy).await.within("policy")?;
        run.branding(&file.branding).await.within("branding")?;
        run.section::<Module>(&file.modules, |_, _, _| Ok(())).await?;
        run.section(&file.roles, complete_role).await?;
        run.section(&file.tenants, complete_tenant).await?;
        run.section(&file.clients, complete_client).await?;
        run.section(&file.upstreams, complete_upstream).await?;
        let catalog = checked_catalog(&mut run.change, &locator(file)).await?;
        for (index, user) in file.users.iter().enumerate() {
            run.user(&catalog, index, user).await.within(format_args!("users[{index}]"))?;
        }
        Ok(run)
    }

    fn note(&mut self, outcome: Outcome, kind: &'static str, name: &str) {
        self.steps.push(Step { outcome, kind, name: name.to_owned() });
    }

    async fn policy(&mut self, settings: &Value) -> Result<()> {
        let base = match presets::current(&mut self.change).await? {
            _ if !self.prune => policy::load(&mut self.change).await?,
            Some(preset) => preset.policy_over(&Policy::default())?,
            None => Policy::default(),
        };
        let policy = input::parse(&input::merged(&base, settings)?)?;
        if super::save_policy(&mut self.change, policy).await? != Outcome::Unchanged {
            self.note(Outcome::Updated, "policy", "");
        }
        Ok(())
    }

    async fn branding(&mut self, fields: &Value) -> Result<()> {
        let base =
            if self.prune { Branding::default() } else { branding::load(&mut self.change).await? };
        let new = input::parse(&input::merged(&base, fields)?)?;
        if branding::save(&mut self.change, new).await? != Outcome::Unchanged {
            self.note(Outcome::Updated, "branding", "");
        }
        Ok(())
    }

    /// Replaces each declared definition, once `complete` has filled in what its entry leaves out.
    async fn section<T: Resource>(
        &mut self,
        declared: &[Declared],
        complete: fn(&mut Value, Option<&T>, bool) -> Result<()>,
    ) -> Result<()> {
        let preset = presets::current(&mut self.change).await?;
        let of_preset =
            preset.map(|preset| preset.documents::<T>()).transpose()?.unwrap_or_default();
        let in_preset = |id: &str| of_preset.iter().find(|document| document["id"] == id);
        let mut undeclared = definitions::all::<T>(&mut self.change).await?;
        for (index, Declared { id, document }) in declared.iter().enumerate() {
            let mut document = match in_preset(id) {
                Some(defaults) => input::merged(defaults, document)?,
                None => document.clone(),
            };
            let place = format!("{}[{index}]", T::COLLECTION);
            complete(&mut document, undeclared.remove(id).as_ref(), self.prune).within(&place)?;
            let outcome = T::put(&mut self.change, document).await.within(&place)?;
            self.note(outcome, T::KIND, id);
        }
        if !self.prune {
            return Ok(());
        }
        for id in undeclared.keys().filter(|id| in_preset(id).is_none()) {
            let name = match T::remove(&mut self.change, id, Holders::Remove).await? {
                0 => id.clone(),
                count => format!("{id} (memberships affected: {count})"),
            };
            self.note(Outcome::Deleted, T::KIND, &name);
        }
        Ok(())
    }

    async fn user(
        &mut self,
        catalog: &Catalog,
        index: usize,
        DeclaredUser { email, draft, .. }: &DeclaredUser,
    ) -> Result<()> {
        let change = &mut self.change;
        let Some(user) = account_named(change, email, draft).await? else {
            self.new_users.insert(index, accounts::create(change, catalog, draft).await?.id);
            self.note(Outcome::Created, "user", email.as_str());
            return Ok(());
        };
        // Like the password, these say how a user starts. Applying the file again must not reset them.
        let draft = &mut Draft { onboarded: None, must_change_password: None, ..draft.clone() };
        // The file speaks of the address, and not of whoever holds the account now.
        if let Some(profile) = draft.profile.as_object_mut().filter(|_| user.is_doubted()) {
            profile.remove("email_verified");
        }
        let mut outcome = accounts::update(change, catalog, &user, draft).await?;
        if self.prune {
            for held in membership::of_user(change, &user.id).await? {
                if !draft.memberships.iter().any(|declared| declared.tenant == held.tenant) {
                    accounts::end_membership(change, catalog, &user.id, &held.tenant).await?;
                    outcome = Outcome::Updated;
                }
            }
        }
        self.note(outcome, "user", email.as_str());
        Ok(())
    }
}

/// The account that an entry means. None if it is to be created.
async fn account_named(change: &mut Change, email: &Login, draft: &Draft) -> Result<Option<User>> {
    let fault = match users::find_by_login(change, email).await? {
        Some(user) if user.is_doubted() && gives_more(change, &user, draft).await? => format!(
            "someone holds the account {} with this address, without proof of the mailbox. If it \
             is theirs, set its email_verified through the API; if not, delete it",
            user.id
        ),
        Some(user) => return Ok(Some(user)),
        None => match users::find_by_former_email(change, email).await? {
            Some(user) => format!(
                "it has been changed to {:?}; write that here. If it is another person's now, \
                 create their account through the API first",
                user.profile.email
            ),
            None => return Ok(None),
        },
    };
    Err(Error::conflict("email", fault))
}

async fn gives_more(change: &mut Change, user: &User, draft: &Draft) -> Result<bool> {
    let held = membership::of_user(change, &user.id).await?;
    Ok((draft.instance_admin == Some(true) && !user.instance_admin)
        || draft.memberships.iter().any(|declared| !held.contains(declared)))
}
