//! The flags that every call takes.

use serde::Serialize;
use swapgrid_render::terminal;

use crate::client::Gateway;

#[derive(clap::Args)]
pub struct Common {
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub gateway: Gateway,
}

impl Common {
    pub fn print<T: Serialize>(
        &self,
        answer: &T,
        text: impl FnOnce(&T) -> String,
    ) -> anyhow::Result<()> {
        Ok(if self.json { terminal::print_json(answer) } else { terminal::print(&text(answer)) }?)
    }
}
