//! A list of users whose columns are known by their names.

use std::collections::{HashMap, HashSet};

use serde_json::Value;

use super::columns::{self, Field};
use super::person::Person;
use super::read::{Fields, MAX_COLUMNS};
use super::report::{Column, quoted};
use super::values::{self, DateEvidence, Dates, is_among};
use super::{Options, refusal};
use crate::credentials::PasswordHash;
use crate::error::{Error, Result};
use crate::factors::totp;
use crate::input;
use crate::secret::Secret;
use crate::users::{Address, Status};

/// Shorter ones are the numbers of rows, or of staff, and make a poor `sub`.
const MIN_RECOGNISED_ID_LENGTH: usize = 20;
const ACTIVE: &str = "active enabled current employed actif aktiv";
const DEACTIVATED: &str =
    "deactivated inactive disabled suspended blocked terminated left inactif desactive inaktiv";

/// The columns of the files, in the order in which they came.
#[derive(Default)]
pub struct Layout {
    pub columns: Vec<Column>,
    /// Each column's index and its claim to its field, by its name.
    known: HashMap<String, (usize, usize)>,
    /// The columns that have the best claim to their field in some row.
    winners: HashSet<usize>,
    /// Whether a column of who is active says no anywhere. If not, a blank may be its no.
    has_inactive: bool,
    pub dates: DateEvidence,
}

impl Layout {
    pub fn survey(&mut self, fields: Fields, options: &Options) -> Result<()> {
        let fields = flatten(fields)?;
        for (name, cell) in &fields {
            if !self.known.contains_key(name) {
                columns::check_name(name)?;
                input::check_count("the columns", self.columns.len() + 1, MAX_COLUMNS)?;
                let (field, claim) = columns::ranked(name, options).unwrap_or((Field::Ignore, 0));
                self.known.insert(name.clone(), (self.columns.len(), claim));
                self.columns.push(Column { name: name.clone(), field });
            }
            let (index, claim) = self.known[name];
            let field = &mut self.columns[index].field;
            match field {
                Field::Birthdate | Field::CreatedAt | Field::EndsAt => {
                    values::text(cell).iter().for_each(|text| self.dates.add(text));
                }
                // Only a mapping and the name `sub` are taken at their word.
                Field::Id
                    if claim > 1
                        && values::text(cell)
                            .is_some_and(|id| id.len() < MIN_RECOGNISED_ID_LENGTH) =>
                {
                    *field = Field::Ignore;
                }
                Field::Active => {
                    self.has_inactive |=
                        values::text(cell).is_some_and(|text| !matches!(status(&text), Ok(None)))
                }
                _ => {}
            }
        }
        let read: Vec<usize> = self.read_columns(&fields).into_iter().flatten().collect();
        self.winners.extend(read);
        Ok(())
    }

    /// For each cell the index of its column, unless another has a better claim to the field.
    /// Columns compete only within a row, since each file may have its own names.
    fn read_columns(&self, fields: &Fields) -> Vec<Option<usize>> {
        let claims: Vec<_> = fields.iter().map(|(name, _)| self.known.get(name).copied()).collect();
        let mut best = [usize::MAX; Field::Attribute as usize + 1];
        for &(index, claim) in claims.iter().flatten() {
            let best = &mut best[self.columns[index].field as usize];
            *best = claim.min(*best);
        }
        let wins = |&(index, claim): &(usize, usize)| {
            let field = self.columns[index].field;
            field != Field::Ignore && (field.is_repeatable() || claim == best[field as usize])
        };
        claims.into_iter().map(|claim| claim.filter(wins).map(|(index, _)| index)).collect()
    }

    pub fn settle(&mut self) {
        for (index, column) in self.columns.iter_mut().enumerate() {
            if !self.winners.contains(&index) {
                column.field = Field::Ignore;
            }
        }
    }

