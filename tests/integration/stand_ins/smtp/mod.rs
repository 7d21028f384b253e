//! A mail relay that keeps what it is given.

mod mail;
mod session;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use tempfile::NamedTempFile;
use tokio_rustls::TlsAcceptor;

pub use self::mail::Mail;
use super::listener::{Listener, Serving};
use super::tls::certify_localhost;

/// SendGrid's user name is this very word.
pub const USER: &str = "apikey";
pub const PASSWORD: &str = "SG.stand-in.key";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    /// Offers neither STARTTLS nor AUTH.
    Plain,
    /// Takes no mail before STARTTLS.
    StartTls,
    Tls,
}

/// Each spoils one delivery.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// 451 after the message.
    TryLater,
    /// 550 for the recipient.
    NoSuchMailbox,
    /// No greeting, or on a connection that is already open no answer to `MAIL`.
    Hang,
    /// No answer to `QUIT`. The mail before it is kept all the same.
    NoFarewell,
    /// The greeting does not offer SMTPUTF8.
    AsciiOnly,
}

pub struct Smtp {
    relay: Arc<Relay>,
    port: u16,
    ca_file: NamedTempFile,
    _serving: Serving,
}

struct Relay {
    mode: Mode,
    needs_login: bool,
    tls: TlsAcceptor,
    faults: Mutex<VecDeque<Fault>>,
    received: Mutex<Vec<Mail>>,
}

impl Smtp {
    pub async fn start(mode: Mode) -> Self {
        Self::launch(mode, false).await
    }

    /// Requires [`USER`] and [`PASSWORD`], and takes them only over TLS.
    pub async fn start_with_login(mode: Mode) -> Self {
        Self::launch(mode, true).await
    }

    async fn launch(mode: Mode, needs_login: bool) -> Self {
        let (tls, ca_file) = certify_localhost();
        let (faults, received) = Default::default();
        let relay = Arc::new(Relay { mode, needs_login, tls, faults, received });
        let (listener, shared) = (Listener::bind().await, relay.clone());
        let port = listener.port;
        let _serving = listener.serve(move |stream| session::run(shared.clone(), stream));
        Self { relay, port, ca_file, _serving }
    }

    /// Without credentials.
    pub fn url(&self) -> String {
        match self.relay.mode {
            Mode::Plain => format!("smtp://localhost:{}", self.port),
            Mode::StartTls => format!("smtp://localhost:{}?tls=required", self.port),
            Mode::Tls => format!("smtps://localhost:{}", self.port),
        }
    }

    /// The path of the PEM certificate that a client must trust.
    pub fn ca_file(&self) -> &str {
        self.ca_file.path().to_str().unwrap()
    }

    /// Faults queue up.
    pub fn fail_next(&self, fault: Fault) {
        self.relay.faults.lock().unwrap().push_back(fault);
    }

    /// The mail accepted since the last call, oldest first.
    pub fn take(&self) -> Vec<Mail> {
        std::mem::take(&mut self.relay.received.lock().unwrap())
    }
}

impl Relay {
    /// Uses `fault` up, if it is the next one.
    fn strikes(&self, fault: Fault) -> bool {
        self.faults.lock().unwrap().pop_front_if(|next| *next == fault).is_some()
    }
}
