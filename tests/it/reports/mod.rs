//! Reports: their tables at 80 columns, their JSON keys, and what they tell.

mod contents;
mod json_keys;
mod tables;
