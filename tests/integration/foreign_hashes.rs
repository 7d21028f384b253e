//! Password hashes that other products have made.

use serde_json::json;
use wardkey::db::query;

use crate::harness::*;

/// From the documentation of PHP, Passlib and Firebase's scrypt, and from RFC 7914 §11 and §12.
const PUBLISHED: [(&str, &str); 5] = [
    ("rasmuslerdorf", "$2y$10$.vGA1O9wmRjrwAVXD98HNOgsNpDczlqm3Jq7KnEd1rVAGv3Fykk1a"),
    (
        "password",
        "$pbkdf2-sha256$6400$0ZrzXitFSGltTQnBWOsdAw$Y11AchqV4b0sUisdZd0Xr97KWoymNE0LNNrnEgY4H9M",
    ),
    (
        "user1password",
        "$fbscrypt$v=1,n=14,r=8,p=1,ss=Bw==,sk=jxspr8Ki0RYycVU8zykbdLGjFQ3McFUH0uiiTvC8pVMXAn210wjLNmdZJzxUECKbm0QsEmYUSDzZvpjeJ9WmXA==\
         $42xEC+ixf3L2lw==$lSrfV15cpx95/sZS2W9c9Kp6i/LVgQNDNC/qzrCnh1SAyZvqmZqAjTdn3aoItz+VHjoZilo78198JAdRuid5lQ==",
    ),
    (
        "passwd",
        "$pbkdf2-sha256$i=1,l=64$c2FsdA$VawEblbjCJ/sFpHCJUS2BflBhSFt3gRl5oudV8INrLxJypzM8Xm2RZkWZLOdd+8xfHG4RbHjC9UJESBB06GXgw",
    ),
    (
        "pleaseletmein",
        "$scrypt$ln=14,r=8,p=1$U29kaXVtQ2hsb3JpZGU$cCO9yzr9c0hGHAbNgf046/2o+7qQT44+qbVD9lRdofLVQylVYT8Pz2LUlwUkKpr55h6F3A1lHkDfzwF7RVdYhw",
    ),
];

/// Of `pässword`, by Django's and Passlib's own code at low costs.
const BY_THEIR_MAKERS: [&str; 8] = [
    "pbkdf2_sha1$1000$abcdefgh$1rk8OuAJyA4uMVPS6i2X7AxmDo0=",
    "scrypt$1024$abcdefgh$8$5$wQONdzCFJxP4suh1szLK5iW1OUjVgfOsc+s0AfpaYIPhrnGYyB7s1qNWCU3lt/ny50ePzJjuxD18e3ZOmsZOVQ==",
    "argon2$argon2id$v=19$m=1024,t=2,p=8$YWJjZGVmZ2hpamts$A//CTPBn0xO+2XSfKdIWi/c5r7J3lAn984fFgH2RSHg",
    "bcrypt$$2b$04$rJXACfIP3JXnDtdh6LFnBe84KOGawfnSFfkiDMy5LhIdXX.Ol2px2",
    "bcrypt_sha256$$2b$04$1hLarC.3CNUc62W0oX5JDuVveqAMc7Iw/gJBNNWdCCmttX2LO9cI6",
    "$pbkdf2-sha512$1000$................$XKhC0FlPZv9pdigSdbXkEAHnUdn.0Ca8CDGehGxgP27fYLj6M9IfYyTOACCgNKDovnsAikk4QfPk77Vf5w0jBA",
    "$pbkdf2$1000$KGVszZlTyhljzLnXuhdCaA$MBL6RpbOqmNJmHsfoc4PX9mPSZ0",
    "$scrypt$ln=8,r=8,p=1$eA+B8J5zrnXuPefcW0tpzQ$SMg4l/J5rm96tkVfihbokdUwk+WGM/SXIv5Bt1UGlA4",
];

/// Computed from the rules of Django, of Better Auth, which normalises, and of bcrypt, which cuts.
const COMPUTED: [(&str, &str); 3] = [
    ("password", "pbkdf2_sha256$1000$abcdefgh$vNFr/16sLkcxT3HS5CKOhAbUS6+i5mshQdhBrE3fmqE="),
    (
        "\u{fb01}sh",
        "00112233445566778899aabbccddeeff:4a55d114859a405287f706d12d494ecb1fa1e5eaedb118b49486842039f514d8\
         a2b8ba5d47ccb9548d3a0a5971fa7829bd3ea8b57e8dca7482a2c8e795132271",
    ),
    (
        "xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx",
        "$2a$05$......................YgIDy4hFBdVlc/6LHnD9mX488r9cLd2",
    ),
];

