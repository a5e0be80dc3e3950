//! What the processes of one `baton run` tell the command.
//!
//! The command makes a temporary file, and names it in a variable. Each process adds a [`Tally`] to
//! the file and counts in a mapping of it, so the counts outlast a crash or a kill. Neither the
//! variables nor the layout are public: a tally of another layout is passed over.

mod file;
mod histogram;
mod table;
mod tally;

pub use file::{add_to, read_all, sign};
pub use histogram::Histogram;
pub use table::{Entry, Table, Text};
pub use tally::{Calls, Syncs, Tally};

/// Names the file that each process adds its tally to.
pub const COUNT_IN: &str = "__BATON_COUNT_IN";
/// Names the file that each process only [`sign`]s, to show that it has used EGL.
pub const SIGN_IN: &str = "__BATON_SIGN_IN";
