//! An admin's own words for a mail: Markdown with `{{variables}}`.
//!
//! It is no template language. A variable is looked up in one map after the Markdown has been
//! parsed, so its value stays text, and there is nothing else that a wording could reach.

use std::collections::BTreeMap;

use pulldown_cmark::{Event, Parser, Tag, TagEnd, TextMergeStream, html};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::error::{Error, Result, Within};
use crate::input;

const MAX_BODY_BYTES: usize = 20_000;
/// Whoever learns one of these can act as the recipient.
const CREDENTIALS: [&str; 2] = ["link", "code"];

pub type Variables = BTreeMap<String, String>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Wording {
    #[schema(example = "Welcome to {{product}}")]
    pub subject: String,
    /// Markdown, without HTML and images.
    #[schema(example = "Hello {{name}}, [here is your link]({{link}}).")]
    pub body: String,
}

pub struct Rendered {
    pub subject: String,
    pub text: String,
    pub html: String,
}

impl Wording {
    /// Values under which each variable stays as it is.
    pub fn placeholders(names: &[String]) -> Variables {
        names.iter().map(|name| (name.clone(), format!("{{{{{name}}}}}"))).collect()
    }

    /// Refuses a wording that names another variable than `known`, or leaves out `required`.
    pub fn tidy(&mut self, known: &[String], required: Option<&str>) -> Result<()> {
        input::check_text("subject", &self.subject)?;
        input::check_range("body", self.body.trim().len(), 1..=MAX_BODY_BYTES).map_err(|_| {
            Error::invalid("body", "must not be empty, or longer than 20,000 bytes")
        })?;
        if self.subject.trim().is_empty() {
            return Err(Error::invalid("subject", "must not be empty"));
        }
        // This drops the spaces inside the braces, which would end a link's address.
        let names = Self::placeholders(known);
        self.subject = fill(self.subject.trim(), &names).within("subject")?;
        let body = self.body.trim().replace("\r\n", "\n").replace('\r', "\n");
        self.body = fill(&body, &names).within("body")?;
        let Rendered { subject, text, .. } = self.render(&names, "")?;
        for credential in CREDENTIALS.iter().filter_map(|name| names.get(*name)) {
            // Mail programs make a link of whatever looks like an address.
            let is_joined = |text: &str| {
                let mut words =
                    text.split_whitespace().filter_map(|word| word.rsplit_once(credential));
                words.any(|(before, _)| before.contains(char::is_alphanumeric))
            };
            if let Some(field) = [("subject", &subject), ("body", &text)]
                .into_iter()
                .find_map(|(field, text)| is_joined(text).then_some(field))
            {
                return Err(Error::invalid(
                    field,
                    format!("{credential} must stand apart from the word before it"),
                ));
            }
        }
        match required.and_then(|name| names.get(name)).filter(|name| !text.contains(*name)) {
            Some(name) => {
                Err(Error::invalid("body", format!("must hold {name}, or the mail is of no use")))
            }
            None => Ok(()),
        }
    }

    /// `accent` is the colour of the button that `{{link}}` becomes.
    pub fn render(&self, values: &Variables, accent: &str) -> Result<Rendered> {
        let mut writer = Writer { values, accent, text: String::new(), link: String::new() };
        let events = TextMergeStream::new(Parser::new(&self.body)).map(|event| writer.pass(event));
        let events = events.collect::<Result<Vec<_>>>().within("body")?;
        let mut markup = String::new();
        html::push_html(&mut markup, events.into_iter());
        let subject = fill(&self.subject, values).within("subject")?;
        Ok(Rendered { subject, text: writer.text.trim_end().to_owned(), html: markup })
    }
}

/// Fills in the events for the HTML part, and writes the plain part as they pass.
struct Writer<'a> {
    values: &'a Variables,
    accent: &'a str,
    text: String,
    link: String,
}

impl Writer<'_> {
    fn pass<'e>(&mut self, event: Event<'e>) -> Result<Event<'e>> {
        let refuse = |fault| Err(Error::invalid("", fault));
        let plain = match &event {
            Event::Html(_) | Event::InlineHtml(_) => {
                return refuse(
                    "must not hold HTML; write **bold**, *italic*, # Heading, - item or [text](address)",
                );
            }
            Event::Start(Tag::Image { .. }) => {
                return refuse("must not hold images, which tell others who reads it");
            }
            Event::Text(text) | Event::Code(text) => {
                let text = fill(text, self.values)?;
                self.text += &text;
                return Ok(if let Event::Code(_) = event {
                    Event::Code(text.into())
                } else {
                    Event::Text(text.into())
                });
            }
            Event::Start(Tag::Link { dest_url, .. }) => return self.open_link(dest_url),
            Event::End(TagEnd::Link) if !self.text.ends_with(&self.link) => {
                &format!(": {} ", self.link)
            }
            Event::SoftBreak | Event::HardBreak => {
                self.text.push('\n');
                return Ok(Event::HardBreak);
            }
            Event::Start(Tag::Item) => "- ",
            Event::End(TagEnd::Item | TagEnd::List(_)) => "\n",
            Event::End(TagEnd::Paragraph | TagEnd::Heading(_)) => "\n\n",
            _ => "",
        };
        self.text += plain;
        Ok(event)
    }

    fn open_link<'e>(&mut self, address: &str) -> Result<Event<'e>> {
        let is_own = ["{{link}}", "{{register}}"].contains(&address);
        let is_plain = !address.contains(['{', '}'])
            && input::parse_uri("", address)
                .is_ok_and(|url| input::is_web(&url) || url.scheme() == "mailto");
        if !is_own && !is_plain {
            return Err(Error::invalid(
                "",
                "a link must lead to {{link}}, or to an https:// or mailto: address without variables",
            ));
        }
        self.link = fill(address, self.values)?;
        let accent = self.accent;
        let style = match address {
            _ if accent.is_empty() => String::new(),
            "{{link}}" => format!(
                r#" style="display:inline-block;padding:11px 22px;border-radius:8px;background:{accent};color:#ffffff;font-weight:600;text-decoration:none""#
            ),
            _ => format!(r#" style="color:{accent}""#),
        };
        let href = self.link.replace('&', "&amp;").replace('"', "&quot;");
        Ok(Event::InlineHtml(format!(r#"<a href="{href}"{style}>"#).into()))
    }
}

/// One pass, so that a value which looks like a variable stays as it is.
fn fill(source: &str, values: &Variables) -> Result<String> {
    let refuse = |fault: String| Error::invalid("", fault);
    if source.contains("{%") {
        return Err(refuse("has no conditions or loops, only {{variables}}".into()));
    }
    let mut parts = source.split("{{");
    let mut filled = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (name, rest) =
            part.split_once("}}").ok_or_else(|| refuse("has a {{ that no }} closes".into()))?;
        filled += values.get(name.trim()).ok_or_else(|| {
            let known: Vec<&str> = values.keys().map(String::as_str).collect();
            let name: String = name.trim().chars().take(input::MAX_ID_LENGTH).collect();
            refuse(format!("has no variable {name:?}; it has: {}", known.join(", ")))
        })?;
        filled += rest;
    }
    Ok(filled)
}
