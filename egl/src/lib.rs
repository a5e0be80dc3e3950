//! Baton's libEGL.so.1.
