//! Safe Rust API to Baton's syncs.
