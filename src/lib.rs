//! Wardkey, an identity provider and OpenID Connect server.
//!
//! This library exists for the binary and its tests, and is not a stable interface.
//! `docs/architecture.md` has the tiers into which the modules fall.

pub mod access;
pub mod account;
pub mod api;
pub mod api_keys;
pub mod app;
pub mod audit;
pub mod branding;
pub mod cache;
pub mod calendar;
pub mod captcha;
pub mod catalog;
pub mod change;
pub mod cli;
pub mod clients;
pub mod clock;
pub mod config;
pub mod console;
pub mod credentials;
pub mod crypto;
pub mod db;
pub mod definitions;
pub mod directory;
pub mod error;
pub mod factors;
pub mod federation;
pub mod grants;
pub mod id;
pub mod input;
pub mod invitations;
pub mod jobs;
pub mod keys;
pub mod login;
pub mod mail;
pub mod oidc;
pub mod outbound;
pub mod paging;
pub mod policy;
pub mod ratelimit;
pub mod reviews;
pub mod revocation;
pub mod secret;
pub mod server;
pub mod sessions;
pub mod setup;
pub mod subscriptions;
pub mod tables;
pub mod templates;
pub mod upstreams;
pub mod users;
pub mod web;
