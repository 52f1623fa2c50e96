//! Frames on the socket: a length, a postcard body, and at most one descriptor.

use std::fs::File;
use std::io::{IoSlice, IoSliceMut, Read, Write};
use std::mem::MaybeUninit;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;

use rustix::net::{
    self, RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer,
    SendAncillaryMessage, SendFlags,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::model::error::{Error, Result, error, fail};

/// The most that a command may send at once.
pub const MAX_REQUEST: usize = 1 << 20;
pub const MAX_REPLY: usize = 1 << 28;
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Sent in place of the version and the request, since `restart` comes from a newer version. What
/// answers it, a note, a warning or the end, must keep its encoding too.
pub const RESTART: &str = "restart";

fn lost(cause: impl Into<Error>) -> Error {
    error!(Cancelled, "the connection to the gate was lost: {}", cause.into())
}

pub fn check_size(length: usize, limit: usize) -> Result<()> {
    if length > limit {
        fail!(Usage, "the request is above the limit of {} MiB", limit >> 20; "split it into several");
    }
    Ok(())
}

pub fn send(
    mut socket: &UnixStream,
    message: &impl Serialize,
    file: Option<&File>,
    limit: usize,
) -> Result<()> {
    let mut frame =
        postcard::to_extend(message, vec![0; 4]).map_err(|cause| error!(Usage, "{cause}"))?;
    let length = frame.len() - 4;
    check_size(length, limit)?;
    frame[..4].copy_from_slice(&(length as u32).to_le_bytes());
    let fds: Vec<_> = file.iter().map(AsFd::as_fd).collect();
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let mut control = SendAncillaryBuffer::new(&mut space);
    if !fds.is_empty() {
        control.push(SendAncillaryMessage::ScmRights(&fds));
    }
    let sent = rustix::io::retry_on_intr(|| {
        net::sendmsg(socket, &[IoSlice::new(&frame)], &mut control, SendFlags::NOSIGNAL)
    });
    socket.write_all(&frame[sent.map_err(lost)?..]).map_err(lost)
}

pub fn receive<T: DeserializeOwned>(
    mut socket: &UnixStream,
    limit: usize,
) -> Result<(T, Option<File>)> {
    let mut header = [0; 4];
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let mut control = RecvAncillaryBuffer::new(&mut space);
    let flags = RecvFlags::CMSG_CLOEXEC;
    let got = rustix::io::retry_on_intr(|| {
        net::recvmsg(socket, &mut [IoSliceMut::new(&mut header)], &mut control, flags)
    });
    socket.read_exact(&mut header[got.map_err(lost)?.bytes..]).map_err(lost)?;
    let file = control.drain().find_map(|message| match message {
        RecvAncillaryMessage::ScmRights(mut fds) => fds.next().map(File::from),
        _ => None,
    });
    let length = u32::from_le_bytes(header) as usize;
    check_size(length, limit)?;
    let mut body = vec![0; length];
    socket.read_exact(&mut body).map_err(lost)?;
    let message = postcard::from_bytes(&body)
        .map_err(|cause| error!(Usage, "the request is malformed: {cause}"))?;
    Ok((message, file))
}
