//! Reads a directory file's declarations, and checks what needs no database.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::hash::Hash;
use std::io::Read;
use std::path::Path;

use serde::Deserialize;
use serde_json::{Map, Value};

use super::Options;
use crate::branding::{Branding, images};
use crate::credentials::{Hasher, PasswordHash, passwords};
use crate::directory::accounts::Draft;
use crate::directory::presets::{self, Preset};
use crate::error::{Error, Result, Within};
use crate::input;
use crate::policy::Policy;
use crate::secret::Secret;
use crate::teams::TeamTerms;
use crate::users::{Login, Profile, Status};

pub type Variables = BTreeMap<String, String>;
type Table = Map<String, Value>;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Sections {
    preset: Option<String>,
    policy: Table,
    branding: Table,
    organisation: Table,
    modules: Vec<Table>,
    roles: Vec<Table>,
    tenants: Vec<Table>,
    clients: Vec<Table>,
    upstreams: Vec<Table>,
    teams: Option<Vec<Table>>,
    users: Vec<Table>,
}

pub struct Declarations {
    pub preset: Option<Preset>,
    pub policy: Value,
    pub branding: Value,
    pub organisation: Value,
    pub modules: Vec<Declared>,
    pub roles: Vec<Declared>,
    pub tenants: Vec<Declared>,
    pub clients: Vec<Declared>,
    pub upstreams: Vec<Declared>,
    /// None if the file does not speak of teams.
    pub teams: Option<Vec<DeclaredTeam>>,
    pub users: Vec<DeclaredUser>,
}

pub struct Declared {
    pub id: String,
    pub document: Value,
}

pub struct DeclaredTeam {
    pub tenant: String,
    pub name: String,
    /// All but the tenant.
    pub fields: Value,
}

pub struct DeclaredUser {
    pub email: Login,
    pub draft: Draft,
    /// Not resolved yet: it is read only for a user who is new.
    pub password: Option<Value>,
    pub password_hash: Option<Value>,
    /// These two say how a new user starts.
    pub status: Option<Status>,
    pub mailbox_doubted: bool,
}

impl Declarations {
    pub fn read(file: &Value, Options { variables, folder, .. }: &Options<'_>) -> Result<Self> {
        // What a failed download or export leaves. Pruning to it would delete everything.
        if file.as_object().is_none_or(Table::is_empty) {
            return Err(Error::invalid("", "the file declares nothing"));
        }
        let sections: Sections = input::parse(file)?;
        let mut clients = declared("clients", sections.clients)?;
        resolve_secrets("clients", &mut clients, "secret", variables)?;
        let mut upstreams = declared("upstreams", sections.upstreams)?;
        resolve_secrets("upstreams", &mut upstreams, "client_secret", variables)?;
        let mut branding = sections.branding.into();
        read_images(&mut branding, *folder).within("branding")?;
        let mut tenants = declared("tenants", sections.tenants)?;
        for (index, tenant) in tenants.iter_mut().enumerate() {
            if let Some(branding) = tenant.document.get_mut("branding") {
                read_images(branding, *folder).within(format_args!("tenants[{index}].branding"))?;
            }
        }
        let users = each("users", sections.users, DeclaredUser::read)?;
        if let Some(index) = users.iter().position(|user| {
            folder.is_none() && (user.password.is_some() || user.password_hash.is_some())
        }) {
            let field = if users[index].password.is_some() { "password" } else { "password_hash" };
            return Err(Error::invalid(
                format!("users[{index}].{field}"),
                "is only for wardkey apply; an admin sets no password",
            ));
        }
        refuse_repeats("users", "email", users.iter().map(|user| &user.email))?;
        let teams =
            sections.teams.map(|teams| each("teams", teams, DeclaredTeam::read)).transpose()?;
        let names = teams.iter().flatten().map(|team| (&team.tenant, input::fold(&team.name)));
        refuse_repeats("teams", "name", names)?;
        Ok(Self {
            preset: sections.preset.as_deref().map(presets::find).transpose()?,
            policy: sections.policy.into(),
            organisation: sections.organisation.into(),
            modules: declared("modules", sections.modules)?,
            roles: declared("roles", sections.roles)?,
            branding,
            tenants,
            upstreams,
            clients,
            teams,
            users,
        })
    }
}

impl DeclaredTeam {
    fn read(mut fields: Value) -> Result<Self> {
        let tenant = input::take(&mut fields, "tenant")?;
        let tenant = tenant.ok_or_else(|| Error::invalid("tenant", "is required"))?;
        Ok(Self { tenant, name: input::parse::<TeamTerms>(&fields)?.name, fields })
    }
}

