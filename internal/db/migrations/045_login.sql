-- Who vouches for an account: '' for Packhouse itself, or ldap, oidc or proxy.
ALTER TABLE users ADD COLUMN source {{name}} NOT NULL DEFAULT '';
-- What the source knows the person by. It is empty until the source first names this login.
ALTER TABLE users ADD COLUMN subject {{name}} NOT NULL DEFAULT '';
-- Until when the source's word holds. It is 0 once the source has taken it back.
ALTER TABLE users ADD COLUMN vouched BIGINT NOT NULL DEFAULT 0;
CREATE UNIQUE INDEX users_subject ON users (source, subject) WHERE subject <> '';

-- Who decides on the members.
ALTER TABLE user_groups ADD COLUMN source {{name}} NOT NULL DEFAULT '';

-- Rows are only ever added. They name things by name, so that they outlast them.
CREATE TABLE audit_log (
    id        {{id}},
    time      BIGINT NOT NULL,
    login     {{name}} NOT NULL,
    address   TEXT NOT NULL,
    request   TEXT NOT NULL,
    action    {{name}} NOT NULL,
    subject   {{name}} NOT NULL,
    -- JSON lists of the facts that ceased to hold, and that came to hold.
    old_facts TEXT NOT NULL,
    new_facts TEXT NOT NULL
);
CREATE INDEX audit_log_login ON audit_log (login, id);
CREATE INDEX audit_log_subject ON audit_log (subject, id);
