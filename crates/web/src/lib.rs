//! What the daemons' HTTP addresses share: the live pages, errors as problem+json, reading a
//! request, and the defence against other sites.

pub mod guard;
mod input;
pub mod pages;
mod problem;
mod upload;

pub use input::Input;
pub use problem::{HttpError, code_name, json, no_such_method, no_such_path, with_field};