impl DeclaredUser {
    fn read(mut document: Value) -> Result<Self> {
        let password = input::take(&mut document, "password")?;
        let password_hash = input::take(&mut document, "password_hash")?;
        if password.is_some() && password_hash.is_some() {
            return Err(Error::invalid("password_hash", "cannot be given together with password"));
        }
        let status = input::take(&mut document, "status")?;
        if status == Some(Status::Visitor) {
            return Err(Error::invalid("status", "must be active, deactivated or pending"));
        }
        let mailbox_doubted = input::take(&mut document, "mailbox_doubted")?.unwrap_or_default();
        let draft = Draft::parse(document)?;
        let email = Login::email(&input::parse::<Profile>(&draft.profile)?.email)?;
        Ok(Self { email, draft, password, password_hash, status, mailbox_doubted })
    }

    /// What applying would find wrong with them, without the work of hashing.
    pub async fn check_credentials(
        &self,
        hasher: &Hasher,
        policy: &Policy,
        variables: &Variables,
    ) -> Result<()> {
        if let Some(password) = &self.password {
            let checked = passwords::check_new(
                hasher,
                policy,
                &resolve_secret(password, variables).within("password")?,
            )
            .await?;
            checked.map_err(|weakness| Error::invalid("password", weakness.to_string()))?;
        }
        self.imported_hash(variables).map(drop)
    }

    pub fn imported_hash(&self, variables: &Variables) -> Result<Option<PasswordHash>> {
        let import = |value| PasswordHash::import(resolve_secret(value, variables)?);
        self.password_hash.as_ref().map(import).transpose().within("password_hash")
    }
}

fn each<T>(section: &str, tables: Vec<Table>, read: impl Fn(Value) -> Result<T>) -> Result<Vec<T>> {
    let tables = tables.into_iter().enumerate();
    tables
        .map(|(index, table)| read(table.into()).within(format_args!("{section}[{index}]")))
        .collect()
}

fn declared(section: &str, tables: Vec<Table>) -> Result<Vec<Declared>> {
    let items = each(section, tables, |document| {
        let id = document["id"]
            .as_str()
            .ok_or_else(|| Error::invalid("id", "is required, as text in quotes"))?;
        Ok(Declared { id: id.to_owned(), document })
    })?;
    refuse_repeats(section, "id", items.iter().map(|item| &item.id))?;
    Ok(items)
}

fn refuse_repeats<K: Eq + Hash>(
    section: &str,
    field: &str,
    keys: impl Iterator<Item = K>,
) -> Result<()> {
    let mut seen = HashMap::new();
    for (index, key) in keys.enumerate() {
        if let Some(first) = seen.insert(key, index) {
            return Err(Error::invalid(
                format!("{section}[{index}].{field}"),
                format!("is the same as that of {section}[{first}]"),
            ));
        }
    }
    Ok(())
}

fn resolve_secrets(
    section: &str,
    items: &mut [Declared],
    field: &str,
    variables: &Variables,
) -> Result<()> {
    for (index, Declared { document, .. }) in items.iter_mut().enumerate() {
        if !document[field].is_null() {
            let secret = resolve_secret(&document[field], variables);
            document[field] =
                secret.within(format_args!("{section}[{index}].{field}"))?.expose().into();
        }
    }
    Ok(())
}

/// Turns each `{ file = "logo.png" }` into data.
fn read_images(branding: &mut Value, folder: Option<&Path>) -> Result<()> {
    for field in Branding::IMAGES {
        let Some(name) = branding[field]["file"].as_str() else { continue };
        let folder = folder.ok_or_else(|| {
            Error::invalid(field, "can name a file only for wardkey apply; give a data: URI")
        })?;
        let (path, mut content) = (folder.join(name), Vec::new());
        // One byte too many is enough for the refusal.
        File::open(&path)
            .and_then(|file| file.take(images::MAX_BYTES as u64 + 1).read_to_end(&mut content))
            .map_err(|cause| {
                Error::invalid(field, format!("cannot read {}: {cause}", path.display()))
            })?;
        branding[field] = images::data_uri(&content).into();
    }
    Ok(())
}

/// A secret is written as text, or as `{ env = "NAME" }`.
pub fn resolve_secret(value: &Value, variables: &Variables) -> Result<Secret> {
    let variable = value
        .as_object()
        .filter(|table| table.len() == 1)
        .and_then(|table| table.get("env")?.as_str());
    match (value.as_str(), variable) {
        (Some(text), _) => Ok(Secret::new(text)),
        (_, Some(name)) => (variables.get(name).filter(|text| !text.is_empty()).map(Secret::new))
            .ok_or_else(|| {
                Error::invalid("", format!("the environment variable {name} is not set"))
            }),
        _ => Err(Error::invalid("", r#"must be text in quotes, or { env = "NAME" }"#)),
    }
}
