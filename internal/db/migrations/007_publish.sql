CREATE TABLE publish_repositories (
    id          {{id}},
    project_id  BIGINT NOT NULL REFERENCES projects (id),
    name        {{name}} NOT NULL,
    -- The project's name, whether it is deleted, and whether downloads take a login, so that
    -- an open download needs no other table.
    project     {{name}} NOT NULL,
    deleted     BOOLEAN NOT NULL DEFAULT FALSE,
    protected   BOOLEAN NOT NULL DEFAULT FALSE,
    options     TEXT NOT NULL DEFAULT '',
    -- Whether it was requested, and whether it was published, since it was last withdrawn.
    wanted      BOOLEAN NOT NULL DEFAULT FALSE,
    served      BOOLEAN NOT NULL DEFAULT FALSE,
    withdrawals BIGINT NOT NULL DEFAULT 0,
    -- How many requests there were, and how many of them are dealt with.
    asked       BIGINT NOT NULL DEFAULT 0,
    done        BIGINT NOT NULL DEFAULT 0,
    problem     TEXT NOT NULL DEFAULT '',
    -- The numbers of the current publication, and of the first since the last withdrawal.
    serial      BIGINT NOT NULL DEFAULT 0,
    oldest      BIGINT NOT NULL DEFAULT 0,
    published   BIGINT NOT NULL DEFAULT 0,
    UNIQUE (project_id, name)
);
CREATE INDEX publish_repositories_by_name ON publish_repositories (project, name);

-- What the next publication needs to know of the current one, as JSON.
CREATE TABLE publish_summaries (
    repository BIGINT PRIMARY KEY REFERENCES publish_repositories (id),
    summary    TEXT NOT NULL
);

-- The packages that builds offer. Among those of one name, the lowest id came first.
CREATE TABLE publish_offers (
    id         {{id}},
    repository BIGINT NOT NULL REFERENCES publish_repositories (id),
    arch       {{name}} NOT NULL,
    package    {{name}} NOT NULL,
    name       {{name}} NOT NULL,
    -- JSON: the file itself and, for a .dsc, those that it may list.
    files      TEXT NOT NULL
);
CREATE INDEX publish_offers_by_package ON publish_offers (repository, arch, package, name);
CREATE INDEX publish_offers_by_name ON publish_offers (repository, name);

-- The names whose offers have changed since the last publication.
CREATE TABLE publish_changes (
    id         {{id}},
    repository BIGINT NOT NULL REFERENCES publish_repositories (id),
    name       {{name}} NOT NULL
);
CREATE INDEX publish_changes_by_repository ON publish_changes (repository);

-- Every package file name that a repository has given out, with its content for good.
CREATE TABLE publish_items (
    repository BIGINT NOT NULL REFERENCES publish_repositories (id),
    name       {{name}} NOT NULL,
    -- Which index lists it. Empty while it is not in the current publication.
    kind       {{name}} NOT NULL,
    -- Decides the chunk of the index.
    slot       BIGINT NOT NULL,
    -- JSON: its origin and its files.
    details    TEXT NOT NULL,
    -- Its index entries, compressed.
    entries    {{bytes}},

    -- For searches. unit is the package with its flavor, and path is below the repository.
    binary_name  {{name}} NOT NULL,
    version      {{name}} NOT NULL,
    release_name {{name}} NOT NULL,
    arch         {{name}} NOT NULL,
    package      {{name}} NOT NULL,
    unit         {{name}} NOT NULL,
    path         {{name}} NOT NULL,
    -- Whether it is only for those who may read the sources.
    reveals      BOOLEAN NOT NULL,
    PRIMARY KEY (repository, name)
);
CREATE INDEX publish_items_by_binary ON publish_items (binary_name) WHERE kind <> '';
CREATE INDEX publish_items_by_slot ON publish_items (repository, kind, slot);

CREATE TABLE publish_omissions (
    repository BIGINT NOT NULL REFERENCES publish_repositories (id),
    name       {{name}} NOT NULL,
    arch       {{name}} NOT NULL,
    package    {{name}} NOT NULL,
    reason     TEXT NOT NULL,
    PRIMARY KEY (repository, name, arch, package)
);

-- The manifests. Publication N has the rows where added <= N, and removed is 0 or above N.
CREATE TABLE publish_files (
    repository BIGINT NOT NULL REFERENCES publish_repositories (id),
    path       {{name}} NOT NULL,
    added      BIGINT NOT NULL,
    removed    BIGINT NOT NULL DEFAULT 0,
    added_at   BIGINT NOT NULL,
    removed_at BIGINT,
    role       {{name}} NOT NULL,
    sha256     {{name}} NOT NULL,
    size       BIGINT NOT NULL,
    -- Small files that change with each publication are here. For all others it is NULL,
    -- and sha256 names a blob.
    content    {{bytes}},
    PRIMARY KEY (repository, path, added)
);
CREATE INDEX publish_files_by_removal ON publish_files (removed_at) WHERE removed_at IS NOT NULL;
