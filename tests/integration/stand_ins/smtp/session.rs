//! One SMTP connection (RFC 5321), with STARTTLS, AUTH, 8BITMIME and SMTPUTF8.

use std::io;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

use super::{Fault, Mail, Mode, PASSWORD, Relay, USER};

const OK: &str = "250 2.0.0 OK";
const OUT_OF_ORDER: &str = "503 5.5.1 Bad sequence of commands";
const BAD_ADDRESS: &str = "501 5.1.3 Bad address syntax";
const NEEDS_UTF8: &str = "553 5.6.7 This address needs SMTPUTF8";

struct Session<'a, S> {
    relay: &'a Relay,
    stream: BufReader<S>,
    encrypted: bool,
    greeted: bool,
    logged_in: bool,
    envelope: Option<Envelope>,
}

struct Envelope {
    from: String,
    to: Vec<String>,
    eight_bit: bool,
    utf8: bool,
}

pub async fn run(relay: Arc<Relay>, mut stream: TcpStream) -> io::Result<()> {
    hang_if_told(&relay).await;
    if relay.mode != Mode::Tls {
        let mut session = Session::new(&relay, &mut stream, false);
        session.greet().await?;
        if !session.converse().await? {
            return Ok(());
        }
    }
    // A new session, because nothing said in the clear counts after STARTTLS (RFC 3207 §4.2).
    let mut session = Session::new(&relay, relay.tls.accept(stream).await?, true);
    if relay.mode == Mode::Tls {
        session.greet().await?;
    }
    session.converse().await?;
    session.stream.shutdown().await
}

async fn hang_if_told(relay: &Relay) {
    if relay.strikes(Fault::Hang) {
        std::future::pending().await
    }
}

impl<'a, S: AsyncRead + AsyncWrite + Unpin> Session<'a, S> {
    fn new(relay: &'a Relay, stream: S, encrypted: bool) -> Self {
        let stream = BufReader::new(stream);
        Self { relay, stream, encrypted, greeted: false, logged_in: false, envelope: None }
    }

    async fn greet(&mut self) -> io::Result<()> {
        self.say("220 localhost ESMTP").await
    }

    /// True if the client goes on to TLS, false if it quits.
    async fn converse(&mut self) -> io::Result<bool> {
        loop {
            let line = self.hear().await?;
            let (verb, rest) = line.split_once(' ').unwrap_or((&line, ""));
            let reply = match verb.to_ascii_uppercase().as_str() {
                "QUIT" if self.relay.strikes(Fault::NoFarewell) => std::future::pending().await,
                "QUIT" => return self.say("221 2.0.0 Bye").await.map(|()| false),
                "NOOP" => OK,
                "RSET" => {
                    self.envelope = None;
                    OK
                }
                "EHLO" if rest.is_empty() => "501 5.5.4 EHLO needs a name",
                "EHLO" => &self.hello(),
                _ if !self.greeted => OUT_OF_ORDER,
                "STARTTLS" if self.awaits_tls() => {
                    return self.say("220 2.0.0 Ready for TLS").await.map(|()| true);
                }
                _ if self.awaits_tls() => "530 5.7.0 Send STARTTLS first",
                "AUTH" if self.offers_login() => self.log_in(rest).await?,
                "MAIL" => {
                    hang_if_told(self.relay).await;
                    self.sender(rest)
                }
                "RCPT" => self.recipient(rest),
                "DATA" => self.data().await?,
                _ => "502 5.5.1 Command not offered",
            };
            self.say(reply).await?;
        }
    }

    fn awaits_tls(&self) -> bool {
        self.relay.mode == Mode::StartTls && !self.encrypted
    }

    fn offers_login(&self) -> bool {
        self.relay.needs_login && self.encrypted
    }

    fn hello(&mut self) -> String {
        (self.greeted, self.envelope) = (true, None);
        let tls = if self.awaits_tls() { "250-STARTTLS\r\n" } else { "" };
        let login = if self.offers_login() { "250-AUTH PLAIN LOGIN\r\n" } else { "" };
        let utf8 = if self.relay.strikes(Fault::AsciiOnly) { "" } else { "250-SMTPUTF8\r\n" };
        format!("250-localhost\r\n{tls}{login}{utf8}250 8BITMIME")
    }

