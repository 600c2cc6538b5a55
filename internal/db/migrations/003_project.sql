-- A name keeps its row and id for good, through deletion and re-creation.
CREATE TABLE projects (
    id      {{id}},
    name    {{name}} NOT NULL UNIQUE,
    deleted BOOLEAN NOT NULL,
    meta    TEXT NOT NULL,
    config  {{bytes}} NOT NULL,

    -- From the meta, for filters and searches. hidden says that access is disabled.
    hidden        BOOLEAN NOT NULL,
    title         TEXT NOT NULL,
    description   TEXT NOT NULL,
    url           TEXT NOT NULL,
    devel_project {{name}} NOT NULL,
    -- When the meta was first and last written, as Unix times.
    created       BIGINT NOT NULL,
    updated       BIGINT NOT NULL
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

    -- As for projects. devel_package is set whenever devel_project is.
    title         TEXT NOT NULL,
    description   TEXT NOT NULL,
    url           TEXT NOT NULL,
    releasename   {{name}} NOT NULL,
    devel_project {{name}} NOT NULL,
    devel_package {{name}} NOT NULL,
    created       BIGINT NOT NULL,
    updated       BIGINT NOT NULL,
    UNIQUE (project, name)
);
CREATE INDEX packages_name ON packages (name);
CREATE INDEX packages_protected ON packages (project) WHERE settings LIKE '%"SourceAccess"%' OR settings LIKE '%"BinaryDownload"%';
CREATE INDEX packages_devel ON packages (devel_project, devel_package);

-- The <person> and <group> elements of all meta, that of deleted projects and packages too.
-- package is 0 for a project's own, and one of login and group_name is empty.
CREATE TABLE project_roles (
    project    BIGINT NOT NULL REFERENCES projects (id),
    package    BIGINT NOT NULL,
    role       {{name}} NOT NULL,
    login      {{name}} NOT NULL,
    group_name {{name}} NOT NULL,
    PRIMARY KEY (project, package, role, login, group_name)
);
CREATE INDEX project_roles_login ON project_roles (login, package);
CREATE INDEX project_roles_group ON project_roles (group_name, package);
CREATE INDEX project_roles_package ON project_roles (package);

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
