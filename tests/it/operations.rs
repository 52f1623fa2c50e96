//! Seeded random file operations.

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use fastrand::Rng;
use rustix::fs::{CWD, FallocateFlags, RenameFlags, fallocate, renameat_with};

/// Each has a quota of its own.
pub const CELLS: [&str; 3] = ["work/a", "work/b", "other"];

pub fn pick(rng: &mut Rng) -> PathBuf {
    let dir = rng.choice(["", "", "", "d", "e", "d/e"]).unwrap();
    let name = rng.choice(["d", "e", "f", "g", "h"]).unwrap();
    [rng.choice(CELLS).unwrap(), dir, name].iter().collect()
}

/// Does the operation that `seed` stands for, and returns what it read.
pub fn apply(seed: u64, one: &Path, two: &Path) -> io::Result<Vec<u8>> {
    let mut rng = Rng::with_seed(seed);
    let (offset, mut data) = (rng.u64(..40_000), vec![0; rng.usize(1..20_000)]);
    rng.fill(&mut data);
    let open = || File::options().write(true).open(one);
    let allocate = |mode| io::Result::Ok(fallocate(open()?, mode, offset, data.len() as u64)?);
    match rng.u8(..18) {
        0..=2 => fs::write(one, &data)?,
        3 => open()?.write_all_at(&data, offset)?,
        4 => File::options().append(true).open(one)?.write_all(&data)?,
        5 => open()?.set_len(offset)?,
        6 => allocate(FallocateFlags::empty())?,
        7 => allocate(FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE)?,
        8 => fs::create_dir(one.with_file_name(rng.choice(["d", "e"]).unwrap()))?,
        9 => fs::remove_dir(one)?,
        10 => fs::remove_file(one)?,
        11 | 12 => fs::rename(one, two)?,
        13 => renameat_with(CWD, one, CWD, two, RenameFlags::EXCHANGE)?,
        14 => fs::hard_link(one, two)?,
        15 if rng.bool() => symlink("no/where", one)?,
        15 => fs::set_permissions(one, Permissions::from_mode(rng.u32(..0o1000)))?,
        _ => return fs::read(one),
    }
    Ok(Vec::new())
}
