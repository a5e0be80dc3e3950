//! `BATON_DEVICE` with a real DRM device beside the software one.

use baton_tests::*;

use crate::CARD;

#[test]
#[ignore = "needs a board: virgl"]
fn each_name_leads_to_its_renderer() {
    for (value, renderer) in [
        ("auto", "virgl"),
        ("renderD128", "virgl"),
        (CARD, "virgl"),
        ("virtio-pci", "virgl"),
        ("1", "llvmpipe"),
        ("software", "llvmpipe"),
    ] {
        quiet().env("BATON_DEVICE", value).run(|| {
            Display::get(egl::DEFAULT_DISPLAY).unwrap().initialized().context(Api::Gles).current();
            assert!(gl_string(gl::RENDERER).unwrap().starts_with(renderer));
        });
    }
}