fn file(email: &str, hash: &str) -> String {
    let user = json!({ "email": email, "password_hash": hash, "memberships": holding("north", "accountant") });
    json!({ "users": [user] }).to_string()
}

#[tokio::test]
async fn each_kind_works_at_the_first_sign_in_and_is_then_replaced() {
    let wardkey = Wardkey::start().await;
    let all =
        PUBLISHED.into_iter().chain(BY_THEIR_MAKERS.map(|hash| ("pässword", hash))).chain(COMPUTED);
    for (index, (password, hash)) in all.enumerate() {
        let email = format!("moved{index}@example.com");
        wardkey.apply(&file(&email, hash)).await;
        for (typed, expected) in
            [("another", "401 /login"), (password, "200 /account"), (password, "200 /account")]
        {
            let browser = wardkey.browser();
            let reply =
                browser.try_password(&wardkey.visit(&browser, "/login").await, &email, typed).await;
            assert_eq!(reply.page(), expected, "{hash}");
        }
    }
    let stored =
        query("SELECT hash FROM passwords").texts(&mut wardkey.app.db.reader()).await.unwrap();
    assert!(
        stored.len() == 20
            && stored.iter().all(|hash| hash.starts_with("$argon2id$v=19$m=19456,t=2,p=1$"))
    );
}

#[tokio::test]
async fn a_hash_that_is_too_costly_or_malformed_is_refused_when_it_is_given() {
    let wardkey = Wardkey::start().await;
    let (bytes_32, bytes_64, of_bcrypt) = ("A".repeat(43), "A".repeat(86), ".".repeat(53));
    let (costly, malformed) = ("costs more than the limit", "must be an Argon2, bcrypt");
    for (hash, fault) in [
        (format!("$2b$15${of_bcrypt}"), costly),
        (format!("$argon2id$v=19$m=262145,t=1,p=1$c2FsdHNhbHQ${bytes_32}"), costly),
        (format!("pbkdf2_sha256$6000001$salt${bytes_32}"), costly),
        (format!("$pbkdf2-sha1$i=1500001$c2FsdA${bytes_64}"), costly),
        (format!("$scrypt$ln=19,r=8,p=1$c2FsdA${bytes_32}"), costly),
        (format!("$scrypt$ln=14,r=8,p=33$c2FsdA${bytes_32}"), costly),
        (format!("$scrypt$ln=1,r=1,p=2097160$c2FsdA${bytes_32}"), costly),
        (format!("$scrypt$ln=4000000000,r=8,p=1$c2FsdA${bytes_32}"), costly),
        (format!("$scrypt$ln=14,r=0,p=1$c2FsdA${bytes_32}"), malformed),
        (format!("scrypt$1000$salt$8$1${bytes_32}"), malformed),
        (format!("pbkdf2_sha256$0$salt${bytes_32}"), malformed),
        (format!("$pbkdf2-md5$1000$c2FsdA${bytes_32}"), malformed),
        (format!("$fbscrypt$v=1,n=14,r=8,p=1,ss=Bw==,sk=$c2FsdA${bytes_32}"), malformed),
        (format!("$2b$03${of_bcrypt}"), malformed),
        (format!("$2b$10${}", &of_bcrypt[1..]), malformed),
        (format!("$2b$10${}é", &of_bcrypt[2..]), malformed),
        (format!("{}:{}", "0".repeat(32), "é".repeat(64)), malformed),
        ("pbkdf2_sha256$1000$salt$".to_owned(), malformed),
        ("5f4dcc3b5aa765d61d8327deb882cf99".to_owned(), malformed),
    ] {
        let error = wardkey.try_apply(&file("moved@example.com", &hash), false).await.unwrap_err();
        assert!(
            error.contains(&format!("password_hash: {fault}")) && !error.contains(&hash),
            "{hash}: {error}"
        );
    }
    // Keycloak's costliest default.
    wardkey
        .apply(&file("moved@example.com", &format!("$pbkdf2-sha1$i=1300000$c2FsdA${bytes_64}")))
        .await;
}
