//! Files of users, from their bytes to the rows that would be checked against the database.

use std::cell::RefCell;
use std::io::{Cursor, Write};

use serde_json::json;
use wardkey::calendar::Calendar;
use wardkey::import::values::{self, DateEvidence, Dates};
use wardkey::import::{DateOrder, Files, Limits, Options, Source, Target, Understood};
use wardkey::input;
use wardkey::users::Login;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::instance::{NOW, TENANT};
use super::{Instance, accepted};

const FORM_FEED: u8 = 0x0c;
const LIMITS: Limits = Limits { unpacked_bytes: 1 << 20, ..Limits::UPLOAD };

/// The good rows. None if the files are refused as a whole.
fn users<'a>(
    instance: &Instance,
    options: Options,
    contents: impl IntoIterator<Item = &'a [u8]>,
) -> Option<Vec<Understood>> {
    let mut files = Files::new(LIMITS);
    contents.into_iter().try_for_each(|content| accepted(files.add("file", content)))?;
    let target = Target { catalog: &instance.catalog, tenant: TENANT, now: NOW, may_define: true };
    let mut source = Source::new(files, options, target);
    accepted(source.survey(target))?;

    let users = RefCell::new(Vec::new());
    let read = source.read(|batch| {
        let good = batch.rows.into_iter().filter_map(|row| accepted(row.person));
        for mut person in good.filter(|person| !person.is_passed_over) {
            // A row waits in a temporary file as JSON.
            let spooled = json!(person);
            person = serde_json::from_value(spooled.clone()).unwrap();
            assert_eq!(json!(person), spooled);
            assert_eq!(Login::email(&person.profile.email).unwrap().as_str(), person.profile.email);
            users.borrow_mut().push(person.understood());
        }
        Ok(())
    });
    read.expect("the second reading must agree with the survey");
    Some(users.into_inner())
}

/// The options as JSON, and then the files, with a form feed before each.
pub fn files(instance: &Instance, data: &[u8]) -> bool {
    let mut parts = data.split(|&byte| byte == FORM_FEED).take(LIMITS.files);
    let Ok(mut options) = serde_json::from_slice::<Options>(parts.next().unwrap()) else {
        return false;
    };
    accepted(options.tidy()).is_some()
        && users(instance, options, parts).is_some_and(|users| !users.is_empty())
}

/// The rows of a sheet, its shared strings and its number format, with form feeds between them.
/// The target packs them, since no mutation of a ZIP file would keep its checksums right.
pub fn workbook(instance: &Instance, data: &[u8]) -> bool {
    const RELATION: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let text = String::from_utf8_lossy(data);
    let mut parts = text.split(char::from(FORM_FEED));
    let [rows, strings, format] = [(); 3].map(|()| parts.next().unwrap_or_default());
    let relation = |kind: &str, target: &str| {
        format!(
            r#"<Relationships><Relationship Id="r" Type="{RELATION}/{kind}" Target="{target}"/></Relationships>"#
        )
    };
    let sheets = r#"<sheets><sheet name="Users" sheetId="1" r:id="r"/></sheets>"#;
    let formats = format!(r#"<numFmts><numFmt numFmtId="164" formatCode="{format}"/></numFmts>"#);
    let styles = r#"<cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="14"/></cellXfs>"#;
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in [
        ("[Content_Types].xml", "<Types/>".to_owned()),
        ("_rels/.rels", relation("officeDocument", "xl/workbook.xml")),
        ("xl/_rels/workbook.xml.rels", relation("worksheet", "worksheets/sheet1.xml")),
        ("xl/workbook.xml", format!(r#"<workbook xmlns:r="{RELATION}">{sheets}</workbook>"#)),
        ("xl/styles.xml", format!("<styleSheet>{formats}{styles}</styleSheet>")),
        ("xl/sharedStrings.xml", format!("<sst>{strings}</sst>")),
        (
            "xl/worksheets/sheet1.xml",
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ),
    ] {
        let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        zip.start_file(name, stored).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    let packed = zip.finish().unwrap().into_inner();
    users(instance, Options::default(), [&packed[..]]).is_some_and(|users| !users.is_empty())
}

/// A name, as libraries write it into CSV, JSON and XML. No two readers may differ on it, and
/// none may lose the user after it in silence.
pub fn formats(instance: &Instance, data: &[u8]) -> bool {
    let Ok(name) = str::from_utf8(data).map(str::trim) else { return false };
    let rows = [("pat@example.com", name), ("sam@example.com", "Sam")];
    let mut table = csv::Writer::from_writer(Vec::new());
    [("email", "name"), rows[0], rows[1]].iter().for_each(|row| table.serialize(row).unwrap());
    let list = json!(rows.map(|(email, name)| json!({ "email": email, "name": name })));
    let elements = rows.map(|(email, name)| {
        format!(
            "<user><email>{email}</email><name>{}</name></user>",
            quick_xml::escape::escape(name)
        )
    });
    let mut names = Vec::new();
    for file in [
        table.into_inner().unwrap(),
        list.to_string().into(),
        format!("<users>{}</users>", elements.concat()).into(),
    ] {
        let Some(mut users) = users(instance, Options::default(), [&file[..]]) else { continue };
        assert_eq!(users.pop().unwrap().profile.email, "sam@example.com");
        names.extend(users.into_iter().map(|user| user.profile.name));
    }
    assert!(names.windows(2).all(|pair| pair[0] == pair[1]), "{names:?}");
    names.len() == 3
}

/// One cell, as each kind of value. It is accepted if it is a date, a flag or a phone number.
pub fn cell(text: &str) -> bool {
    let Some(text) = values::text(&text.into()) else { return false };
    DateEvidence::default().add(&text);
    assert!(text.contains(values::email(&text)));
    let mut is_accepted = accepted(values::flag(&text)).is_some();
    for prefix in [None, Some("+"), Some("+39"), Some("+44")] {
        let number = accepted(values::phone_number(&text, prefix));
        if let Some(number) = number.filter(|number| input::parse_phone_number("", number).is_ok())
        {
            assert_eq!(values::phone_number(&number, prefix).unwrap(), number);
            is_accepted = true;
        }
    }
    let dates =
        |order| Dates { order, calendar: Calendar::new(Some("Europe/Paris"), None), now: NOW };
    let [open, day_first, month_first] =
        [None, Some(DateOrder::DayFirst), Some(DateOrder::MonthFirst)].map(dates);
    if let Some(date) = accepted(open.birthdate(&text)) {
        assert_eq!(open.birthdate(&date).unwrap(), date);
        for other in [day_first, month_first].iter().filter_map(|dates| dates.birthdate(&text).ok())
        {
            assert_eq!(other, date, "what has two readings is refused");
        }
        is_accepted = true;
    }
    if let Some(time) = accepted(open.time(&text, true)) {
        assert_eq!(open.time(&time.to_string(), true).unwrap(), time);
        is_accepted = true;
    }
    is_accepted
}
