-- The publication to which the repository is rolled back, or 0; and who did that, and why.
ALTER TABLE publish_repositories ADD COLUMN held BIGINT NOT NULL DEFAULT 0;
ALTER TABLE publish_repositories ADD COLUMN held_by TEXT NOT NULL DEFAULT '';
ALTER TABLE publish_repositories ADD COLUMN held_comment TEXT NOT NULL DEFAULT '';
-- The name under which its debug packages are served, if they are split off.
ALTER TABLE publish_repositories ADD COLUMN debug_name {{name}} NOT NULL DEFAULT '';
-- Whether the project has sourceaccess disabled, and the past publications have lost their sources.
ALTER TABLE publish_repositories ADD COLUMN sources_closed BOOLEAN NOT NULL DEFAULT FALSE;
-- What asked was at the last request that was about its packages, and not about a key or a pattern.
ALTER TABLE publish_repositories ADD COLUMN released BIGINT NOT NULL DEFAULT 0;

-- 0 for the package's present offer, and from 1 up for the earlier ones that are kept.
ALTER TABLE publish_offers ADD COLUMN age BIGINT NOT NULL DEFAULT 0;

-- Whether its files have been taken out of the manifests while an index still lists it.
ALTER TABLE publish_items ADD COLUMN recalled BOOLEAN NOT NULL DEFAULT FALSE;
CREATE INDEX publish_items_by_unit ON publish_items (repository, unit);

-- The publications that can still be had, and those that expiry has yet to remove.
CREATE TABLE publish_history (
    repository  BIGINT NOT NULL REFERENCES publish_repositories (id),
    serial      BIGINT NOT NULL,
    published   BIGINT NOT NULL,
    superseded  BIGINT NOT NULL DEFAULT 0,
    -- How many packages it has, and how many came and went with it.
    packages    BIGINT NOT NULL,
    came        BIGINT NOT NULL,
    went        BIGINT NOT NULL,
    -- The columns held, held_by and held_comment at the time.
    restored    BIGINT NOT NULL,
    restored_by TEXT NOT NULL,
    comment     TEXT NOT NULL,
    pinned_by   TEXT NOT NULL DEFAULT '',
    pin_comment TEXT NOT NULL DEFAULT '',
    -- Whether files have been recalled from it that its indexes still name.
    stale       BOOLEAN NOT NULL DEFAULT FALSE,
    -- JSON.
    formats     TEXT NOT NULL,
    documents   TEXT NOT NULL,
    PRIMARY KEY (repository, serial)
);

-- The clients that have had one of repomd.xml and its signature, for servers that share the database.
CREATE TABLE publish_pairs (
    client  {{name}} PRIMARY KEY,
    serial  BIGINT NOT NULL,
    waiting BIGINT NOT NULL,
    -- In milliseconds.
    latest  BIGINT NOT NULL
);
