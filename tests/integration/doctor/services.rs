//! Mail, and the server's own certificate.

use std::fs;
use std::time::Duration;

use rcgen::{CertificateParams, KeyPair, date_time_ymd};
use wardkey::clock::Clock;

use super::doctor;
use crate::harness::*;
use crate::stand_ins::smtp::{self, Mode, Smtp};

#[tokio::test]
async fn it_signs_in_to_the_mail_server_and_sends_nothing() {
    let (storage, server) = (Storage::sqlite(), Smtp::start_with_login(Mode::StartTls).await);
    let with = |password: &str| server.url().replace("://", &format!("://apikey:{password}@"));
    let (right, wrong) = (with(smtp::PASSWORD), with("hunter2"));
    let wrong_mode = right.replace("smtp:", "smtps:").replace("?tls=required", "");
    let in_the_clear = right.replace("?tls=required", "");
    for (url, roots, finding, words) in [
        (&right, server.ca_file(), "ok mail", "accepts the password"),
        (&right, server.ca_file(), "warning mail", "Set WARDKEY_MAIL_FROM"),
        (&wrong, server.ca_file(), "failure mail", "535"),
        (&right, "", "failure mail", "set WARDKEY_OUTBOUND_CA"),
        (&wrong_mode, server.ca_file(), "failure mail", "if the server expects STARTTLS"),
        (&in_the_clear, "", "warning mail", "the password is sent without TLS"),
    ] {
        let findings = doctor(&storage, &[("smtp_url", url), ("outbound_ca", roots)]).await;
        let report = findings.has(finding, words).report.to_string();
        assert!(!report.contains("hunter2") && !report.contains(smtp::PASSWORD));
    }
    assert!(server.take().is_empty());
}

#[tokio::test]
async fn a_certificate_is_held_to_its_dates_its_key_and_its_issuer() {
    let (storage, key) = (Storage::sqlite(), KeyPair::generate().unwrap());
    let [certificate_file, key_file] =
        ["cert.pem", "key.pem"].map(|name| storage.folder.path().join(name).display().to_string());
    let certify = |days: [i64; 2]| {
        let mut params = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
        [params.not_before, params.not_after] = days.map(|days| {
            let seconds = Clock::system().now().as_secs() + days * 86_400 - 60;
            date_time_ymd(1970, 1, 1) + Duration::from_secs(seconds as u64)
        });
        fs::write(&certificate_file, params.self_signed(&key).unwrap().pem()).unwrap();
    };
    fs::write(&key_file, key.serialize_pem()).unwrap();
    let files = [("tls_cert", &*certificate_file), ("tls_key", &key_file)];
    certify([-1, 90]);
    let server =
        Wardkey::empty_with(&[files[0], files[1], ("issuer", "https://id.localhost")]).await;
    let issuer = format!("https://{}", server.socket_address());
    let settings = [files[0], files[1], ("issuer", &issuer)];
    doctor(&storage, &settings).await.has("failure issuer", "set WARDKEY_OUTBOUND_CA");

    for (days, finding, words) in [
        ([-1, 90], "ok certificate", "expires in 89 days"),
        ([-2, 4], "ok certificate", "expires in 3 days"),
        ([-80, 10], "warning certificate", "expires in 9 days"),
        ([-90, -3], "failure certificate", "expired 3 days ago"),
        ([2, 90], "failure certificate", "is not valid before"),
    ] {
        certify(days);
        doctor(&storage, &settings).await.has(finding, words);
    }
    fs::write(&key_file, KeyPair::generate().unwrap().serialize_pem()).unwrap();
    doctor(&storage, &settings).await.has("failure certificate", "does not fit the certificate");
}
