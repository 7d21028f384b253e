//! A Keycloak realm's roles, groups, clients and identity providers.

use std::collections::{BTreeMap, BTreeSet};
use std::iter::successors;
use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::{Additions, NO_OBJECT_ID, Target, items, texts};
use crate::access::IAM;
use crate::import::person::{Link, Person};
use crate::import::report::quoted;
use crate::import::values::is_among;
use crate::input;

const OWN_CLIENTS: &str = "account account-console admin-cli admin-permissions broker realm-management security-admin-console";
const OWN_ROLES: &str = "offline_access uma_authorization uma_protection";

/// A client's id, which is empty for the realm, and the role's name.
type RoleName = (String, String);

/// What a user, a group or a composite role is given.
#[derive(Default)]
pub struct Held {
    roles: BTreeSet<RoleName>,
    groups: Vec<String>,
}

impl Held {
    pub fn new(of_realm: &Value, of_clients: &Value, groups: &Value) -> Self {
        let roles = by_client(of_realm, of_clients).flat_map(|(client, names)| {
            texts(names).map(move |name| (client.to_owned(), name.to_owned()))
        });
        Self { roles: roles.collect(), groups: texts(groups).map(str::to_owned).collect() }
    }
}

/// Each list of roles, with its client's id. Keycloak allows no longer id, and each role repeats it.
fn by_client<'a>(
    of_realm: &'a Value,
    of_clients: &'a Value,
) -> impl Iterator<Item = (&'a str, &'a Value)> {
    let lists = of_clients.as_object().into_iter().flatten().map(|(id, list)| (id.as_str(), list));
    lists.filter(|(id, _)| input::check_text("", id).is_ok()).chain([("", of_realm)])
}

struct Group {
    roles: BTreeSet<RoleName>,
    /// Its members hold that one's roles too.
    parent: Option<Arc<Group>>,
}

#[derive(Default)]
pub struct Realm {
    document: Value,
    /// Each role with its description and those that it is composed of.
    roles: BTreeMap<RoleName, (Value, Held)>,
    /// By path.
    groups: BTreeMap<String, Arc<Group>>,
    ids: BTreeMap<RoleName, String>,
}

fn is_own((client, name): &RoleName) -> bool {
    is_among(client, OWN_CLIENTS) || is_among(name, OWN_ROLES) || name.starts_with("default-roles-")
}

impl Realm {
    pub fn new(fields: Map<String, Value>) -> Self {
        let (document, mut realm) = (Value::from(fields), Self::default());
        for (client, roles) in by_client(&document["roles"]["realm"], &document["roles"]["client"])
        {
            for role in items(roles) {
                let parts = Held::new(
                    &role["composites"]["realm"],
                    &role["composites"]["client"],
                    &Value::Null,
                );
                let name = role["name"].as_str().unwrap_or_default().to_owned();
                realm.roles.insert((client.to_owned(), name), (role["description"].clone(), parts));
            }
        }
        realm.add_groups(&document["groups"], None);
        Self { document, ..realm }
    }

    fn add_groups(&mut self, groups: &Value, parent: Option<&Arc<Group>>) {
        for group in items(groups) {
            let roles = Held::new(&group["realmRoles"], &group["clientRoles"], &Value::Null).roles;
            let read = Arc::new(Group { roles, parent: parent.cloned() });
            self.add_groups(&group["subGroups"], Some(&read));
            self.groups.insert(group["path"].as_str().unwrap_or_default().to_owned(), read);
        }
    }

    fn effective(&self, held: &Held) -> BTreeSet<RoleName> {
        let line = |path| successors(self.groups.get(path), |group| group.parent.as_ref());
        let of_groups = held.groups.iter().flat_map(line).flat_map(|group| &group.roles);
        let (mut open, mut found): (BTreeSet<_>, _) =
            (held.roles.iter().chain(of_groups).collect(), BTreeSet::new());
        while let Some(role) = open.pop_first() {
            if found.insert(role.clone()) {
                open.extend(self.roles.get(role).into_iter().flat_map(|(_, parts)| &parts.roles));
            }
        }
        found
    }

    pub fn place(&self, person: &mut Person, held: &Held) {
        let roles = self.effective(held);
        if roles.iter().any(|(client, _)| client == "realm-management") {
            person.lose("rights to manage the realm");
        }
        for role in roles.iter().filter(|role| !is_own(role)) {
            match self.ids.get(role) {
                Some(id) => _ = person.membership.roles.insert(id.clone()),
                None if self.roles.is_empty() => {
                    person.lose("roles, since the realm's own file is missing")
                }
                None => person.lose(format_args!("the role {}", quoted(&role.1))),
            }
        }
        person.membership.teams =
            held.groups.iter().map(|path| path.trim_start_matches('/').to_owned()).collect();
    }

