ALTER TABLE projects ADD COLUMN kind {{name}} NOT NULL DEFAULT 'standard';

-- The <maintains> elements of a project's meta.
CREATE TABLE project_maintained (
    project BIGINT NOT NULL REFERENCES projects (id),
    name    {{name}} NOT NULL,
    PRIMARY KEY (project, name)
);
CREATE INDEX project_maintained_name ON project_maintained (name);

ALTER TABLE request_actions ADD COLUMN release_project {{name}} NOT NULL DEFAULT '';

CREATE INDEX source_files_channels ON source_files (package) WHERE name = '_channel';

-- The last number that a maintenance project has given out. name is empty for that of incidents,
-- or else a template of update ids with its dates filled in.
CREATE TABLE maintenance_counters (
    project BIGINT NOT NULL REFERENCES projects (id),
    name    {{name}} NOT NULL,
    value   BIGINT NOT NULL,
    PRIMARY KEY (project, name)
);

-- The readers that a hidden project has only for the sake of its requests for an incident.
CREATE TABLE maintenance_readers (
    project    BIGINT NOT NULL REFERENCES projects (id),
    login      {{name}} NOT NULL,
    group_name {{name}} NOT NULL,
    PRIMARY KEY (project, login, group_name)
);

-- The id that a patchinfo has got in a repository, and keeps when it is released again.
CREATE TABLE maintenance_ids (
    incident   BIGINT NOT NULL REFERENCES projects (id),
    package    {{name}} NOT NULL,
    target     BIGINT NOT NULL REFERENCES projects (id),
    repository {{name}} NOT NULL,
    -- The maintenance project.
    team       BIGINT NOT NULL REFERENCES projects (id),
    template   {{name}} NOT NULL,
    id         {{name}} NOT NULL,
    issued     BIGINT NOT NULL,
    PRIMARY KEY (incident, package, target, repository)
);
CREATE INDEX maintenance_ids_id ON maintenance_ids (id);

-- Each release of a package of an incident.
CREATE TABLE maintenance_releases (
    id        {{id}},
    incident  BIGINT NOT NULL REFERENCES projects (id),
    -- The package that it made, and the one that links to that. A patchinfo has no main package.
    target    BIGINT NOT NULL REFERENCES projects (id),
    package   {{name}} NOT NULL,
    main      {{name}} NOT NULL,
    -- The commits that the main package counts as having.
    vrev      BIGINT NOT NULL,
    -- The revision that the main package had before, or 0.
    replaced  BIGINT NOT NULL,
    -- Those of a patchinfo, with spaces between them.
    ids       TEXT NOT NULL,
    request   BIGINT NOT NULL,
    who       {{name}} NOT NULL,
    time      BIGINT NOT NULL,
    retracted BOOLEAN NOT NULL DEFAULT FALSE
);
CREATE INDEX maintenance_releases_incident ON maintenance_releases (incident);
CREATE INDEX maintenance_releases_package ON maintenance_releases (target, package);
CREATE INDEX maintenance_releases_main ON maintenance_releases (target, main);

-- The repositories that have been released into, whose publications are tracked.
CREATE TABLE release_repositories (
    project BIGINT NOT NULL REFERENCES projects (id),
    name    {{name}} NOT NULL,
    PRIMARY KEY (project, name)
);

-- Each time that a package file came into a tracked repository. Rows are never deleted.
CREATE TABLE release_binaries (
    id             {{id}},
    project        BIGINT NOT NULL REFERENCES projects (id),
    repository     {{name}} NOT NULL,
    path           {{name}} NOT NULL,
    blob           TEXT NOT NULL,
    name           {{name}} NOT NULL,
    version        {{name}} NOT NULL,
    release_name   {{name}} NOT NULL,
    arch           {{name}} NOT NULL,
    -- The package that has brought it, its flavor, and the architecture of its build.
    package        {{name}} NOT NULL,
    flavor         {{name}} NOT NULL,
    build_arch     {{name}} NOT NULL,
    -- It tells of its sources, as a source or debug package does.
    reveals        BOOLEAN NOT NULL,
    published      BIGINT NOT NULL,
    -- When it left the repository, or 0.
    obsolete       BIGINT NOT NULL DEFAULT 0,
    -- A task reads the rest from the file and from its update.
    examined       BOOLEAN NOT NULL DEFAULT FALSE,
    epoch          {{name}} NOT NULL DEFAULT '',
    built          BIGINT NOT NULL DEFAULT 0,
    disturl        {{name}} NOT NULL DEFAULT '',
    update_id      {{name}} NOT NULL DEFAULT '',
    update_version {{name}} NOT NULL DEFAULT '',
    maintainer     {{name}} NOT NULL DEFAULT '',
    support_status {{name}} NOT NULL DEFAULT ''
);
CREATE INDEX release_binaries_place ON release_binaries (project, repository, path);
CREATE INDEX release_binaries_name ON release_binaries (name);
CREATE INDEX release_binaries_update ON release_binaries (update_id);
CREATE INDEX release_binaries_disturl ON release_binaries (disturl);
CREATE INDEX release_binaries_unexamined ON release_binaries (id) WHERE NOT examined;
