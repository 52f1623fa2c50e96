//! Telling the kernel what commands have changed.
//!
//! The kernel may keep such a message waiting, past any signal, until a request has been answered.
//! A supervisor that is killed then has a thread left, and would keep its locks from the next one,
//! which alone can answer. So these threads have no descriptor but the device's. If no next one comes,
//! that descriptor keeps programs waiting, until the mount is cleared by force.

use std::ffi::OsStr;
use std::os::fd::RawFd;
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use fuser::{INodeNo, Notifier};
use parking_lot::RwLock;

use crate::model::Uid;
use crate::os::raw;
use crate::os::workers::Workers;
use crate::site::KernelCache;
use crate::store::feed::Touched;

const THREADS: usize = 64;

pub struct Kernel {
    notifier: Notifier,
    /// The descriptor that the notifier writes to.
    device: RawFd,
    messengers: Workers,
    /// Shared while a message is on its way.
    speaking: Arc<RwLock<()>>,
    handing_over: Arc<AtomicBool>,
    can_resend: bool,
}

impl Kernel {
    pub fn new(
        notifier: Notifier,
        device: RawFd,
        handing_over: Arc<AtomicBool>,
        can_resend: bool,
    ) -> Self {
        Self {
            notifier,
            device,
            messengers: Workers::new("messenger", THREADS, THREADS),
            speaking: Arc::default(),
            handing_over,
            can_resend,
        }
    }

    /// The kernel answers with an error for what it has not cached, which is as good.
    fn tell(&self, messages: impl FnOnce(&Notifier) + Send + 'static) {
        let (notifier, device, (telling, told)) =
            (self.notifier.clone(), self.device, channel::<()>());
        let speaking = self.speaking.clone();
        self.messengers.post(0, move || {
            let _speaking = speaking.read();
            raw::keep_only_descriptor(device);
            messages(&notifier);
            drop((notifier, telling));
        });
        while told.recv_timeout(Duration::from_millis(50)) == Err(RecvTimeoutError::Timeout)
            && !self.handing_over.load(Relaxed)
        {}
    }
}

impl KernelCache for Kernel {
    fn invalidate(&self, touched: &Touched) {
        if touched.is_empty() {
            return;
        }
        let touched = touched.clone();
        self.tell(move |notifier| {
            if touched.everything {
                let _ = notifier.inc_epoch();
            }
            for link in &touched.names {
                let _ = notifier.inval_entry(INodeNo(link.parent), OsStr::from_bytes(&link.name));
            }
            for &uid in &touched.nodes {
                let _ = notifier.inval_inode(
                    INodeNo(uid),
                    if touched.contents.contains(&uid) { 0 } else { -1 },
                    0,
                );
            }
        });
    }

    fn invalidate_bytes(&self, uid: Uid, offset: u64, length: u64) {
        self.tell(move |notifier| {
            drop(notifier.inval_inode(INodeNo(uid), offset.cast_signed(), length.cast_signed()))
        });
    }

    fn invalidate_attributes(&self, uid: Uid) {
        let _ = self.notifier.inval_inode(INodeNo(uid), -1, 0);
    }

    fn fill(&self, uid: Uid, bytes: &[u8]) {
        let _ = self.notifier.store(INodeNo(uid), 0, bytes);
    }

    fn fall_silent(&self) {
        std::mem::forget(self.speaking.try_write_for(Duration::from_secs(2)));
    }

    fn can_be_handed_over(&self) -> bool {
        self.can_resend
    }
}
