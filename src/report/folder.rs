//! The output folder: held by one run at a time, with files that are replaced whole or not at all.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// Ends the name of a file that is still being written.
const PARTIAL: &str = ".signorini-partial";

/// Where a file's contents go.
pub type Sink = BufWriter<File>;

/// A folder that this run alone writes to.
pub struct Folder {
    path: PathBuf,
    /// The system releases the lock however the process ends.
    _lock: File,
}

impl Folder {
    /// Makes the folder, locks it, and tries it out, so that a fault shows before the work does.
    pub fn open(path: &Path) -> Result<Self> {
        let unwritable =
            |cause| Error::Resource(format!("cannot write to {}: {cause}", path.display()));
        fs::create_dir_all(path).map_err(unwritable)?;
        let lock = File::create(path.join(".lock")).map_err(unwritable)?;
        // A file system that has no locks is no reason to refuse the run.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(Error::Resource(format!(
                "{} is in use by another run; wait for it to end, or choose another folder with --out",
                path.display()
            )));
        }
        for entry in fs::read_dir(path).map_err(unwritable)?.flatten() {
            if entry.file_name().to_string_lossy().ends_with(PARTIAL) {
                fs::remove_file(entry.path()).map_err(unwritable)?;
            }
        }
        let folder = Self { path: path.into(), _lock: lock };
        folder.stage("summary.json", |sink| sink.write_all(&[0; 1 << 14]))?;
        Ok(folder)
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Removes a file, if it is there.
    pub fn remove(&self, name: &str) -> Result<()> {
        let file = self.file(name);
        match fs::remove_file(&file) {
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
                Err(Error::Resource(format!("cannot remove {}: {cause}", file.display())))
            }
            _ => Ok(()),
        }
    }

    /// Writes a file under a hidden name. What is there under `name` stays until the commit.
    pub fn stage(
        &self,
        name: &str,
        write: impl FnOnce(&mut Sink) -> io::Result<()>,
    ) -> Result<Staged> {
        Staged::new(self.file(name), write)
    }

    /// Replaces a file so that it outlasts a power cut, at the price of waiting for the disk.
    pub fn replace_durably(
        &self,
        name: &str,
        write: impl FnOnce(&mut Sink) -> io::Result<()>,
    ) -> Result<()> {
        let synced = |sink: &mut Sink| {
            write(sink)?;
            sink.flush()?;
            sink.get_ref().sync_data()
        };
        self.stage(name, synced)?.commit()
    }
}

/// A complete file that waits to take its name. Dropping it removes it.
pub struct Staged {
    partial: PathBuf,
    target: PathBuf,
}

impl Staged {
    pub fn new(target: PathBuf, write: impl FnOnce(&mut Sink) -> io::Result<()>) -> Result<Self> {
        let name = target.file_name().unwrap_or_default().to_string_lossy();
        let staged = Self { partial: target.with_file_name(format!(".{name}{PARTIAL}")), target };
        let fill = || {
            if staged.target.is_dir() {
                return Err(io::ErrorKind::IsADirectory.into());
            }
            let mut sink = BufWriter::with_capacity(1 << 18, File::create(&staged.partial)?);
            write(&mut sink)?;
            sink.flush()
        };
        fill().map_err(|cause| staged.failure(&cause))?;
        Ok(staged)
    }

    pub fn commit(self) -> Result<()> {
        fs::rename(&self.partial, &self.target).map_err(|cause| self.failure(&cause))
    }

    fn failure(&self, cause: &io::Error) -> Error {
        Error::Resource(format!("cannot write {}: {cause}", self.target.display()))
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        // After a commit there is nothing to remove, and the next run clears what is left.
        let _ = fs::remove_file(&self.partial);
    }
}
