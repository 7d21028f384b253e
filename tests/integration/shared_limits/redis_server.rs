//! A real Redis on loopback that belongs to one test.
//!
//! It is the program that `REDIS_SERVER` names, such as `valkey-server`, or else `redis-server`, or
//! else `redis-check-rdb`: the same program under another name, from Debian's `redis-tools`.

use std::net::TcpListener;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use redis::FromRedisValue;
use tempfile::TempDir;
use tokio::net::TcpStream;

use crate::nodes::until;

pub struct Redis {
    pub port: u16,
    folder: TempDir,
    options: Vec<String>,
    process: Option<Child>,
}

impl Redis {
    pub async fn start() -> Self {
        let mut redis = Self::stopped();
        redis.resume().await;
        redis
    }

    /// With a port on which nothing listens yet.
    pub fn stopped() -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let options = vec!["--port".to_owned(), port.to_string()];
        Self { port, folder: TempDir::new().unwrap(), options, process: None }
    }

    /// Takes only TLS, as `localhost`. Also returns the file of the certificate to trust.
    pub async fn with_tls(more: &str) -> (Self, String) {
        let mut redis = Self::stopped();
        let made = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
        let certificate = redis.folder.path().join("cert.pem");
        std::fs::write(&certificate, made.cert.pem()).unwrap();
        std::fs::write(redis.folder.path().join("key.pem"), made.signing_key.serialize_pem())
            .unwrap();
        let options = format!(
            "--port 0 --tls-port {} --tls-cert-file cert.pem --tls-key-file key.pem \
             --tls-auth-clients no {more}",
            redis.port
        );
        redis.options = options.split_whitespace().map(str::to_owned).collect();
        redis.resume().await;
        (redis, certificate.display().to_string())
    }

    pub fn url(&self) -> String {
        format!("redis://127.0.0.1:{}", self.port)
    }

    /// Starts it, empty.
    pub async fn resume(&mut self) {
        let programs = match std::env::var("REDIS_SERVER") {
            Ok(program) => vec![program],
            Err(_) => vec!["redis-server".to_owned(), "redis-check-rdb".to_owned()],
        };
        let spawn = |program| {
            let mut command = Command::new(program);
            command.arg0("redis-server").current_dir(&self.folder).stdout(Stdio::null());
            command.args(["--bind", "127.0.0.1", "--save", ""]).args(&self.options).spawn().ok()
        };
        self.process = Some(programs.iter().find_map(spawn).expect("redis-server is installed"));
        until(async || TcpStream::connect(("127.0.0.1", self.port)).await.is_ok()).await;
    }

    pub fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            let _ = process.kill().and_then(|()| process.wait());
        }
    }

    /// A frozen Redis keeps its connections and takes new ones, but answers nothing.
    pub fn set_frozen(&self, frozen: bool) {
        let signal = if frozen { "STOP" } else { "CONT" };
        let kill = format!("kill -{signal} {}", self.process.as_ref().unwrap().id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    pub fn run<T: FromRedisValue>(&self, words: &[&str]) -> T {
        let mut connection = redis::Client::open(self.url()).unwrap().get_connection().unwrap();
        redis::cmd(words[0]).arg(&words[1..]).query(&mut connection).unwrap()
    }

    /// The keys of counts.
    pub fn keys(&self) -> Vec<String> {
        let mut keys: Vec<String> = self.run(&["KEYS", "*"]);
        keys.retain(|key| key != "wardkey:limit:heartbeat");
        keys
    }
}

impl Drop for Redis {
    fn drop(&mut self) {
        self.kill();
    }
}
