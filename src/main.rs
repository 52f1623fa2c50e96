use std::alloc::{GlobalAlloc, Layout, System};

/// The system's allocator, except that the start of a buffer for FUSE requests is touched at once.
///
/// The kernel cannot copy a request to an untouched page of a process that is ending. It then fails
/// the request, where otherwise the next supervisor would be sent it.
struct Touching;

/// The size of fuser's buffers, and what the longest request takes of one.
const REQUEST_BUFFER: usize = (16 << 20) + 4096;
const LONGEST_REQUEST: usize = (1 << 20) + 8192;

// SAFETY: every call goes to the system's allocator, and the writes put zeros in a block of zeros.
unsafe impl GlobalAlloc for Touching {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        let block = unsafe { System.alloc_zeroed(layout) };
        if layout.size() == REQUEST_BUFFER && !block.is_null() {
            (0..LONGEST_REQUEST)
                .step_by(4096)
                .for_each(|at| unsafe { block.add(at).write_volatile(0) });
        }
        block
    }
}

#[global_allocator]
static ALLOCATOR: Touching = Touching;

fn main() -> std::process::ExitCode {
    ringvol::run()
}