    pub fn link(&self, person: &mut Person, identity: &Value) {
        let (alias, subject) = (&identity["identityProvider"], identity["userId"].as_str());
        let provider = items(&self.document["identityProviders"])
            .find(|provider| provider["alias"] == *alias)
            .unwrap_or(&Value::Null);
        let link = |name: &str| Link::at(name, subject.unwrap_or_default().to_owned());
        let issuer = provider["config"]["issuer"].as_str().unwrap_or_default().to_owned();
        match provider["providerId"].as_str() {
            Some("google") => person.links.push(link("google")),
            Some("microsoft") => {
                match Link::at_microsoft(provider["config"]["tenantId"].as_str(), subject) {
                    Some(link) => person.links.push(link),
                    None => person.lose(NO_OBJECT_ID),
                }
            }
            // As a plain provider, Microsoft gave Keycloak a subject for that one client.
            _ if issuer.contains("login.microsoftonline.com") => person.lose(NO_OBJECT_ID),
            _ => person.links.push(Link { issuer, ..link(alias.as_str().unwrap_or_default()) }),
        }
    }

    pub fn settle(&mut self, target: Target<'_>, services: &BTreeMap<String, Held>) -> Additions {
        let mut additions = Additions::default();
        self.name_roles(target, &mut additions);
        for client in items(&self.document["clients"]) {
            let id = client["clientId"].as_str().unwrap_or_default();
            let mut lose = |what: &str| {
                additions.notes.push(format!("not carried over: {what} the client {}", quoted(id)))
            };
            if is_among(id, OWN_CLIENTS) || id.ends_with("-realm") {
                continue;
            }
            if target.catalog.clients.contains_key(id) {
                additions.notes.push(format!(
                    "the client {} is there already, and stays as it is",
                    quoted(id)
                ));
                continue;
            }
            match self.client(client, target, services.get(id), &mut lose) {
                Ok(document) => additions.clients.push(document),
                Err(cause) => additions
                    .notes
                    .push(format!("not carried over: the client {}, {cause}", quoted(id))),
            }
        }
        for provider in items(&self.document["identityProviders"]) {
            let alias = quoted(provider["alias"].as_str().unwrap_or_default());
            additions.notes.push(format!(
                "not carried over: the settings of the provider {alias}; add it as an upstream"
            ));
        }
        if !self.document.is_null() {
            additions.notes.push(
                "not carried over: the realm's policies, flows, client scopes, themes and keys"
                    .into(),
            );
        }
        additions
    }

    /// A role that manages Wardkey is never given because one of Keycloak's shares its name.
    fn name_roles(&mut self, target: Target<'_>, additions: &mut Additions) {
        let (model, mut taken) = (&target.catalog.access, BTreeSet::new());
        let is_fit = |id: &String| {
            model.roles.get(id).is_none_or(|role| {
                let rights =
                    model.resolve_all(Some(target.tenant), &[id.clone()].into()).permissions();
                role.tenant.as_deref().is_none_or(|own| own == target.tenant)
                    && !rights.iter().any(|name| name.starts_with(&format!("{IAM}.")))
            })
        };
        for (role, (description, _)) in self.roles.iter().filter(|(role, _)| !is_own(role)) {
            let label = [&role.0, &role.1]
                .into_iter()
                .filter(|part| !part.is_empty())
                .cloned()
                .collect::<Vec<_>>()
                .join(".");
            let plain = slug(&label);
            let others = (2..100).map(|number| format!("{plain}-{number}"));
            let mut candidates =
                [plain.clone(), format!("{}-{plain}", target.tenant)].into_iter().chain(others);
            let Some(id) = candidates
                .find(|id| input::check_id("", id).is_ok() && is_fit(id) && !taken.contains(id))
            else {
                continue;
            };
            if !model.roles.contains_key(&id) {
                if !target.may_define {
                    continue;
                }
                let description =
                    description.as_str().filter(|text| input::check_text("", text).is_ok());
                additions.roles.push(json!({ "id": id, "name": label, "description": description, "tenant": target.tenant }));
            }
            if id != label {
                additions.notes.push(format!("the role {} has the id {id:?} here", quoted(&label)));
            }
            taken.insert(id.clone());
            self.ids.insert(role.clone(), id);
        }
    }

