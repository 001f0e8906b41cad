//! Charts as inline SVG. Series differ in lightness, dash or marker, so they survive a grey print.

mod bars;
mod lines;
mod matrix;
mod scale;

use maud::{Markup, html};

pub use bars::{Bar, BarChart, BarGroup};
pub use lines::{LineChart, Series};
pub use matrix::Matrix;

/// The widths, in pixels, at which a chart fills the page, `.halves` and `.quarters`.
pub const FULL_WIDTH: f64 = 960.0;
pub const HALF_WIDTH: f64 = 468.0;
pub const QUARTER_WIDTH: f64 = 231.0;

/// How one series is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ink {
    /// The only series, or the one that matters.
    Main,
    /// One of `of` ordered series, such as levels: the higher its rank, the darker.
    Ranked { rank: usize, of: usize },
    /// What the others are compared with.
    Baseline,
    /// A whole of which the others are parts.
    Neutral,
}

impl Ink {
    fn lightness(self) -> usize {
        match self {
            Self::Main => 31,
            Self::Ranked { rank, of } => 22 + 46 * of.saturating_sub(rank + 1) / (of.max(2) - 1),
            Self::Baseline => 62,
            Self::Neutral => 45,
        }
    }

    fn colour(self) -> String {
        let (hue, saturation) = match self {
            Self::Main | Self::Ranked { .. } => (207, 72),
            Self::Baseline => (30, 72),
            Self::Neutral => (207, 8),
        };
        format!("hsl({hue} {saturation}% {}%)", self.lightness())
    }

    /// Which dash and marker its line has.
    fn pattern(self) -> usize {
        match self {
            Self::Main => 0,
            Self::Ranked { rank, of } => of.saturating_sub(rank + 1) % 4,
            Self::Baseline => 1,
            Self::Neutral => 2,
        }
    }
}

/// Each entry is a name and a drawing of 28 by 14 pixels.
pub(crate) fn legend(entries: impl IntoIterator<Item = (String, Markup)>) -> Markup {
    html! {
        div.legend {
            @for (name, sample) in entries {
                span { svg width="28" height="14" aria-hidden="true" { (sample) } (crate::text::printable(&name)) }
            }
        }
    }
}

/// `description` is what a screen reader says in place of the drawing.
pub(crate) fn canvas(class: &str, size: [f64; 2], description: &str, body: &Markup) -> Markup {
    let view = format!("0 0 {} {}", px(size[0]), px(size[1]));
    html! { svg class=(class) viewBox=(view) role="img" aria-label=(crate::text::printable(description)) { (body) } }
}

/// A coordinate to a tenth of a pixel, which keeps a page small.
pub(crate) fn px(value: f64) -> f64 {
    if value.is_finite() { (value * 10.0).round() / 10.0 } else { 0.0 }
}
