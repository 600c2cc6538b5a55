ALTER TABLE build_worker_tokens ADD COLUMN name {{name}} NOT NULL DEFAULT '';
UPDATE build_worker_tokens SET name = 'token-' || substr(hash, 1, 8);
CREATE UNIQUE INDEX build_worker_tokens_by_name ON build_worker_tokens (name);

-- The name of the slot's token. It is empty for a worker inside a server.
ALTER TABLE build_workers ADD COLUMN token {{name}} NOT NULL DEFAULT '';
-- The run and the serial of its last claim.
ALTER TABLE build_workers ADD COLUMN run TEXT NOT NULL DEFAULT '';
ALTER TABLE build_workers ADD COLUMN serial BIGINT NOT NULL DEFAULT 0;
-- Names the one request, on any server, that may be given a job. Empty if there is none.
ALTER TABLE build_workers ADD COLUMN ticket TEXT NOT NULL DEFAULT '';
CREATE INDEX build_workers_by_token ON build_workers (token);

-- The machines, and single slots, that get no new jobs.
CREATE TABLE build_drains (
    name {{name}} PRIMARY KEY
);

-- When the leases were last looked at. A long gap is an outage, and does not count against them.
CREATE TABLE build_lease_checks (
    id      BIGINT PRIMARY KEY,
    checked BIGINT NOT NULL
);

-- 1 while the plan that a build's end has asked for waits for more builds to end.
ALTER TABLE build_targets ADD COLUMN deferred BIGINT NOT NULL DEFAULT 0;
CREATE INDEX build_targets_deferred ON build_targets (id) WHERE deferred <> 0;

CREATE INDEX builds_running ON builds (worker, target) WHERE ended = 0;
CREATE INDEX builds_ungathered ON builds (id) WHERE log = '' AND ended <> 0;
