//! Presets: the directory files in `presets/`, from which an instance starts.

use include_dir::{Dir, include_dir};
use serde_json::Value;

use super::resources::Resource;
use crate::access::{Module, Role};
use crate::change::{Change, Outcome};
use crate::db::Conn;
use crate::definitions::{self, Definition};
use crate::error::{Error, Result};
use crate::input::{self, Document};
use crate::policy::{self, Policy};
use crate::templates::Language;

static PRESETS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/presets");

pub struct Preset {
    pub name: &'static str,
    text: &'static str,
}

pub fn all() -> Vec<Preset> {
    let preset = |file: &'static include_dir::File<'_>| {
        let (name, text) = (file.path().to_str()?.strip_suffix(".toml")?, file.contents_utf8()?);
        Some(Preset { name, text })
    };
    let mut presets: Vec<Preset> = PRESETS.files().filter_map(preset).collect();
    // The one that leaves the default policy as it is comes first.
    presets.sort_by_key(|preset| (preset.text.contains("\n[policy]"), preset.name));
    presets
}

pub fn find(name: &str) -> Result<Preset> {
    all().into_iter().find(|preset| preset.name == name).ok_or_else(|| {
        let names: Vec<&str> = all().iter().map(|preset| preset.name).collect();
        Error::invalid(
            "preset",
            format!("there is no preset {name:?}; the presets are: {}", names.join(", ")),
        )
    })
}

/// The preset that the instance has adopted.
pub(super) async fn current(conn: &mut Conn) -> Result<Option<Preset>> {
    Ok(policy::preset(conn).await?.and_then(|name| find(&name).ok()))
}

/// Whether the role or module is the adopted preset's, and so cannot be deleted.
pub async fn declares(conn: &mut Conn, kind: &str, id: &str) -> Result<bool> {
    let Some(preset) = current(conn).await? else { return Ok(false) };
    if kind == Role::KIND { preset.declares::<Role>(id) } else { preset.declares::<Module>(id) }
}

impl Preset {
    /// The comment on the file's first line, or its translation on a line such as `# fr: …`.
    pub fn summary(&self, language: Language) -> &'static str {
        let mut comments = self.text.lines().map_while(|line| line.strip_prefix("# "));
        let (english, marker) =
            (comments.next().unwrap_or_default(), format!("{}: ", language.tag()));
        comments.find_map(|comment| comment.strip_prefix(&marker)).unwrap_or(english)
    }

    /// Takes over the preset's policy, and adds those of its modules and roles that are missing.
    /// Adopting it again changes nothing, so what an admin has edited stays.
    pub async fn adopt(&self, change: &mut Change) -> Result<Outcome> {
        let former = policy::preset(change).await?;
        if former.as_deref() == Some(self.name) {
            return Ok(Outcome::Unchanged);
        }
        policy::set_preset(change, self.name).await?;
        // What was set before any preset was chosen was set on purpose.
        let base = if former.is_none() { policy::load(change).await? } else { Policy::default() };
        super::save_policy(change, self.policy_over(&base)?).await?;
        self.add_missing::<Module>(change).await?;
        self.add_missing::<Role>(change).await?;
        Ok(Outcome::Created)
    }

    pub fn policy_over(&self, base: &Policy) -> Result<Policy> {
        match self.section("policy")? {
            Value::Null => Ok(base.clone()),
            settings => input::parse(&input::merged(base, &settings)?),
        }
    }

    fn declares<T: Definition>(&self, id: &str) -> Result<bool> {
        Ok(self.documents::<T>()?.iter().any(|document| document["id"] == id))
    }

    async fn add_missing<T: Resource>(&self, change: &mut Change) -> Result<()> {
        let existing = definitions::all::<T>(change).await?;
        for document in self.documents::<T>()? {
            if !document["id"].as_str().is_some_and(|id| existing.contains_key(id)) {
                T::put(change, document).await?;
            }
        }
        Ok(())
    }

    pub(super) fn documents<T: Definition>(&self) -> Result<Vec<Value>> {
        Ok(self.section(T::COLLECTION)?.as_array().cloned().unwrap_or_default())
    }

    fn section(&self, name: &str) -> Result<Value> {
        Ok(Document::parse(self.name, self.text).map_err(Error::internal)?.value[name].take())
    }
}

pub(super) async fn refuse_deleting<T: Definition>(conn: &mut Conn, id: &str) -> Result<()> {
    match current(conn).await? {
        Some(preset) if preset.declares::<T>(id)? => Err(Error::conflict(
            "",
            format!(
                "the {} {id:?} belongs to the preset {:?}: it can be edited but not deleted",
                T::KIND,
                preset.name
            ),
        )),
        _ => Ok(()),
    }
}
