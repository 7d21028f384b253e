//! Backups in a bucket of moto, an S3 server that the test starts on loopback.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use serde_json::Value;
use wardkey::clock::Span;
use wardkey::crypto::{base64url, random_bytes};

use super::schedule::{after, begin_a_day};
use crate::harness::*;

/// Prints its port, and serves until its input ends.
const SERVE: &str = "
import sys
from moto.server import ThreadedMotoServer
server = ThreadedMotoServer('127.0.0.1', 0, verbose=False)
server.start()
print(server.get_host_and_port()[1], flush=True)
sys.stdin.read()
server.stop()
";

struct Moto(Child);

impl Moto {
    /// With its address.
    fn start() -> (Self, String) {
        let mut python = Command::new("python3");
        python.args(["-c", SERVE]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut moto = Self(python.stderr(Stdio::null()).spawn().unwrap());
        let port = BufReader::new(moto.0.stdout.take().unwrap()).lines().next();
        (moto, format!("http://127.0.0.1:{}", port.expect("moto is installed").unwrap()))
    }
}

impl Drop for Moto {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[tokio::test]
#[ignore = "needs a python3 with moto on the PATH; .ci/run installs it"]
async fn backups_are_made_expired_and_restored_in_a_bucket() {
    let (_moto, endpoint) = Moto::start();
    let wardkey = Wardkey::start_with(&[
        ("backup_url", "s3://archives/id/prod"),
        ("backup_s3_endpoint", &endpoint),
        ("backup_s3_access_key_id", "testing"),
        ("backup_s3_secret_access_key", "testing"),
        ("backup_interval", "6h"),
        ("backup_keep_daily", "1d"),
    ])
    .await;
    let refused = wardkey.api("POST /backups", Value::Null).await;
    assert!(refused.status == 503 && refused.body.contains("NoSuchBucket"), "{refused:?}");
    let untried =
        wardkey::backup::try_destination(&wardkey.app.settings, &wardkey.app.db).await.unwrap_err();
    assert!(untried.to_string().contains("NoSuchBucket"), "{untried}");
    let http = http_client().build().unwrap();
    assert_eq!(http.put(format!("{endpoint}/archives")).reply().await.status, 200);
    wardkey::backup::try_destination(&wardkey.app.settings, &wardkey.app.db).await.unwrap();
    let uploads = http.get(format!("{endpoint}/archives?uploads")).reply().await.body;
    assert!(uploads.contains("ListMultipartUploads") && !uploads.contains("<Upload>"), "{uploads}");

    begin_a_day(&wardkey);
    for _ in 0..2 {
        after(&wardkey, Span::days(1)).await;
    }
    assert_eq!(after(&wardkey, Span::days(1)).await, ["daily", "daily"]);

    // So much that cannot be compressed that the archive goes in two parts.
    let noise: String = (0..2200).map(|_| base64url(random_bytes::<4096>())).collect();
    let mut tx = wardkey.app.db.begin().await.unwrap();
    let insert =
        wardkey::db::query("INSERT INTO password_history SELECT id, id, $1 FROM users LIMIT 1");
    insert.bind(noise).run(&mut tx).await.unwrap();
    tx.commit().await.unwrap();
    let caller = wardkey::audit::Caller::local(wardkey::audit::Actor::System);
    let large = wardkey.app.backups.create(&caller).await.unwrap();
    assert!(large.bytes > 8 * 1024 * 1024);
    assert_eq!(wardkey.archive(&large.id).await.len() as u64, large.bytes);
    wardkey.storage.execute("DELETE FROM password_history".to_owned()).await;
    wardkey.change(&format!("DELETE /backups/{}", large.id), Value::Null).await;

    wardkey.erase(PAT).await;
    let report = wardkey.restore(&wardkey.list("/backups", "id").await[0]).await;
    wardkey.signed_in(PAT).await;
    let listing = http.get(format!("{endpoint}/archives")).reply().await.body;
    let safety = report["safety_backup"].as_str().unwrap();
    assert!(listing.contains(&format!("<Key>id/prod/{safety}</Key>")), "{listing}");
    assert_eq!(listing.matches("<Key>").count(), 3);
}
