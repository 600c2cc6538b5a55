CREATE TABLE sign_keys (
    id      {{id}},
    project BIGINT NOT NULL REFERENCES projects (id),
    key_id  {{name}} NOT NULL,
    public  TEXT NOT NULL,
    -- Under the master key. It is NULL once the key has been replaced or deleted.
    secret  {{bytes}},
    expires BIGINT NOT NULL
);
CREATE UNIQUE INDEX sign_keys_in_use ON sign_keys (project) WHERE secret IS NOT NULL;
CREATE INDEX sign_keys_by_key_id ON sign_keys (key_id);
