//! Compiles the `.proto` files without `protoc`, and gives the public messages their JSON form.

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

use prost::Message;

const ROOT: &str = "../../proto";
/// The files whose messages users also see as JSON.
const PUBLIC: [&str; 4] = ["reservation", "network", "gateway", "operator"];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo:rerun-if-changed={ROOT}");
    let mut files = Vec::new();
    for entry in fs::read_dir(format!("{ROOT}/swapgrid/v1"))? {
        files.push(entry?.path());
    }
    files.sort();
    let descriptors = protox::compile(files, [ROOT])?;
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("descriptors.bin"), descriptors.encode_to_vec())?;

    let mut config = prost_build::Config::new();
    #[cfg(feature = "grpc")]
    config.service_generator(tonic_prost_build::configure().service_generator());
    config
        .extern_path(".google.protobuf.Timestamp", "crate::Time")
        .bytes([".swapgrid.v1.Entry.reservations"]);
    let is_public =
        |name: &str| PUBLIC.iter().any(|stem| name.ends_with(&format!("/{stem}.proto")));
    for file in descriptors.file.iter().filter(|file| is_public(file.name())) {
        for kind in &file.enum_type {
            config.enum_attribute(
                format!(".swapgrid.v1.{}", kind.name()),
                "#[derive(serde::Serialize, serde::Deserialize)] #[serde(rename_all = \"snake_case\")]",
            );
        }
        for message in &file.message_type {
            let path = format!(".swapgrid.v1.{}", message.name());
            config.message_attribute(
                &path,
                "#[derive(serde::Serialize, serde::Deserialize)] #[serde(deny_unknown_fields)]",
            );
            // Half a position would be a place on the equator or the meridian.
            if message.name() != "Position" {
                config.message_attribute(&path, "#[serde(default)]");
            }
            for field in message.field.iter().filter(|f| f.r#type().as_str_name() == "TYPE_ENUM") {
                let kind = field.type_name().trim_start_matches(".swapgrid.v1.");
                config.field_attribute(
                    format!("{path}.{}", field.name()),
                    format!("#[serde(with = \"crate::names::ByName::<{kind}>\")]"),
                );
            }
        }
    }
    Ok(config.compile_fds(descriptors)?)
}
