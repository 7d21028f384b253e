-- One schema for SQLite and PostgreSQL: only TEXT, BIGINT, BOOLEAN and BYTEA.
-- Times are milliseconds since the Unix epoch. Documents are JSON in TEXT columns.

-- One row. Every change to who may do what locks it first and takes the next revision.
CREATE TABLE instance (
    id BIGINT NOT NULL PRIMARY KEY CHECK (id = 1),
    revision BIGINT NOT NULL,
    -- The revision that last touched the policy, keys, modules, roles, tenants or clients.
    catalog_revision BIGINT NOT NULL,
    master_key_fingerprint TEXT,
    preset TEXT,
    policy TEXT NOT NULL,
    -- Until when tokens live that were issued under an earlier policy.
    earlier_tokens_expire_at BIGINT NOT NULL
);
INSERT INTO instance (id, revision, catalog_revision, policy, earlier_tokens_expire_at)
VALUES (1, 0, 0, '{}', 0);

CREATE TABLE signing_keys (
    id TEXT NOT NULL PRIMARY KEY,
    algorithm TEXT NOT NULL,
    generation BIGINT NOT NULL,
    sealed_key BYTEA NOT NULL,
    -- From when every verifier's cached key set holds this key.
    known_at BIGINT NOT NULL,
    -- NULL while the key stands by.
    signs_from BIGINT,
    -- NULL until the key has stopped signing.
    published_until BIGINT,
    UNIQUE (generation, algorithm)
);

CREATE TABLE modules (id TEXT NOT NULL PRIMARY KEY, definition TEXT NOT NULL);
CREATE TABLE roles (id TEXT NOT NULL PRIMARY KEY, definition TEXT NOT NULL);
CREATE TABLE tenants (id TEXT NOT NULL PRIMARY KEY, definition TEXT NOT NULL);
-- No secret digest makes a public client.
CREATE TABLE clients (id TEXT NOT NULL PRIMARY KEY, definition TEXT NOT NULL, secret_digest BYTEA);

CREATE TABLE users (
    id TEXT NOT NULL PRIMARY KEY,
    profile TEXT NOT NULL,
    -- The next three are derived from the profile, normalised in Rust.
    email_key TEXT NOT NULL UNIQUE,
    username_key TEXT UNIQUE,
    search_text TEXT NOT NULL,
    status TEXT NOT NULL,
    instance_admin BOOLEAN NOT NULL,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL
);
CREATE INDEX users_instance_admins ON users (id) WHERE instance_admin;

CREATE TABLE memberships (
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    tenant_id TEXT NOT NULL REFERENCES tenants (id) ON DELETE CASCADE,
    placement TEXT NOT NULL,
    PRIMARY KEY (user_id, tenant_id)
);
CREATE INDEX memberships_by_tenant ON memberships (tenant_id, user_id);

CREATE TABLE membership_roles (
    user_id TEXT NOT NULL,
    tenant_id TEXT NOT NULL,
    role_id TEXT NOT NULL REFERENCES roles (id) ON DELETE CASCADE,
    PRIMARY KEY (user_id, tenant_id, role_id),
    FOREIGN KEY (user_id, tenant_id) REFERENCES memberships (user_id, tenant_id) ON DELETE CASCADE
);
CREATE INDEX membership_roles_by_role ON membership_roles (role_id, tenant_id);

CREATE TABLE passwords (
    user_id TEXT NOT NULL PRIMARY KEY REFERENCES users (id) ON DELETE CASCADE,
    hash TEXT NOT NULL,
    changed_at BIGINT NOT NULL
);

