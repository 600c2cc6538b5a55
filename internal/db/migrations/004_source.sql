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

-- The lists of files that revisions have, as JSON.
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
    UNIQUE (package, generation, rev)
);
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
