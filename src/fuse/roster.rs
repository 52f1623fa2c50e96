//! What the next supervisor must know of a mount: how it was set up, and which files are open.
//!
//! It is in memory that the warden holds. Its layout must stay, since the next may be a later version.

use std::fs::File;
use std::os::unix::fs::FileExt;

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use crate::model::Uid;
use crate::model::error::{Result, error};

const HEADER_BYTES: u64 = 8192;
const SEAT_BYTES: usize = 32;

#[derive(Serialize, Deserialize)]
pub struct Header {
    /// The mount point.
    pub point: Vec<u8>,
    /// What the kernel offered when the mount was made.
    pub protocol: (u32, u32),
    pub capabilities: u64,
}

/// An open file.
#[derive(Clone, Copy)]
pub struct Member {
    /// That of the request that opened it, by which the kernel knows it.
    pub number: u64,
    pub uid: Uid,
    pub user: u32,
    pub open_flags: i32,
    pub is_direct: bool,
}

#[derive(Clone, Copy)]
pub struct Seat(u64);

pub struct Roster {
    file: File,
    /// The seats that are free, and how many there are in all.
    seats: Mutex<(Vec<Seat>, u64)>,
}

impl Seat {
    fn offset(self) -> u64 {
        HEADER_BYTES + self.0 * SEAT_BYTES as u64
    }
}

impl Member {
    fn to_bytes(self) -> Vec<u8> {
        let opener = u64::from(self.user) << 32 | u64::from(self.open_flags.cast_unsigned());
        [self.uid, self.number, opener, self.is_direct.into()]
            .into_iter()
            .flat_map(u64::to_le_bytes)
            .collect()
    }

    fn parse(bytes: &[u8; SEAT_BYTES]) -> Option<Self> {
        let [uid, number, opener, is_direct] =
            std::array::from_fn(|at| u64::from_le_bytes(bytes.as_chunks().0[at]));
        (uid != 0).then_some(Self {
            number,
            uid,
            user: (opener >> 32) as u32,
            open_flags: opener as i32,
            is_direct: is_direct != 0,
        })
    }
}

impl Roster {
    /// Also gives those who are on it.
    pub fn open(file: File) -> Result<(Self, Vec<(Seat, Member)>)> {
        let mut bytes = vec![0; file.metadata()?.len().saturating_sub(HEADER_BYTES) as usize];
        file.read_exact_at(&mut bytes, HEADER_BYTES)?;
        let (mut free, mut members) = (Vec::new(), Vec::new());
        for (seat, bytes) in (0..).map(Seat).zip(bytes.as_chunks().0) {
            match Member::parse(bytes) {
                Some(member) => members.push((seat, member)),
                None => free.push(seat),
            }
        }
        let all = (free.len() + members.len()) as u64;
        Ok((Self { file, seats: Mutex::new((free, all)) }, members))
    }

    pub fn header(&self) -> Result<Header> {
        let mut bytes = vec![0; HEADER_BYTES as usize];
        crate::os::files::read_fully(&self.file, &mut bytes, 0)?;
        postcard::from_bytes(&bytes)
            .map_err(|cause| error!(Corrupt, "the mount cannot be taken over: {cause}"))
    }

    pub fn set_header(&self, header: &Header) -> Result<()> {
        let bytes = postcard::to_stdvec(header).map_err(|cause| error!(Corrupt, "{cause}"))?;
        Ok(self.file.write_all_at(&bytes, 0)?)
    }

    pub fn add(&self, member: Member) -> Result<Seat> {
        let mut seats = self.seats.lock();
        let seat = seats.0.pop().unwrap_or(Seat(seats.1));
        seats.1 = seats.1.max(seat.0 + 1);
        drop(seats);
        self.file.write_all_at(&member.to_bytes(), seat.offset())?;
        Ok(seat)
    }

    pub fn remove(&self, seat: Seat) {
        // Its page is there already, so this cannot fail.
        let _ = self.file.write_all_at(&[0; SEAT_BYTES], seat.offset());
        self.seats.lock().0.push(seat);
    }
}
