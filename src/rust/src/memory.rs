//! Asks Linux to back large arrays with huge pages.
//!
//! The first write to each 4 kB of new memory is a page fault, and on large problems those cost as
//! much as the arithmetic. Many systems give 2 MB pages only to memory that asks for them.

use std::alloc::{GlobalAlloc, Layout, System};

const HUGE_PAGE: usize = 2 << 20;

/// Covers only the huge pages that lie wholly within the memory, so it never makes that take more.
pub fn prefer_huge_pages(start: *mut u8, bytes: usize) -> *mut u8 {
    if bytes >= 2 * HUGE_PAGE && !start.is_null() {
        let skipped = (start as usize).next_multiple_of(HUGE_PAGE) - start as usize;
        let whole = (bytes - skipped) / HUGE_PAGE * HUGE_PAGE;
        advise(start.wrapping_add(skipped), whole);
    }
    start
}

#[cfg(target_os = "linux")]
fn advise(start: *mut u8, bytes: usize) {
    extern "C" {
        fn madvise(start: *mut std::ffi::c_void, bytes: usize, advice: i32) -> i32;
    }
    const MADV_HUGEPAGE: i32 = 14;
    // SAFETY: this advice changes no contents, and a system that refuses it loses only speed.
    unsafe { madvise(start.cast(), bytes, MADV_HUGEPAGE) };
}

#[cfg(not(target_os = "linux"))]
fn advise(_: *mut u8, _: usize) {}

struct WithHugePages;

// SAFETY: every request goes unchanged to the system's allocator.
unsafe impl GlobalAlloc for WithHugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        prefer_huge_pages(System.alloc(layout), layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        prefer_huge_pages(System.alloc_zeroed(layout), layout.size())
    }

    unsafe fn realloc(&self, start: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        System.realloc(start, layout, bytes)
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        System.dealloc(start, layout);
    }
}

#[global_allocator]
static ALLOCATOR: WithHugePages = WithHugePages;
