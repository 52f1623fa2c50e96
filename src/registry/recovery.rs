//! The queue of segments whose bytes must come back from a backup.

use serde::{Deserialize, Serialize};

use super::record;
use crate::model::Uid;
use crate::model::path::StorePath;
use crate::model::time::Time;

#[derive(Clone, Serialize, Deserialize)]
pub struct Retrieval {
    pub uid: Uid,
    pub path: StorePath,
    pub entered: Time,
}
record!(Retrieval, "retrieval", |request| key: request.uid);
