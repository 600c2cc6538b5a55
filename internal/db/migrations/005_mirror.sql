-- One row for each <download> of a project's meta.
CREATE TABLE mirrors (
    id            {{id}},
    project_id    BIGINT NOT NULL REFERENCES projects (id) ON DELETE CASCADE,
    repository    {{name}} NOT NULL,
    arch          {{name}} NOT NULL,
    -- The <download> as JSON. A changed one gets a new row, and so trusts nothing of the old.
    origin        TEXT NOT NULL,
    -- The blob of the last good index, and the hash and date of the file that vouched for it.
    index_blob    TEXT NOT NULL DEFAULT '',
    stamp         TEXT NOT NULL DEFAULT '',
    dated         BIGINT NOT NULL DEFAULT 0,
    checked       BIGINT NOT NULL DEFAULT 0,
    index_problem TEXT NOT NULL DEFAULT '',
    file_problem  TEXT NOT NULL DEFAULT '',
    UNIQUE (project_id, repository, arch)
);

-- The packages that have come from a mirror and matched their digest.
CREATE TABLE mirror_files (
    digest {{name}} PRIMARY KEY,
    blob   TEXT NOT NULL,
    size   BIGINT NOT NULL
);

-- The packages asked of a mirror since it last had none outstanding.
CREATE TABLE mirror_wants (
    id        {{id}},
    mirror_id BIGINT NOT NULL REFERENCES mirrors (id) ON DELETE CASCADE,
    digest    {{name}} NOT NULL,
    location  TEXT NOT NULL,
    size      BIGINT NOT NULL,
    failures  BIGINT NOT NULL DEFAULT 0,
    -- Whether its arrival has been announced.
    done      BOOLEAN NOT NULL DEFAULT FALSE,
    UNIQUE (mirror_id, digest)
);
