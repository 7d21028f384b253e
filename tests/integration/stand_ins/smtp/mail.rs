//! A message as its recipient reads it.

use mail_parser::{HeaderForm, MessageParser, MessagePart, PartType};

#[derive(Clone, Debug)]
pub struct Mail {
    /// Of the envelope, as is `to`.
    pub from: String,
    pub to: Vec<String>,
    pub subject: String,
    /// Decoded, with `\n` between lines. Empty if there is no such part, as is `html`.
    pub text: String,
    pub html: String,
    pub raw: String,
}

impl Mail {
    pub(super) fn parse(from: String, to: Vec<String>, raw: String) -> Option<Self> {
        let message = MessageParser::new().parse(&raw)?;
        // The parser's own accessors make up a missing part from the other one.
        let content = |part: Option<&MessagePart>, html: bool| match part.map(|part| &part.body) {
            Some(PartType::Text(text)) if !html => text.replace("\r\n", "\n"),
            Some(PartType::Html(text)) if html => text.replace("\r\n", "\n"),
            _ => String::new(),
        };
        let (text, html) =
            (content(message.text_part(0), false), content(message.html_part(0), true));
        let subject = message.subject().unwrap_or_default().to_owned();
        Some(Self { from, to, subject, text, html, raw })
    }

    /// Unfolded and decoded. Empty if it is absent.
    pub fn header(&self, name: &str) -> String {
        let message = MessageParser::new().parse_headers(&self.raw).unwrap();
        let found = message.headers().iter().find(|it| it.name().eq_ignore_ascii_case(name));
        let Some(header) = found else { return String::new() };
        let values = message.header_as(header.name.clone(), HeaderForm::Text);
        values[0].as_text().unwrap_or_default().to_owned()
    }

    /// The first URL of the text part.
    #[track_caller]
    pub fn link(&self) -> String {
        let mut words = self.text.split(|c: char| c.is_whitespace() || "<>\"".contains(c));
        let link = words.find(|word| word.starts_with("http://") || word.starts_with("https://"));
        let Some(link) = link else { panic!("no link: {}", self.text) };
        link.to_owned()
    }

    /// The line of the text part that is all digits, or of the form `XXXX-XXXX-XXXX`.
    #[track_caller]
    pub fn code(&self) -> String {
        let is_number = |line: &str| !line.is_empty() && line.bytes().all(|c| c.is_ascii_digit());
        let is_grouped = |line: &str| {
            line.split('-').map(str::len).eq([4, 4, 4])
                && line.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'-')
        };
        let mut lines = self.text.lines().map(str::trim);
        let code = lines.find(|line| is_number(line) || is_grouped(line));
        let Some(code) = code else { panic!("no code: {}", self.text) };
        code.to_owned()
    }
}
