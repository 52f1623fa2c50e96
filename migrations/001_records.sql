-- In registry.db, hierarchy.db and vtoc.db.

-- One row: whose database this is, and the stamp that it has reached.
CREATE TABLE meta (
    id       INTEGER PRIMARY KEY CHECK (id = 1),
    body     TEXT NOT NULL,
    checksum INTEGER NOT NULL
);

-- Every kind of registry record has this shape, so that one routine copies them all.
CREATE TABLE record (
    kind     TEXT NOT NULL,
    key      TEXT NOT NULL,
    lv       INTEGER NOT NULL, -- the volume whose PVs carry a copy; 0 for the site's own records
    name     TEXT NOT NULL,    -- a second way to find it
    stamp    INTEGER NOT NULL,
    body     TEXT,             -- JSON; NULL marks a deletion
    checksum INTEGER NOT NULL,
    PRIMARY KEY (kind, key)
) WITHOUT ROWID;
CREATE INDEX record_by_stamp ON record (stamp);
