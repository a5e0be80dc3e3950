//! Baton on a real kernel's DRM, GBM and sync_files, beside the system's libEGL: `make board-test`.

mod parts;
