-- Whether those who are to hear of an event have been worked out.
ALTER TABLE events ADD COLUMN told BOOLEAN NOT NULL DEFAULT FALSE;
-- Why that has failed, if it has: when it first did, and when it is tried again if later ones may pass.
ALTER TABLE events ADD COLUMN problem TEXT NOT NULL DEFAULT '';
ALTER TABLE events ADD COLUMN failing BIGINT NOT NULL DEFAULT 0;
ALTER TABLE events ADD COLUMN due BIGINT NOT NULL DEFAULT 0;
CREATE INDEX events_untold ON events (id) WHERE NOT told;

CREATE INDEX watches_subject ON watches (project, package, request);

-- An event as somebody is told of it. It lasts while a notification or a delivery names it.
CREATE TABLE notices (
    id          {{id}},
    time        BIGINT NOT NULL,
    -- The routing key without its prefix, and what people subscribe to it as, if they can.
    routing_key {{name}} NOT NULL,
    topic       {{name}} NOT NULL,
    who         {{name}} NOT NULL,
    -- What it takes to be told: all of these that are not empty or 0.
    project     {{name}} NOT NULL,
    package     {{name}} NOT NULL,
    sources     BOOLEAN NOT NULL,
    other       {{name}} NOT NULL,
    request     BIGINT NOT NULL,
    comment     BIGINT NOT NULL,
    case_id     BIGINT NOT NULL,
    title       TEXT NOT NULL,
    -- A comment's text is looked up instead.
    text        TEXT NOT NULL,
    -- An address on this site.
    link        TEXT NOT NULL,
    -- JSON: the body for the bus and webhooks, and what a mail needs besides.
    payload     TEXT NOT NULL,
    letter      TEXT NOT NULL
);
CREATE INDEX notices_comment ON notices (comment) WHERE comment <> 0;

-- A notice in a user's inbox, feed or both.
CREATE TABLE notifications (
    id         {{id}},
    user_id    BIGINT NOT NULL REFERENCES users (id),
    notice     BIGINT NOT NULL REFERENCES notices (id) ON DELETE CASCADE,
    -- Why the user has it, and through which group, if any.
    role       {{name}} NOT NULL,
    group_name {{name}} NOT NULL,
    web        BOOLEAN NOT NULL,
    rss        BOOLEAN NOT NULL,
    unread     BOOLEAN NOT NULL,
    -- As in the notice, so that the few that have it are quick to find.
    sources    BOOLEAN NOT NULL
);
CREATE INDEX notifications_inbox ON notifications (user_id, unread, id);
CREATE INDEX notifications_sources ON notifications (user_id) WHERE sources;
CREATE INDEX notifications_notice ON notifications (notice);

-- Choices that depart from what would be inherited. The subscriber is 'user:LOGIN', 'group:NAME' or 'all'.
CREATE TABLE subscriptions (
    subscriber {{name}} NOT NULL,
    topic      {{name}} NOT NULL,
    role       {{name}} NOT NULL,
    channel    {{name}} NOT NULL,
    enabled    BOOLEAN NOT NULL,
    PRIMARY KEY (subscriber, topic, role, channel)
);

-- A member who wants nothing for a group on a channel.
CREATE TABLE subscription_mutes (
    user_id    BIGINT NOT NULL REFERENCES users (id),
    group_name {{name}} NOT NULL,
    channel    {{name}} NOT NULL,
    PRIMARY KEY (user_id, group_name, channel)
);

CREATE TABLE feeds (
    user_id BIGINT PRIMARY KEY REFERENCES users (id),
    -- The SHA-256 of the secret.
    hash    {{bytes}} NOT NULL UNIQUE,
    created BIGINT NOT NULL
);

-- A webhook follows a project, or else the subscriptions of a group, or else those of its user.
CREATE TABLE webhooks (
    id          {{id}},
    user_id     BIGINT NOT NULL REFERENCES users (id),
    project     {{name}} NOT NULL,
    group_name  {{name}} NOT NULL,
    -- Patterns for routing keys, as JSON.
    patterns    TEXT NOT NULL,
    description TEXT NOT NULL,
    -- The scheme and host. The whole address is sealed like the secret, as it often is one.
    origin      TEXT NOT NULL,
    address     {{bytes}} NOT NULL,
    secret      {{bytes}} NOT NULL,
    created     BIGINT NOT NULL,
    -- The last event before it was made.
    since       BIGINT NOT NULL
);
CREATE INDEX webhooks_user ON webhooks (user_id);

-- A notice on its way out.
CREATE TABLE deliveries (
    id         {{id}},
    notice     BIGINT NOT NULL REFERENCES notices (id) ON DELETE CASCADE,
    -- 'bus', 'email', or 'webhook/ID'.
    outlet     {{name}} NOT NULL,
    -- A mail is for a user, or with no login for a group's own address.
    login      {{name}} NOT NULL,
    group_name {{name}} NOT NULL,
    role       {{name}} NOT NULL,
    -- 'waiting', 'delivered', 'failed' or 'withheld'.
    state      {{name}} NOT NULL,
    attempts   BIGINT NOT NULL DEFAULT 0,
    -- When it began to wait, when it is tried again if it has been put off, and when it was last tried.
    queued     BIGINT NOT NULL,
    due        BIGINT NOT NULL DEFAULT 0,
    tried      BIGINT NOT NULL DEFAULT 0,
    outcome    TEXT NOT NULL DEFAULT '',
    -- The routing key of a message that the broker has refused.
    lane       {{name}} NOT NULL DEFAULT ''
);
CREATE INDEX deliveries_outlet ON deliveries (outlet, id);
CREATE INDEX deliveries_waiting ON deliveries (outlet, id) WHERE state = 'waiting';
CREATE INDEX deliveries_notice ON deliveries (notice);
CREATE INDEX deliveries_due ON deliveries (due) WHERE due > 0;
CREATE INDEX deliveries_lane ON deliveries (lane, id) WHERE lane <> '';

-- How many messages in a row the broker or the mail server has refused, and why the last.
CREATE TABLE delivery_refusals (
    outlet   {{name}} PRIMARY KEY,
    refusals BIGINT NOT NULL,
    cause    TEXT NOT NULL
);

-- Why the bus or mail is held up, while it is.
CREATE TABLE delivery_problems (
    outlet  {{name}} PRIMARY KEY,
    problem TEXT NOT NULL,
    since   BIGINT NOT NULL,
    tried   BIGINT NOT NULL
);
