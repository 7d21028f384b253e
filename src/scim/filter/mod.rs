//! Filters (RFC 7644 §3.4.2.2), and whether a document passes one.

mod parse;

use std::cmp::Ordering;

use serde_json::Value;

use super::schema::{Attribute, Steps, Type};
use crate::clock::Timestamp;
use crate::input;

#[derive(Clone, Debug)]
pub enum Filter {
    All(Vec<Filter>),
    Any(Vec<Filter>),
    Not(Box<Filter>),
    Present(Steps),
    Compare(Steps, Operator, Value),
    /// Some element of the list passes.
    Within(&'static Attribute, Box<Filter>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Equal,
    Contains,
    StartsWith,
    EndsWith,
    /// In that order, or with `true` also equal.
    Ordered(Ordering, bool),
}

/// The name of an attribute at the top of a resource, and a text that it, or its `value`, equals.
pub type Equality<'a> = (&'static str, &'a str);

impl Filter {
    pub fn passes(&self, document: &Value) -> bool {
        match self {
            Self::All(filters) => filters.iter().all(|filter| filter.passes(document)),
            Self::Any(filters) => filters.iter().any(|filter| filter.passes(document)),
            Self::Not(filter) => !filter.passes(document),
            Self::Present(steps) => !values_at(document, steps).is_empty(),
            Self::Compare(steps, operator, wanted) => steps.last().is_some_and(|attribute| {
                values_at(document, steps)
                    .iter()
                    .any(|held| operator.holds(attribute, held, wanted))
            }),
            Self::Within(list, filter) => {
                values_at(document, &[*list]).into_iter().any(|element| filter.passes(element))
            }
        }
    }

    /// Equalities on `indexed` attributes, of which whatever passes meets at least one.
    pub fn keys(&self, indexed: &[&str]) -> Option<Vec<Equality<'_>>> {
        match self {
            Self::All(filters) => filters.iter().find_map(|filter| filter.keys(indexed)),
            Self::Any(filters) => {
                let each: Option<Vec<_>> =
                    filters.iter().map(|filter| filter.keys(indexed)).collect();
                Some(each?.concat())
            }
            Self::Compare(steps, Operator::Equal, Value::String(text)) => {
                let is_whole = steps.get(1).is_none_or(|part| part.name == "value");
                let name = steps.first()?.name;
                (is_whole && indexed.contains(&name)).then(|| vec![(name, text.as_str())])
            }
            Self::Within(list, filter) if indexed.contains(&list.name) => Some(
                filter.keys(&["value"])?.into_iter().map(|(_, text)| (list.name, text)).collect(),
            ),
            _ => None,
        }
    }

    /// The values of the only elements of that list on which the verdict can depend.
    /// None if it may depend on any.
    pub fn elements_read(&self, list: &str) -> Option<Vec<&str>> {
        let name = match self {
            Self::All(filters) | Self::Any(filters) => {
                let each: Option<Vec<_>> =
                    filters.iter().map(|one| one.elements_read(list)).collect();
                return Some(each?.concat());
            }
            Self::Not(filter) => return filter.elements_read(list),
            Self::Present(steps) | Self::Compare(steps, ..) => steps.first()?.name,
            Self::Within(attribute, _) => attribute.name,
        };
        if name != list {
            return Some(Vec::new());
        }
        Some(self.keys(&[list])?.into_iter().map(|(_, text)| text).collect())
    }
}

impl Operator {
    fn holds(self, attribute: &Attribute, held: &Value, wanted: &Value) -> bool {
        let (Some(own), Some(other)) = (held.as_str(), wanted.as_str()) else {
            return held == wanted;
        };
        let [own, other] = [own, other]
            .map(|text| if attribute.is_case_exact { text.to_owned() } else { input::fold(text) });
        let order = match attribute.holds {
            Type::Time => time(held).cmp(&time(wanted)),
            _ => own.cmp(&other),
        };
        match self {
            Self::Equal => order.is_eq(),
            Self::Contains => own.contains(&other),
            Self::StartsWith => own.starts_with(&other),
            Self::EndsWith => own.ends_with(&other),
            Self::Ordered(direction, or_equal) => order == direction || (or_equal && order.is_eq()),
        }
    }
}

