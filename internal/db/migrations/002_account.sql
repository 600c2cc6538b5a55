CREATE TABLE users (
    id       {{id}},
    login    {{name}} NOT NULL UNIQUE,
    -- The login in lower case, so that nobody registers as "admin".
    folded   {{name}} NOT NULL UNIQUE,
    realname TEXT NOT NULL,
    email    TEXT NOT NULL,
    -- An argon2id hash in PHC form. Nobody logs in while it is empty.
    password TEXT NOT NULL,
    state    TEXT NOT NULL,
    admin    BOOLEAN NOT NULL
);
