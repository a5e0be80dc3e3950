//! What a window system supplies to Baton.