    pub fn check(&self, options: &Options) -> Result<()> {
        let names = || {
            self.columns.iter().map(|column| quoted(&column.name)).collect::<Vec<_>>().join(", ")
        };
        let is_there = |name: &&String| {
            self.columns.iter().any(|column| columns::key(&column.name) == columns::key(name))
        };
        if let Some(name) = options.map.keys().find(|name| !is_there(name)) {
            return Err(Error::invalid(
                "map",
                format!("there is no column {}, but {}", quoted(name), names()),
            ));
        }
        let has = |field| self.columns.iter().any(|column| column.field == field);
        if has(Field::Email) || (has(Field::Username) && options.email_domain.is_some()) {
            return Ok(());
        }
        Err(refusal(format!(
            "no column is known to hold the email address; map one of {} to email",
            names()
        )))
    }

    pub fn person(&self, fields: Fields, options: &Options, dates: &Dates) -> Result<Person> {
        let (mut person, mut seen) = (Person::default(), Vec::<(Field, String)>::new());
        let (fields, mut has_bare_name) = (flatten(fields)?, false);
        for ((name, cell), index) in fields.iter().zip(self.read_columns(&fields)) {
            let Some(field) = index.map(|index| self.columns[index].field) else { continue };
            let Some(text) = values::text(cell) else {
                if field == Field::Active && !self.has_inactive {
                    let fault =
                        "is empty, which may mean no; write yes or no, or map the column to ignore";
                    return Err(Error::invalid("active", fault));
                }
                continue;
            };
            has_bare_name |= field == Field::Name && self.known[name].1 == 1;
            let filled =
                match seen.iter().find(|(other, _)| *other == field && !field.is_repeatable()) {
                    Some((_, earlier)) if *earlier != text => {
                        Err(refusal("two columns hold it, and differ"))
                    }
                    _ => fill(&mut person, (field, name), &text, options, dates),
                };
            filled.map_err(|error| error.within(&field.name()))?;
            seen.push((field, text));
        }
        // As German lists have it.
        let profile = &mut person.profile;
        if has_bare_name
            && profile.family_name.is_none()
            && let Some((name, given)) = profile.name.as_ref().zip(profile.given_name.as_ref())
            && !name.contains(given)
        {
            profile.family_name = profile.name.take();
            person.notes.push("a name beside a first name was read as the family name".into());
        }
        Ok(person)
    }
}

fn fill(
    person: &mut Person,
    (field, column): (Field, &str),
    text: &str,
    options: &Options,
    dates: &Dates,
) -> Result<()> {
    values::require_sound(text)?;
    let (Person { profile, membership, .. }, whole) = (&mut *person, Some(values::one_line(text)));
    match field {
        Field::Ignore => {}
        Field::Id => person.id = Some(values::identifier(text)?),
        Field::Email => profile.email = values::email(text).to_owned(),
        Field::EmailVerified => profile.email_verified = values::flag(text)?,
        Field::Username => profile.username = Some(username(text, options)?),
        Field::Name => profile.name = whole,
        Field::GivenName => profile.given_name = whole,
        Field::MiddleName => profile.middle_name = whole,
        Field::FamilyName => profile.family_name = whole,
        Field::Nickname => profile.nickname = whole,
        Field::PhoneNumber => {
            profile.phone_number =
                Some(values::phone_number(text, options.phone_prefix.as_deref())?)
        }
        Field::Birthdate => profile.birthdate = Some(dates.birthdate(text)?),
        Field::Gender => profile.gender = whole,
        Field::Locale => profile.locale = whole,
        Field::Zoneinfo => profile.zoneinfo = whole,
        Field::Picture => profile.picture = whole,
        Field::Website => profile.website = whole,
        Field::StreetAddress => address(person).street_address = whole,
        Field::Locality => address(person).locality = whole,
        Field::PostalCode => address(person).postal_code = Some(values::identifier(text)?),
        Field::Country => address(person).country = whole,
        // Where two columns disagree, the account is closed.
        Field::Status => person.status = person.status.or(status(text)?),
        Field::Active | Field::Disabled => {
            if values::flag(text).or_else(|_| {
                status(text).map(|status| status.is_none() == (field == Field::Active))
            })? == (field == Field::Disabled)
            {
                person.status = Some(Status::Deactivated);
            }
        }
        Field::PasswordHash => password(person, column, text)?,
        Field::TotpSecret => person.totp = Some(totp::Key::parse(text)?),
        Field::MustChangePassword => person.standing.must_change_password = values::flag(text)?,
        Field::CreatedAt => person.created_at = Some(dates.time(text, false)?),
        Field::Roles => membership.roles.extend(values::list(text)),
        Field::Teams => membership.teams.extend(values::list(text)),
        Field::Region => membership.region = whole,
        Field::Department => membership.department = whole,
        Field::Manager => membership.manager = Some(username(values::email(text), options)?),
        Field::LinkedRecord => membership.linked_record = Some(values::identifier(text)?),
        Field::EndsAt => membership.ends_at = Some(dates.time(text, true)?),
        Field::Attribute => {
            profile
                .attributes
                .insert(column.trim_start_matches("attributes.").to_owned(), text.to_owned());
        }
    }
    Ok(())
}

