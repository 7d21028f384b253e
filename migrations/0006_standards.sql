-- For a client that registered itself: the token with which it manages its registration, and when
-- it is deleted unless someone signs in to it.
ALTER TABLE clients ADD COLUMN registration_digest BYTEA;
ALTER TABLE clients ADD COLUMN expires_at BIGINT;

-- Initial access tokens.
CREATE TABLE registration_tokens (
    id TEXT NOT NULL PRIMARY KEY,
    name TEXT NOT NULL,
    digest BYTEA NOT NULL UNIQUE,
    uses_left BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);

CREATE TABLE pairwise_subjects (
    subject TEXT NOT NULL PRIMARY KEY,
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    sector TEXT NOT NULL,
    -- The digest of the user's own revocation entry, which is all that a fold knows of them.
    user_digest BYTEA NOT NULL,
    UNIQUE (user_id, sector)
);
CREATE INDEX pairwise_subjects_by_user_digest ON pairwise_subjects (user_digest);

-- The clients that are told when a session is signed out. One that is gone by then is passed over.
CREATE TABLE session_clients (
    session_id TEXT NOT NULL REFERENCES sessions (id) ON DELETE CASCADE,
    client_id TEXT NOT NULL,
    subject TEXT NOT NULL,
    PRIMARY KEY (session_id, client_id)
);
