//! The teams of a directory file.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::Run;
use super::read::DeclaredTeam;
use crate::access::AccessModel;
use crate::catalog::Catalog;
use crate::change::Outcome;
use crate::db::Conn;
use crate::directory::teaming::{self, By};
use crate::error::{Result, Within};
use crate::teams::{self, Key, TeamTerms};

impl Run {
    /// Keeps `catalog` up to date with the roles that teams carry.
    pub(super) async fn teams(
        &mut self,
        catalog: &mut Catalog,
        declared: &[DeclaredTeam],
    ) -> Result<()> {
        let mut kept = BTreeSet::new();
        for (index, entry) in declared.iter().enumerate() {
            kept.insert(self.team(catalog, entry).await.within(format_args!("teams[{index}]"))?);
        }
        if !self.prune {
            return Ok(());
        }
        for tenant in catalog.access.tenants.keys() {
            for team in teams::all(&mut self.change, tenant).await? {
                if !kept.contains(&team.id) {
                    teaming::delete(&mut self.change, catalog, (tenant, &team.id), By::Admin)
                        .await?;
                    self.note(Outcome::Deleted, "team", &format!("{tenant}/{}", team.terms.name));
                }
            }
        }
        catalog.access = AccessModel::load(&mut self.change).await?;
        Ok(())
    }

    /// Returns the team's id.
    async fn team(&mut self, catalog: &mut Catalog, entry: &DeclaredTeam) -> Result<String> {
        let (change, DeclaredTeam { tenant, name, fields }) = (&mut self.change, entry);
        catalog.access.check_tenant_exists(tenant)?;
        let old = teams::find(change, tenant, Key::Name(name)).await?.pop();
        let new = match &old {
            None => teaming::create(change, catalog, tenant, fields, By::Admin).await?,
            Some(old) => {
                let mut patch = json!({ "description": null, "roles": [] });
                fields.as_object().into_iter().flatten().for_each(|(field, value)| {
                    patch[field] = value.clone();
                });
                teaming::update(change, catalog, (tenant, &old.id), &patch, By::Admin).await?
            }
        };
        let outcome = Outcome::of(old.as_ref().map(|old| &old.terms), &new.terms);
        if outcome != Outcome::Unchanged {
            catalog.access = AccessModel::load(change).await?;
        }
        self.note(outcome, "team", &format!("{tenant}/{name}"));
        Ok(new.id)
    }
}

/// For an export. None if there is no team, so that pruning to the export spares later ones.
pub(super) async fn entries(conn: &mut Conn, catalog: &Catalog) -> Result<Option<Vec<Value>>> {
    let mut entries = Vec::new();
    for tenant in catalog.access.tenants.keys() {
        for team in teams::all(conn, tenant).await? {
            let TeamTerms { name, description, roles, external_id } = team.terms;
            entries.push(json!({
                "tenant": tenant,
                "name": name,
                "description": description,
                "roles": roles,
                "external_id": external_id,
            }));
        }
    }
    Ok(Some(entries).filter(|entries| !entries.is_empty()))
}
