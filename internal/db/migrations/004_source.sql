-- What an MD5 means. It means nothing outside its package and file name.
CREATE TABLE source_files (
    package BIGINT NOT NULL REFERENCES packages (id),
    name    {{name}} NOT NULL,
    md5     {{name}} NOT NULL,
    blob    {{name}} NOT NULL,
    size    BIGINT NOT NULL,
    time    BIGINT NOT NULL,
    PRIMARY KEY (package, name, md5)
);

-- The lists of files that revisions, expansions and the bases of branches have, as JSON.
CREATE TABLE source_trees (
    package BIGINT NOT NULL REFERENCES packages (id),
    srcmd5  {{name}} NOT NULL,
    files   TEXT NOT NULL,
    PRIMARY KEY (package, srcmd5)
);

CREATE TABLE source_revisions (
    id         {{id}},
    package    BIGINT NOT NULL REFERENCES packages (id),
    generation BIGINT NOT NULL,
    rev        BIGINT NOT NULL,
    version    {{name}} NOT NULL,
    vrev       BIGINT NOT NULL,
    srcmd5     {{name}} NOT NULL,
    time       BIGINT NOT NULL,
    login      TEXT NOT NULL,
    comment    TEXT NOT NULL,
    -- The request that was accepted to make it, or 0.
    request    BIGINT NOT NULL,
    UNIQUE (package, generation, rev)
);
CREATE INDEX source_revisions_srcmd5 ON source_revisions (package, srcmd5);
CREATE INDEX source_revisions_version ON source_revisions (package, version, vrev);

-- The latest revision of each package.
CREATE TABLE source_heads (
    package  BIGINT NOT NULL PRIMARY KEY REFERENCES packages (id),
    revision BIGINT NOT NULL REFERENCES source_revisions (id)
);

-- Upload revisions: lists of files that are being put together, as JSON.
CREATE TABLE source_uploads (
    package BIGINT NOT NULL PRIMARY KEY REFERENCES packages (id),
    files   TEXT NOT NULL
);

-- What the latest revisions link to. The names need not exist.
CREATE TABLE source_links (
    package        BIGINT NOT NULL PRIMARY KEY REFERENCES packages (id),
    target_project {{name}} NOT NULL,
    target_package {{name}} NOT NULL
);
CREATE INDEX source_links_target ON source_links (target_project, target_package);

-- Each state to which a link has been expanded, as clients come back for it by its hash.
CREATE TABLE source_expansions (
    package    BIGINT NOT NULL REFERENCES packages (id),
    generation BIGINT NOT NULL,
    srcmd5     {{name}} NOT NULL,
    -- JSON: the revision and the link that it was made from.
    facts      TEXT NOT NULL,
    PRIMARY KEY (package, generation, srcmd5)
);

-- Those of a package's trees that are copies of its link's bases.
CREATE TABLE source_bases (
    package BIGINT NOT NULL REFERENCES packages (id),
    srcmd5  {{name}} NOT NULL,
    PRIMARY KEY (package, srcmd5)
);
