//! Links the crate as `libEGL.so.1`.

fn main() {
    for argument in [
        "-soname,libEGL.so.1",
        // Applications `dlclose` libEGL while drivers hold its callbacks and threads sleep in it.
        "-z,nodelete",
        // Applications name their own function pointers `eglCreateSyncKHR` and so on.
        "-Bsymbolic",
    ] {
        println!("cargo::rustc-cdylib-link-arg=-Wl,{argument}");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
