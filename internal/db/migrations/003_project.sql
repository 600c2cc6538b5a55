-- A name keeps its row and id for good, through deletion and re-creation.
CREATE TABLE projects (
    id      {{id}},
    name    {{name}} NOT NULL UNIQUE,
    deleted BOOLEAN NOT NULL,
    meta    TEXT NOT NULL,
    config  {{bytes}} NOT NULL
);

CREATE TABLE packages (
    id         {{id}},
    project    BIGINT NOT NULL REFERENCES projects (id),
    name       {{name}} NOT NULL,
    deleted    BOOLEAN NOT NULL,
    -- How often the name has been created. Each time begins a new history of sources.
    generation BIGINT NOT NULL,
    -- What meta says about building, as JSON. It is empty for most, and so quick to read.
    settings   TEXT NOT NULL,
    meta       TEXT NOT NULL,
    UNIQUE (project, name)
);

-- The <path> elements of all meta, to find who builds against a repository.
CREATE TABLE project_paths (
    project           BIGINT NOT NULL REFERENCES projects (id),
    repository        {{name}} NOT NULL,
    target_project    BIGINT NOT NULL REFERENCES projects (id),
    target_repository {{name}} NOT NULL,
    PRIMARY KEY (target_project, target_repository, project, repository)
);
CREATE INDEX project_paths_project ON project_paths (project);

-- The <link> elements of all meta, to find who sees a project's packages.
CREATE TABLE project_links (
    project BIGINT NOT NULL REFERENCES projects (id),
    target  BIGINT NOT NULL REFERENCES projects (id),
    PRIMARY KEY (target, project)
);
CREATE INDEX project_links_project ON project_links (project);

-- Every revision of _meta and _config. package is 0 for a project's own.
CREATE TABLE project_documents (
    project BIGINT NOT NULL REFERENCES projects (id),
    package BIGINT NOT NULL,
    name    {{name}} NOT NULL,
    rev     BIGINT NOT NULL,
    md5     TEXT NOT NULL,
    size    BIGINT NOT NULL,
    time    BIGINT NOT NULL,
    login   TEXT NOT NULL,
    comment TEXT NOT NULL,
    content {{bytes}} NOT NULL,
    PRIMARY KEY (project, package, name, rev)
);
