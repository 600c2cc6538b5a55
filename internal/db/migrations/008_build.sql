-- One architecture of one repository. The row outlives the repository, as its builds do.
CREATE TABLE build_targets (
    id         {{id}},
    project    BIGINT NOT NULL REFERENCES projects (id),
    -- A name keeps its id for good.
    project_name {{name}} NOT NULL,
    repository {{name}} NOT NULL,
    arch       {{name}} NOT NULL,
    -- The states are stale while planned is less than asked.
    asked      BIGINT NOT NULL DEFAULT 0,
    planned    BIGINT NOT NULL DEFAULT 0,
    -- Count the changes to its units, and those after which all must be read again.
    clock      BIGINT NOT NULL DEFAULT 0,
    reset      BIGINT NOT NULL DEFAULT 0,
    -- The workers' seconds that it had, faded as of a Unix time.
    used       DOUBLE PRECISION NOT NULL DEFAULT 0,
    used_at    BIGINT NOT NULL DEFAULT 0,
    -- Why nothing can be planned, if so.
    problem    TEXT NOT NULL DEFAULT '',
    -- Counts the changes to the binaries that other builds may use.
    generation BIGINT NOT NULL DEFAULT 0,
    -- What the repositories that build on this one were last told of it.
    announced  TEXT NOT NULL DEFAULT '',
    -- The sum of clock and reset when those who aggregate from it were last told.
    told       BIGINT NOT NULL DEFAULT 0,
    -- The last build there was when its project was created anew, or 0.
    born       BIGINT NOT NULL DEFAULT 0,
    -- The options of the last publication asked for. Empty while one is owed.
    published  TEXT NOT NULL DEFAULT 'none',
    UNIQUE (project, repository, arch)
);

-- One package, or one flavor of it, in one target. Those that are scheduled are the queue.
CREATE TABLE build_units (
    target    BIGINT NOT NULL REFERENCES build_targets (id),
    name      {{name}} NOT NULL,
    -- The target's clock at the last change to the row or to its package. A plan reads only
    -- the rows that have changed, and is not applied to one that has changed again.
    version   BIGINT NOT NULL DEFAULT 0,
    code      TEXT NOT NULL DEFAULT 'unknown',
    details   TEXT NOT NULL DEFAULT '',
    -- Counts the rebuilds that users asked for.
    request   BIGINT NOT NULL DEFAULT 0,
    -- Counts the builds in a row that ended without a result.
    tries     BIGINT NOT NULL DEFAULT 0,
    -- What the distribution's own tools said of an inexact recipe, as JSON.
    answer    TEXT NOT NULL DEFAULT '',

    -- Builds, or 0: the one in progress, the last that finished, the one whose files are the
    -- unit's results, the one that other builds use, and the one given out for publishing.
    running   BIGINT NOT NULL DEFAULT 0,
    last      BIGINT NOT NULL DEFAULT 0,
    good      BIGINT NOT NULL DEFAULT 0,
    pooled    BIGINT NOT NULL DEFAULT 0,
    offered   BIGINT NOT NULL DEFAULT 0,
    -- What protection keeps back of the offered build: '', 'sources' or 'all'.
    withheld  TEXT NOT NULL DEFAULT '',
    -- The release that it is still to take, as JSON.
    incoming  TEXT NOT NULL DEFAULT '',

    -- While pending: the names of the binaries that it is about to replace.
    yields    TEXT NOT NULL DEFAULT '',
    -- While scheduled: the build that is due as JSON, its constraints, and its rank.
    due       TEXT NOT NULL DEFAULT '',
    needs     TEXT NOT NULL DEFAULT '',
    chain     BIGINT NOT NULL DEFAULT 0,
    ready     BIGINT NOT NULL DEFAULT 0,
    -- Why it is passed over although scheduled, such as a download.
    held      TEXT NOT NULL DEFAULT '',
    PRIMARY KEY (target, name)
);
CREATE INDEX build_queue ON build_units (target, needs, chain DESC, ready, name) WHERE code = 'scheduled' AND held = '';
CREATE INDEX build_changes ON build_units (target, version);
CREATE INDEX build_pending ON build_units (target) WHERE code IN ('blocked', 'scheduled', 'building', 'finished');
CREATE INDEX build_yields ON build_units (target) WHERE yields <> '';
CREATE INDEX build_held ON build_units (target) WHERE held <> '';

