use std::sync::Arc;

use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value};

/// How far a permission goes. A wider reach is greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Reach {
    Own,
    Assigned,
    Team,
    Region,
    Tenant,
}

impl Reach {
    const ALL: [Self; 5] = [Self::Own, Self::Assigned, Self::Team, Self::Region, Self::Tenant];

    pub fn name(self) -> &'static str {
        match self {
            Self::Own => "own",
            Self::Assigned => "assigned",
            Self::Team => "team",
            Self::Region => "region",
            Self::Tenant => "tenant",
        }
    }

    /// Splits a permission. `bare` is its reach if it names none.
    pub(crate) fn split(permission: &str, bare: Self) -> Option<(&str, Self)> {
        let Some((name, suffix)) = permission.split_once(':') else {
            return Some((permission, bare));
        };
        Some((name, Self::ALL.into_iter().find(|reach| reach.name() == suffix)?))
    }
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Claims {
    pub iss: String,
    /// A user's id, or a machine's client id.
    pub sub: String,
    #[serde(deserialize_with = "one_or_many")]
    pub aud: Vec<String>,
    pub client_id: String,
    pub iat: i64,
    pub exp: i64,
    pub nbf: Option<i64>,
    pub jti: String,
    pub gid: String,
    pub rev: i64,
    pub roles: Vec<String>,
    pub permissions: Vec<String>,
    pub tenant: Option<String>,
    #[serde(default)]
    pub teams: Vec<String>,
    pub region: Option<String>,
    pub linked_record: Option<String>,
    /// None in a machine's token.
    pub sid: Option<String>,
    pub acr: Option<String>,
    #[serde(default)]
    pub demo: bool,
    pub demo_role: Option<String>,
    pub act: Option<Actor>,
    /// The feed's subjects for the tokens that this one was exchanged from.
    #[serde(default)]
    pub derived_from: Vec<String>,
    #[serde(flatten)]
    pub other: Map<String, Value>,
}

/// The client that got a token by exchange (RFC 8693 §4.1).
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Actor {
    pub sub: String,
    /// The one before it.
    pub act: Option<Box<Actor>>,
}

fn one_or_many<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Audiences {
        Many(Vec<String>),
        One(String),
    }
    Ok(match Audiences::deserialize(deserializer)? {
        Audiences::Many(many) => many,
        Audiences::One(one) => vec![one],
    })
}

/// What a verified token allows. Behind a guard it is an axum extractor.
#[derive(Clone, Debug)]
pub struct Access(pub(crate) Arc<Claims>);

impl Access {
    pub fn claims(&self) -> &Claims {
        &self.0
    }

    /// The reach with which `permission` is held. `"clients.view:team"` asks for that reach or a
    /// wider one; nobody holds a reach that does not exist.
    pub fn can(&self, permission: &str) -> Option<Reach> {
        let (wanted, least) = Reach::split(permission, Reach::Own)?;
        let held = self.0.permissions.iter().filter_map(|held| Reach::split(held, Reach::Tenant));
        held.filter(|&(name, reach)| name == wanted && reach >= least).map(|(_, reach)| reach).max()
    }
}
