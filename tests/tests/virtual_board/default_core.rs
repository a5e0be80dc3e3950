//! The default core, chosen from what the kernel and Mesa say about a real device.

use baton_tests::*;

#[test]
#[ignore = "needs a board: vkms virgl"]
fn the_core_is_on_the_displays_own_device_or_on_none() {
    quiet().run(|| {
        let core = Display::headless().core();
        if Board::current() == Board::Vkms {
            assert!(core.as_ref().is_ok_and(|name| name.starts_with("llvmpipe")), "{core:?}");
        } else {
            // This virtio-gpu has no Vulkan, and lavapipe is another device.
            assert_eq!(core, Err("Vulkan lists no suitable device".to_owned()));
            assert!(!is_mapped("libvulkan_lvp"));
        }
    });
}
