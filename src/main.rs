//! The `tunica` binary.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

/// The system's allocator, except that running out of memory is a message and exit status 1, not an abort.
struct Allocator;

fn checked(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        let message = "\nerror: out of memory; use a coarser mesh, or close other programs. The results so far are kept: \
                       --resume goes on from checkpoint.bin in the output folder\n";
        // There is nothing left to do if this fails too.
        let _ = std::io::stderr().write_all(message.as_bytes());
        std::process::exit(1);
    }
    memory
}

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        checked(unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { System.dealloc(memory, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn main() -> std::process::ExitCode {
    // Without a desktop, Mesa's layer for choosing a device prints errors that would pass for ours.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: there is no other thread yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    // Otherwise glibc keeps the large arrays of meshing and of each checkpoint for ever, a tenth of a run's memory.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these only set limits, and there is no other thread yet.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 8 << 20);
    }
    tunica::cli::main()
}
