CREATE TABLE requests (
    id            {{id}},
    creator       {{name}} NOT NULL,
    created       BIGINT NOT NULL,
    title         TEXT NOT NULL,
    description   TEXT NOT NULL,
    priority      {{name}} NOT NULL,
    -- The state, with who set it, when and why.
    state         {{name}} NOT NULL,
    who           {{name}} NOT NULL,
    changed       BIGINT NOT NULL,
    comment       TEXT NOT NULL,
    superseded_by BIGINT NOT NULL,
    approver      {{name}} NOT NULL,
    -- When the request accepts itself, or 0, and with whose permissions.
    accept_at     BIGINT NOT NULL,
    accept_as     {{name}} NOT NULL,
    actions       BIGINT NOT NULL
);
CREATE INDEX requests_state ON requests (state, id);
CREATE INDEX requests_creator ON requests (creator, state, id);
CREATE INDEX requests_who ON requests (who);
CREATE INDEX requests_due ON requests (accept_at) WHERE accept_at > 0;

-- Actions hold names, which outlive what they name.
CREATE TABLE request_actions (
    request           BIGINT NOT NULL REFERENCES requests (id),
    position          BIGINT NOT NULL,
    type              {{name}} NOT NULL,
    source_project    {{name}} NOT NULL,
    source_package    {{name}} NOT NULL,
    source_repository {{name}} NOT NULL,
    source_rev        {{name}} NOT NULL,
    target_project    {{name}} NOT NULL,
    target_package    {{name}} NOT NULL,
    target_repository {{name}} NOT NULL,
    person            {{name}} NOT NULL,
    group_name        {{name}} NOT NULL,
    role              {{name}} NOT NULL,
    source_update     {{name}} NOT NULL,
    update_link       BOOLEAN NOT NULL,
    -- What accepting made of the target, as JSON.
    accepted          TEXT NOT NULL,
    -- Whether the request is open, so that finding those costs nothing for all the closed ones.
    open              BOOLEAN NOT NULL,
    PRIMARY KEY (request, position)
);
-- request comes right after what a list asks for, so that it can read just the latest.
CREATE INDEX request_actions_source ON request_actions (source_project, open, request);
CREATE INDEX request_actions_target ON request_actions (target_project, open, request);
CREATE INDEX request_actions_source_package ON request_actions (source_package, source_project, open, request);
CREATE INDEX request_actions_target_package ON request_actions (target_package, target_project, open, request);
-- Most actions submit, so only the other types are worth looking up.
CREATE INDEX request_actions_type ON request_actions (type, open, request) WHERE type <> 'submit';

-- The projects that a request names. It is hidden from those who cannot read them all.
CREATE TABLE request_projects (
    request BIGINT NOT NULL REFERENCES requests (id),
    project BIGINT NOT NULL REFERENCES projects (id),
    PRIMARY KEY (request, project)
);
CREATE INDEX request_projects_project ON request_projects (project, request);

CREATE TABLE request_reviews (
    id            {{id}},
    request       BIGINT NOT NULL REFERENCES requests (id),
    by_user       {{name}} NOT NULL,
    by_group      {{name}} NOT NULL,
    by_project    {{name}} NOT NULL,
    by_package    {{name}} NOT NULL,
    created       BIGINT NOT NULL,
    state         {{name}} NOT NULL,
    who           {{name}} NOT NULL,
    changed       BIGINT NOT NULL,
    comment       TEXT NOT NULL,
    -- The review that was handed over to this one's user, or 0.
    assigned_from BIGINT NOT NULL
);
CREATE INDEX request_reviews_request ON request_reviews (request);
CREATE INDEX request_reviews_user ON request_reviews (by_user, state, request);
CREATE INDEX request_reviews_group ON request_reviews (by_group, state, request);
CREATE INDEX request_reviews_project ON request_reviews (by_project, state, by_package, request);

-- review is 0 for what happened to the request itself.
CREATE TABLE request_history (
    id          {{id}},
    request     BIGINT NOT NULL REFERENCES requests (id),
    review      BIGINT NOT NULL,
    who         {{name}} NOT NULL,
    time        BIGINT NOT NULL,
    description TEXT NOT NULL,
    comment     TEXT NOT NULL
);
CREATE INDEX request_history_request ON request_history (request, id);
CREATE INDEX request_history_who ON request_history (who, request);