CREATE TABLE builds (
    id          {{id}},
    target      BIGINT NOT NULL REFERENCES build_targets (id),
    unit        {{name}} NOT NULL,
    code        TEXT NOT NULL,
    failure     TEXT NOT NULL DEFAULT '',
    -- Builds with the same key have the same result.
    key         {{name}} NOT NULL,
    -- JSON: what it was started for, and what it took.
    facts       TEXT NOT NULL,
    usage       TEXT NOT NULL DEFAULT '{}',
    -- Compressed JSON: its sources and the packages of its root.
    inputs      {{bytes}} NOT NULL,
    worker      {{name}} NOT NULL,
    -- The hash of the worker's secret, and when its hold on the build ends.
    lease       TEXT NOT NULL DEFAULT '',
    lease_until BIGINT NOT NULL DEFAULT 0,
    started     BIGINT NOT NULL,
    ended       BIGINT NOT NULL DEFAULT 0,
    -- A blob, once the log has been gathered from its chunks.
    log         TEXT NOT NULL DEFAULT '',
    log_size    BIGINT NOT NULL DEFAULT 0
);
CREATE INDEX builds_of_unit ON builds (target, unit, id);
CREATE INDEX builds_by_key ON builds (key);
CREATE INDEX builds_by_end ON builds (ended);

CREATE TABLE build_log_chunks (
    build BIGINT NOT NULL REFERENCES builds (id),
    start BIGINT NOT NULL,
    data  {{bytes}} NOT NULL,
    PRIMARY KEY (build, start)
);

CREATE TABLE build_files (
    build BIGINT NOT NULL REFERENCES builds (id),
    name  {{name}} NOT NULL,
    blob  TEXT NOT NULL,
    size  BIGINT NOT NULL,
    -- For an installable package, its description as JSON.
    info  TEXT NOT NULL,
    -- For an RPM that was aggregated or released, its blob before it was signed anew.
    origin {{name}} NOT NULL,
    PRIMARY KEY (build, name)
);
CREATE INDEX build_files_by_origin ON build_files (origin) WHERE origin <> '';

-- What the aggregates of a target follow, by name, as it need not exist. An empty package is all.
CREATE TABLE build_aggregates (
    target     BIGINT NOT NULL REFERENCES build_targets (id),
    unit       {{name}} NOT NULL,
    project    {{name}} NOT NULL,
    repository {{name}} NOT NULL,
    arch       {{name}} NOT NULL,
    package    {{name}} NOT NULL
);
CREATE INDEX build_aggregates_of_unit ON build_aggregates (target, unit);
CREATE INDEX build_aggregates_by_origin ON build_aggregates (project, repository, arch);

-- Packages that were uploaded to bootstrap a distribution, by package name.
CREATE TABLE build_uploads (
    target BIGINT NOT NULL REFERENCES build_targets (id),
    name   {{name}} NOT NULL,
    info   TEXT NOT NULL,
    PRIMARY KEY (target, name)
);

-- The highest release given out. Keyed by names, so that it survives wiping and deleting.
CREATE TABLE build_counters (
    project    {{name}} NOT NULL,
    repository {{name}} NOT NULL,
    arch       {{name}} NOT NULL,
    unit       {{name}} NOT NULL,
    version    {{name}} NOT NULL,
    commits    BIGINT NOT NULL,
    builds     BIGINT NOT NULL,
    sync_tag   {{name}} NOT NULL,
    PRIMARY KEY (project, repository, arch, unit, version)
);
CREATE INDEX build_counters_synced ON build_counters (project, repository) WHERE sync_tag <> '';

-- One row for each worker slot that has asked for a job.
CREATE TABLE build_workers (
    name    {{name}} PRIMARY KEY,
    machine TEXT NOT NULL,
    seen    BIGINT NOT NULL
);

CREATE TABLE build_worker_tokens (
    hash    {{name}} PRIMARY KEY,
    created BIGINT NOT NULL
);

-- An empty name matches any.
CREATE TABLE build_priorities (
    position   BIGINT PRIMARY KEY,
    project    {{name}} NOT NULL,
    repository {{name}} NOT NULL,
    arch       {{name}} NOT NULL,
    adjust     BIGINT NOT NULL
);