fn address(person: &mut Person) -> &mut Address {
    person.profile.address.get_or_insert_default()
}

fn username(text: &str, options: &Options) -> Result<String> {
    let name = values::identifier(text)?;
    let width = options.username_width.filter(|_| name.bytes().all(|byte| byte.is_ascii_digit()));
    Ok(format!("{name:0>width$}", width = width.unwrap_or_default().into()))
}

fn status(text: &str) -> Result<Option<Status>> {
    match (input::without_accents(text).as_str(), values::flag(text)) {
        ("pending", _) => Ok(Some(Status::Pending)),
        (word, flag) if is_among(word, ACTIVE) || matches!(flag, Ok(true)) => Ok(None),
        (word, flag) if is_among(word, DEACTIVATED) || flag.is_ok() => {
            Ok(Some(Status::Deactivated))
        }
        _ => Err(refusal(format!("{} is not active, deactivated or pending", quoted(text)))),
    }
}

fn password(person: &mut Person, column: &str, text: &str) -> Result<()> {
    // Django's mark for an account without one.
    if text.starts_with('!') && (text.len() == 1 || text.len() == 41) {
        return Ok(());
    }
    match PasswordHash::import(Secret::new(text)) {
        Err(_) if columns::key(column) == "password" && text.matches('$').count() < 3 => {
            person.lose("a password that is not a hash; its user can set one by a link");
        }
        hash => person.password = Some(hash?),
    }
    Ok(())
}

/// Names what is nested by its path, as in `name.first`.
fn flatten(fields: Fields) -> Result<Fields> {
    let mut flat = Fields::with_capacity(fields.len());
    for (name, value) in fields {
        let Value::Object(inner) = value else {
            flat.push((name, value));
            continue;
        };
        let inner = flatten(inner.into_iter().collect())?;
        // Before the name is repeated for each part.
        columns::check_name(&name)?;
        input::check_count("the columns", flat.len() + inner.len(), MAX_COLUMNS)?;
        // A role that is given by both its id and its name is one role.
        let is_role = |(part, _): &(String, Value)| columns::key(&name) == "role" && part == "id";
        match inner.iter().find(|part| is_role(part)) {
            Some((_, id)) => flat.push((name, id.clone())),
            None => flat
                .extend(inner.into_iter().map(|(part, value)| (format!("{name}.{part}"), value))),
        }
    }
    Ok(flat)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::{MAX_COLUMNS, flatten};

    #[test]
    fn a_name_is_repeated_only_within_the_limits_on_columns() {
        let flat = |name: &str, parts: usize| {
            let inner: Value = (0..parts).map(|part| (part.to_string(), json!(1))).collect();
            flatten(vec![(name.to_owned(), inner)]).map(|fields| fields.len())
        };
        assert_eq!(flat("name", MAX_COLUMNS).unwrap(), MAX_COLUMNS);
        assert!(flat("name", MAX_COLUMNS + 1).is_err());
        assert!(flat(&"n".repeat(513), 2).is_err());
    }
}
