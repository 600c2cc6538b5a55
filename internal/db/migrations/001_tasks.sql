-- One row for each task that is waiting, running or to be retried.
CREATE TABLE tasks (
    kind    {{name}} NOT NULL,
    subject {{name}} NOT NULL,
    -- The River job that is to run it. Any older job for it does nothing.
    job     BIGINT NOT NULL,
    -- How often it was asked for since it last started.
    asked   BIGINT NOT NULL,
    PRIMARY KEY (kind, subject)
);

CREATE TABLE events (
    id      {{id}},
    kind    {{name}} NOT NULL,
    time    BIGINT NOT NULL,
    payload TEXT NOT NULL
);
