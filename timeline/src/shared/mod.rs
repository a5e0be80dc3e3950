//! State that several processes share through a sealed memory file.
