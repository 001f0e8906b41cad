//! Identifiers that both ends of a message must work out alike.

use sha2::{Digest, Sha256};

/// The id of the reservation that `caller` makes under `request_id`. Deriving it is what makes a
/// repeated request find its first answer, at any gateway and after any restart.
pub fn reservation_id(caller: &str, request_id: &str) -> String {
    const ALPHABET: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";
    let hash = Sha256::new()
        .chain_update((caller.len() as u64).to_be_bytes())
        .chain_update(caller)
        .chain_update(request_id)
        .finalize();
    let letters = hash[..16].iter().map(|byte| char::from(ALPHABET[usize::from(byte % 32)]));
    std::iter::once('r').chain(letters).collect()
}

/// One promise's part of `Report.promise_digest`.
pub fn promise_digest(promise: &str) -> u64 {
    Sha256::digest(promise)[..8].iter().fold(0, |digest, &byte| digest << 8 | u64::from(byte))
}
