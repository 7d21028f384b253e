//! Which field of a user a column holds.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Options;
use crate::error::Result;
use crate::input;

const MAX_NAME_BYTES: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
#[value(rename_all = "snake_case")]
#[schema(as = ImportField)]
pub enum Field {
    Ignore,
    Id,
    Email,
    EmailVerified,
    Username,
    Name,
    GivenName,
    MiddleName,
    FamilyName,
    Nickname,
    PhoneNumber,
    Birthdate,
    Gender,
    Locale,
    Zoneinfo,
    Picture,
    Website,
    StreetAddress,
    Locality,
    PostalCode,
    Country,
    Status,
    Active,
    Disabled,
    PasswordHash,
    TotpSecret,
    MustChangePassword,
    CreatedAt,
    Roles,
    Teams,
    Region,
    Department,
    Manager,
    LinkedRecord,
    EndsAt,
    Attribute,
}

/// Each field's usual names, as [`key`] leaves them. Of two columns for one field, the one with the
/// earlier name is read.
const NAMES: &[(Field, &str)] = &[
    (Field::Id, "sub id userid uid uuid guid"),
    (
        Field::Email,
        "email mail emailaddress mailaddress emailid primaryemail workemail businessemail useremail loginemail emailsemail contactemail courriel adresseemail adressemail emailadresse correo correoelectronico",
    ),
    (
        Field::EmailVerified,
        "emailverified verified isverified isemailverified verifiedemail emailconfirmed",
    ),
    (
        Field::Username,
        "username user login loginname preferredusername samaccountname staffid staffno staffnumber employeeid employeeno employeenumber empid personnelnumber matricule identifiant personalnummer",
    ),
    (Field::Name, "name fullname displayname namefull nameformatted nomcomplet"),
    (
        Field::GivenName,
        "givenname firstname first forename fname namefirst namegiven namegivenname prenom vorname",
    ),
    (Field::MiddleName, "middlename"),
    (
        Field::FamilyName,
        "familyname lastname last surname lname namelast namefamily namefamilyname nom nomdefamille nachname",
    ),
    (Field::Nickname, "nickname preferredname"),
    (
        Field::PhoneNumber,
        "phonenumber phone phoneno telephone telephonenumber tel mobile mobilephone mobilenumber cell cellphone portable telefon",
    ),
    (Field::Birthdate, "birthdate dateofbirth dob birthday born datedenaissance geburtsdatum"),
    (Field::Gender, "gender"),
    (Field::Locale, "locale language lang preferredlanguage langue sprache"),
    (Field::Zoneinfo, "zoneinfo timezone"),
    (Field::Picture, "picture pictureurl avatar avatarurl photo photourl"),
    (Field::Website, "website"),
    (Field::StreetAddress, "streetaddress street address addressstreet addressstreetaddress"),
    (Field::Locality, "locality city town addresscity addresslocality"),
    (Field::PostalCode, "postalcode postcode zip zipcode addresspostalcode addresszip"),
    (Field::Country, "country addresscountry"),
    (Field::Status, "status accountstatus statut"),
    (Field::Active, "active isactive enabled accountenabled actif"),
    (Field::Disabled, "disabled isdisabled blocked suspended inactive deactivated"),
    (
        Field::PasswordHash,
        "passwordhash password hash hashedpassword encryptedpassword passworddigest",
    ),
    (Field::TotpSecret, "totpsecret totp otpsecret"),
    (Field::MustChangePassword, "mustchangepassword"),
    (Field::CreatedAt, "createdat datecreated datejoined"),
    (Field::Roles, "roles role rolename roleid userrole rolesrole rolle"),
    (Field::Teams, "teams team groups group teamsteam groupsgroup equipe"),
    (Field::Region, "region"),
    (Field::Department, "department dept departement abteilung"),
    (Field::Manager, "manager manageremail linemanager supervisor reportsto responsable"),
    (Field::LinkedRecord, "linkedrecord"),
    (Field::EndsAt, "endsat enddate lastday leavingdate expires expiresat expirydate validuntil"),
];

pub fn check_name(name: &str) -> Result<()> {
    let too_long = || {
        super::refusal(format!(
            "a column's name is longer than the limit of {MAX_NAME_BYTES} bytes"
        ))
    };
    (name.len() <= MAX_NAME_BYTES).then_some(()).ok_or_else(too_long)
}

/// Without case, accents, spaces and punctuation.
pub fn key(name: &str) -> String {
    input::without_accents(name).chars().filter(|c| c.is_alphanumeric()).collect()
}

pub fn field_of(name: &str, options: &Options) -> Option<Field> {
    ranked(name, options).map(|(field, _)| field)
}

/// With the column's claim to the field, of which 0, a mapping's, is the strongest.
pub fn ranked(name: &str, options: &Options) -> Option<(Field, usize)> {
    check_name(name).ok()?;
    let wanted = key(name);
    let alike =
        || options.map.iter().find(|(column, _)| !wanted.is_empty() && key(column) == wanted);
    if let Some((_, &field)) = options.map.get_key_value(name).or_else(alike) {
        return Some((field, 0));
    }
    if name.starts_with("attributes.") {
        return Some((Field::Attribute, 1));
    }
    // Templates say such things as "Email (required)".
    let bare = key(name.split(['(', '[']).next().unwrap_or_default());
    let has_remark =
        ["required", "optional", "work", "yyyy"].iter().any(|word| wanted.contains(word));
    let is_it = |usual: &str| usual == wanted || (has_remark && usual == bare);
    NAMES.iter().find_map(|(field, names)| Some((*field, names.split(' ').position(is_it)? + 1)))
}

impl Field {
    pub fn name(self) -> String {
        serde_json::json!(self).as_str().unwrap_or_default().to_owned()
    }

    /// Whether several columns can hold it.
    pub(super) fn is_repeatable(self) -> bool {
        matches!(self, Self::Ignore | Self::Attribute | Self::Roles | Self::Teams)
    }
}
