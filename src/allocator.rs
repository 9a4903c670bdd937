//! The program's allocator: the system's, with huge pages for large blocks, and with the exit
//! status 4 in place of an abort when memory runs out.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

pub struct Allocator;

// SAFETY: every call goes to the system's allocator unchanged, and `prepare` returns its block.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        prepare(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        prepare(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        prepare(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

/// Has the system's allocator keep freed blocks for the next use, since fresh pages are slow.
pub fn keep_freed_blocks() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these calls only set two limits of the allocator, under its own lock.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 256 << 20);
    }
}

#[inline]
fn prepare(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() {
        // Outputs and checkpoints are replaced atomically, so stopping here tears none.
        let _ = writeln!(
            std::io::stderr(),
            "error: out of memory: the system refused {size} bytes more"
        );
        std::process::exit(4);
    }
    #[cfg(target_os = "linux")]
    if size >= 4 << 20 {
        // A sparse product streams about a fifth faster from huge pages, and they fault less often.
        let before = block.addr() % 4096;
        // SAFETY: the range is mapped, and this advice changes neither its contents nor its rights.
        unsafe {
            libc::madvise(block.wrapping_sub(before).cast(), size + before, libc::MADV_HUGEPAGE)
        };
    }
    block
}
