CREATE TABLE users (
    id       {{id}},
    login    {{name}} NOT NULL UNIQUE,
    -- The login in lower case, so that nobody registers as "admin".
    folded   {{name}} NOT NULL UNIQUE,
    realname TEXT NOT NULL,
    email    TEXT NOT NULL,
    -- An argon2id hash in PHC form. No password is right while it is empty.
    password TEXT NOT NULL,
    state    TEXT NOT NULL,
    admin    BOOLEAN NOT NULL,
    -- Set for a subaccount, and for no other.
    owner_id BIGINT REFERENCES users (id),
    -- What the user told the administrators when registering.
    note     TEXT NOT NULL DEFAULT '',
    -- Sessions are signed together with it, so raising it ends them all.
    epoch    BIGINT NOT NULL DEFAULT 0
);
CREATE INDEX users_owner ON users (owner_id);

-- At most one row.
CREATE TABLE registration_policy (
    id     INTEGER PRIMARY KEY CHECK (id = 1),
    policy TEXT NOT NULL
);

-- Sessions that were logged out of, until they would have expired. No other is stored.
CREATE TABLE ended_sessions (
    user_id BIGINT NOT NULL REFERENCES users (id),
    nonce   {{name}} NOT NULL,
    expires BIGINT NOT NULL,
    PRIMARY KEY (user_id, nonce)
);

CREATE TABLE ssh_keys (
    id          {{id}},
    user_id     BIGINT NOT NULL REFERENCES users (id),
    fingerprint {{name}} NOT NULL,
    public_key  TEXT NOT NULL,
    comment     TEXT NOT NULL,
    created     BIGINT NOT NULL,
    UNIQUE (user_id, fingerprint)
);

CREATE TABLE api_tokens (
    id          {{id}},
    user_id     BIGINT NOT NULL REFERENCES users (id),
    -- The SHA-256 of the secret.
    hash        {{bytes}} NOT NULL UNIQUE,
    description TEXT NOT NULL,
    read_only   BOOLEAN NOT NULL,
    -- Empty unless it is limited to this project and those below it.
    project     {{name}} NOT NULL,
    created     BIGINT NOT NULL,
    expires     BIGINT NOT NULL
);
CREATE INDEX api_tokens_user ON api_tokens (user_id);

-- A row names a request, or a project, or a package. None of them has to exist.
CREATE TABLE watches (
    user_id BIGINT NOT NULL REFERENCES users (id),
    request BIGINT NOT NULL,
    project {{name}} NOT NULL,
    package {{name}} NOT NULL,
    PRIMARY KEY (user_id, request, project, package)
);

CREATE TABLE user_groups (
    id    {{id}},
    name  {{name}} NOT NULL UNIQUE,
    email TEXT NOT NULL DEFAULT ''
);

CREATE TABLE group_members (
    group_id BIGINT NOT NULL REFERENCES user_groups (id),
    user_id  BIGINT NOT NULL REFERENCES users (id),
    PRIMARY KEY (group_id, user_id)
);
CREATE INDEX group_members_user ON group_members (user_id);

-- They may change the group. That does not make them members.
CREATE TABLE group_maintainers (
    group_id BIGINT NOT NULL REFERENCES user_groups (id),
    user_id  BIGINT NOT NULL REFERENCES users (id),
    PRIMARY KEY (group_id, user_id)
);

-- Package trigger owns this one.
CREATE TABLE trigger_tokens (
    id          {{id}},
    user_id     BIGINT NOT NULL REFERENCES users (id),
    -- The secret: its SHA-256 to find it by, and sealed, to check a webhook's HMAC with.
    hash        {{bytes}} NOT NULL UNIQUE,
    sealed      {{bytes}} NOT NULL,
    kind        TEXT NOT NULL,
    description TEXT NOT NULL,
    enabled     BOOLEAN NOT NULL,
    -- What it is bound to, or empty.
    project     {{name}} NOT NULL,
    package     {{name}} NOT NULL,
    -- 0 if never.
    triggered   BIGINT NOT NULL
);
CREATE INDEX trigger_tokens_user ON trigger_tokens (user_id);
CREATE INDEX trigger_tokens_target ON trigger_tokens (project, package);
