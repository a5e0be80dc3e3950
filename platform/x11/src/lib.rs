//! X11 displays, fences and frames.
