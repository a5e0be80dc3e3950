//! Wayland displays and frames.
