//! How a table spells things, such as its decimal mark, as shown by the cells that leave no doubt.

use super::records::Records;

#[derive(Clone, Copy)]
enum Agreed<T> {
    Nothing,
    On(T),
    Conflict,
}

impl<T: Copy + PartialEq> Agreed<T> {
    fn and(self, shown: Option<T>) -> Self {
        match (self, shown) {
            (Self::Nothing, Some(shown)) => Self::On(shown),
            (Self::On(agreed), Some(shown)) if agreed != shown => Self::Conflict,
            _ => self,
        }
    }
}

pub(super) struct Dialect<T> {
    by_column: Vec<Agreed<T>>,
    overall: Agreed<T>,
}

impl<T: Copy + PartialEq> Dialect<T> {
    pub fn of(mut records: Records, columns: usize, shows: fn(&str) -> Option<T>) -> Self {
        let mut by_column = vec![Agreed::Nothing; columns];
        let (mut overall, mut cells) = (Agreed::Nothing, Vec::new());
        while !records.rest.is_empty() {
            // A broken row is reported where rows are read.
            let _ = records.read(&mut cells, by_column.len());
            for (agreed, cell) in by_column.iter_mut().zip(&cells) {
                let shown = shows(cell);
                (*agreed, overall) = (agreed.and(shown), overall.and(shown));
            }
        }
        Self { by_column, overall }
    }

    /// What the column's own cells agree on, else what the user `stated`, else what the other
    /// columns and the `usual` way agree on.
    pub fn in_column(&self, column: usize, stated: Option<T>, usual: Option<T>) -> Option<T> {
        match (self.by_column.get(column), self.overall.and(usual)) {
            (Some(&Agreed::On(own)), _) => Some(own),
            (_, Agreed::On(others)) => stated.or(Some(others)),
            _ => stated,
        }
    }
}
