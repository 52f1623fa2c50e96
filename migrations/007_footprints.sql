-- In hierarchy.db.

-- The bytes that names and attributes take. A salvage counts them anew, so no other store has them.
CREATE TABLE footprint (
    id     INTEGER PRIMARY KEY, -- a directory that has a quota, or a holder of such directories
    bytes  INTEGER NOT NULL,
    excess INTEGER NOT NULL,    -- the part that is beyond the directories' own shares
    holder INTEGER NOT NULL     -- the row that this one is summed in; 0 in a holder's
);
