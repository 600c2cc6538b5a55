-- One sample a minute. The columns that end in _open leave out hidden projects.
CREATE TABLE build_load (
    time         BIGINT PRIMARY KEY,
    slots        BIGINT NOT NULL,
    building     BIGINT NOT NULL,
    waiting      BIGINT NOT NULL,
    waiting_open BIGINT NOT NULL,
    ended        BIGINT NOT NULL,
    ended_open   BIGINT NOT NULL
);
