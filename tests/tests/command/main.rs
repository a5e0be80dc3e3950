//! The `baton` command, run as a user runs it.

mod bench;
mod check;
mod device;
mod info;
mod invocation;
mod manual;
mod run;
mod spoiled;
mod stats;
