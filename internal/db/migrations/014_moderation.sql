-- At most one row.
CREATE TABLE code_of_conduct (
    id   INTEGER PRIMARY KEY CHECK (id = 1),
    text TEXT NOT NULL
);

-- Who is a 'moderator', and who is 'silenced'.
CREATE TABLE moderation_marks (
    login {{name}} NOT NULL,
    mark  {{name}} NOT NULL,
    PRIMARY KEY (login, mark)
);

-- Whose comments a user does not want to see.
CREATE TABLE moderation_blocks (
    login   {{name}} NOT NULL,
    blocked {{name}} NOT NULL,
    PRIMARY KEY (login, blocked)
);

CREATE TABLE moderation_answers (
    id    {{id}},
    login {{name}} NOT NULL,
    title TEXT NOT NULL,
    text  TEXT NOT NULL
);
CREATE INDEX moderation_answers_login ON moderation_answers (login);

-- A case is about a user, or else about a project, a package, a request or a comment on one.
CREATE TABLE moderation_cases (
    id      {{id}},
    project {{name}} NOT NULL,
    package {{name}} NOT NULL,
    request BIGINT NOT NULL,
    comment BIGINT NOT NULL,
    login   {{name}} NOT NULL,
    -- How it began when it was first reported, as it may be changed or deleted afterwards.
    excerpt TEXT NOT NULL,
    state   {{name}} NOT NULL,
    updated BIGINT NOT NULL
);
CREATE INDEX moderation_cases_subject ON moderation_cases (project, package, request, login);
CREATE INDEX moderation_cases_state ON moderation_cases (state, id);

-- Reports, decisions, appeals and measures.
CREATE TABLE moderation_entries (
    id      {{id}},
    case_id BIGINT NOT NULL REFERENCES moderation_cases (id),
    kind    {{name}} NOT NULL,
    login   {{name}} NOT NULL,
    -- The category, the verdict or the measure.
    label   TEXT NOT NULL,
    text    TEXT NOT NULL,
    time    BIGINT NOT NULL
);
CREATE INDEX moderation_entries_case ON moderation_entries (case_id, id);
CREATE INDEX moderation_entries_login ON moderation_entries (login, time);

-- Those who have reported, and those who answer for what was reported.
CREATE TABLE moderation_parties (
    login    {{name}} NOT NULL,
    case_id  BIGINT NOT NULL REFERENCES moderation_cases (id),
    reporter BOOLEAN NOT NULL,
    -- Who answers for it learns of a case only once it is upheld.
    told     BOOLEAN NOT NULL,
    unread   BOOLEAN NOT NULL,
    PRIMARY KEY (login, case_id)
);
CREATE INDEX moderation_parties_case ON moderation_parties (case_id);
