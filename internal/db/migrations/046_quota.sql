-- By name, so that deleting a project does not shed its quota. 'home:*' is the default for homes.
-- Use is measured from the tables of sources and builds, so no commit writes a counter.
CREATE TABLE quotas (
    project {{name}} PRIMARY KEY,
    -- In bytes, and in builds at a time. 0 is no limit.
    storage BIGINT NOT NULL,
    builds  BIGINT NOT NULL
);
