//! Server waits that return at once, and the gate that holds a context's next command.

mod bypass;
mod commands;
mod contexts;
mod scene;
mod waits;
