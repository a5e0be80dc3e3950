//! GL_EXT_x11_sync_object, on Xvfb.

mod connections;
mod faults;
mod rules;
mod scene;
mod waits;
