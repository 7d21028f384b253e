-- The audit chain, subscriptions to the log, scoped API keys, access reviews and mail templates.

ALTER TABLE instance ADD COLUMN organisation TEXT NOT NULL DEFAULT '{}';

-- These four are NULL until the entry is sealed. A proof is a salt, or after erasure a digest.
ALTER TABLE audit_events ADD COLUMN chain_position BIGINT;
ALTER TABLE audit_events ADD COLUMN chain_hash BYTEA;
ALTER TABLE audit_events ADD COLUMN details_proof BYTEA;
ALTER TABLE audit_events ADD COLUMN origin_proof BYTEA;
CREATE UNIQUE INDEX audit_events_by_position ON audit_events (chain_position) WHERE chain_position IS NOT NULL;
CREATE INDEX audit_events_unsealed ON audit_events (id) WHERE chain_position IS NULL;
CREATE INDEX audit_events_by_type ON audit_events (event_type, id);
CREATE INDEX audit_events_by_tenant_and_type ON audit_events (tenant_id, event_type, id);
CREATE INDEX audit_events_by_severity ON audit_events (severity, event_type, id);
CREATE INDEX audit_events_by_actor ON audit_events (actor_id, id) WHERE actor_id IS NOT NULL;
CREATE INDEX audit_events_by_address ON audit_events (address, id) WHERE address IS NOT NULL;

-- The sign-in events of an account that spans tenants, in the log of each.
CREATE TABLE audit_shares (
    event_id TEXT NOT NULL REFERENCES audit_events (id) ON DELETE CASCADE,
    shared_with TEXT NOT NULL,
    shared_type TEXT NOT NULL,
    PRIMARY KEY (event_id, shared_with)
);
CREATE INDEX audit_shares_by_tenant ON audit_shares (shared_with, event_id);
CREATE INDEX audit_shares_by_type ON audit_shares (shared_with, shared_type, event_id);

-- One row. Whatever seals, erases or archives locks it first.
CREATE TABLE audit_chain (id BIGINT NOT NULL PRIMARY KEY CHECK (id = 1), sealed_key BYTEA, head TEXT);
INSERT INTO audit_chain (id) VALUES (1);

CREATE TABLE audit_archives (
    first_position BIGINT NOT NULL PRIMARY KEY,
    last_position BIGINT NOT NULL UNIQUE,
    starts_at BIGINT NOT NULL,
    ends_at BIGINT NOT NULL,
    sealed_entries BYTEA NOT NULL
);

-- By the quarter of an hour, so that they add up to the days of any time zone.
CREATE TABLE sign_in_counts (
    -- Empty for the whole instance.
    tenant_id TEXT NOT NULL,
    starts_at BIGINT NOT NULL,
    successes BIGINT NOT NULL,
    failures BIGINT NOT NULL,
    PRIMARY KEY (tenant_id, starts_at)
);

-- Webhooks, notification rules and scheduled exports.
CREATE TABLE subscriptions (
    id TEXT NOT NULL PRIMARY KEY,
    kind TEXT NOT NULL,
    tenant_id TEXT REFERENCES tenants (id) ON DELETE CASCADE,
    definition TEXT NOT NULL,
    -- What Wardkey keeps beside the definition, such as a webhook's secrets.
    sealed_state BYTEA NOT NULL,
    created_at BIGINT NOT NULL
);
CREATE INDEX subscriptions_by_kind ON subscriptions (kind, tenant_id, id);

