//! A command's answer.

/// What a command did, for people and for programs.
pub struct Outcome {
    pub text: String,
    pub json: serde_json::Value,
}
