//! Applies a directory file: in one change, through the operations that the API calls too.

mod complete;
mod export;
mod people;
mod read;
mod teams;

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use self::complete::{
    clear_fields, complete_client, complete_role, complete_tenant, complete_upstream,
};
pub use self::export::export;
use self::read::{Declarations, Declared, DeclaredUser, Variables, resolve_secret};
use super::preview::{self, Effect, State};

use super::resources::Resource;
use super::{Locate, checked_catalog, commit_input, presets};
use crate::access::{Holders, Module, Role, Tenant};
use crate::branding::{self, Branding, Organisation, organisation};
use crate::catalog::Catalog;
use crate::change::{Change, Outcome};
use crate::clients::Client;
use crate::credentials::{Hasher, PasswordHash, passwords};
use crate::definitions::{self, Definition};
use crate::error::{Error, Result, Within};
use crate::input;
use crate::policy::{self, Policy};
use crate::upstreams::Upstream;

pub type CatalogCheck<'a> = dyn Fn(&Catalog) -> Result<()> + Sync + 'a;

pub struct Options<'a> {
    /// Also deletes what the file does not declare, except users.
    pub prune: bool,
    /// For `{ env = "NAME" }`.
    pub variables: &'a Variables,
    /// For `{ file = "NAME" }`. None for a file that came through the API, which reads nothing of
    /// the server's, and sets no password.
    pub folder: Option<&'a Path>,
    /// Refuses a catalog that would not work on this deployment. A command knows of none.
    pub check: Option<&'a CatalogCheck<'a>>,
}

/// What became of one thing.
#[derive(Serialize, ToSchema)]
pub struct Step {
    pub outcome: Outcome,
    pub kind: &'static str,
    pub name: String,
}

#[derive(Serialize, ToSchema)]
pub struct Plan {
    pub steps: Vec<Step>,
    pub effects: Vec<Effect>,
}

/// Runs the file as [`apply`] would, and rolls it back.
pub async fn plan(
    mut change: Change,
    hasher: &Hasher,
    file: &Value,
    options: &Options<'_>,
) -> Result<Plan> {
    let declarations = Declarations::read(file, options)?;
    let before = (Catalog::load(&mut change).await?, preview::all_holdings(&mut change).await?);
    let Run { mut change, steps, new_users, .. } =
        Run::through(change, &declarations, options).await?;
    let after = (
        checked_catalog(&mut change, &locator(&declarations)).await?,
        preview::all_holdings(&mut change).await?,
    );
    options.check.map_or(Ok(()), |check| check(&after.0))?;
    let states = [&before, &after].map(|(catalog, holdings)| State { catalog, holdings });
    let effects = preview::effects(&mut change, states, None, true).await?;
    drop(change);
    for index in new_users.into_keys() {
        let checked = declarations.users[index]
            .check_credentials(hasher, &after.0.policy, options.variables)
            .await;
        checked.within(format_args!("users[{index}]"))?;
    }
    Ok(Plan { steps, effects })
}

pub async fn apply<Begun: Future<Output = Result<Change>>>(
    begin: impl Fn() -> Begun,
    hasher: &Hasher,
    file: &Value,
    options: &Options<'_>,
) -> Result<Vec<Step>> {
    let declarations = Declarations::read(file, options)?;
    let mut applied = Run::through(begin().await?, &declarations, options).await?;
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
        applied = Run::through(begin().await?, &declarations, options).await?;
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
    if let Some(check) = options.check {
        check(&Catalog::load(&mut applied.change).await?)?;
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
        run.organisation(&file.organisation).await.within("organisation")?;
        run.section::<Module>(&file.modules, |_, _, _| Ok(())).await?;
        run.section(&file.roles, complete_role).await?;
        run.section(&file.tenants, complete_tenant).await?;
        run.section(&file.clients, complete_client).await?;
        run.section(&file.upstreams, complete_upstream).await?;
        let mut catalog = checked_catalog(&mut run.change, &locator(file)).await?;
        if let Some(teams) = &file.teams {
            run.teams(&mut catalog, teams).await?;
        }
        run.users(&catalog, &file.users).await.map(|()| run)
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

    async fn organisation(&mut self, fields: &Value) -> Result<()> {
        let base = if self.prune {
            Organisation::default()
        } else {
            organisation::load(&mut self.change).await?
        };
        if organisation::save(&mut self.change, input::parse(&input::merged(&base, fields)?)?)
            .await?
            != Outcome::Unchanged
        {
            self.note(Outcome::Updated, "organisation", "");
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
            clear_fields(&mut document, in_preset(id));
            let outcome = T::put(&mut self.change, document).await.within(&place)?;
            self.note(outcome, T::KIND, id);
        }
        if !self.prune {
            return Ok(());
        }
        undeclared.retain(|_, item| !item.manages_itself());
        for id in undeclared.keys().filter(|id| in_preset(id).is_none()) {
            let name = match T::remove(&mut self.change, id, Holders::Remove).await? {
                0 => id.clone(),
                count => format!("{id} (memberships affected: {count})"),
            };
            self.note(Outcome::Deleted, T::KIND, &name);
        }
        Ok(())
    }
}
