-- The master keys that secrets are sealed under. The last seals new ones; there are others only
-- while a rotation is unfinished.
CREATE TABLE master_keys (
    id          {{id}},
    fingerprint {{name}} NOT NULL UNIQUE,
    -- Under that key: the secret that the keys of sessions are derived from, so that they outlast it.
    root        {{bytes}} NOT NULL
);

-- One row, from the first start on.
CREATE TABLE upkeep_instance (
    id        INTEGER PRIMARY KEY CHECK (id = 1),
    -- Random. The blob store and the backups carry it too.
    name      TEXT NOT NULL,
    -- JSON: that of the server that started last.
    retention TEXT NOT NULL,
    -- When garbage was last collected.
    collected BIGINT NOT NULL
);

-- What every collection since a time has found unused.
CREATE TABLE upkeep_unused (
    kind    {{name}} NOT NULL,
    subject {{name}} NOT NULL,
    since   BIGINT NOT NULL,
    PRIMARY KEY (kind, subject)
);

-- Whether its files may be gone, as no publication has them any more. Its name stays taken.
ALTER TABLE publish_items ADD COLUMN freed BOOLEAN NOT NULL DEFAULT FALSE;
