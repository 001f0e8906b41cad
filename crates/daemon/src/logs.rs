//! The log on standard error, as text or as JSON lines.

use std::io::{self, IsTerminal};

use serde::{Deserialize, Serialize};
use tracing::Level;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::prelude::*;
use tracing_subscriber::{EnvFilter, fmt};

use crate::{Error, trace};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum LogFormat {
    #[default]
    Text,
    Json,
}

/// A daemon's `[log]` table.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct LogSettings {
    /// A level, or a filter such as `info,swapgrid_bus=debug`.
    pub level: String,
    pub format: LogFormat,
    /// An OpenTelemetry collector that takes traces over OTLP/gRPC.
    pub otlp_url: Option<String>,
}

impl Default for LogSettings {
    fn default() -> Self {
        Self { level: "info".into(), format: LogFormat::Text, otlp_url: None }
    }
}

/// Starts the log of this process, inside the runtime. A second call changes nothing.
pub fn init(settings: &LogSettings) -> Result<(), Error> {
    let lines = fmt::layer().with_writer(io::stderr);
    let lines = match settings.format {
        LogFormat::Text => lines.with_target(false).with_ansi(io::stderr().is_terminal()).boxed(),
        LogFormat::Json => lines.json().flatten_event(true).with_span_list(false).boxed(),
    };
    let lines = lines.with_filter(filter(&settings.level)?);
    let export = settings.otlp_url.as_deref().map(trace::start_export).transpose()?.map(|tracer| {
        let own = Targets::new().with_target("swapgrid", Level::INFO);
        tracing_opentelemetry::layer().with_tracer(tracer).with_location(false).with_filter(own)
    });
    tracing_subscriber::registry().with(lines).with(export).try_init().ok();
    Ok(())
}

fn filter(level: &str) -> Result<EnvFilter, Error> {
    let bad = || Error::BadSetting {
        key: "log.level",
        problem: format!("`{level}` is not one of off, error, warn, info, debug and trace"),
    };
    // The filter would read a misspelt level as a module's name, and log nothing.
    let is_level = |word: &str| word.trim().parse::<LevelFilter>().is_ok();
    if !level.split(',').all(|part| part.contains('=') || is_level(part)) {
        return Err(bad());
    }
    // The NATS client logs whole protocol lines and URLs, credentials included. The bus logs what
    // matters of it.
    let own = level.split(',').filter(|part| !part.contains("async_nats")).collect::<Vec<_>>();
    EnvFilter::try_new(format!("h2=warn,hyper_util=warn,{},async_nats=off", own.join(",")))
        .map_err(|_| bad())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_misspelt_level_is_an_error() {
        assert!(filter("info,swapgrid_bus=debug").is_ok());
        assert!(filter("inof").unwrap_err().to_string().starts_with("log.level: `inof`"));
    }
}
