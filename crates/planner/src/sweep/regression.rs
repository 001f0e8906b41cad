//! Ordinary least squares with an intercept.

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fit {
    pub slopes: Vec<f64>,
    pub intercept: f64,
    /// `None` if the outcome does not vary.
    pub r_squared: Option<f64>,
}

/// Fits `outcome` to one column for each variable. `None` unless the columns determine the slopes.
pub(crate) fn fit(columns: &[Vec<f64>], outcome: &[f64]) -> Option<Fit> {
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let centred = |values: &[f64]| {
        let mean = mean(values);
        values.iter().map(|value| value - mean).collect::<Vec<_>>()
    };
    // Gram-Schmidt, which copes with variables of very different sizes. Each basis vector is kept
    // with its weights on the columns.
    let mut basis: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
    let (mut residual, mut slopes) = (centred(outcome), vec![0.0; columns.len()]);
    let variation = dot(&residual, &residual);
    for (index, column) in columns.iter().enumerate() {
        let (mut vector, mut weights) = (centred(column), vec![0.0; columns.len()]);
        weights[index] = 1.0;
        for (earlier, earlier_weights) in &basis {
            let overlap = dot(&vector, earlier) / dot(earlier, earlier);
            add(&mut vector, -overlap, earlier);
            add(&mut weights, -overlap, earlier_weights);
        }
        if dot(&vector, &vector) <= 1e-20 * dot(column, column) {
            return None;
        }
        let slope = dot(&residual, &vector) / dot(&vector, &vector);
        add(&mut residual, -slope, &vector);
        add(&mut slopes, slope, &weights);
        basis.push((vector, weights));
    }
    let means: Vec<_> = columns.iter().map(|column| mean(column)).collect();
    let varies = variation > 1e-20 * dot(outcome, outcome);
    Some(Fit {
        intercept: mean(outcome) - dot(&slopes, &means),
        r_squared: varies.then(|| 1.0 - dot(&residual, &residual) / variation),
        slopes,
    })
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add(sum: &mut [f64], factor: f64, values: &[f64]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exact_plane_is_recovered_whatever_the_scales() {
        let (a, b) = (vec![1e6, 2e6, 1e6, 4e6], vec![1e-4, 1e-4, 3e-4, 2e-4]);
        let outcome: Vec<_> = a.iter().zip(&b).map(|(a, b)| 2e-6 * a - 5e4 * b + 7.0).collect();
        let fit = fit(&[a, b], &outcome).unwrap();
        let found =
            [fit.slopes[0] * 1e6, fit.slopes[1] / 1e4, fit.intercept, fit.r_squared.unwrap()];
        assert!(found.iter().zip([2.0, -5.0, 7.0, 1.0]).all(|(a, b)| (a - b).abs() < 1e-9));
    }

    #[test]
    fn r_squared_is_the_share_of_variation_explained() {
        let fit = fit(&[vec![0.0, 1.0, 2.0]], &[0.0, 2.0, 1.0]).unwrap();
        assert_eq!(fit, Fit { slopes: vec![0.5], intercept: 0.5, r_squared: Some(0.25) });
    }

    #[test]
    fn a_variable_that_does_not_vary_on_its_own_gives_no_fit() {
        assert_eq!(fit(&[vec![0.1; 3]], &[1.0, 2.0, 3.0]), None);
        assert_eq!(fit(&[vec![1.0, 2.0], vec![2.0, 4.0]], &[1.0, 2.0]), None);
    }
}
