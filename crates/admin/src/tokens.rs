//! `swapgrid admin token`: changes the file of tokens, which running daemons read again by themselves.

use std::path::PathBuf;

use serde_json::json;
use swapgrid_daemon::tokens::{Entry, TokenFile};
use swapgrid_daemon::{Identity, Role};
use swapgrid_proto::check;

use crate::{Error, Outcome, files};

#[derive(clap::Subcommand)]
#[command(after_help = "Example:
  swapgrid admin token add acme --role fleet --tokens secrets/default/tokens.toml")]
pub enum TokenCommand {
    /// Make a token and print it, this once
    #[command(after_help = "Examples:
  swapgrid admin token add acme --role fleet --max-open 500 --tokens tokens.toml
  swapgrid admin token add south --role operator --station sb --tokens tokens.toml")]
    Add {
        /// Whose it is. Tokens of one name share their reservations and their limits
        name: String,
        #[arg(long)]
        role: Role,
        /// A station that an operator runs; may be repeated
        #[arg(long = "station", value_name = "ID")]
        stations: Vec<String>,
        /// In place of the gateway's limit
        #[arg(long, value_name = "N")]
        calls_per_second: Option<u32>,
        /// Open reservations, in place of the gateway's limit
        #[arg(long, value_name = "N")]
        max_open: Option<u32>,
        /// The file of tokens, which is created if need be
        #[arg(long, value_name = "FILE")]
        tokens: PathBuf,
    },
    /// Show who has a token
    #[command(after_help = "Example:\n  swapgrid admin token list --tokens tokens.toml")]
    List {
        /// The file of tokens
        #[arg(long, value_name = "FILE")]
        tokens: PathBuf,
    },
    /// End all tokens of a name, or one of them
    #[command(after_help = "Example:\n  swapgrid admin token revoke acme --tokens tokens.toml")]
    Revoke {
        /// Whose tokens
        name: String,
        /// Only the token with this id, as `token list` shows it
        #[arg(long)]
        id: Option<String>,
        /// The file of tokens
        #[arg(long, value_name = "FILE")]
        tokens: PathBuf,
    },
}

impl TokenCommand {
    pub fn run(self) -> Result<Outcome, Error> {
        match self {
            Self::Add { name, role, stations, calls_per_second, max_open, tokens } => {
                check::id("name", &name)?;
                if (role == Role::Operator) == stations.is_empty() {
                    let problem = "--station is required for an operator, and for no other role";
                    return Err(Error::Input(problem.into()));
                }
                let _lock = files::lock(&tokens)?;
                let mut file =
                    if tokens.exists() { TokenFile::read(&tokens)? } else { TokenFile::default() };
                let caller =
                    Identity { name: name.clone(), role, stations, calls_per_second, max_open };
                let token = file.add(caller);
                file.write(&tokens)?;
                let id = file.tokens.last().map(id);
                let json = json!({"id": id, "name": name, "role": role, "token": token});
                Ok(Outcome { text: token, json })
            }
            Self::List { tokens } => Ok(list(&TokenFile::read(&tokens)?)),
            Self::Revoke { name, id: only, tokens } => {
                let _lock = files::lock(&tokens)?;
                let mut file = TokenFile::read(&tokens)?;
                let is_meant = |entry: &mut Entry| {
                    entry.caller.name == name && only.as_ref().is_none_or(|only| only == id(entry))
                };
                let revoked = file.tokens.extract_if(.., is_meant).count();
                if revoked == 0 {
                    let problem =
                        format!("has no such token of `{name}`; see `swapgrid admin token list`");
                    return Err(Error::bad_file(&tokens, problem));
                }
                file.write(&tokens)?;
                let plural = if revoked == 1 { "" } else { "s" };
                let text = format!("Revoked {revoked} token{plural} of `{name}`.");
                Ok(Outcome { text, json: json!({"name": name, "revoked": revoked}) })
            }
        }
    }
}

/// The start of the hash, which tells tokens apart and gives nothing away.
fn id(entry: &Entry) -> &str {
    entry.sha256.get(..8).unwrap_or(&entry.sha256)
}

fn list(file: &TokenFile) -> Outcome {
    let mut text = format!("{:8}  {:8}  name", "id", "role");
    let mut tokens = Vec::new();
    for entry in &file.tokens {
        let Identity { name, role, stations, calls_per_second, max_open } = &entry.caller;
        text += &format!("\n{:8}  {:8}  {name}", id(entry), role.to_string());
        text.extend(stations.iter().map(|station| format!(", runs {station}")));
        text.extend(calls_per_second.map(|rate| format!(", {rate} calls a second")));
        text.extend(max_open.map(|most| format!(", {most} open reservations")));
        let mut token = json!(entry.caller);
        token["id"] = id(entry).into();
        tokens.push(token);
    }
    Outcome { text, json: json!({"tokens": tokens}) }
}
