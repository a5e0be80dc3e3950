//! Generates the V4L2 structures from the kernel's header.
//!
//! The `v4l2r` crate has wrappers for them, but does not build with headers older than Linux 6.5.

use std::{env, error::Error, path::Path};

fn main() -> Result<(), Box<dyn Error>> {
    bindgen::builder()
        .header_contents("v4l2.h", "#include <linux/videodev2.h>")
        .allowlist_item("(v4l2|V4L2)_.*")
        .prepend_enum_name(false)
        .derive_default(true)
        .layout_tests(false)
        .generate()?
        .write_to_file(Path::new(&env::var("OUT_DIR")?).join("v4l2.rs"))?;
    println!("cargo::rerun-if-changed=build.rs");
    Ok(())
}
