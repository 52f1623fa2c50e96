//! What the kernel has yet to be told of a change. It is noted in memory that outlives the
//! supervisor, or a crash just after a commit would leave the mount showing the old state.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;

use super::Site;
use crate::store::feed::Touched;

#[derive(Default)]
pub struct Debts {
    file: OnceLock<File>,
    /// How many are open, and how much of the file is taken.
    tally: Mutex<(usize, u64)>,
}

/// Dropping it tells the kernel, so the state must not be held then.
pub struct Debt<'a>(&'a Site, Vec<Touched>);

impl Site {
    pub(super) fn owe(&self, touched: Touched) -> Debt<'_> {
        let mut tally = self.debts.tally.lock();
        if let Some(file) = self.debts.file.get().filter(|_| !touched.is_empty())
            && let Ok(bytes) = postcard::to_stdvec(&touched)
            && file.write_all_at(&bytes, tally.1).is_ok()
        {
            tally.1 += bytes.len() as u64;
        }
        tally.0 += 1;
        Debt(self, vec![touched])
    }

    /// Keeps the notes in this file from now on, and gives those that an earlier supervisor left there.
    pub fn inherit_debts(&self, file: File) -> std::io::Result<Debt<'_>> {
        let (mut bytes, mut left) = (vec![0; file.metadata()?.len() as usize], Vec::new());
        file.read_exact_at(&mut bytes, 0)?;
        let mut rest = &bytes[..];
        while let Ok((touched, after)) = postcard::take_from_bytes(rest) {
            left.push(touched);
            rest = after;
        }
        let mut tally = self.debts.tally.lock();
        *tally = (tally.0 + 1, (bytes.len() - rest.len()) as u64);
        let _ = self.debts.file.set(file);
        Ok(Debt(self, left))
    }
}

impl Drop for Debt<'_> {
    fn drop(&mut self) {
        let Self(site, touched) = self;
        touched.iter().for_each(|touched| site.invalidate(touched));
        let mut tally = site.debts.tally.lock();
        tally.0 -= 1;
        // During a handover the kernel is not waited for.
        if tally.0 == 0
            && tally.1 > 0
            && !site.handing_over.load(Relaxed)
            && site.debts.file.get().is_some_and(|file| file.set_len(0).is_ok())
        {
            tally.1 = 0;
        }
    }
}
