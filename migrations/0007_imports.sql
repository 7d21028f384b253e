-- Imports, and users whose ids are another product's and so say nothing of their age.

DROP INDEX users_by_age;
CREATE INDEX users_by_age ON users (created_at, id, search_text);
DROP INDEX users_instance_admins;
CREATE INDEX users_instance_admins ON users (created_at, id) WHERE instance_admin;
DROP INDEX users_by_status;
CREATE INDEX users_by_status ON users (status, created_at, id) WHERE status <> 'active';

CREATE TABLE imports (
    id TEXT NOT NULL PRIMARY KEY,
    tenant_id TEXT NOT NULL REFERENCES tenants (id) ON DELETE CASCADE,
    name TEXT NOT NULL,
    options TEXT NOT NULL,
    -- The delegated admin who uploaded it, as JSON. Null for an instance admin.
    maker TEXT NOT NULL,
    status TEXT NOT NULL,
    -- Names the job that may work on it. Any other gives way.
    turn TEXT NOT NULL,
    rows_done BIGINT NOT NULL,
    rows_total BIGINT NOT NULL,
    sealed_report BYTEA,
    created_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX imports_by_tenant ON imports (tenant_id, id);
CREATE INDEX imports_by_expiry ON imports (expires_at);

-- The uploaded files, in pieces, until the import is done.
CREATE TABLE import_pieces (
    import_id TEXT NOT NULL REFERENCES imports (id) ON DELETE CASCADE,
    position BIGINT NOT NULL,
    file_number BIGINT NOT NULL,
    file_name TEXT NOT NULL,
    sealed_content BYTEA NOT NULL,
    PRIMARY KEY (import_id, position)
);
