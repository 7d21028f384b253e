-- Teams, the roles that they carry, and what a tenant's SCIM feed keeps about its members.

CREATE TABLE teams (
    id TEXT NOT NULL PRIMARY KEY,
    tenant_id TEXT NOT NULL REFERENCES tenants (id) ON DELETE CASCADE,
    -- As memberships name it.
    name TEXT NOT NULL,
    -- The name, folded in Rust.
    name_key TEXT NOT NULL,
    description TEXT,
    external_id TEXT,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL,
    UNIQUE (tenant_id, name_key)
);
CREATE INDEX teams_by_name ON teams (tenant_id, name);
CREATE INDEX teams_by_external_id ON teams (tenant_id, external_id);

CREATE TABLE team_roles (
    team_id TEXT NOT NULL REFERENCES teams (id) ON DELETE CASCADE,
    role_id TEXT NOT NULL REFERENCES roles (id) ON DELETE CASCADE,
    PRIMARY KEY (team_id, role_id)
);

-- Derived: the memberships whose placement names the team.
CREATE TABLE team_members (
    team_id TEXT NOT NULL REFERENCES teams (id) ON DELETE CASCADE,
    user_id TEXT NOT NULL,
    tenant_id TEXT NOT NULL,
    PRIMARY KEY (team_id, user_id),
    FOREIGN KEY (user_id, tenant_id) REFERENCES memberships (user_id, tenant_id) ON DELETE CASCADE
);
CREATE INDEX team_members_by_user ON team_members (user_id, tenant_id);

-- Marks the derived rows: those of a role that the member holds through teams alone.
ALTER TABLE membership_roles ADD COLUMN by_team BOOLEAN NOT NULL DEFAULT FALSE;

ALTER TABLE memberships ADD COLUMN suspended BOOLEAN NOT NULL DEFAULT FALSE;

CREATE TABLE scim_users (
    user_id TEXT NOT NULL,
    tenant_id TEXT NOT NULL,
    -- The next two are derived from the document.
    user_name_key TEXT NOT NULL,
    external_id TEXT,
    document TEXT NOT NULL,
    updated_at BIGINT NOT NULL,
    PRIMARY KEY (user_id, tenant_id),
    UNIQUE (tenant_id, user_name_key),
    FOREIGN KEY (user_id, tenant_id) REFERENCES memberships (user_id, tenant_id) ON DELETE CASCADE
);
CREATE INDEX scim_users_by_external_id ON scim_users (tenant_id, external_id);
