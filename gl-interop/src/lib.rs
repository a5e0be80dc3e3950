//! The GL sync extensions, on any driver.
