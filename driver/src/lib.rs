//! Finds and calls the machine's own EGL driver.
