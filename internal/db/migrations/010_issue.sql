CREATE TABLE issue_trackers (
    id          {{id}},
    name        {{name}} NOT NULL UNIQUE,
    kind        TEXT NOT NULL,
    description TEXT NOT NULL,
    regex       TEXT NOT NULL,
    label       TEXT NOT NULL,
    url         TEXT NOT NULL,
    show_url    TEXT NOT NULL
);

INSERT INTO issue_trackers (name, kind, description, regex, label, url, show_url) VALUES
    ('bgo', 'bugzilla', 'GNOME', 'bgo#(\d+)', 'bgo#@@@',
        'https://bugzilla.gnome.org/', 'https://bugzilla.gnome.org/show_bug.cgi?id=@@@'),
    ('bko', 'bugzilla', 'Linux kernel', 'bko#(\d+)', 'bko#@@@',
        'https://bugzilla.kernel.org/', 'https://bugzilla.kernel.org/show_bug.cgi?id=@@@'),
    ('bmo', 'bugzilla', 'Mozilla', 'bmo#(\d+)', 'bmo#@@@',
        'https://bugzilla.mozilla.org/', 'https://bugzilla.mozilla.org/show_bug.cgi?id=@@@'),
    ('bnc', 'bugzilla', 'openSUSE and SUSE', '(?i)b(?:nc|sc|oo)\s*[#:]\s*(\d+)', 'boo#@@@',
        'https://bugzilla.opensuse.org/', 'https://bugzilla.opensuse.org/show_bug.cgi?id=@@@'),
    ('cve', 'cve', 'Common Vulnerabilities and Exposures', 'CVE-(\d{4}-\d+)', 'CVE-@@@',
        'https://www.cve.org/', 'https://www.cve.org/CVERecord?id=CVE-@@@'),
    ('deb', 'debbugs', 'Debian', '(?i)(?:deb#|closes:\s*(?:bug)?#\s?)(\d+)', 'deb#@@@',
        'https://bugs.debian.org/', 'https://bugs.debian.org/@@@'),
    ('fdo', 'bugzilla', 'freedesktop.org', 'fdo#(\d+)', 'fdo#@@@',
        'https://bugs.freedesktop.org/', 'https://bugs.freedesktop.org/show_bug.cgi?id=@@@'),
    ('GCC', 'bugzilla', 'GCC', 'GCC#(\d+)', 'GCC#@@@',
        'https://gcc.gnu.org/bugzilla/', 'https://gcc.gnu.org/bugzilla/show_bug.cgi?id=@@@'),
    ('gh', 'github', 'GitHub', 'g(?:h|ithub)#([\w.-]+/[\w.-]+#\d+)', 'gh#@@@',
        'https://github.com/', 'https://github.com/@@@'),
    ('jsc', 'jira', 'SUSE Jira', 'jsc#([A-Z][A-Z0-9]*-\d+)', 'jsc#@@@',
        'https://jira.suse.com/', 'https://jira.suse.com/browse/@@@'),
    ('kde', 'bugzilla', 'KDE', 'kde#(\d+)', 'kde#@@@',
        'https://bugs.kde.org/', 'https://bugs.kde.org/show_bug.cgi?id=@@@'),
    ('lp', 'launchpad', 'Launchpad', '(?:lp#|LP: #)(\d+)', 'lp#@@@',
        'https://bugs.launchpad.net/', 'https://bugs.launchpad.net/bugs/@@@'),
    ('rh', 'bugzilla', 'Red Hat and Fedora', 'rh(?:bz)?#(\d+)', 'rh#@@@',
        'https://bugzilla.redhat.com/', 'https://bugzilla.redhat.com/show_bug.cgi?id=@@@');

-- The issues that the latest revision of each package mentions. change is kept, or else says what
-- a link does to those of its base: added, changed or deleted.
CREATE TABLE issue_mentions (
    package BIGINT NOT NULL REFERENCES packages (id),
    tracker BIGINT NOT NULL REFERENCES issue_trackers (id),
    name    {{name}} NOT NULL,
    change  {{name}} NOT NULL,
    PRIMARY KEY (package, tracker, name)
);
CREATE INDEX issue_mentions_name ON issue_mentions (name, tracker);
CREATE INDEX issue_mentions_tracker ON issue_mentions (tracker, name);