    fn client(
        &self,
        client: &Value,
        target: Target<'_>,
        service: Option<&Held>,
        lose: &mut impl FnMut(&str),
    ) -> Result<Value, &'static str> {
        let is_on = |name: &str| client[name] == true;
        let secret =
            client["secret"].as_str().filter(|secret| !secret.trim_matches('*').is_empty());
        if !target.may_define {
            return Err("since only an instance admin adds clients");
        } else if client["protocol"] == "saml" {
            return Err("which uses SAML");
        } else if !is_on("publicClient")
            && (secret.is_none() || client["clientAuthenticatorType"] != "client-secret")
        {
            return Err("which has no secret in the export");
        }
        let root = client["rootUrl"].as_str().unwrap_or_default().trim_end_matches('/');
        let mut exact = |uris: Vec<&str>| -> Vec<String> {
            let whole = uris.into_iter().map(|uri| {
                if uri.starts_with('/') { format!("{root}{uri}") } else { uri.to_owned() }
            });
            let is_sound = |uri: &String| {
                input::parse_uri("", uri).is_ok_and(|url| {
                    !input::is_web(&url) || input::parse_secure_url("", uri).is_ok()
                })
            };
            let (kept, lost): (Vec<_>, Vec<_>) =
                whole.partition(|uri| !uri.contains('*') && is_sound(uri));
            lost.iter().for_each(|uri| {
                lose(&format!("{}, which is not an exact, secure URI, of", quoted(uri)))
            });
            kept
        };
        let redirects = exact(texts(&client["redirectUris"]).collect());
        let listed = client["attributes"]["post.logout.redirect.uris"]
            .as_str()
            .unwrap_or_default()
            .split("##");
        let mut after_logout =
            exact(listed.clone().filter(|uri| !["", "+", "-"].contains(uri)).collect());
        after_logout.extend(listed.filter(|&uri| uri == "+").flat_map(|_| redirects.clone()));
        let signs_in = is_on("standardFlowEnabled") && !redirects.is_empty();
        let has_device =
            client["attributes"]["oauth2.device.authorization.grant.enabled"] == "true";
        let is_machine = is_on("serviceAccountsEnabled") && !is_on("publicClient");
        let grants = [
            (signs_in, "authorization_code"),
            (has_device, "urn:ietf:params:oauth:grant-type:device_code"),
            (signs_in || has_device, "refresh_token"),
            (is_machine, "client_credentials"),
        ];
        let grants: Vec<&str> =
            grants.into_iter().filter_map(|(is_used, name)| is_used.then_some(name)).collect();
        if grants.is_empty() {
            return Err("which is left with no exact redirect URI and no service account");
        }
        if is_on("implicitFlowEnabled") || is_on("directAccessGrantsEnabled") {
            lose("the implicit flow or the password grant of");
        }
        if items(&client["protocolMappers"]).next().is_some() {
            lose("the protocol mappers of");
        }
        let roles: BTreeSet<_> = service
            .iter()
            .flat_map(|held| self.effective(held))
            .filter_map(|role| self.ids.get(&role))
            .collect();
        let memberships =
            Vec::from_iter(is_machine.then(|| json!({ "tenant": target.tenant, "roles": roles })));
        let mut document = json!({
            "id": client["clientId"],
            "client_name": client["name"].as_str().filter(|name| !name.starts_with("${")),
            "grant_types": grants,
            "redirect_uris": if signs_in { redirects } else { Vec::new() },
            "post_logout_redirect_uris": if signs_in { after_logout } else { Vec::new() },
            "require_consent": is_on("consentRequired"),
            "disabled": client["enabled"] == false,
            "memberships": memberships,
            // As Keycloak signs them, so that the client's checks stay as they are.
            "access_token_signed_response_alg": "RS256",
        });
        if let Some(secret) = secret.filter(|_| !is_on("publicClient")) {
            document["secret"] = secret.into();
        }
        Ok(document)
    }
}

/// The name itself if it can be an id, so that applications find it in the claim `roles`.
fn slug(name: &str) -> String {
    if input::check_id("", name).is_ok() {
        return name.to_owned();
    }
    let plain = input::without_accents(name);
    let words: Vec<&str> =
        plain.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    Some(words.join("-").chars().take(40).collect())
        .filter(|id: &String| !id.is_empty())
        .unwrap_or("role".into())
}
