-- In hierarchy.db. Format 2 begins here.

-- What a chore needs beside its id.
ALTER TABLE chore ADD COLUMN note BLOB;
