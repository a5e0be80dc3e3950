//! Brings GL names linked from a vendor's own library to Baton.
