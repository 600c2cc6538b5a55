-- For a user's failing builds, and for a package's download page.
CREATE INDEX build_failing ON build_units (target, name) WHERE code IN ('failed', 'unresolvable', 'broken');
CREATE INDEX publish_items_by_package ON publish_items (repository, package) WHERE kind <> '';
