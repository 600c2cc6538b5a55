-- The elements of /configuration that an administrator has set.
CREATE TABLE instance_settings (
    name  {{name}} NOT NULL PRIMARY KEY,
    value TEXT NOT NULL
);

-- The entries of /distributions that an administrator has added, as JSON.
CREATE TABLE instance_distributions (
    id    {{id}},
    entry TEXT NOT NULL
);

CREATE TABLE instance_messages (
    id       {{id}},
    time     BIGINT NOT NULL,
    login    TEXT NOT NULL,
    severity TEXT NOT NULL,
    scope    TEXT NOT NULL,
    message  TEXT NOT NULL
);

CREATE TABLE instance_patterns (
    project BIGINT NOT NULL REFERENCES projects (id),
    name    {{name}} NOT NULL,
    time    BIGINT NOT NULL,
    md5     TEXT NOT NULL,
    content {{bytes}} NOT NULL,
    PRIMARY KEY (project, name)
);

-- One row for each package, and one with package 0 for each project. Times are in
-- microseconds, as they order the lists.
CREATE TABLE instance_statistics (
    project      BIGINT NOT NULL REFERENCES projects (id),
    package      BIGINT NOT NULL,
    created      BIGINT NOT NULL,
    updated      BIGINT NOT NULL,
    -- When a package's activity will have fallen to 0.
    quiet        BIGINT NOT NULL,
    -- How many repositories a project has.
    repositories BIGINT NOT NULL,
    PRIMARY KEY (project, package)
);
CREATE INDEX instance_statistics_created ON instance_statistics (created);
CREATE INDEX instance_statistics_updated ON instance_statistics (updated);
CREATE INDEX instance_statistics_quiet ON instance_statistics (quiet);
