//! Wardkey's behaviour, over real HTTP, with a fresh database for each test.
//!
//! The database is SQLite, or PostgreSQL if `TEST_DATABASE_URL` names a server on which the tests
//! may create databases.

mod access;
mod account;
mod api;
mod api_access;
mod api_definitions;
mod api_users;
mod architecture;
mod authorize;
mod captcha;
mod client_auth;
mod code_grant;
mod command_line;
mod consent;
mod delegation;
mod demo;
mod directory_file;
mod discovery;
mod federation;
mod federation_accounts;
mod harness;
mod introspection;
mod invitations;
mod jobs;
mod keys;
mod lockout;
mod login;
mod logout;
mod looks;
mod machines;
mod magic_link;
mod mail;
mod passkeys;
mod password_policy;
mod password_reset;
mod passwords;
mod presets;
mod races;
mod refresh;
mod required_factors;
mod second_factors;
mod server;
mod sessions;
mod setup;
mod sign_up;
mod single_sign_on;
mod stand_ins;
mod stock_libraries;
mod upgrade;
mod userinfo;
