//! Certificates for a trial: a private authority, and one certificate for all the servers.

use jiff::ToSpan;
use rcgen::{
    BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair,
    KeyUsagePurpose,
};

use crate::Error;

/// The longest life that Apple's systems accept from a private authority is 825 days.
const DAYS: i32 = 820;

/// All in PEM. The authority's key is thrown away, so nothing more can be signed with it.
pub struct Certificates {
    pub authority: String,
    pub server: String,
    pub server_key: String,
}

pub fn issue(hosts: Vec<String>) -> Result<Certificates, Error> {
    let mut authority = params("swapgrid trial authority", Vec::new())?;
    authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    authority.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
    let authority_key = KeyPair::generate()?;
    let authority_pem = authority.self_signed(&authority_key)?.pem();

    let mut server = params("swapgrid server", hosts)?;
    server.use_authority_key_identifier_extension = true;
    server.key_usages = vec![KeyUsagePurpose::DigitalSignature];
    // The servers of a NATS cluster are each other's clients.
    server.extended_key_usages =
        vec![ExtendedKeyUsagePurpose::ServerAuth, ExtendedKeyUsagePurpose::ClientAuth];
    let key = KeyPair::generate()?;
    let server = server.signed_by(&key, &Issuer::new(authority, authority_key))?;
    Ok(Certificates {
        authority: authority_pem,
        server: server.pem(),
        server_key: key.serialize_pem(),
    })
}

fn params(name: &str, hosts: Vec<String>) -> Result<CertificateParams, Error> {
    let in_days = |days: i32| {
        let date = jiff::Zoned::now().date().saturating_add(days.days());
        let (month, day) = (date.month().cast_unsigned(), date.day().cast_unsigned());
        rcgen::date_time_ymd(date.year().into(), month, day)
    };
    let mut params = CertificateParams::new(hosts)?;
    params.distinguished_name.push(DnType::CommonName, name);
    (params.not_before, params.not_after) = (in_days(-2), in_days(DAYS));
    Ok(params)
}