fn time(value: &Value) -> Option<Timestamp> {
    input::parse(value).ok()
}

fn values_at<'a>(document: &'a Value, steps: &[&Attribute]) -> Vec<&'a Value> {
    match (document, steps) {
        (Value::Null, _) => Vec::new(),
        (Value::Array(items), _) => items.iter().flat_map(|item| values_at(item, steps)).collect(),
        (_, []) => vec![document],
        (_, [first, rest @ ..]) => values_at(&document[first.name], rest),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::super::schema::Kind;
    use super::*;

    #[test]
    fn each_operator_and_form_decides_as_the_standard_says() {
        let user = json!({
            "userName": "Kim@example.com",
            "externalId": "Ab",
            "active": true,
            "name": { "familyName": "O\"Neil (jr)" },
            "emails": [{ "type": "work", "value": "a@w.example" }, { "type": "home", "value": "b@h.example" }],
            "meta": { "created": "2030-01-01T00:00:00Z" },
        });
        for (text, passes) in [
            (r#"USERNAME EQ "kim@EXAMPLE.com""#, true),
            (r#"urn:ietf:params:scim:schemas:core:2.0:User:userName sw "k""#, true),
            (r#"externalId eq "ab""#, false),
            ("externalId eq Ab", true),
            (r#"name.familyName eq "o\"neil (jr)""#, true),
            (r#"emails co "@h.""#, true),
            (r#"emails[type eq "work" and value ew "h.example"]"#, false),
            (r#"emails[type eq "work"].Value eq "a@w.example""#, true),
            (r#"emails[type eq "work"].value eq "b@h.example""#, false),
            ("title pr", false),
            (r#"title eq null and title ne "x""#, true),
            (r#"active eq true or title pr and externalId eq "x""#, true),
            (r#"(active eq "True" or title pr) and externalId eq "x""#, false),
            ("not(active eq false)", true),
            (r#"meta.created gt "2030-01-01T00:30:00+01:00""#, true),
            (r#"meta.created le "2030-01-01T00:00:00Z" and userName lt "l""#, true),
        ] {
            assert_eq!(Filter::parse(Kind::User, text).unwrap().passes(&user), passes, "{text}");
        }
    }

    #[test]
    fn a_faulty_filter_is_refused_with_its_cause() {
        let deep = format!("{}title pr{}", "(".repeat(50), ")".repeat(50));
        for (text, cause) in [
            ("userName", "ends too early"),
            (r#"shoeSize eq "9""#, "no attribute"),
            (r#"userName is "a""#, "no operator"),
            (r#"userName eq "a"#, "quote"),
            (r#"userName eq "a" title pr"#, "unexpected"),
            ("active gt true", "true or false"),
            (r#"meta.created gt "yesterday""#, "a time"),
            (r#"name eq "a""#, "sub-attribute"),
            (deep.as_str(), "nested"),
        ] {
            let fault = Filter::parse(Kind::User, text).unwrap_err();
            assert!(
                fault.scim_type == Some("invalidFilter") && fault.detail.contains(cause),
                "{fault:?}"
            );
        }
    }

    #[test]
    fn an_index_is_used_only_where_it_finds_everything_that_passes() {
        let keys = |text: &str| {
            let filter = Filter::parse(Kind::User, text).unwrap();
            filter.keys(&["userName", "emails"]).map(|keys| format!("{keys:?}"))
        };
        assert_eq!(keys(r#"title pr and userName eq "a""#).unwrap(), r#"[("userName", "a")]"#);
        assert_eq!(keys(r#"emails[type eq "work"].value eq "a""#).unwrap(), r#"[("emails", "a")]"#);
        for text in
            [r#"title pr or userName eq "a""#, r#"userName ne "a""#, r#"emails.type eq "a""#]
        {
            assert_eq!(keys(text), None, "{text}");
        }
    }
}
