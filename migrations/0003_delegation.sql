-- The delegated admin who saw the link, as JSON.
ALTER TABLE links ADD COLUMN shown_to TEXT;
ALTER TABLE invitations ADD COLUMN shown_to TEXT NOT NULL DEFAULT 'null';

CREATE INDEX audit_events_by_tenant ON audit_events (tenant_id, id);
