//! Shared libraries, and what the dynamic linker makes of their names.
//!
//! Baton has taken the place of a library that others were linked against. `self_binding`,
//! `board_functions` and `variables` each mend one way in which that misleads the dynamic linker.

pub mod board_functions;
pub mod bypass;
pub mod code;
mod dlsym_stub;
pub mod elf_file;
pub mod loading;
mod object;
pub mod self_binding;
pub mod variables;
pub mod wlroots;
