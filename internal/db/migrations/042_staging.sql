-- 'building', or the id of the results that the target had when it last came to rest.
ALTER TABLE build_targets ADD COLUMN round TEXT NOT NULL DEFAULT '';
-- In a trial: the units of the base that have no counterpart here, with spaces between them.
ALTER TABLE build_targets ADD COLUMN lacks TEXT NOT NULL DEFAULT '';

-- The projects that try changes out on another. removed names the packages of the base that they
-- do without, with spaces between them.
CREATE TABLE build_trials (
    project BIGINT PRIMARY KEY REFERENCES projects (id),
    base    BIGINT NOT NULL REFERENCES projects (id),
    removed TEXT NOT NULL
);

-- With no repository, they are required of requests. With no arch, of what is published.
CREATE TABLE check_requirements (
    project    BIGINT NOT NULL REFERENCES projects (id),
    repository {{name}} NOT NULL,
    arch       {{name}} NOT NULL,
    name       {{name}} NOT NULL,
    PRIMARY KEY (project, repository, arch, name)
);

-- One of project and request is 0.
CREATE TABLE check_results (
    id          {{id}},
    project     BIGINT NOT NULL,
    request     BIGINT NOT NULL,
    repository  {{name}} NOT NULL,
    arch        {{name}} NOT NULL,
    build_id    {{name}} NOT NULL,
    name        {{name}} NOT NULL,
    state       {{name}} NOT NULL,
    description TEXT NOT NULL,
    url         TEXT NOT NULL,
    who         {{name}} NOT NULL,
    time        BIGINT NOT NULL,
    UNIQUE (project, request, repository, arch, build_id, name)
);

CREATE TABLE staging_workflows (
    project  BIGINT PRIMARY KEY REFERENCES projects (id),
    -- Empty once the group has been deleted.
    managers {{name}} NOT NULL
);

CREATE TABLE staging_projects (
    project  BIGINT PRIMARY KEY REFERENCES projects (id),
    workflow BIGINT NOT NULL REFERENCES staging_workflows (project)
);
CREATE INDEX staging_projects_workflow ON staging_projects (workflow);

-- The requests that are not in the backlog: those with a staging project, and with 0 the excluded.
CREATE TABLE staging_requests (
    workflow BIGINT NOT NULL REFERENCES staging_workflows (project),
    request  BIGINT NOT NULL REFERENCES requests (id),
    staging  BIGINT NOT NULL,
    reason   TEXT NOT NULL,
    who      {{name}} NOT NULL,
    time     BIGINT NOT NULL,
    PRIMARY KEY (request, workflow)
);
CREATE INDEX staging_requests_staging ON staging_requests (workflow, staging, request);

-- What staging a request has done to a package of a staging project.
CREATE TABLE staging_packages (
    staging BIGINT NOT NULL REFERENCES projects (id),
    package {{name}} NOT NULL,
    request BIGINT NOT NULL,
    -- submit or delete. With no request it is link: one of the target's links to a submitted package.
    kind    {{name}} NOT NULL,
    -- Whether somebody has changed or deleted it since.
    altered BOOLEAN NOT NULL DEFAULT FALSE,
    PRIMARY KEY (staging, package)
);
CREATE INDEX staging_packages_request ON staging_packages (staging, request);

CREATE TABLE staging_history (
    id      {{id}},
    staging BIGINT NOT NULL REFERENCES projects (id),
    event   {{name}} NOT NULL,
    request BIGINT NOT NULL,
    package {{name}} NOT NULL,
    comment TEXT NOT NULL,
    who     {{name}} NOT NULL,
    time    BIGINT NOT NULL
);
CREATE INDEX staging_history_staging ON staging_history (staging, id);
