//! A backup file: a line that names the format and its version, then each entry after its length
//! in 4 big-endian bytes, then the length 0xFFFFFFFF and the SHA-256 of all that came before.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::Path;

use sha2::{Digest, Sha256};
use swapgrid_bus::MAX_PAYLOAD_BYTES;

const NAME: &str = "swapgrid ledger backup ";
const VERSION: &str = "1\n";
const END: u32 = u32::MAX;

pub struct Writer {
    file: BufWriter<File>,
    hash: Sha256,
}

impl Writer {
    /// For its owner alone, since it holds drivers' trips.
    pub fn create(path: &Path) -> io::Result<Self> {
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let file = BufWriter::new(options.write(true).create(true).truncate(true).open(path)?);
        let mut writer = Self { file, hash: Sha256::new() };
        writer.write(format!("{NAME}{VERSION}").as_bytes())?;
        Ok(writer)
    }

    pub fn push(&mut self, entry: &[u8]) -> io::Result<()> {
        self.write(&u32::try_from(entry.len()).map_err(io::Error::other)?.to_be_bytes())?;
        self.write(entry)
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.write(&END.to_be_bytes())?;
        self.file.write_all(&self.hash.finalize())?;
        self.file.into_inner()?.sync_all()
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.hash.update(bytes);
        self.file.write_all(bytes)
    }
}

pub struct Reader {
    file: BufReader<File>,
    hash: Sha256,
}

fn damaged() -> io::Error {
    io::Error::other("is damaged or cut short")
}

impl Reader {
    pub fn open(path: &Path) -> io::Result<Self> {
        let mut reader = Self { file: BufReader::new(File::open(path)?), hash: Sha256::new() };
        if !reader.read(NAME.len()).is_ok_and(|name| name == NAME.as_bytes()) {
            return Err(io::Error::other("is not a backup that `swapgrid admin backup` made"));
        }
        if reader.read(VERSION.len())? != VERSION.as_bytes() {
            return Err(io::Error::other("was made by a later swapgrid; upgrade this one"));
        }
        Ok(reader)
    }

    /// None at the end, once the checksum has been found right.
    pub fn next(&mut self) -> io::Result<Option<Vec<u8>>> {
        let length = self.read(4)?.iter().fold(0, |length, &byte| length << 8 | u32::from(byte));
        match length as usize {
            bytes @ ..=MAX_PAYLOAD_BYTES => self.read(bytes).map(Some),
            _ if length == END => {
                let hash = self.hash.finalize_reset();
                (self.read(hash.len())? == hash[..]).then_some(None).ok_or_else(damaged)
            }
            _ => Err(damaged()),
        }
    }

    fn read(&mut self, bytes: usize) -> io::Result<Vec<u8>> {
        let mut buffer = vec![0; bytes];
        self.file.read_exact(&mut buffer).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => damaged(),
            _ => error,
        })?;
        self.hash.update(&buffer);
        Ok(buffer)
    }
}
