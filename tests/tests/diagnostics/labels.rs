//! Labels are opaque pointers, and may hold anything.

use std::ffi::{CString, c_void};
use std::ptr;

use baton_tests::{Display, MS, egl};
use rustix::mm::{MapFlags, MprotectFlags, ProtFlags, mmap_anonymous, mprotect};

use crate::trace::{Trace, start_tracing};
use crate::{assert_has, label_with, stderr, watched};

/// Labels a sync, and runs `then`. Returns the name of a wait for it in the trace, without its verb.
fn shown(label: *const c_void, then: impl FnOnce()) -> String {
    let sync = Display::headless().reusable();
    label_with(sync, label);
    then();
    assert_eq!(sync.wait(60 * MS), Ok(egl::TIMEOUT_EXPIRED));
    let name = Trace::own().waits().pop().unwrap().name.replacen("wait ", "", 1);
    assert_has(&stderr(), &format!("{name}: timed out\n"));
    name
}

#[test]
fn a_label_stays_text_whatever_it_holds() {
    watched().run(|| {
        start_tracing();
        let plain = c"Bild \"1\" \\ größer }],{ <b>";
        assert_eq!(shown(plain.as_ptr().cast(), || ()), r#""Bild "1" \ größer }],{ <b>""#);
        let wild = c"two\nlines \x1b[2J \xff end";
        let escaped = format!(r#""two\nlines \u{{1b}}[2J \xff end" ({:p})"#, wild.as_ptr());
        assert_eq!(shown(wild.as_ptr().cast(), || ()), escaped);
        let long = CString::new("x".repeat(100_000)).unwrap();
        assert_eq!(shown(long.as_ptr().cast(), || ()), format!("\"{}...\"", "x".repeat(120)));
    });
}

#[test]
fn a_label_that_is_no_string_is_a_number() {
    watched().run(|| {
        start_tracing();
        assert_eq!(shown(42 as _, || ()), "42");
        assert_eq!(shown(usize::MAX as _, || ()), format!("{:#x}", usize::MAX));
        let structure = [1_u32, 2];
        assert_eq!(shown(structure.as_ptr().cast(), || ()), format!("{:p}", &structure));
        assert_has(&shown(ptr::null(), || ()), "reusable sync 0x");
    });
}

#[test]
fn a_label_is_copied_when_it_is_set_and_not_read_past_its_page() {
    watched().run(|| {
        start_tracing();
        let (page, access) = (rustix::param::page_size(), ProtFlags::READ | ProtFlags::WRITE);
        // SAFETY: the two pages are new, and nothing else uses them.
        unsafe {
            let start =
                mmap_anonymous(ptr::null_mut(), 2 * page, access, MapFlags::PRIVATE).unwrap();
            mprotect(start.byte_add(page), page, MprotectFlags::empty()).unwrap();
            let label = start.byte_add(page - 4).cast::<[u8; 4]>();
            label.write(*b"edge");
            assert_eq!(shown(label.cast(), || ()), format!("{label:p}"));
            label.write(*b"end\0");
            let free = || mprotect(start, page, MprotectFlags::empty()).unwrap();
            assert_eq!(shown(label.cast(), free), "\"end\"");
        }
    });
}
