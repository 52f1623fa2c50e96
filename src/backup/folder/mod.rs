//! A folder of units: finding rows and bytes in them, verifying and pruning them.

pub mod history;
pub mod library;
pub mod upkeep;
