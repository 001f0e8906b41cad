//! The charging curve in both of its forms, integrated and inverted in closed form.

use crate::{Hours, Kw, Kwh, Soc};

/// What a curve's points give at each SOC. Between points it is that value which runs straight.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CurveForm {
    /// The paper's `f(q)`: hours per unit of SOC.
    Hours,
    /// What makers publish: kilowatts.
    Kw,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum CurveError {
    #[error("a curve must start at 0 % and end at 100 %")]
    Span,
    #[error("a curve's points must be in order of SOC, but {next_pct} % follows {pct} %")]
    Order { pct: f64, next_pct: f64 },
    #[error("the curve's value at {pct} % is {value}; it must lie between 0.000001 and 1000000")]
    Value { pct: f64, value: f64 },
    #[error("the capacity is {0} kWh; it must lie between 0.000001 and 1000000")]
    Capacity(f64),
}

/// How fast one pack charges. Curves may rise, step and fall: nothing assumes a shape.
#[derive(Clone, Debug, PartialEq)]
pub struct Curve {
    form: CurveForm,
    capacity: Kwh,
    /// Never empty, in order, and without gaps from 0 to 1.
    pieces: Vec<Piece>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Piece {
    start: f64,
    end: f64,
    value: f64,
    slope: f64,
    hours_before: f64,
}

const SANE: std::ops::RangeInclusive<f64> = 1e-6..=1e6;

impl Curve {
    /// The paper's `f(q)` of section 4.1, as SOC in percent and hours per unit of SOC.
    pub const PAPER: [(f64, f64); 4] = [(0.0, 0.2), (60.0, 0.8), (80.0, 1.2), (100.0, 2.0)];

    /// `points` pair a SOC in percent with a value. Two points at one SOC make a step.
    pub fn new(form: CurveForm, points: &[(f64, f64)], capacity: Kwh) -> Result<Self, CurveError> {
        if !SANE.contains(&capacity.0) {
            return Err(CurveError::Capacity(capacity.0));
        }
        if !matches!(points, [(0.0, _), .., (100.0, _)]) {
            return Err(CurveError::Span);
        }
        if let Some(&(pct, value)) = points.iter().find(|(_, value)| !SANE.contains(value)) {
            return Err(CurveError::Value { pct, value });
        }
        for (&(pct, _), &(next_pct, _)) in points.iter().zip(&points[1..]) {
            if next_pct.is_nan() || next_pct < pct {
                return Err(CurveError::Order { pct, next_pct });
            }
        }
        let points: Vec<_> = points.iter().map(|&(pct, value)| (pct / 100.0, value)).collect();
        Ok(Self::through(form, &points, capacity))
    }

    pub fn paper(capacity: Kwh) -> Result<Self, CurveError> {
        Self::new(CurveForm::Hours, &Self::PAPER, capacity)
    }

    fn through(form: CurveForm, points: &[(f64, f64)], capacity: Kwh) -> Self {
        let mut curve = Self { form, capacity, pieces: Vec::with_capacity(points.len()) };
        let mut hours_before = 0.0;
        for (&(start, value), &(end, last)) in points.iter().zip(&points[1..]) {
            if end - start > 1e-14 {
                let slope = (last - value) / (end - start);
                let piece = Piece { start, end, value, slope, hours_before };
                hours_before += curve.hours_within(&piece, end - start);
                curve.pieces.push(piece);
            }
        }
        curve
    }

    /// The curve behind a charger that gives at most `limit`, which must be above zero.
    pub fn capped(&self, limit: Kw) -> Self {
        let (bound, clamp): (f64, fn(f64, f64) -> f64) = match self.form {
            CurveForm::Hours => (self.capacity.0 / limit.0, f64::max),
            CurveForm::Kw => (limit.0, f64::min),
        };
        let mut points = Vec::with_capacity(3 * self.pieces.len());
        for piece in &self.pieces {
            points.push((piece.start, clamp(piece.value, bound)));
            let crossing = piece.start + (bound - piece.value) / piece.slope;
            if piece.start < crossing && crossing < piece.end {
                points.push((crossing, bound));
            }
            points.push((piece.end, clamp(piece.value_at(piece.end), bound)));
        }
        Self::through(self.form, &points, self.capacity)
    }

    pub fn form(&self) -> CurveForm {
        self.form
    }

    /// `B`, the energy of a full pack.
    pub fn capacity(&self) -> Kwh {
        self.capacity
    }

    /// The SOCs at which the curve bends or steps, from 0 to 1. Between two, power is monotonic.
    pub fn corners(&self) -> impl Iterator<Item = Soc> + '_ {
        self.pieces.iter().map(|piece| Soc(piece.start)).chain([Soc::FULL])
    }

    /// The power that a pack takes at `soc`; at a step, the power just above it.
    pub fn power(&self, soc: Soc) -> Kw {
        let soc = soc.0.clamp(0.0, 1.0);
        let value = self.piece_at(soc).value_at(soc);
        match self.form {
            CurveForm::Hours => Kw(self.capacity.0 / value),
            CurveForm::Kw => Kw(value),
        }
    }

    /// `T(q)`: the time from empty to `soc`.
    #[inline]
    pub fn time_to(&self, soc: Soc) -> Hours {
        let soc = soc.0.clamp(0.0, 1.0);
        let piece = self.piece_at(soc);
        Hours(piece.hours_before + self.hours_within(piece, soc - piece.start))
    }

    #[inline]
    pub fn time_between(&self, from: Soc, to: Soc) -> Hours {
        self.time_to(to) - self.time_to(from)
    }

    /// The charge of a pack that starts at `from` and charges for `time`.
    pub fn soc_after(&self, from: Soc, time: Hours) -> Soc {
        let reached = self.soc_at((self.time_to(from) + time).0.max(0.0));
        // Rounding must not let a pack lose charge on the charger.
        if time < Hours::ZERO { reached } else { reached.max(from).min(Soc::FULL) }
    }

    /// The inverse of `T`.
    fn soc_at(&self, hours: f64) -> Soc {
        let piece = &self.pieces[self.pieces[1..].partition_point(|p| p.hours_before <= hours)];
        let hours = hours - piece.hours_before;
        if hours >= self.hours_within(piece, piece.end - piece.start) {
            return Soc(piece.end);
        }
        let Piece { value, slope, .. } = *piece;
        let width = match self.form {
            // The root of `slope·w²/2 + value·w = hours`, in the form that survives a flat piece.
            CurveForm::Hours => {
                2.0 * hours / (value + (value * value + 2.0 * slope * hours).max(0.0).sqrt())
            }
            CurveForm::Kw if slope == 0.0 => value * hours / self.capacity.0,
            CurveForm::Kw => value * (slope * hours / self.capacity.0).exp_m1() / slope,
        };
        Soc(piece.start + width)
    }

    #[inline]
    fn piece_at(&self, soc: f64) -> &Piece {
        &self.pieces[self.pieces[1..].partition_point(|piece| piece.start <= soc)]
    }

    #[inline]
    fn hours_within(&self, piece: &Piece, width: f64) -> f64 {
        let Piece { value, slope, .. } = *piece;
        match self.form {
            CurveForm::Hours => value * width + slope * width * width / 2.0,
            CurveForm::Kw if slope == 0.0 => self.capacity.0 * width / value,
            CurveForm::Kw => self.capacity.0 * (slope * width / value).ln_1p() / slope,
        }
    }
}

impl Piece {
    fn value_at(&self, soc: f64) -> f64 {
        self.value + self.slope * (soc - self.start)
    }
}
