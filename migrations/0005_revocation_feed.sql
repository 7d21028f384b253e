-- The digest of a wider subject, into whose entry this one may be folded.
ALTER TABLE revocations ADD COLUMN wider_digest BYTEA;
CREATE INDEX revocations_by_revision ON revocations (revision);
