//! The `[ocpp]` table, and the check of a station's password.

use std::fmt;
use std::net::SocketAddr;
use std::path::PathBuf;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::Deserialize;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use swapgrid_daemon::{Error, TlsSettings};

/// The least that the standard allows.
const MIN_PASSWORD_CHARS: usize = 16;

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct OcppSettings {
    pub listen: SocketAddr,
    /// The station's name in its URL and in its credentials. The agent's id, if not given.
    pub identity: Option<String>,
    pub password: Option<String>,
    pub password_file: Option<PathBuf>,
    pub tls: Option<TlsSettings>,
}

impl OcppSettings {
    pub fn new(listen: SocketAddr) -> Self {
        Self { listen, identity: None, password: None, password_file: None, tls: None }
    }

    pub(super) fn credentials(&self, id: &str) -> Result<Credentials, Error> {
        let bad =
            |problem: &str| Error::BadSetting { key: "ocpp.password", problem: problem.into() };
        let password = match (&self.password, &self.password_file) {
            (Some(_), Some(_)) => return Err(bad("give either this or ocpp.password_file")),
            (None, Some(path)) => {
                let text = std::fs::read_to_string(path).map_err(|error| Error::BadFile {
                    path: path.clone(),
                    problem: error.to_string(),
                })?;
                Some(text.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']).to_owned())
            }
            (password, None) => password.clone(),
        };
        if password.is_none() && !self.listen.ip().to_canonical().is_loopback() {
            let address = self.listen;
            return Err(bad(&format!(
                "{address} can be reached from other machines; set this or ocpp.password_file"
            )));
        }
        if password.as_ref().is_some_and(|it| it.chars().count() < MIN_PASSWORD_CHARS) {
            return Err(bad(&format!("must have at least {MIN_PASSWORD_CHARS} characters")));
        }
        let identity = self.identity.as_deref().unwrap_or(id).to_owned();
        let digest =
            password.map(|password| Sha256::digest(format!("{identity}:{password}")).into());
        Ok(Credentials { identity, digest })
    }
}

impl fmt::Debug for OcppSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OcppSettings").field("listen", &self.listen).finish_non_exhaustive()
    }
}

#[derive(Clone)]
pub(super) struct Credentials {
    pub identity: String,
    /// Digests have one length, so comparing them does not give away the password's.
    digest: Option<[u8; 32]>,
}

impl Credentials {
    pub fn has_password(&self) -> bool {
        self.digest.is_some()
    }

    /// `authorization` is the value of the header of that name.
    pub fn admit(&self, authorization: Option<&str>) -> bool {
        let Some(digest) = &self.digest else { return true };
        authorization
            .and_then(|header| header.trim().split_once(' '))
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("basic"))
            .and_then(|(_, encoded)| BASE64_STANDARD.decode(encoded.trim()).ok())
            .is_some_and(|given| Sha256::digest(given)[..].ct_eq(digest).into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PASSWORD: &str = "correct horse: battery";

    fn settings(listen: &str, password: Option<&str>) -> OcppSettings {
        OcppSettings {
            password: password.map(Into::into),
            ..OcppSettings::new(listen.parse().unwrap())
        }
    }

    #[test]
    fn an_address_beyond_loopback_needs_a_password_of_full_length() {
        let is_taken = |listen, password| settings(listen, password).credentials("s").is_ok();
        assert!(is_taken("127.0.0.1:1", None) && is_taken("0.0.0.0:1", Some(PASSWORD)));
        assert!(!is_taken("0.0.0.0:1", None) && !is_taken("[::]:1", None));
        assert!(!is_taken("0.0.0.0:1", Some("")) && !is_taken("127.0.0.1:1", Some("short")));
    }

    #[test]
    fn only_the_stations_own_name_and_password_are_admitted() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, format!("\u{feff}{PASSWORD}\r\n")).unwrap();
        let settings =
            OcppSettings { password_file: Some(file.path().into()), ..settings("0.0.0.0:1", None) };
        let credentials = settings.credentials("s").unwrap();
        let admits = |given: String| {
            credentials.admit(Some(&format!("basic {}", BASE64_STANDARD.encode(given))))
        };
        assert!(admits(format!("s:{PASSWORD}")));
        assert!(
            !admits(format!("t:{PASSWORD}"))
                && !admits(format!("s:{PASSWORD} "))
                && !admits("s:".into())
        );
        assert!(!credentials.admit(None) && !credentials.admit(Some("Basic !")));
    }

    #[test]
    fn the_password_is_not_printed() {
        assert!(!format!("{:?}", settings("0.0.0.0:1", Some(PASSWORD))).contains("horse"));
    }
}
