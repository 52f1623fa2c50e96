-- In vtoc.db. Format 2 takes no digests, and keeps only those that format 1 took.

DROP INDEX IF EXISTS volume_map_undigested;
