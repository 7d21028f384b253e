//! Files as people save them.

use std::io::{Cursor, Write};

use encoding_rs::{Encoding, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};
use serde_json::{Value, json};
use zip::write::{SimpleFileOptions, ZipWriter};

use super::*;

const CLEAN: &str = "email,first name,Surname,role,staff id,email_verified,phone,birthdate
rene@example.com,René,\"Müller, Jr\",accountant,00123,true,+447700900123,1990-04-23
kim@example.com,Kim,O'Neil,viewer,04567,false,+33612345678,1985-03-04
";

fn zipped(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in entries {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// With a title, real dates, and numbers whose zeros and plus are only their format's.
fn workbook(sheets: &[&str]) -> Vec<u8> {
    let (mut book, shown) = (Workbook::new(), |format: &str| Format::new().set_num_format(format));
    book.add_worksheet().write(0, 0, "Fill in the next sheet").unwrap();
    for name in sheets {
        let sheet = book.add_worksheet().set_name(*name).unwrap();
        sheet.write(0, 0, "Staff list").unwrap();
        sheet.write_row(2, 1, CLEAN.lines().next().unwrap().split(',')).unwrap();
        for (row, texts, id, phone, (year, month, day)) in [
            (
                3,
                ["rene@example.com", "René", "Müller, Jr", "Accountant"],
                123,
                447700900123.0,
                (1990, 4, 23),
            ),
            (5, ["kim@example.com", "Kim", "O'Neil", "viewer"], 4567, 33612345678.0, (1985, 3, 4)),
        ] {
            sheet.write_row(row, 1, texts).unwrap();
            sheet.write_with_format(row, 5, id, &shown("00000")).unwrap();
            sheet.write(row, 6, row == 3).unwrap();
            sheet.write_with_format(row, 7, phone, &shown("\\+0")).unwrap();
            let date = ExcelDateTime::from_ymd(year, month, day).unwrap();
            sheet.write_with_format(row, 8, &date, &shown("mm/dd/yy")).unwrap();
        }
    }
    book.save_to_buffer().unwrap()
}

#[tokio::test]
async fn every_form_of_one_list_is_understood_alike() {
    let wardkey = Wardkey::start_with(&[("rate_limits", "off")]).await;
    let clean = check(&wardkey, CLEAN, json!({})).await["preview"].take();
    let fields =
        ["email", "name", "roles", "username", "email_verified", "phone_number", "birthdate"];
    assert_eq!(
        json!(fields.map(|field| &clean[0][field])),
        json!([
            "rene@example.com",
            "René Müller, Jr",
            ["accountant"],
            "00123",
            true,
            "+447700900123",
            "1990-04-23"
        ])
    );
    let with =
        |delimiter: &str| CLEAN.replace(',', delimiter).replace(&format!("{delimiter} Jr"), ", Jr");
    let dated = |first, second| CLEAN.replace("1990-04-23", first).replace("1985-03-04", second);
    let entries = json!([
        { "Email": "rene@example.com", "name": { "first": "René", "last": "Müller, Jr" }, "roles": ["accountant"],
          "staffId": "00123", "emailVerified": true, "phone": "+44 7700 900123", "dob": "1990-04-23T00:00:00Z" },
        { "Email": "kim@example.com", "name": { "first": "Kim", "last": "O'Neil" }, "roles": [{ "id": "viewer" }],
          "staffId": "04567", "emailVerified": null, "phone": "0033 6 12 34 56 78", "dob": "1985/03/04" },
    ]);
    let xml = r#"<?xml version="1.0"?><export><about><email>hr@example.com</email></about><staff>
        <user staff-id="00123"><email>rene@example.com</email><first_name>Ren&#233;</first_name>
          <surname><![CDATA[Müller, Jr]]></surname><roles><role>accountant</role></roles><verified>yes</verified>
          <phone>+447700900123</phone><dob>1990-04-23</dob></user>
        <user staff-id="04567"><field name="email">kim@example.com</field><first_name>Kim</first_name>
          <surname>O&apos;Neil</surname><role>viewer</role><verified/><phone>+33612345678</phone><dob>1985-03-04</dob></user>
        </staff></export>"#;
    let texts = [
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().into(),
        with(";"),
        with("\t"),
        with(" , "),
        format!("sep=;\n{}", with(";")),
        format!(
            "Email\nStaff list, December\n,,,\n\n{}\n,,,,,,,\n",
            CLEAN.replace("\nkim", "\n\n\nkim")
        ),
        CLEAN
            .replacen("email,first name", "E-mail Address,FIRST_NAME", 1)
            .replace("rene@", "Rene@")
            .replace("accountant", "ACCOUNTANT")
            .replace("true", "Yes"),
        CLEAN
            .replace(",00123,", ",\"=\"\"00123\"\"\",")
            .replace(", Jr", ",\nJr")
            .replace("+33", "'+33"),
        CLEAN.replace("\nkim", &format!("\n{}\nkim", CLEAN.lines().next().unwrap())),
        dated("23/04/1990", "04/03/1985"),
        dated("4/23/90", "3/4/85"),
        dated("23.04.1990", "04.03.1985 00:00"),
        dated("\"April 23rd, 1990\"", "4-Mar-85"),
        dated("32986", "19850304"),
        entries.to_string(),
        serde_json::to_string_pretty(&json!({ "count": 2, "data": { "users": entries } })).unwrap(),
        json!({ "crew": entries }).to_string(),
        format!("{}\n\n{}\n", entries[0], entries[1]),
        xml.into(),
    ];
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(CLEAN.as_bytes()).unwrap();
    let others = [
        format!("\u{feff}{}", with("\t")).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        CLEAN.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        WINDOWS_1252.encode(CLEAN).0.into_owned(),
        gzip.finish().unwrap(),
        zipped(&[("export/users.csv", CLEAN.as_bytes()), ("__MACOSX/._users.csv", b"\0\x05")]),
        workbook(&["Staff"]),
    ];
    for file in texts.map(String::into_bytes).into_iter().chain(others) {
        let report = check(&wardkey, &file, json!({})).await;
        assert_eq!(report["preview"], clean, "{}\n{report}", String::from_utf8_lossy(&file));
    }
    let numeric = CLEAN
        .replace("00123,t", "123.0,t")
        .replace("04567", "4567")
        .replace("+447700900123", "4.47700900123E+11")
        .replace('+', "")
        .replace("E11", "E+11");
    let report =
        check(&wardkey, numeric, json!({ "phone_prefix": "+", "username_width": 5 })).await;
    assert_eq!(report["preview"], clean, "{report}");
}

#[tokio::test]
async fn what_has_two_readings_names_the_option_that_settles_it() {
    let wardkey = Wardkey::start().await;
    let file = |column: &str, value: &str| {
        format!("email,{column}\nkim@example.com,{value}\n").into_bytes()
    };
    for (file, option, value, field, expected) in [
        (file("dob", "03/04/1990"), "date_order", "day-first", "birthdate", "1990-04-03"),
        (file("dob", "03/04/1990"), "date_order", "month-first", "birthdate", "1990-03-04"),
        (file("mobile", "7700900123"), "phone_prefix", "+44", "phone_number", "+447700900123"),
        (
            WINDOWS_1250.encode("email,name\nj@example.com,Jiří Dvořák\n").0.into(),
            "encoding",
            "windows-1250",
            "name",
            "Jiří Dvořák",
        ),
        (
            WINDOWS_1250.encode("email,name\nm@example.com,Michał Dąbrowski\n").0.into(),
            "encoding",
            "windows-1250",
            "name",
            "Michał Dąbrowski",
        ),
        (workbook(&["Staff", "Leavers"]), "sheet", "staff", "username", "00123"),
        (b"email,login\n,kim\n".into(), "email_domain", "example.com", "email", "kim@example.com"),
    ] {
        let report = check(&wardkey, &file, json!({})).await;
        let said = format!("{} {}", report["problem"], report["errors"]);
        assert!(
            said.contains(&format!("the option {option}")) && report["created"] == 0,
            "{report}"
        );
        assert_eq!(
            check(&wardkey, &file, json!({ option: value })).await["preview"][0][field],
            expected
        );
    }
    let both_orders =
        "email,dob\na@example.com,13/04/1990\nb@example.com,04/13/1990\nc@example.com,03/04/1990";
    assert!(
        errors(&check(&wardkey, both_orders, json!({})).await)[0]
            .starts_with("4 birthdate: \"03/04/1990\" may have")
    );
}

#[tokio::test]
async fn a_code_page_is_recognised_where_it_can_be_and_the_report_says_which() {
    let wardkey = Wardkey::start().await;
    let pages: [(&Encoding, &str); 3] = [
        (WINDOWS_1251, "Наталья Иванова"),
        (WINDOWS_1250, "Michał Wałęsa"),
        (SHIFT_JIS, "やまだ たろう 山田"),
    ];
    for (page, name) in pages {
        let report = check(
            &wardkey,
            page.encode(&format!("email,name\nk@example.com,{name}\n")).0,
            json!({}),
        )
        .await;
        assert_eq!(report["preview"][0]["name"], name, "{report}");
        assert_noted(&report, &format!("read as {}", page.name()));
    }
}

#[tokio::test]
async fn columns_are_remapped_and_unread_ones_are_named() {
    let wardkey = Wardkey::start().await;
    let file = "ID,Contact,Name,Badge,Password\n7,kim@example.com,Kim,B-7,hunter2\n";
    let report = check(&wardkey, file, json!({})).await;
    assert!(
        report["problem"]
            .as_str()
            .unwrap()
            .contains("no column is known to hold the email address")
    );
    assert_eq!(report["columns"][1], json!({ "name": "Contact", "field": "ignore" }));
    let report = check(
        &wardkey,
        file,
        json!({ "map": { "contact": "email", "Badge": "attribute", "Name": "nickname" } }),
    )
    .await;
    let user = &report["preview"][0];
    assert_eq!(
        json!([
            user["id"],
            user["email"],
            user["nickname"],
            user["attributes"],
            user["has_password"]
        ]),
        json!([null, "kim@example.com", "Kim", { "Badge": "B-7" }, false])
    );
    assert_noted(&report, "columns that are not read: \"ID\"");
    assert_noted(&report, "a password that is not a hash");
    assert!(!report.to_string().contains("hunter2"));
}

#[tokio::test]
async fn a_file_that_cannot_be_read_is_refused_with_its_cause() {
    let wardkey = Wardkey::start_with(&[("rate_limits", "off")]).await;
    // Its directory declares a size of 4 GiB.
    let mut swollen = zipped(&[("users.csv", CLEAN.as_bytes())]);
    let entry = swollen.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    swollen[entry + 24..entry + 28].copy_from_slice(&0xFFFF_FFF0_u32.to_le_bytes());
    let entity = r#"<!DOCTYPE u [<!ENTITY a "text">]><u><user><email>&a;</email></user></u>"#;
    let files: [(Vec<u8>, &str); 15] = [
        (b"// Staff\n[{\"email\": \"a@example.com\"}]".into(), "its first line is not JSON"),
        (b"email,name\n".into(), "has no users"),
        (b"kim@example.com,Kim\nlee@example.com,Lee\n".into(), "no row above it names the columns"),
        (
            b"email,note\na@example.com,ok\nb@example.com,\"open\nc@example.com,x\n".into(),
            "a quote in row 3 is never closed",
        ),
        (
            b"email,note\nb@example.com,\"open\nc@example.com,x\"\n".into(),
            "a quote in row 2 takes in the rows after it",
        ),
        (
            b"email,name\na@example.com,Ren\xc3\xa9\nb@example.com,Ren\xe9\n".into(),
            "line 3 is not UTF-8",
        ),
        (
            b"[{\"email\": \"a@example.com\"},\n{\"email\": ".into(),
            "bad JSON: EOF while parsing a value at line 2",
        ),
        (b"<users><user><email>a@example.com</email></user>".into(), "bad XML"),
        (entity.into(), "the entity \"a\" is not XML's own"),
        ("<a>".repeat(40).into(), "deeper than the limit of 32"),
        (b"\xD0\xCF\x11\xE0 and so on".into(), "XLS workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r".into(), "it is not CSV"),
        (workbook(&["Staff"])[..2000].into(), "it cannot be read"),
        (swollen, "unpacked, it is larger than the limit of 256 MiB"),
        (format!("email\n{}", "x\n".repeat(250_001)).into(), "more rows than the limit of 250000"),
    ];
    for (file, cause) in files {
        let report = check(&wardkey, file, json!({})).await;
        assert!(
            report["problem"].as_str().is_some_and(|problem| problem.contains(cause)),
            "{cause}: {report}"
        );
    }
    assert_eq!(wardkey.api("POST /tenants/north/imports", Value::Null).await.status, 422);
}

#[tokio::test]
async fn no_row_or_column_is_lost_or_misread_without_a_word() {
    let wardkey = Wardkey::start_with(&[("rate_limits", "off")]).await;
    let nested = |name| {
        format!(
            "<user><name>{name}</name><contact><email>{name}@x.example</email></contact><active>no</active></user>"
        )
    };
    let xml = format!(
        "<all>{}{}<admin><email>c@x.example</email></admin></all>",
        nested("a"),
        nested("b")
    );
    let teams = format!(
        "email,teams\na@x.example\nb@x.example,{}",
        (0..5000).map(|number| format!("t{number};")).collect::<String>()
    );
    for (file, field, expected, said) in [
        (
            "email,name\na@x.example,A\nContractors\nemail,name,end date\nb@x.example,B",
            "name",
            "A",
            "more cells than the header",
        ),
        (&xml, "status", "deactivated", "is a \\\"admin\\\" and no"),
        (
            "email,active\na@x.example,x\nb@x.example,",
            "status",
            "active",
            "active: is empty, which may mean no",
        ),
        ("Email,Vorname,Name\na@x.example,Pat,Lee", "name", "Pat Lee", "read as the family name"),
        (
            "email,manager,role\na@x.example,b@x.example\nb@x.example,,pilot",
            "email",
            "a@x.example",
            "a manager who is not",
        ),
        ("email,phone\na@x.example,447700900123", "phone_number", "+447700900123", ""),
        (&teams, "email", "a@x.example", "teams: "),
    ] {
        let report = check(&wardkey, file, json!({ "phone_prefix": "+44" })).await;
        assert!(
            report["preview"][0][field] == expected && report.to_string().contains(said),
            "{report}"
        );
    }
    let files = ["email,active\na@x.example,yes", "E-mail Address,Enabled\nb@x.example,no"];
    assert_eq!(counts(&run(&wardkey, &files, json!({})).await), json!([true, 2, 0, 0, 0]));
    assert_eq!(wardkey.user("b@x.example").await["status"], "deactivated");
    let long = check(&wardkey, format!("email,{}\na@x.example", "n".repeat(513)), json!({})).await;
    assert!(long["problem"].as_str().unwrap().contains("limit of 512 bytes"));
}
