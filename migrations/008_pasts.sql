-- In hierarchy.db. Both tables repeat what the nodes that carry pasts say, and a salvage makes them anew.
-- A snapshot sees a past if its stamp lies between `since` and `until`.

CREATE TABLE past (
    uid   INTEGER PRIMARY KEY, -- its carrier
    payer INTEGER NOT NULL,    -- the master directory whose snapshots see it, or 0 if none does
    since INTEGER NOT NULL,
    until INTEGER NOT NULL
);
CREATE INDEX past_by_payer ON past (payer, until, since);

-- The names that it had. A row with slot 0 and no name has the node's own uid for its parent.
CREATE TABLE past_branch (
    parent INTEGER NOT NULL,
    slot   INTEGER NOT NULL,
    until  INTEGER NOT NULL,
    uid    INTEGER NOT NULL,
    since  INTEGER NOT NULL,
    name   BLOB NOT NULL,
    PRIMARY KEY (parent, slot, until, uid)
) WITHOUT ROWID;
CREATE INDEX past_branch_by_name ON past_branch (parent, name, until, since) WHERE slot > 0;
