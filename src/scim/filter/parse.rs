//! Reads a filter's text. `and` binds more tightly than `or`.

use std::cmp::Ordering::{Greater, Less};

use serde_json::Value;

use super::{Filter, Operator};
use crate::scim::fault::{Answer, Fault};
use crate::scim::schema::{Attribute, Kind, Steps, Type};
use crate::scim::values;

const MAX_LENGTH: usize = 4096;
const MAX_DEPTH: usize = 16;

/// Whose attributes the names are.
#[derive(Clone, Copy)]
enum Scope {
    Resource(Kind),
    Element(&'static Attribute),
}

struct Parser<'a> {
    rest: &'a str,
    depth: usize,
}

impl Filter {
    pub fn parse(kind: Kind, text: &str) -> Answer<Self> {
        Parser::whole(Scope::Resource(kind), text)
    }

    /// What stands between the brackets of a path.
    pub fn parse_within(list: &'static Attribute, text: &str) -> Answer<Self> {
        Parser::whole(Scope::Element(list), text)
    }
}

impl<'a> Parser<'a> {
    fn whole(scope: Scope, text: &'a str) -> Answer<Filter> {
        if text.len() > MAX_LENGTH {
            return Err(fault(format!("is longer than {MAX_LENGTH} bytes")));
        }
        let mut parser = Self { rest: text, depth: 0 };
        let filter = parser.any(scope)?;
        match parser.peek() {
            "" => Ok(filter),
            extra => Err(fault(format!("has an unexpected {extra}"))),
        }
    }

    /// A bracket, a quoted text or a word. Empty at the end.
    fn peek(&mut self) -> &'a str {
        self.rest = self.rest.trim_start();
        let rest = self.rest;
        let end = match rest.chars().next() {
            Some('(' | ')' | '[' | ']') => Some(1),
            Some('"') => {
                let mut is_escaped = false;
                let closing = rest.bytes().skip(1).position(|byte| {
                    let closes = byte == b'"' && !is_escaped;
                    is_escaped = byte == b'\\' && !is_escaped;
                    closes
                });
                closing.map(|index| index + 2)
            }
            _ => rest.find(|c: char| c.is_whitespace() || "()[]\"".contains(c)),
        };
        &rest[..end.unwrap_or(rest.len())]
    }

    fn next(&mut self) -> Answer<&'a str> {
        let token = self.peek();
        self.rest = &self.rest[token.len()..];
        if token.is_empty() { Err(fault("ends too early")) } else { Ok(token) }
    }

    fn takes(&mut self, word: &str) -> bool {
        self.peek().eq_ignore_ascii_case(word) && self.next().is_ok()
    }

    fn any(&mut self, scope: Scope) -> Answer<Filter> {
        let mut alternatives = Vec::new();
        loop {
            let mut terms = vec![self.term(scope)?];
            while self.takes("and") {
                terms.push(self.term(scope)?);
            }
            alternatives.push(joined(terms, Filter::All));
            if !self.takes("or") {
                return Ok(joined(alternatives, Filter::Any));
            }
        }
    }

    /// After its opening bracket.
    fn enclosed(&mut self, scope: Scope, closing: &str) -> Answer<Filter> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(fault(format!("is nested more than {MAX_DEPTH} deep")));
        }
        let filter = self.any(scope)?;
        self.depth -= 1;
        if self.takes(closing) { Ok(filter) } else { Err(fault(format!("lacks a {closing}"))) }
    }

    fn term(&mut self, scope: Scope) -> Answer<Filter> {
        let token = self.next()?;
        if token == "(" {
            return self.enclosed(scope, ")");
        }
        if token.eq_ignore_ascii_case("not") && self.takes("(") {
            return Ok(Filter::Not(self.enclosed(scope, ")")?.into()));
        }
        let steps = scope.resolve(token)?;
        if !self.takes("[") {
            return self.comparison(steps);
        }
        let list = match steps[..] {
            [list] if list.is_list => list,
            _ => return Err(fault(format!("has brackets after {token}, which is no list"))),
        };
        let mut inner = self.enclosed(Scope::Element(list), "]")?;
        // Entra's `emails[type eq "work"].value eq "…"`, which the standard does not have.
        if self.rest.starts_with('.') {
            let part = Scope::Element(list).resolve(&self.next()?[1..])?;
            inner = Filter::All(vec![inner, self.comparison(part)?]);
        }
        Ok(Filter::Within(list, inner.into()))
    }

    fn comparison(&mut self, mut steps: Steps) -> Answer<Filter> {
        let word = self.next()?.to_ascii_lowercase();
        let operator = match word.as_str() {
            "pr" => return Ok(Filter::Present(steps)),
            "eq" | "ne" => Operator::Equal,
            "co" => Operator::Contains,
            "sw" => Operator::StartsWith,
            "ew" => Operator::EndsWith,
            "gt" | "ge" => Operator::Ordered(Greater, word == "ge"),
            "lt" | "le" => Operator::Ordered(Less, word == "le"),
            _ => return Err(fault(format!("has {word}, which is no operator"))),
        };
        let filter = match self.next()? {
            "null" if operator == Operator::Equal => Filter::Not(Filter::Present(steps).into()),
            token => {
                steps.extend(steps[steps.len() - 1].part("value"));
                let wanted = literal(steps[steps.len() - 1], operator, token)?;
                Filter::Compare(steps, operator, wanted)
            }
        };
        Ok(if word == "ne" { Filter::Not(filter.into()) } else { filter })
    }
}

impl Scope {
    fn resolve(self, path: &str) -> Answer<Steps> {
        let steps = match self {
            Self::Resource(kind) => kind.resolve(path),
            Self::Element(list) => list.part(path).map(|part| vec![part]),
        };
        steps.ok_or_else(|| fault(format!("names {path}, which is no attribute here")))
    }
}

/// A word without quotes counts as text, as some of Entra's requests have it.
fn literal(attribute: &Attribute, operator: Operator, token: &str) -> Answer<Value> {
    let value = match token.starts_with('"') {
        true => serde_json::from_str(token).map_err(|_| fault("has a faulty quote or escape"))?,
        false => Value::from(token),
    };
    let refusal = |needs: &str| fault(format!("must compare {} {needs}", attribute.name));
    match attribute.holds {
        Type::Flag => {
            let flag = values::flag(&value).filter(|_| operator == Operator::Equal);
            flag.map(Value::from).ok_or_else(|| refusal("by eq or ne with true or false"))
        }
        Type::Time if super::time(&value).is_none() => {
            Err(refusal("with a time, such as 2030-01-31T18:00:00Z"))
        }
        Type::Complex(_) => Err(refusal("by a sub-attribute")),
        _ => Ok(value),
    }
}

fn joined(mut filters: Vec<Filter>, join: fn(Vec<Filter>) -> Filter) -> Filter {
    if filters.len() == 1 { filters.remove(0) } else { join(filters) }
}

fn fault(what: impl std::fmt::Display) -> Fault {
    Fault::bad("invalidFilter", format!("the filter {what}"))
}