-- Counted both for a login as it was typed and for the account behind it.
CREATE TABLE sign_in_failures (
    digest BYTEA NOT NULL PRIMARY KEY,
    failures BIGINT NOT NULL,
    locked_until BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX sign_in_failures_by_expiry ON sign_in_failures (expires_at);

CREATE TABLE links (
    digest BYTEA NOT NULL PRIMARY KEY,
    purpose TEXT NOT NULL,
    user_id TEXT REFERENCES users (id) ON DELETE CASCADE,
    expires_at BIGINT NOT NULL
);
CREATE INDEX links_by_user ON links (user_id);
CREATE INDEX links_by_expiry ON links (expires_at);

CREATE TABLE api_keys (
    id TEXT NOT NULL PRIMARY KEY,
    name TEXT NOT NULL,
    digest BYTEA NOT NULL UNIQUE,
    created_at BIGINT NOT NULL
);

CREATE TABLE sessions (
    id TEXT NOT NULL PRIMARY KEY,
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    cookie_digest BYTEA NOT NULL UNIQUE,
    authentication TEXT NOT NULL,
    address TEXT,
    user_agent TEXT,
    remembered BOOLEAN NOT NULL,
    created_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL,
    -- Use renews `expires_at` up to this time, and only a new sign-in beyond it.
    renewable_until BIGINT NOT NULL
);
CREATE INDEX sessions_by_user ON sessions (user_id);
CREATE INDEX sessions_by_expiry ON sessions (expires_at);

CREATE TABLE login_flows (
    id TEXT NOT NULL PRIMARY KEY,
    -- NULL until a browser has done something in the flow.
    browser_digest BYTEA,
    request TEXT NOT NULL,
    progress TEXT NOT NULL,
    -- 0 once the flow has ended. The row stays so that its pages can lead back to the application.
    open_until BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX login_flows_by_expiry ON login_flows (expires_at);

-- One row for an authorization: its code, and then its whole family of refresh tokens.
CREATE TABLE grants (
    id TEXT NOT NULL PRIMARY KEY,
    client_id TEXT NOT NULL REFERENCES clients (id) ON DELETE CASCADE,
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    tenant_id TEXT REFERENCES tenants (id) ON DELETE CASCADE,
    -- The sign-in session with which the grant ends; NULL once it is offline.
    session_id TEXT REFERENCES sessions (id) ON DELETE CASCADE,
    terms TEXT NOT NULL,
    code_digest BYTEA NOT NULL UNIQUE,
    code_binding TEXT NOT NULL,
    code_spent BOOLEAN NOT NULL,
    refresh_family_digest BYTEA UNIQUE,
    refresh_digest BYTEA,
    previous_refresh_digest BYTEA,
    refreshed_at BIGINT,
    created_at BIGINT NOT NULL,
    -- NULL while only the session limits it.
    expires_at BIGINT
);
CREATE INDEX grants_by_client ON grants (client_id);
CREATE INDEX grants_by_user ON grants (user_id);
CREATE INDEX grants_by_session ON grants (session_id);
CREATE INDEX grants_by_expiry ON grants (expires_at);

CREATE TABLE consents (
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    client_id TEXT NOT NULL REFERENCES clients (id) ON DELETE CASCADE,
    -- Empty for an instance admin who signed in while there was no tenant.
    tenant_id TEXT NOT NULL,
    -- A scope, or the audience of a module.
    item TEXT NOT NULL,
    given_at BIGINT NOT NULL,
    PRIMARY KEY (user_id, client_id, tenant_id, item)
);
CREATE INDEX consents_by_client ON consents (client_id);

CREATE TABLE revocations (
    digest BYTEA NOT NULL PRIMARY KEY,
    kind TEXT NOT NULL,
    revision BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX revocations_by_expiry ON revocations (expires_at);

-- No foreign keys: an event outlives what it speaks of.
CREATE TABLE audit_events (
    id TEXT NOT NULL PRIMARY KEY,
    occurred_at BIGINT NOT NULL,
    event_type TEXT NOT NULL,
    severity TEXT NOT NULL,
    actor_type TEXT NOT NULL,
    actor_id TEXT,
    tenant_id TEXT,
    target_type TEXT,
    target_id TEXT,
    details TEXT NOT NULL,
    address TEXT,
    user_agent TEXT
);

CREATE TABLE jobs (
    id TEXT NOT NULL PRIMARY KEY,
    kind TEXT NOT NULL,
    sealed_payload BYTEA,
    -- NULL for a job that runs once.
    repeat_seconds BIGINT,
    attempts BIGINT NOT NULL,
    -- When it is due, or when a running attempt's lease ends. NULL once it has failed for good.
    run_at BIGINT,
    last_error TEXT,
    created_at BIGINT NOT NULL
);
CREATE INDEX jobs_by_due_time ON jobs (run_at);
