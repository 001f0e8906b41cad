//! A damped Newton step within bounds, for a sparse matrix of curvature.

/// Sparse vectors `v` with weights `w`, which stand for the sum of all `w v vᵀ`.
#[derive(Debug, Default)]
pub(super) struct Terms {
    entries: Vec<(u32, f64)>,
    /// Where each vector ends, and its weight.
    ends: Vec<(usize, f64)>,
}

impl Terms {
    #[inline]
    pub fn add(&mut self, index: u32, value: f64) {
        self.entries.push((index, value));
    }

    /// Ends the vector of the entries added since the last one.
    #[inline]
    pub fn close(&mut self, weight: f64) {
        self.ends.push((self.entries.len(), weight));
    }
}

/// A symmetric matrix with no negative eigenvalue.
pub(super) struct Curvature {
    rows: Vec<Vec<(u32, f64)>>,
    diagonal: Vec<f64>,
}

impl Curvature {
    pub fn new(terms: &[Terms], size: usize) -> Self {
        /// Rows are summed densely, in bands of at most this many cells.
        const CELLS: usize = 1 << 22;
        let (mut rows, mut diagonal) = (Vec::with_capacity(size), Vec::with_capacity(size));
        let height = (CELLS / size).clamp(1, size);
        for top in (0..size).step_by(height) {
            let band = top..size.min(top + height);
            let mut cells = vec![0.0; band.len() * size];
            for Terms { entries, ends } in terms {
                let mut start = 0;
                for &(end, weight) in ends {
                    let vector = &entries[std::mem::replace(&mut start, end)..end];
                    for &(row, a) in
                        vector.iter().filter(|entry| band.contains(&(entry.0 as usize)))
                    {
                        let row = &mut cells[(row as usize - top) * size..][..size];
                        for &(column, b) in vector {
                            row[column as usize] += weight * a * b;
                        }
                    }
                }
            }
            for (row, index) in cells.chunks(size).zip(band) {
                diagonal.push(row[index].max(0.0));
                rows.push((0..).zip(row.iter().copied()).filter(|cell| cell.1 != 0.0).collect());
            }
        }
        Self { rows, diagonal }
    }

    /// A step up a concave function of this curvature and `slopes`, each part within its `room`. It
    /// goes about `stride` where the function is flat.
    pub fn step(&self, slopes: &[f64], room: &[(f64, f64)], stride: f64) -> Vec<f64> {
        let damping: Vec<_> = slopes.iter().map(|slope| (slope.abs() + 1e-4) / stride).collect();
        let is_blocked = |(&slope, &(down, up)): (&f64, &(f64, f64))| {
            if slope > 0.0 { up <= 0.0 } else { down >= 0.0 }
        };
        let mut is_free: Vec<_> = slopes.iter().zip(room).map(|part| !is_blocked(part)).collect();
        let mut step = vec![0.0; slopes.len()];
        for _ in 0..5 {
            self.solve(slopes, &damping, &is_free, &mut step);
            let mut is_within = true;
            for ((step, is_free), &(down, up)) in step.iter_mut().zip(&mut is_free).zip(room) {
                if *step < down || *step > up {
                    (*step, *is_free, is_within) = (step.max(down).min(up), false, false);
                }
            }
            if is_within {
                break;
            }
        }
        if dot(&step, slopes) > 0.0 {
            return step;
        }
        // Cutting the step to its bounds has turned it downhill, so follow the slopes alone.
        let alone = |n: usize| slopes[n] / (self.diagonal[n] + damping[n]);
        (0..slopes.len()).map(|n| alone(n).max(room[n].0).min(room[n].1)).collect()
    }

    /// Conjugate gradients on the free parts of `step`.
    fn solve(&self, slopes: &[f64], damping: &[f64], is_free: &[bool], step: &mut [f64]) {
        let free: Vec<_> = (0..step.len()).filter(|&n| is_free[n]).collect();
        let times = |vector: &[f64], n: usize| {
            let row = self.rows[n].iter().map(|&(column, cell)| cell * vector[column as usize]);
            row.sum::<f64>() + damping[n] * vector[n]
        };
        let mut residual: Vec<_> = free.iter().map(|&n| slopes[n] - times(step, n)).collect();
        let mut direction = vec![0.0; step.len()];
        let (mut first, mut last) = (0.0, f64::INFINITY);
        for round in 0..300 {
            let scaled =
                |(&n, residual): (&usize, &f64)| residual / (self.diagonal[n] + damping[n]);
            let scaled: Vec<_> = free.iter().zip(&residual).map(scaled).collect();
            let size = dot(&scaled, &residual);
            if round == 0 {
                first = size;
            }
            if size <= 1e-6 * first {
                return;
            }
            for (&n, scaled) in free.iter().zip(scaled) {
                direction[n] = scaled + size / last * direction[n];
            }
            let bent: Vec<_> = free.iter().map(|&n| times(&direction, n)).collect();
            let bend: f64 = free.iter().zip(&bent).map(|(&n, bent)| direction[n] * bent).sum();
            if bend.is_nan() || bend <= 0.0 {
                return;
            }
            for ((&n, residual), bent) in free.iter().zip(&mut residual).zip(bent) {
                step[n] += size / bend * direction[n];
                *residual -= size / bend * bent;
            }
            last = size;
        }
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
