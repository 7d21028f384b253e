-- Mail, invitations, second factors, upstream providers and branding.

ALTER TABLE instance ADD COLUMN branding TEXT NOT NULL DEFAULT '{}';

-- Named by the digest of their content.
CREATE TABLE images (id TEXT NOT NULL PRIMARY KEY, media_type TEXT NOT NULL, content BYTEA NOT NULL);

-- What the steps of a sign-in keep about an account.
ALTER TABLE users ADD COLUMN standing TEXT NOT NULL DEFAULT '{}';
CREATE INDEX users_by_status ON users (status, id) WHERE status <> 'active';

-- Addresses that users gave up themselves, so that a directory file does not create them anew.
CREATE TABLE former_emails (
    email_key TEXT NOT NULL PRIMARY KEY,
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE
);
CREATE INDEX former_emails_by_user ON former_emails (user_id);

CREATE TABLE password_history (
    id TEXT NOT NULL PRIMARY KEY,
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    hash TEXT NOT NULL
);
CREATE INDEX password_history_by_user ON password_history (user_id, id);

-- The home page of the application from which the link was asked for.
ALTER TABLE links ADD COLUMN return_to TEXT;

-- What a browser has begun and must still prove.
CREATE TABLE challenges (
    digest BYTEA NOT NULL PRIMARY KEY,
    -- Tells a challenge from a later one under the same digest.
    id TEXT NOT NULL UNIQUE,
    link_digest BYTEA UNIQUE,
    user_id TEXT REFERENCES users (id) ON DELETE CASCADE,
    sealed_details BYTEA NOT NULL,
    guesses BIGINT NOT NULL,
    expires_at BIGINT NOT NULL,
    -- Set for the kinds that strangers can add, of which only the newest are kept.
    anonymous_since BIGINT
);
CREATE INDEX challenges_by_user ON challenges (user_id);
CREATE INDEX challenges_by_age ON challenges (anonymous_since);
CREATE INDEX challenges_by_expiry ON challenges (expires_at);

CREATE TABLE quotas (digest BYTEA NOT NULL PRIMARY KEY, used BIGINT NOT NULL, expires_at BIGINT NOT NULL);
CREATE INDEX quotas_by_expiry ON quotas (expires_at);

CREATE TABLE factors (
    id TEXT NOT NULL PRIMARY KEY,
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    -- Of a passkey's credential id.
    credential_digest BYTEA UNIQUE,
    sealed_secret BYTEA NOT NULL,
    -- The last TOTP time step that was accepted, or a passkey's signature counter.
    counter BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    last_used_at BIGINT
);
CREATE INDEX factors_by_user ON factors (user_id);

CREATE TABLE recovery_codes (
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    digest BYTEA NOT NULL,
    PRIMARY KEY (user_id, digest)
);

CREATE TABLE trusted_devices (
    id TEXT NOT NULL PRIMARY KEY,
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    cookie_digest BYTEA NOT NULL UNIQUE,
    address TEXT,
    user_agent TEXT,
    created_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX trusted_devices_by_user ON trusted_devices (user_id);
CREATE INDEX trusted_devices_by_expiry ON trusted_devices (expires_at);

-- `expires_at` is the earlier of `lasts_until` and the idle timeout after `last_used_at`.
ALTER TABLE sessions ADD COLUMN lasts_until BIGINT;
ALTER TABLE sessions ADD COLUMN last_used_at BIGINT;
ALTER TABLE sessions ADD COLUMN idle_seconds BIGINT NOT NULL DEFAULT 0;
-- The tenant that was last entered.
ALTER TABLE sessions ADD COLUMN tenant_id TEXT;

CREATE TABLE invitations (
    id TEXT NOT NULL PRIMARY KEY,
    tenant_id TEXT NOT NULL REFERENCES tenants (id) ON DELETE CASCADE,
    email_key TEXT NOT NULL,
    offer TEXT NOT NULL,
    token_digest BYTEA NOT NULL UNIQUE,
    code_digest BYTEA NOT NULL UNIQUE,
    status TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    valid_until BIGINT NOT NULL,
    -- The row outlives the invitation, so that an admin can see what became of it.
    expires_at BIGINT NOT NULL
);
CREATE INDEX invitations_by_tenant ON invitations (tenant_id, id);
CREATE INDEX invitations_by_email ON invitations (email_key);
CREATE INDEX invitations_by_expiry ON invitations (expires_at);

CREATE TABLE upstreams (
    id TEXT NOT NULL PRIMARY KEY,
    definition TEXT NOT NULL,
    sealed_secret BYTEA,
    -- The issuer as the command line set it, which may have a private address.
    operator_issuer TEXT
);

-- No foreign key to the upstream: an identity is an issuer and a subject, whatever the entry is called.
CREATE TABLE identities (
    id TEXT NOT NULL PRIMARY KEY,
    -- Empty for the instance's upstreams. A tenant's upstream has identities of its own.
    tenant_id TEXT NOT NULL,
    issuer TEXT NOT NULL,
    subject TEXT NOT NULL,
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    upstream_id TEXT NOT NULL,
    email TEXT,
    -- The account's, when the identity was linked.
    verified_email TEXT,
    created_at BIGINT NOT NULL,
    UNIQUE (tenant_id, issuer, subject)
);
CREATE INDEX identities_by_user ON identities (user_id);

-- The send log. It holds no text of any message.
CREATE TABLE deliveries (
    id TEXT NOT NULL PRIMARY KEY,
    channel TEXT NOT NULL,
    recipient TEXT NOT NULL,
    template TEXT NOT NULL,
    status TEXT NOT NULL,
    attempts BIGINT NOT NULL,
    detail TEXT NOT NULL,
    updated_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX deliveries_by_expiry ON deliveries (expires_at);

CREATE INDEX audit_events_by_target ON audit_events (target_id, id);
