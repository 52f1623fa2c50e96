-- In hierarchy.db.

CREATE INDEX record_by_name ON record (kind, name) WHERE body IS NOT NULL;
CREATE INDEX record_by_kind ON record (kind, lv) WHERE body IS NOT NULL;
CREATE INDEX record_by_volume ON record (lv, stamp);
CREATE INDEX node_by_volume ON node (lv, stamp);
CREATE INDEX node_shared ON node (stamp) WHERE shared;

-- The contents of directories. Each row repeats a link in its node, and is checked against it.
CREATE TABLE branch (
    parent INTEGER NOT NULL,
    slot   INTEGER NOT NULL,
    name   BLOB NOT NULL,
    uid    INTEGER NOT NULL,
    format INTEGER NOT NULL, -- the S_IFMT bits
    PRIMARY KEY (parent, slot)
) WITHOUT ROWID;
CREATE INDEX branch_by_name ON branch (parent, name, uid);

-- What each PV holds.
CREATE TABLE usage (
    pv       INTEGER PRIMARY KEY,
    records  INTEGER NOT NULL,
    segments INTEGER NOT NULL
);

-- Work on a drive that a crash must not forget.
CREATE TABLE chore (
    pv   INTEGER NOT NULL,
    task INTEGER NOT NULL,
    id   INTEGER NOT NULL,
    PRIMARY KEY (pv, task, id)
) WITHOUT ROWID;
