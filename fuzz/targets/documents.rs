//! The directory file, and the wording of a mail.

use serde_json::Value;
use wardkey::directory::file;
use wardkey::error::Error;
use wardkey::input::{self, Document};
use wardkey::mail::wording::Wording;

use super::instance::FILE_OPTIONS;
use super::{Instance, accepted, split_line};

/// TOML or JSON, in UTF-8 or UTF-16.
pub fn document(data: &[u8]) -> bool {
    let Ok(text) = input::decode_text(data) else { return false };
    assert!(!text.contains('\r'));
    let parsed = Document::parse("file", &text);
    // Written anew, it has no field twice.
    let value = parsed.as_ref().map(|document| document.value.clone()).ok();
    if let Some(value @ Value::Object(_)) = value.or(serde_json::from_str(&text).ok())
        && let Err(fault) = Document::parse("file", &value.to_string())
    {
        assert!(fault.to_string().contains("recursion limit"), "{fault}");
    }
    let Ok(document) = parsed else { return false };
    for name in document.value.as_object().unwrap().keys() {
        let located = document.locate(Error::invalid(name, "is wrong")).to_string();
        assert!(located.starts_with("file, line "), "{located}");
    }
    true
}

/// Plans it, which runs every check and every statement, and rolls them back.
pub fn directory_file(instance: &Instance, data: &[u8]) -> bool {
    let Ok(document) = Document::parse("file", &String::from_utf8_lossy(data)) else {
        return false;
    };
    let app = &instance.app;
    let plan = async {
        let change = app.begin(&instance.caller).await?;
        file::plan(change, &app.hasher, &document.value, &FILE_OPTIONS).await
    };
    accepted(instance.runtime.block_on(plan)).is_some()
}

/// A subject, and from the next line on a body.
pub fn mail_wording(text: &str) -> bool {
    const TAGS: &str = "p a em strong code pre ul ol li blockquote br hr h1 h2 h3 h4 h5 h6";
    const LINK: &str = "https://id.example.com/reset?token=s3cr3t";

    let (subject, body) = split_line(text);
    let mut wording = Wording { subject: subject.into(), body: body.into() };
    let names = ["link", "code", "name"].map(String::from);
    if accepted(wording.tidy(&names, Some("link"))).is_none() {
        return false;
    }
    let mut saved_again = wording.clone();
    saved_again.tidy(&names, Some("link")).unwrap();
    assert_eq!(saved_again, wording);

    let values = [LINK, "7K3M-9QXA", "<script>\"{{link}}\" [x](https://evil.example)"];
    let values = names.into_iter().zip(values.map(String::from)).collect();
    let mail = wording.render(&values, "#3b5bdb").unwrap();
    assert!(mail.text.contains(LINK) && !mail.subject.contains(['\r', '\n']));
    for tag in mail.html.split('<').skip(1).map(|rest| rest.split_once('>').unwrap().0) {
        let name = tag.trim_start_matches('/').split(' ').next().unwrap();
        assert!(TAGS.split(' ').any(|known| known == name), "<{tag}>");
        if let Some((address, _)) =
            tag.strip_prefix("a href=\"").and_then(|rest| rest.split_once('"'))
        {
            let scheme = address.split(':').next().unwrap().to_lowercase();
            assert!(["https", "http", "mailto"].contains(&&*scheme), "<{tag}>");
            assert!(address == LINK || !address.contains("s3cr3t") || text.contains("s3cr3t"));
        }
    }
    true
}
