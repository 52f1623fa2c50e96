//! Giving a site back what it has lost: its hierarchy, and then its bytes.

pub mod load;
pub mod loader;
pub mod reconstruct;
pub mod reload;
