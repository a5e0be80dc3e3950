//! Plays a video through a multi-threaded decode pipeline.

fn main() {}
