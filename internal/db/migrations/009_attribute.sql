-- Namespaces and definitions, as JSON. Those that are built in have a row once they are changed.
CREATE TABLE attribute_namespaces (
    name {{name}} NOT NULL PRIMARY KEY,
    meta TEXT NOT NULL
);

CREATE TABLE attribute_definitions (
    namespace {{name}} NOT NULL,
    name      {{name}} NOT NULL,
    meta      TEXT NOT NULL,
    PRIMARY KEY (namespace, name)
);

-- What is set. Rows outlast the deletion of their owner, and go when its name is created anew.
CREATE TABLE attributes (
    project     BIGINT NOT NULL REFERENCES projects (id),
    -- 0 for the project's own.
    package     BIGINT NOT NULL,
    -- Empty for the package's own.
    binary_name {{name}} NOT NULL,
    -- NAMESPACE:NAME.
    name        {{name}} NOT NULL,
    -- The values, as JSON.
    content     TEXT NOT NULL,
    PRIMARY KEY (project, package, binary_name, name)
);
CREATE INDEX attributes_name ON attributes (name, package, project);

-- For searches: the repositories of all meta, each once for each of its release targets, or
-- once with none.
CREATE TABLE search_repositories (
    project           BIGINT NOT NULL REFERENCES projects (id),
    name              {{name}} NOT NULL,
    target_project    {{name}} NOT NULL,
    target_repository {{name}} NOT NULL,
    target_trigger    {{name}} NOT NULL
);
CREATE INDEX search_repositories_project ON search_repositories (project, name);
CREATE INDEX search_repositories_name ON search_repositories (name);
