//! What a file may hold, given what was acknowledged and what was only done or begun.

pub type Bytes = Option<Vec<u8>>;

/// The first version is the one that was acknowledged. `None` stands for no such file.
pub struct History {
    versions: Vec<Bytes>,
    /// Nothing but renames and removals have changed it since, so it must be one version, whole.
    is_whole: bool,
}

impl History {
    pub fn new(acknowledged: Bytes) -> Self {
        Self { versions: vec![acknowledged], is_whole: true }
    }

    pub fn last(&self) -> &Bytes {
        self.versions.last().unwrap()
    }

    pub fn begin(&mut self, version: Bytes, is_whole: bool) {
        self.versions.push(version);
        self.is_whole &= is_whole;
    }

    pub fn acknowledge(&mut self) {
        *self = Self::new(self.last().clone());
    }

    /// Whether a crash or a failed call can have left this.
    pub fn admits(&self, found: &Bytes) -> bool {
        let Some(found) = found.as_ref().filter(|_| !self.is_whole) else {
            return self.versions.contains(found);
        };
        let lengths = || self.versions.iter().map(|it| it.as_ref().map_or(0, Vec::len));
        let (least, most) = (lengths().min().unwrap(), lengths().max().unwrap());
        let was_written = |(at, byte): (usize, &u8)| {
            at >= least && *byte == 0
                || self.versions.iter().flatten().any(|it| it.get(at) == Some(byte))
        };
        (least..=most).contains(&found.len())
            && (self.versions.iter().flatten().any(|it| it == found)
                || found.iter().enumerate().all(was_written))
    }

    pub fn lengths(&self) -> Vec<Option<usize>> {
        self.versions.iter().map(|it| it.as_ref().map(Vec::len)).collect()
    }
}

#[test]
fn it_admits_a_mix_of_unsynced_writes_and_nothing_else() {
    let mut file = History::new(Some(b"aa".into()));
    file.begin(Some(b"bbbb".into()), true);
    assert!(!file.admits(&Some(b"ab".into())));
    file.begin(Some(b"bbbc".into()), false);
    for (found, is_right) in
        [(&b"ab\0c"[..], true), (b"aa", true), (b"a", false), (b"\0a", false), (b"ax", false)]
    {
        assert_eq!(file.admits(&Some(found.into())), is_right, "{found:?}");
    }
    assert!(!file.admits(&None));
}
