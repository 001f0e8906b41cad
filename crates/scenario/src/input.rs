//! A file's bytes, and the text that they stand for in whichever encoding.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, Encoding, GBK, UTF_8, UTF_16BE, UTF_16LE};

use crate::problem::{Checked, quoted};
use crate::{Problem, Problems};

/// A file as it was read, under the name that messages give it.
pub(crate) struct Input {
    pub file: String,
    pub bytes: Vec<u8>,
}

/// A decoded file.
pub(crate) struct Text {
    pub file: String,
    pub text: String,
}

impl Input {
    pub fn read(path: &Path, most_bytes: u64) -> Checked<Self> {
        let file = path.display().to_string();
        let unreadable = |cause: io::Error| match cause.kind() {
            io::ErrorKind::NotFound => {
                Problem::new(&file, "there is no such file", "Check the path")
            }
            _ => Problem::new(&file, format!("it cannot be read: {cause}"), "Name a readable file"),
        };
        let opened = File::open(path).map_err(unreadable)?;
        let size = opened.metadata().map_err(unreadable)?.len();
        let mut bytes = Vec::new();
        if size <= most_bytes {
            bytes.reserve_exact(size as usize + 1);
            opened.take(most_bytes + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        }
        if size.max(bytes.len() as u64) > most_bytes {
            return Err(too_large(&file, most_bytes));
        }
        Ok(Self { file, bytes })
    }

    /// Decodes by the byte-order mark, else as UTF-16 or UTF-8 if it is that, else as `stated`.
    /// Failing all those it warns of the code page that it takes the file to be in.
    pub fn decode(
        self,
        stated: Option<&'static Encoding>,
        problems: &mut Problems,
    ) -> Checked<Text> {
        let Self { file, bytes } = self;
        let marked = Encoding::for_bom(&bytes).or_else(|| Some((unmarked_utf16(&bytes)?, 0)));
        let text = match marked {
            Some((encoding, mark)) => decode_as(encoding, &bytes[mark..], &file)?,
            None => match String::from_utf8(bytes) {
                Ok(text) => text,
                Err(invalid) => match stated {
                    Some(encoding) => decode_as(encoding, invalid.as_bytes(), &file)?,
                    None => decode_code_page(invalid.as_bytes(), &file, problems)?,
                },
            },
        };
        if let Some(at) = memchr::memchr(0, text.as_bytes()) {
            let remedy = "Save it as CSV in UTF-8 or as .xlsx, and unpack it if it is compressed";
            let problem = Problem::new(file, "it holds a NUL byte, so it is not text", remedy);
            return Err(problem.at(line_at(&text, at)).into());
        }
        Ok(Text { file, text })
    }
}

pub(crate) fn too_large(file: &str, most_bytes: u64) -> Box<Problem> {
    let message = format!("it is larger than the limit of {} MiB", most_bytes >> 20);
    Problem::new(file, message, "Check that it is the right file, or split the study").into()
}

/// How many lines end in `bytes`, at LF, CRLF or CR.
pub(crate) fn line_ends(bytes: &[u8]) -> u64 {
    let lone = memchr::memchr_iter(b'\r', bytes).filter(|at| bytes.get(at + 1) != Some(&b'\n'));
    (memchr::memchr_iter(b'\n', bytes).count() + lone.count()) as u64
}

pub(crate) fn line_at(text: &str, offset: usize) -> u64 {
    1 + line_ends(&text.as_bytes()[..offset.min(text.len())])
}

/// Separators and digits leave every other byte of UTF-16 zero, whatever the script.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(2048)];
    let zeros = |from| sample.iter().skip(from).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    let is_utf16 = even.max(odd) > sample.len() / 16 && even.max(odd) > 4 * even.min(odd);
    is_utf16.then_some(if odd > even { UTF_16LE } else { UTF_16BE })
}

fn decode_as(encoding: &'static Encoding, bytes: &[u8], file: &str) -> Checked<String> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or(0));
    match decoder.decode_to_string_without_replacement(bytes, &mut text, true).0 {
        DecoderResult::InputEmpty => Ok(text),
        _ => {
            let message = format!("this line is not valid {} text", encoding.name());
            let remedy = "Save the file as UTF-8, or name its encoding with --encoding";
            Err(Problem::new(file, message, remedy).at(line_at(&text, text.len())).into())
        }
    }
}

fn decode_code_page(bytes: &[u8], file: &str, problems: &mut Problems) -> Checked<String> {
    let encoding = guess_code_page(bytes);
    let text = decode_as(encoding, bytes, file)?;
    let first = text.find(|letter: char| !letter.is_ascii()).unwrap_or(0);
    let sample = text[first..].split([',', ';', '\t', '\r', '\n']).next().unwrap_or_default();
    let message =
        format!("it is not UTF-8 and was read as {}, giving {}", encoding.name(), quoted(sample));
    let remedy = "If that is wrong, name the encoding with --encoding";
    problems.warn(Problem::new(file, message, remedy).at(line_at(&text, first)));
    Ok(text)
}

fn guess_code_page(bytes: &[u8]) -> &'static Encoding {
    let lines = bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii());
    let sample: Vec<u8> = lines.flatten().copied().take(1 << 16).collect();
    let (valid, invalid) = sample.utf8_chunks().fold((0, 0), |(valid, invalid), chunk| {
        let letters = chunk.valid().chars().filter(|letter| !letter.is_ascii()).count();
        (valid + letters, invalid + chunk.invalid().len())
    });
    if valid > invalid {
        // UTF-8 with a stray byte: any code page would garble all the rest.
        return UTF_8;
    }
    // A few names are too little for the detector, which then takes Chinese for other scripts.
    let mut runs: Vec<_> = sample.split(u8::is_ascii).collect();
    runs.sort_unstable();
    runs.dedup();
    let is_hanzi = |pair: &[u8]| matches!(pair, [0xA1..=0xA3 | 0xB0..=0xF7, 0xA1..=0xFE]);
    let is_cyrillic = runs.iter().all(|word| word.iter().skip(1).all(|&small| small >= 0xE0));
    let is_cyrillic = is_cyrillic && runs.iter().any(|word| word.len() > 3);
    if runs.concat().len() < 64
        && !is_cyrillic
        && runs.iter().all(|run| run.chunks(2).all(is_hanzi))
    {
        return GBK;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, false);
    detector.guess(None, Utf8Detection::Deny)
}
