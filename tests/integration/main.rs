//! Wardkey's behaviour, over real HTTP, with a fresh database for each test.
//!
//! The database is SQLite, or PostgreSQL if `TEST_DATABASE_URL` names a server on which the tests
//! may create databases.

mod access;
mod api;
mod api_definitions;
mod api_users;
mod architecture;
mod authorize;
mod client_auth;
mod code_grant;
mod command_line;
mod consent;
mod directory_file;
mod discovery;
mod harness;
mod introspection;
mod jobs;
mod keys;
mod lockout;
mod login;
mod logout;
mod machines;
mod passwords;
mod races;
mod refresh;
mod server;
mod setup;
mod single_sign_on;
mod stand_ins;
mod stock_libraries;
mod userinfo;
