//! "Did you mean": the nearest known word to a mistyped one.

use unicode_normalization::UnicodeNormalization;

use crate::problem::quoted;

/// The letters and digits of `text`, in one case and one width.
pub(crate) fn folded(text: &str) -> String {
    text.nfkc().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The known word that `word` is most likely a slip for.
pub(crate) fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // Keeps a file full of unknown ids quick to report on a very large network.
    const MOST_COMPARED: usize = 5_000;
    let word = folded(word);
    let length = word.chars().count();
    let allowed = ((length + 1) / 3).min(3);
    (known.into_iter().take(MOST_COMPARED))
        .filter(|other| other.chars().count().abs_diff(length) <= allowed + 4)
        .map(|other| (strsim::osa_distance(&word, &folded(other)), other))
        .filter(|&(distance, _)| distance <= allowed)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, other)| other)
}

pub(crate) fn did_you_mean(guess: &str) -> String {
    format!("Did you mean {}?", quoted(guess))
}
