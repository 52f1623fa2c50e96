-- In hierarchy.db and vtoc.db.

CREATE TABLE node (
    uid      INTEGER PRIMARY KEY,
    lv       INTEGER NOT NULL,
    pv       INTEGER NOT NULL, -- 0 unless it is a segment
    shared   INTEGER NOT NULL, -- 1 if other volumes may hold a copy
    stamp    INTEGER NOT NULL,
    body     BLOB,             -- NULL marks a deletion
    checksum INTEGER NOT NULL
);
