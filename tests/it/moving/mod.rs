//! Making a pool, replacing a disk, and moving existing files in and out.

mod adopt;
mod guide;
mod pools;
