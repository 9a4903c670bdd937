//! Where the files of a case come from: the disk, or memory.
//!
//! Cases, meshes and what they include name each other by paths. So files in memory keep their paths, and stand
//! in for the disk on one thread, where every reader finds them.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::Result;
use crate::mesh::read::MeshFile;

thread_local! {
    static SERVED: RefCell<Option<Files>> = const { RefCell::new(None) };
}

/// Files in memory, for a case that has no disk to be read from. Each mesh is parsed once while it stays the same.
#[derive(Debug, Default)]
pub struct Files {
    contents: BTreeMap<PathBuf, Vec<u8>>,
    meshes: BTreeMap<PathBuf, MeshFile>,
    is_sealed: bool,
}

impl Files {
    /// Holds these `contents` in place of the earlier ones. Unless it `is_sealed`, other files are read from the
    /// disk.
    pub fn hold(&mut self, contents: BTreeMap<PathBuf, Vec<u8>>, is_sealed: bool) {
        let is_same = |file: &PathBuf| {
            contents.get(file).is_some_and(|new| Some(new) == self.contents.get(file))
        };
        self.meshes.retain(|_, mesh| mesh.files.iter().all(is_same));
        (self.contents, self.is_sealed) = (contents, is_sealed);
    }

    /// Does `job`, which finds these files at their paths.
    pub fn serve<T>(&mut self, job: impl FnOnce() -> T) -> T {
        struct Loan<'a>(&'a mut Files, Option<Files>);
        impl Drop for Loan<'_> {
            fn drop(&mut self) {
                *self.0 = SERVED.replace(self.1.take()).unwrap_or_default();
            }
        }
        let outer = SERVED.replace(Some(std::mem::take(self)));
        let _loan = Loan(self, outer);
        job()
    }
}

/// The contents of a file that is in memory.
pub fn held(path: &Path) -> Option<Vec<u8>> {
    SERVED.with_borrow(|files| files.as_ref()?.contents.get(path).cloned())
}

pub fn exists(path: &Path) -> bool {
    let known = SERVED.with_borrow(|files| {
        let files = files.as_ref()?;
        let is_held = files.contents.contains_key(path);
        (is_held || files.is_sealed).then_some(is_held)
    });
    known.unwrap_or_else(|| path.is_file())
}

/// The mesh at `path`, which `read` gives unless it has done so before.
pub fn mesh(path: &Path, read: impl FnOnce() -> Result<MeshFile>) -> Result<MeshFile> {
    if let Some(mesh) = SERVED.with_borrow(|files| files.as_ref()?.meshes.get(path).cloned()) {
        return Ok(mesh);
    }
    let mesh = read()?;
    SERVED.with_borrow_mut(|files| files.as_mut()?.meshes.insert(path.into(), mesh.clone()));
    Ok(mesh)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mesh_is_parsed_again_only_when_its_file_has_changed() {
        let text = include_str!("../tests/files/samples/tet10-v4.msh");
        let (path, mut files) = (Path::new("nowhere/part.msh"), Files::default());
        let parses = [text, text, &format!("{text}\n")].map(|text| {
            let mut is_parsed = false;
            let read = || crate::mesh::read(path).inspect(|_| is_parsed = true);
            files.hold([(path.into(), text.into())].into(), true);
            files.serve(|| mesh(path, read)).unwrap();
            is_parsed
        });
        assert_eq!(parses, [true, false, true]);
        let on_disk = Path::new("Cargo.toml");
        assert!(!exists(path) && exists(on_disk) && !files.serve(|| exists(on_disk)));
    }
}
