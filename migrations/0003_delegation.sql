-- The delegated admin who saw the link, as JSON.
ALTER TABLE links ADD COLUMN shown_to TEXT;

CREATE INDEX audit_events_by_tenant ON audit_events (tenant_id, id);
