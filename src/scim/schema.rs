//! The attributes of users and groups (RFC 7643 §3.1 and §4). They drive the reading of documents,
//! paths and filters, and are what `/Schemas` publishes.

pub const ENTERPRISE: &str = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    User,
    Group,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Type {
    Text,
    Flag,
    Time,
    /// To this type of resource, or `external`.
    Reference(&'static str),
    Complex(&'static [Attribute]),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attribute {
    pub name: &'static str,
    pub holds: Type,
    /// Only attributes at the top of a resource are lists.
    pub is_list: bool,
    pub is_required: bool,
    pub is_case_exact: bool,
    pub is_read_only: bool,
    pub is_unique: bool,
}

/// From the top of a resource, or of an element of a list, down to one attribute.
pub type Steps = Vec<&'static Attribute>;

const fn attribute(name: &'static str, holds: Type) -> Attribute {
    Attribute {
        name,
        holds,
        is_list: false,
        is_required: false,
        is_case_exact: false,
        is_read_only: false,
        is_unique: false,
    }
}

const fn text(name: &'static str) -> Attribute {
    attribute(name, Type::Text)
}

const fn list(name: &'static str, parts: &'static [Attribute]) -> Attribute {
    Attribute { is_list: true, ..attribute(name, Type::Complex(parts)) }
}

impl Attribute {
    const fn required(self) -> Self {
        Self { is_required: true, ..self }
    }

    const fn case_exact(self) -> Self {
        Self { is_case_exact: true, ..self }
    }

    const fn read_only(self) -> Self {
        Self { is_read_only: true, ..self }
    }

    const fn unique(self) -> Self {
        Self { is_unique: true, ..self }
    }

    pub fn parts(&self) -> &'static [Attribute] {
        if let Type::Complex(parts) = self.holds { parts } else { &[] }
    }

    pub fn part(&self, name: &str) -> Option<&'static Attribute> {
        self.parts().iter().find(|part| part.name.eq_ignore_ascii_case(name))
    }
}

const PRIMARY: Attribute = attribute("primary", Type::Flag);
const META: &[Attribute] = &[
    text("resourceType"),
    attribute("created", Type::Time),
    attribute("lastModified", Type::Time),
    text("location"),
];
const COMMON: &[Attribute] = &[
    text("id").case_exact().read_only(),
    text("externalId").case_exact(),
    attribute("meta", Type::Complex(META)).read_only(),
];

const NAME: &[Attribute] = &[
    text("formatted"),
    text("familyName"),
    text("givenName"),
    text("middleName"),
    text("honorificPrefix"),
    text("honorificSuffix"),
];
const EMAIL: &[Attribute] = &[text("value").required(), text("display"), text("type"), PRIMARY];
const PHONE_NUMBER: &[Attribute] = &[text("value"), text("display"), text("type"), PRIMARY];
const ADDRESS: &[Attribute] = &[
    text("formatted"),
    text("streetAddress"),
    text("locality"),
    text("region"),
    text("postalCode"),
    text("country"),
    text("type"),
    PRIMARY,
];
const GROUP_OF_USER: &[Attribute] = &[
    text("value").case_exact().read_only(),
    attribute("$ref", Type::Reference("Group")).read_only(),
    text("display").read_only(),
];
const USER: &[Attribute] = &[
    text("userName").required().unique(),
    attribute("name", Type::Complex(NAME)),
    text("displayName"),
    text("nickName"),
    attribute("profileUrl", Type::Reference("external")),
    text("title"),
    text("userType"),
    text("preferredLanguage"),
    text("locale"),
    text("timezone"),
    attribute("active", Type::Flag),
    // Every account has an address. One in `userName` is taken too, which a schema cannot say.
    list("emails", EMAIL).required(),
    list("phoneNumbers", PHONE_NUMBER),
    list("addresses", ADDRESS),
    list("groups", GROUP_OF_USER).read_only(),
];

const USER_REFERENCE: &[Attribute] =
    &[text("value").case_exact(), attribute("$ref", Type::Reference("User"))];
const EMPLOYMENT: &[Attribute] = &[
    text("employeeNumber"),
    text("costCenter"),
    text("organization"),
    text("division"),
    text("department"),
    attribute("manager", Type::Complex(USER_REFERENCE)),
];
/// An extension stands in a resource as a complex attribute whose name is its URN.
pub const EXTENSION: &Attribute = &attribute(ENTERPRISE, Type::Complex(EMPLOYMENT));

pub const MEMBERS: &Attribute = &list("members", USER_REFERENCE);
const GROUP: &[Attribute] = &[text("displayName").required().unique(), *MEMBERS];

impl Kind {
    pub const ALL: [Self; 2] = [Self::User, Self::Group];

    pub fn name(self) -> &'static str {
        ["User", "Group"][self as usize]
    }

    pub fn endpoint(self) -> &'static str {
        ["/Users", "/Groups"][self as usize]
    }

    pub fn urn(self) -> &'static str {
        match self {
            Self::User => "urn:ietf:params:scim:schemas:core:2.0:User",
            Self::Group => "urn:ietf:params:scim:schemas:core:2.0:Group",
        }
    }

    /// Those of its core schema.
    pub fn attributes(self) -> &'static [Attribute] {
        [USER, GROUP][self as usize]
    }

    /// One at the top of a resource, by its name in any letter case.
    pub fn attribute(self, name: &str) -> Option<&'static Attribute> {
        let extension = (self == Self::User).then_some(EXTENSION);
        let mut all = COMMON.iter().chain(self.attributes()).chain(extension);
        all.find(|attribute| attribute.name.eq_ignore_ascii_case(name))
    }

    /// Reads a path without a filter, such as `name.givenName`, with or without a schema's URN.
    pub fn resolve(self, path: &str) -> Option<Steps> {
        if let Some(whole) = self.attribute(path) {
            return Some(vec![whole]);
        }
        let (urn, names) = path.rsplit_once(':').unwrap_or(("", path));
        let mut names = names.split('.');
        let first = names.next()?;
        let is_in = |schema: &str| urn.is_empty() || urn.eq_ignore_ascii_case(schema);
        let mut steps = match self.attribute(first).filter(|_| is_in(self.urn())) {
            Some(own) => vec![own],
            // Entra leaves the URN off `manager`.
            None if self == Self::User && is_in(ENTERPRISE) => {
                vec![EXTENSION, EXTENSION.part(first)?]
            }
            None => return None,
        };
        for name in names {
            steps.push(steps.last()?.part(name)?);
        }
        Some(steps)
    }
}
