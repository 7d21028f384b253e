//! Backups, and restoring them.

mod commands;
mod console;
mod restore;
mod s3;
mod schedule;
mod tenant;

use std::path::PathBuf;

use serde_json::{Value, json};

use crate::harness::*;

impl Wardkey {
    /// Returns its id.
    async fn back_up(&self) -> String {
        self.change("POST /backups", Value::Null).await["id"].as_str().unwrap().to_owned()
    }

    async fn try_restore(&self, token: &str, id: &str, mut wish: Value) -> Reply {
        wish["confirm"] = id.into();
        self.api_request(token, &format!("POST /backups/{id}/restore"), wish).reply().await
    }

    /// Returns the report.
    async fn restore(&self, id: &str) -> Value {
        self.try_restore(&self.api_key, id, json!({})).await.ok()
    }

    fn backup_folder(&self) -> PathBuf {
        self.storage.folder.path().join("backups")
    }

    /// Oldest first.
    async fn backup_kinds(&self) -> Vec<String> {
        self.list("/backups?limit=500", "kind").await.into_iter().rev().collect()
    }

    async fn archive(&self, id: &str) -> Vec<u8> {
        let request =
            self.api_request(&self.api_key, &format!("GET /backups/{id}/archive"), Value::Null);
        request.send().await.unwrap().error_for_status().unwrap().bytes().await.unwrap().into()
    }

    async fn upload(&self, archive: Vec<u8>) -> Reply {
        let request = self.api_request(&self.api_key, "POST /backups/upload", Value::Null);
        request.body(archive).reply().await
    }

    async fn erase(&self, email: &str) {
        self.change(&format!("DELETE /users/{}", self.user_id(email).await), Value::Null).await;
    }

    async fn assert_log_is_intact(&self) {
        self.run_due_jobs().await;
        let verdict = self.change("POST /audit/verify", Value::Null).await;
        assert_eq!(verdict["is_intact"], true, "{verdict}");
    }
}

/// Each as its address and what it was before, in the order of the alphabet.
fn returned_users(report: &Value) -> Vec<String> {
    let describe = |user: &Value| format!("{} {}", user["email"], user["was"]).replace('"', "");
    let mut users: Vec<String> = report["users"].as_array().unwrap().iter().map(describe).collect();
    users.sort();
    users
}
