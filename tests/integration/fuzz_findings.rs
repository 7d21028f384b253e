//! What fuzzing has found, and the seeds of `fuzz/`, which would otherwise go stale unseen.

#[path = "../../fuzz/seeds.rs"]
mod seeds;
#[path = "../../fuzz/targets/mod.rs"]
mod targets;

use wardkey::clients::redirect;
use wardkey::clock::Span;
use wardkey::config::Issuer;
use wardkey::credentials::PasswordHash;
use wardkey::input::{self, Document};
use wardkey::mail::wording::Wording;
use wardkey::secret::Secret;

use self::targets::{Instance, TARGETS};

fn accepts(instance: &Instance, target: &str, data: impl AsRef<[u8]>) -> bool {
    TARGETS.iter().find(|(name, _)| *name == target).unwrap().1.run(instance, data.as_ref())
}

#[test]
fn each_seed_is_accepted_or_refused_as_its_file_says() {
    let (instance, all, mut wrong) = (Instance::start(), seeds::all(), Vec::new());
    assert!(all.keys().eq(TARGETS.iter().map(|(name, _)| name)));
    for (target, seeds) in &all {
        for (list, expected) in [(&seeds.accepted, true), (&seeds.refused, false)] {
            assert!(!list.is_empty() && !seeds.words.is_empty(), "{target}");
            for data in list.iter().map(seeds::Seed::bytes) {
                if accepts(&instance, target, &data) != expected {
                    wrong.push(format!("{target}: {}", data.escape_ascii()));
                }
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

/// A test's stack is as large as that of a request.
#[test]
fn deep_nesting_is_refused_before_the_stack_runs_out() {
    let instance = Instance::start();
    for (target, start, opening, middle, closing, end) in [
        ("scim_filter", "", "(", "id pr", ")", ""),
        ("scim_resource", r#"{"a":"#, "[", "1", "]", "}"),
        ("document", r#"{"a":"#, "[", "1", "]", "}"),
        ("document", "a = ", "[", "1", "]", ""),
        ("document", "", "a.", "a = 1", "", ""),
        ("claims_parameter", r#"{"userinfo":{"a":{"value":"#, "[", "1", "]", "}}}"),
        ("console_form", "", "a.", "a=1", "", ""),
        ("import_list", "{}\x0c<l><u><email>a@b.c</email>", "<a>", "1", "</a>", "</u></l>"),
        ("import_list", "{}\x0c", r#"{"data":"#, r#"[{"email":"a@b.c"}]"#, "}", ""),
    ] {
        let nested =
            |depth| [start, &opening.repeat(depth), middle, &closing.repeat(depth), end].concat();
        assert!(accepts(&instance, target, nested(3)), "{}", nested(3));
        assert!(!accepts(&instance, target, nested(2000)), "{}", nested(3));
    }
    assert!(accepts(&instance, "mail_wording", format!("Hi\n{}{{{{link}}}}", ">".repeat(19_000))));
}

#[test]
fn a_duration_under_a_second_does_not_switch_a_setting_off() {
    let parse = |text: &str| input::parse::<Span>(&text.into()).ok();
    assert_eq!(["13ns", "5ms", "0.5s"].map(parse), [None; 3]);
    assert_eq!(["0s", "0.5m"].map(parse), [Some(Span::ZERO), Some(Span::seconds(30))]);
}

#[test]
fn an_empty_user_name_in_a_url_is_refused_like_any_other() {
    for url in ["https://@id.example", "https://:@id.example/a", "https:///@id.example"] {
        assert!(Issuer::parse(url).is_err(), "{url}");
        assert!(redirect::check_registrable("", url).is_err(), "{url}");
    }
    for uri in ["https://a.example/@pat", "https://a.example?to=a@b", "mailto:pat@example.com"] {
        assert!(input::parse_uri("", uri).is_ok(), "{uri}");
    }
}

#[test]
fn a_hash_of_an_unknown_argon2_version_is_not_imported() {
    let import = |version: u8| {
        let text = format!("$argon2id$v={version}$m=8,t=1,p=1$c2FsdHNhbHQ$AQIDBAUGBwgJCgsMDQ4PEA");
        PasswordHash::import(Secret::new(text)).is_ok()
    };
    assert_eq!([16, 19, 79].map(import), [true, true, false]);
}

#[test]
fn only_a_repeated_key_is_given_twice() {
    for text in [r#"{"":1}"#, r#"{"a.b":1,"a":{"b":2}}"#, r#"{"a[0]":1,"a":[2]}"#] {
        assert!(Document::parse("file", text).is_ok(), "{text}");
    }
    let fault = Document::parse("file", "{\"a\":{\"b\":1,\n\"b\":2}}").err().unwrap();
    assert_eq!(fault.to_string(), "file, line 2: a.b: is given twice");
}

#[test]
fn a_wording_is_stored_with_one_kind_of_line_end() {
    let mut wording = Wording { subject: "Hi".into(), body: "a\r\r\nb\rc".into() };
    wording.tidy(&[], None).unwrap();
    assert_eq!(wording.body, "a\n\nb\nc");
}

#[test]
fn a_workbook_cannot_multiply_a_shared_text_or_a_number_format() {
    let instance = Instance::start();
    let workbook = |users: usize, cell: &str, shared: &str, format: &str| {
        let text = |text: &str| format!("<c t='str'><v>{text}</v></c>");
        let row = |user| format!("<row>{}{cell}</row>", text(&format!("u{user}@example.com")));
        let rows: String = (0..users).map(row).collect();
        let header = format!("<row>{}{}</row>", text("email"), text("remark"));
        let parts = format!("{header}{rows}\x0c<si><t>{shared}</t></si>\x0c{format}");
        accepts(&instance, "import_workbook", parts)
    };
    // The target allows 1 MiB.
    let (shared, long) = ("<c t='s'><v>0</v></c>", "x".repeat(30_000));
    assert!(workbook(5, shared, &long, ""));
    assert!(!workbook(50, shared, &long, ""));
    assert!(workbook(1, "<c s='1'><v>7</v></c>", "", &"0".repeat(70_000)));
}
