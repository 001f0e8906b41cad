//! The error that asks the user to change what they gave.

/// An error whose remedy is to change the command line, a setting or a file, and that has no type
/// of its own. A program that ends with one exits with 2.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct BadInput(pub String);
