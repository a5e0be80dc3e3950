//! A real `gbm_device` as a native display.

use std::ffi::{c_int, c_void};
use std::fs::File;
use std::os::fd::AsRawFd;

use baton_tests::*;
use libloading::Library;

use crate::{CARD, on_both_libraries};

const FLUSH: i32 = egl::SYNC_FLUSH_COMMANDS_BIT as i32;

#[test]
#[ignore = "needs a board: vkms virgl"]
fn a_gbm_device_is_recognised() {
    on_both_libraries(|| {
        type CreateDevice = unsafe extern "C" fn(c_int) -> *const c_void;
        let card = File::options().read(true).write(true).open(CARD).unwrap();
        // SAFETY: this is the system's library.
        let gbm = unsafe { Library::new("libgbm.so.1") }.unwrap();
        // SAFETY: the function has this type, and the card stays open.
        let device =
            unsafe { gbm.get::<CreateDevice>(b"gbm_create_device").unwrap()(card.as_raw_fd()) };
        assert!(!device.is_null());

        let display = Display::get(device).expect("the handle is recognised").initialized();
        assert_eq!(Display::get_platform(egl::PLATFORM_GBM_KHR, device, &[]), Ok(display));
        display.context(Api::Gles).current();
        assert_eq!(display.fence().wait_with(FLUSH, egl::FOREVER), waited::SATISFIED);
        display.release_current();
        display.terminate().unwrap();
    });
}
