-- In vtoc.db.

CREATE TABLE volume_map (
    idx     INTEGER PRIMARY KEY, -- the VTOC index, which names the segment file
    uid     INTEGER NOT NULL UNIQUE,
    records INTEGER NOT NULL,
    version INTEGER NOT NULL,
    digest  INTEGER              -- of that version's bytes; NULL until the file has settled
);
CREATE INDEX volume_map_undigested ON volume_map (idx) WHERE digest IS NULL;
