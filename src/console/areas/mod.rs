//! The pages and forms of the features that have tables of their own.

pub mod backups;
mod cleanup;
mod exports;
pub mod imports;
mod teams;

use super::actions::{ACTIONS, Action};
use super::screens::{SCREENS, Screen};

pub fn screens() -> impl Iterator<Item = &'static Screen> {
    [
        SCREENS,
        backups::SCREENS,
        cleanup::SCREENS,
        exports::SCREENS,
        imports::SCREENS,
        teams::SCREENS,
    ]
    .into_iter()
    .flatten()
}

pub fn actions() -> impl Iterator<Item = &'static Action> {
    [
        ACTIONS,
        backups::ACTIONS,
        cleanup::ACTIONS,
        exports::ACTIONS,
        imports::ACTIONS,
        teams::ACTIONS,
    ]
    .into_iter()
    .flatten()
}
