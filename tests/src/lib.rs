//! Black-box tests of the built library, through its C ABI.