    async fn log_in(&mut self, rest: &str) -> io::Result<&'static str> {
        if self.logged_in {
            return Ok(OUT_OF_ORDER);
        }
        let mut words = rest.split(' ');
        self.logged_in = match words.next().unwrap_or_default().to_ascii_uppercase().as_str() {
            "PLAIN" => self.ask("", words.next()).await?.split('\0').skip(1).eq([USER, PASSWORD]),
            "LOGIN" => {
                let user = self.ask("Username:", words.next()).await?;
                self.ask("Password:", None).await? == PASSWORD && user == USER
            }
            _ => return Ok("504 5.5.4 Unknown mechanism"),
        };
        Ok(if self.logged_in { "235 2.7.0 Authenticated" } else { "535 5.7.8 Bad credentials" })
    }

    /// One step of AUTH, whose answer may have come with the command.
    async fn ask(&mut self, prompt: &str, given: Option<&str>) -> io::Result<String> {
        let answer = match given {
            Some(answer) => answer.to_owned(),
            None => {
                self.say(&format!("334 {}", STANDARD.encode(prompt))).await?;
                self.hear().await?
            }
        };
        Ok(String::from_utf8_lossy(&STANDARD.decode(answer).unwrap_or_default()).into_owned())
    }

    fn sender(&mut self, rest: &str) -> &'static str {
        if self.relay.needs_login && !self.logged_in {
            return "530 5.7.0 Authentication required";
        }
        if self.envelope.is_some() {
            return OUT_OF_ORDER;
        }
        let Some((from, options)) = address_after("FROM:<", rest) else { return BAD_ADDRESS };
        let has = |option| options.split(' ').any(|given| given.eq_ignore_ascii_case(option));
        let (eight_bit, utf8) = (has("BODY=8BITMIME"), has("SMTPUTF8"));
        if !from.is_ascii() && !utf8 {
            return NEEDS_UTF8;
        }
        self.envelope = Some(Envelope { from: from.to_owned(), to: Vec::new(), eight_bit, utf8 });
        OK
    }

    fn recipient(&mut self, rest: &str) -> &'static str {
        let Some(envelope) = &mut self.envelope else { return OUT_OF_ORDER };
        let Some((to, _)) = address_after("TO:<", rest) else { return BAD_ADDRESS };
        if !to.is_ascii() && !envelope.utf8 {
            return NEEDS_UTF8;
        }
        if self.relay.strikes(Fault::NoSuchMailbox) {
            return "550 5.1.1 No such mailbox";
        }
        envelope.to.push(to.to_owned());
        OK
    }

    async fn data(&mut self) -> io::Result<&'static str> {
        let Some(envelope) = self.envelope.take_if(|envelope| !envelope.to.is_empty()) else {
            return Ok(OUT_OF_ORDER);
        };
        self.say("354 End with a dot on a line of its own").await?;
        let mut raw = String::new();
        loop {
            let line = self.hear().await?;
            if line == "." {
                return Ok(self.accept(envelope, raw));
            }
            raw.extend([line.strip_prefix('.').unwrap_or(&line), "\r\n"]);
        }
    }

    fn accept(&self, envelope: Envelope, raw: String) -> &'static str {
        if raw.split("\r\n").any(|line| line.len() > 998 || line.contains(['\r', '\n'])) {
            return "554 5.6.0 A line is too long, or does not end in CRLF";
        }
        if !raw.is_ascii() && !envelope.eight_bit {
            return "554 5.6.1 This message needs BODY=8BITMIME";
        }
        let mail = Mail::parse(envelope.from, envelope.to, raw)
            .filter(|mail| !mail.header("from").is_empty() && !mail.header("date").is_empty());
        let Some(mail) = mail else { return "550 5.6.0 A message needs From and Date" };
        if self.relay.strikes(Fault::TryLater) {
            return "451 4.3.0 Try again later";
        }
        self.relay.received.lock().unwrap().push(mail);
        "250 2.0.0 Queued"
    }

    /// The next line. Only CRLF ends one.
    async fn hear(&mut self) -> io::Result<String> {
        let mut line = String::new();
        while !line.ends_with("\r\n") {
            if self.stream.read_line(&mut line).await? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        line.truncate(line.len() - 2);
        Ok(line)
    }

    async fn say(&mut self, reply: &str) -> io::Result<()> {
        self.stream.write_all(format!("{reply}\r\n").as_bytes()).await?;
        self.stream.flush().await
    }
}

/// The address in `FROM:<address> options`, and the options.
fn address_after<'a>(prefix: &str, text: &'a str) -> Option<(&'a str, &'a str)> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    let (address, options) = rest.rsplit_once('>')?;
    (start.eq_ignore_ascii_case(prefix) && address.contains('@')).then_some((address, options))
}