CREATE TABLE webhook_deliveries (
    id TEXT NOT NULL PRIMARY KEY,
    webhook_id TEXT NOT NULL REFERENCES subscriptions (id) ON DELETE CASCADE,
    event_id TEXT NOT NULL,
    event_type TEXT NOT NULL,
    status TEXT NOT NULL,
    attempts BIGINT NOT NULL,
    detail TEXT NOT NULL,
    updated_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX webhook_deliveries_by_webhook ON webhook_deliveries (webhook_id, id);
CREATE INDEX webhook_deliveries_by_expiry ON webhook_deliveries (expires_at);

CREATE TABLE notifications (
    id TEXT NOT NULL PRIMARY KEY,
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    event_id TEXT NOT NULL,
    is_read BOOLEAN NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX notifications_by_user ON notifications (user_id, id);
CREATE INDEX notifications_by_expiry ON notifications (expires_at);

-- Work that may be slow has a lane of its own, so that it never holds up a sign-in code.
ALTER TABLE jobs ADD COLUMN lane BIGINT NOT NULL DEFAULT 0;
-- Whose server the job waits for, if any.
ALTER TABLE jobs ADD COLUMN party TEXT NOT NULL DEFAULT '';
DROP INDEX jobs_by_due_time;
CREATE INDEX jobs_by_lane ON jobs (lane, run_at);

-- A key without a tenant acts as an instance admin.
ALTER TABLE api_keys ADD COLUMN tenant_id TEXT REFERENCES tenants (id) ON DELETE CASCADE;
ALTER TABLE api_keys ADD COLUMN terms TEXT NOT NULL DEFAULT '{}';
ALTER TABLE api_keys ADD COLUMN last_used_at BIGINT;
ALTER TABLE api_keys ADD COLUMN previous_digest BYTEA;
ALTER TABLE api_keys ADD COLUMN previous_until BIGINT;
CREATE INDEX api_keys_by_previous_digest ON api_keys (previous_digest);

ALTER TABLE clients ADD COLUMN previous_secret_digest BYTEA;
ALTER TABLE clients ADD COLUMN previous_secret_until BIGINT;
-- So that an old directory file cannot bring back a secret that was rotated out.
CREATE TABLE retired_client_secrets (
    client_id TEXT NOT NULL REFERENCES clients (id) ON DELETE CASCADE,
    digest BYTEA NOT NULL,
    PRIMARY KEY (client_id, digest)
);

-- The delegated admin on whose authority it gives roles.
ALTER TABLE upstreams ADD COLUMN maker TEXT NOT NULL DEFAULT 'null';

ALTER TABLE memberships ADD COLUMN ends_at BIGINT;
CREATE INDEX memberships_by_end ON memberships (ends_at) WHERE ends_at IS NOT NULL;

-- Those that ended by their date or in a review, which no upstream's mapping brings back.
CREATE TABLE lapsed_memberships (
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    tenant_id TEXT NOT NULL REFERENCES tenants (id) ON DELETE CASCADE,
    PRIMARY KEY (user_id, tenant_id)
);

-- Derived in Rust. Empty in the rows of an earlier version, until a server has filled it in.
ALTER TABLE users ADD COLUMN name_key TEXT NOT NULL DEFAULT '';
-- 0 for never.
ALTER TABLE users ADD COLUMN last_sign_in_at BIGINT NOT NULL DEFAULT 0;
UPDATE users SET last_sign_in_at = COALESCE((
    SELECT MAX(occurred_at) FROM audit_events
    WHERE target_id = users.id AND event_type || '' = 'login_success'
), 0);
-- Each holds the search text, so that a search reads no row that it does not return.
CREATE INDEX users_by_age ON users (id, search_text);
CREATE INDEX users_by_name ON users (name_key, id, search_text);
CREATE INDEX users_by_email ON users (email_key, id, search_text);
CREATE INDEX users_by_last_sign_in ON users (last_sign_in_at, id, search_text);

-- Set while a count locks an account, so that locked accounts can be listed.
ALTER TABLE sign_in_failures ADD COLUMN user_id TEXT;
CREATE INDEX sign_in_failures_by_user ON sign_in_failures (user_id) WHERE user_id IS NOT NULL;

CREATE TABLE access_reviews (
    id TEXT NOT NULL PRIMARY KEY,
    tenant_id TEXT NOT NULL REFERENCES tenants (id) ON DELETE CASCADE,
    name TEXT NOT NULL,
    opened_at BIGINT NOT NULL,
    closed_at BIGINT
);
CREATE INDEX access_reviews_by_tenant ON access_reviews (tenant_id, id);

-- No foreign key to the user: the outcome stays on record.
CREATE TABLE access_review_items (
    review_id TEXT NOT NULL REFERENCES access_reviews (id) ON DELETE CASCADE,
    user_id TEXT NOT NULL,
    outcome TEXT NOT NULL,
    decision TEXT NOT NULL,
    PRIMARY KEY (review_id, user_id)
);
CREATE INDEX access_review_items_by_outcome ON access_review_items (review_id, outcome, user_id);

CREATE TABLE mail_templates (
    -- The tenant, name and language in one, since the tenant is NULL for the instance's.
    id TEXT NOT NULL PRIMARY KEY,
    tenant_id TEXT REFERENCES tenants (id) ON DELETE CASCADE,
    wording TEXT NOT NULL
);
