-- Rotation of the master key.

-- Each is sealed under the key in force. They open the backups of their time.
CREATE TABLE retired_master_keys (
    fingerprint TEXT NOT NULL PRIMARY KEY,
    sealed_key BYTEA NOT NULL,
    -- Set for one at most. Without one, the key in force makes the keyed hashes.
    makes_hashes BOOLEAN NOT NULL,
    retired_at BIGINT NOT NULL
);

-- The details are bound to it, so they cannot be sealed anew without it.
ALTER TABLE challenges ADD COLUMN purpose TEXT;
