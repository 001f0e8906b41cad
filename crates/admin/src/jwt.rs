//! The signed claims by which NATS servers know an operator, an account and a user.

use data_encoding::{BASE32_NOPAD, BASE64URL_NOPAD};
use nkeys::KeyPair;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::Error;

pub struct Claims<'a> {
    /// `operator`, `account` or `user`.
    pub kind: &'a str,
    pub name: &'a str,
    pub key: &'a KeyPair,
    /// In Unix seconds. Of two claims about an account, a server keeps the later.
    pub issued: i64,
    pub nats: Value,
}

impl Claims<'_> {
    pub fn signed_by(mut self, issuer: &KeyPair) -> Result<String, Error> {
        (self.nats["type"], self.nats["version"]) = (self.kind.into(), 2.into());
        let mut claims = json!({
            "iat": self.issued,
            "iss": issuer.public_key(),
            "name": self.name,
            "sub": self.key.public_key(),
            "nats": self.nats,
        });
        claims["jti"] = BASE32_NOPAD.encode(&Sha256::digest(claims.to_string())).into();
        let encode = |part: Value| BASE64URL_NOPAD.encode(part.to_string().as_bytes());
        let header = json!({"typ": "JWT", "alg": "ed25519-nkey"});
        let signed = format!("{}.{}", encode(header), encode(claims));
        let signature = BASE64URL_NOPAD.encode(&issuer.sign(signed.as_bytes())?);
        Ok(format!("{signed}.{signature}"))
    }
}

pub struct User {
    pub public_key: String,
    /// The text of a `.creds` file.
    pub credentials: String,
}

/// The subjects that a user may use. No others are allowed, so neither list may be empty: NATS
/// takes an empty one for no limit.
pub struct Rights {
    pub publish: Vec<String>,
    pub subscribe: Vec<String>,
}

impl User {
    pub fn new(name: &str, rights: &Rights, account: &KeyPair) -> Result<Self, Error> {
        let key = KeyPair::new_user();
        let nats = json!({
            "pub": {"allow": rights.publish},
            "sub": {"allow": rights.subscribe},
            "subs": -1,
            "data": -1,
            "payload": -1,
        });
        let issued = jiff::Timestamp::now().as_second();
        let jwt = Claims { kind: "user", name, key: &key, issued, nats }.signed_by(account)?;
        let block = |label: &str, text: &str| {
            format!("-----BEGIN {label}-----\n{text}\n------END {label}------\n")
        };
        let credentials =
            block("NATS USER JWT", &jwt) + "\n" + &block("USER NKEY SEED", &key.seed()?);
        Ok(Self { public_key: key.public_key(), credentials })
    }
}
