-- Row-level security from the claims of a verified access token; see docs/row-level-security.md.

CREATE SCHEMA jwt;
GRANT USAGE ON SCHEMA jwt TO PUBLIC;

-- Null unless this transaction has set them, and then no policy lets a row pass.
CREATE FUNCTION jwt.claims() RETURNS jsonb LANGUAGE sql STABLE PARALLEL SAFE
RETURN nullif(current_setting('request.jwt.claims', true), '')::jsonb;

-- Whether the permission is held with this reach or a wider one.
CREATE FUNCTION jwt.can(permission text, reach text) RETURNS boolean LANGUAGE sql STABLE PARALLEL SAFE
RETURN jwt.claims() -> 'permissions' ?| CASE reach
    WHEN 'own' THEN ARRAY[permission, permission || ':region', permission || ':team', permission || ':assigned', permission || ':own']
    WHEN 'assigned' THEN ARRAY[permission, permission || ':region', permission || ':team', permission || ':assigned']
    WHEN 'team' THEN ARRAY[permission, permission || ':region', permission || ':team']
    WHEN 'region' THEN ARRAY[permission, permission || ':region']
    WHEN 'tenant' THEN ARRAY[permission]
END;

CREATE TABLE invoices (
    id text PRIMARY KEY,
    tenant text NOT NULL DEFAULT jwt.claims() ->> 'tenant',
    owner text NOT NULL DEFAULT jwt.claims() ->> 'sub',
    team text,
    sent boolean NOT NULL DEFAULT false
);
CREATE INDEX ON invoices (tenant);
ALTER TABLE invoices ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;

-- Each (SELECT …) is worked out once for a statement, not once for each row.
CREATE POLICY one_tenant ON invoices AS RESTRICTIVE
USING (tenant = (SELECT jwt.claims() ->> 'tenant'));

CREATE POLICY may_view ON invoices FOR SELECT USING (
    (SELECT jwt.can('invoices.view', 'tenant'))
    OR (SELECT jwt.can('invoices.view', 'team')) AND (SELECT jwt.claims() -> 'teams') ? team
    OR (SELECT jwt.can('invoices.view', 'own')) AND owner = (SELECT jwt.claims() ->> 'sub')
);

CREATE POLICY may_send ON invoices FOR UPDATE USING (
    (SELECT jwt.can('invoices.send', 'tenant'))
    OR (SELECT jwt.can('invoices.send', 'own')) AND owner = (SELECT jwt.claims() ->> 'sub')
);
