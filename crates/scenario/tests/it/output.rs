//! An output file is replaced whole or not at all.

use std::{fs, io};

use swapgrid_scenario::write_whole;
use tempfile::TempDir;

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let dir = TempDir::new().unwrap();
    let path = dir.path().join("plan.csv");
    fs::write(&path, "old").unwrap();
    let error = write_whole(&path, |out| {
        out.write_all(&[b'x'; 200_000])?;
        Err(io::ErrorKind::StorageFull.into())
    });
    assert!(error.unwrap_err().to_string().contains("plan.csv"));
    assert_eq!(fs::read_to_string(&path).unwrap(), "old");
    assert_eq!(fs::read_dir(&dir).unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn a_link_stays_a_link_and_the_file_keeps_its_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let dir = TempDir::new().unwrap();
    let (link, file) = (dir.path().join("latest.csv"), dir.path().join("plan.csv"));
    symlink("plan.csv", &link).unwrap();
    write_whole(&link, |out| out.write_all(b"first")).unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    write_whole(&link, |out| out.write_all(b"second")).unwrap();
    assert!(link.is_symlink());
    assert_eq!(fs::read_to_string(&file).unwrap(), "second");
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[cfg(unix)]
#[test]
fn a_pipe_is_written_to_rather_than_replaced() {
    use std::os::fd::AsRawFd;

    let (reader, writer) = io::pipe().unwrap();
    let path = format!("/dev/fd/{}", writer.as_raw_fd());
    write_whole(path.as_ref(), |out| out.write_all(b"plan")).unwrap();
    drop(writer);
    assert_eq!(io::read_to_string(reader).unwrap(), "plan");
}
