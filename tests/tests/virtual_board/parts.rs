//! Each board is what the other tests take it for.

use std::fs;
use std::path::Path;

use baton_tests::*;

#[test]
#[ignore = "needs a board: vkms virgl old"]
fn the_board_has_its_kernel_and_devices() {
    let (series, devices) = match Board::current() {
        Board::Vkms => {
            ("6.12.", "dri/card0 dri/card1 dri/renderD128 udmabuf dma_heap/system video1")
        }
        Board::Virgl => ("6.12.", "dri/card0 dri/renderD128 udmabuf dma_heap/system video1"),
        Board::Old => ("6.1.", "dri/card0 dri/renderD128"),
    };
    let release = fs::read_to_string("/proc/sys/kernel/osrelease").unwrap();
    assert!(release.starts_with(series), "{release}");
    for device in devices.split(' ') {
        assert!(Path::new("/dev").join(device).exists(), "no {device}");
    }
    assert!(Path::new("/sys/kernel/debug/sync/sw_sync").exists());
}

#[test]
#[ignore = "needs a board: vkms virgl old"]
fn the_boards_driver_has_native_fences() {
    on_each_library(|| {
        Display::with_native_fences().context(Api::Gles).current();
        let expected = if Board::current() == Board::Vkms { "llvmpipe" } else { "virgl" };
        let renderer = gl_string(gl::RENDERER).unwrap();
        assert!(renderer.starts_with(expected), "{renderer}");
    });
}
