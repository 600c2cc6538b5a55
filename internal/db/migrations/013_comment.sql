-- A comment is on a request, or else on a project or on a package in it. What does not apply is 0.
CREATE TABLE comments (
    id      {{id}},
    project BIGINT NOT NULL,
    package BIGINT NOT NULL,
    request BIGINT NOT NULL,
    parent  BIGINT NOT NULL,
    -- How many comments are above it in its thread.
    depth   BIGINT NOT NULL,
    -- It is empty for a deleted comment that stays for the sake of its replies.
    login   {{name}} NOT NULL,
    created BIGINT NOT NULL,
    -- When the text was written.
    written BIGINT NOT NULL,
    size    BIGINT NOT NULL,
    -- The line of a request's diff that it is about, as JSON.
    anchor  TEXT NOT NULL DEFAULT '',
    -- Whether a moderator has hidden the text.
    hidden  BOOLEAN NOT NULL DEFAULT FALSE,
    text    TEXT NOT NULL
);
CREATE INDEX comments_subject ON comments (project, package, request, id);
CREATE INDEX comments_parent ON comments (parent);
CREATE INDEX comments_login ON comments (login, id);

-- The texts that edits have replaced.
CREATE TABLE comment_versions (
    id      {{id}},
    comment BIGINT NOT NULL REFERENCES comments (id) ON DELETE CASCADE,
    written BIGINT NOT NULL,
    text    TEXT NOT NULL
);
CREATE INDEX comment_versions_comment ON comment_versions (comment, id);
