//! Taking a request to the gates: over the supervisor's socket, or in this process.

use std::fs::File;
use std::io::Read;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use super::dump_folder::{DumpFolder, Use};
use super::host_source::Source;
use super::host_target::Target;
use super::output::Output;
use super::{Options, store_paths};
use crate::disk::bay::{Bay, DEFAULT_DEADLINE};
use crate::gate::dispatch;
use crate::gate::supervisor::{Home, Supervisor, no_site};
use crate::gate::table::{Mark, Request};
use crate::gate::wire::{self, MAX_REPLY, MAX_REQUEST, RESTART, VERSION};
use crate::model::error::{About, Cause, Error, Result, fail};
use crate::site::config;
use crate::site::conversation::{Answer, Ask, Event, Outcome, unexpected_answer};
use crate::volumes::attach::Round;
use crate::volumes::boot::{self, Start};

const POLL: Duration = Duration::from_millis(200);

pub enum Reach {
    Socket(UnixStream),
    Locked(File),
}

/// Connects to the supervisor, or if there is none takes the site's lock.
pub fn reach(home: &Home) -> Result<Reach> {
    for tries in 0.. {
        if let Some(socket) = home.connect() {
            return Ok(Reach::Socket(socket));
        }
        if let Some(lock) = home.try_lock()? {
            return Ok(Reach::Locked(lock));
        }
        if tries == 400 {
            super::output::warn("waiting for another command to finish with the site");
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    fail!(Busy, "the site stays locked")
}

pub fn open_site(options: &Options) -> Result<Home> {
    let home = Home::open(&options.site)?;
    match home.path.join(config::FILE).try_exists() {
        Ok(false) => Err(no_site(&options.site)),
        _ => Ok(home),
    }
}

fn make_site(options: &Options, root: Option<&str>) -> Result<()> {
    let dir = std::path::absolute(&options.site)?;
    let root_in = |dir: &std::path::Path| root.map_or_else(|| dir.join("rpv"), Into::into);
    boot::check_vacant(&dir, &root_in(&dir))?;
    std::fs::create_dir_all(&dir).about(dir.display())?;
    let home = Home::open(&dir)?;
    let _held = reach(&home)?;
    boot::cold(&home.path, &root_in(&home.path))
}

fn dump_folder(request: &Request) -> Option<DumpFolder> {
    let (dumps, purpose) = match request {
        Request::Dump(command) => (&command.dumps, Use::Dumping),
        Request::PruneDumps(command) => (&command.dumps, Use::Pruning),
        Request::ListDumps(command) => (&command.dumps, Use::Reading),
        Request::Reconstruct(command) => (&command.dumps, Use::Reading),
        Request::Reload(command) => (&command.dumps, Use::Reading),
        Request::Retrieve(command) => (&command.dumps, Use::Reading),
        _ => return None,
    };
    Some(DumpFolder::new(dumps.dir.as_ref(), purpose))
}

pub fn call(options: &Options, mut request: Request) -> Result<u8> {
    if options.dry_run && !request.has_dry_run() {
        fail!(Usage, "{} destroys nothing, and has no dry run", request.entry().name; "leave -dry_run out");
    }
    let mut client = Client {
        output: Output::new(options),
        source: None,
        target: None,
        dumps: dump_folder(&request),
        failure: None,
    };
    let read_path = |text: &std::ffi::OsStr| store_paths::read(&options.site, text);
    match &mut request {
        Request::Boot(boot) if boot.cold => {
            make_site(options, boot.root.as_ref().map(|root| root.absolute.as_str()))?
        }
        Request::CreatePool(pool)
            if open_site(options).is_err_and(|it| it.cause == Cause::NotFound) =>
        {
            let scratch = tempfile::tempdir()?;
            let bay = Bay::new(scratch.path().canonicalize()?, DEFAULT_DEADLINE, None);
            let plan = pool.preview(&std::path::absolute(&options.site)?, &bay)?;
            match client.output.ask(Ask::Announce(plan)) {
                Err(_) if client.output.rehearsed => return Ok(0),
                other => other?,
            };
            client.output.show(Event::Note("$ ringvol boot -cold".into()))?;
            make_site(options, None)?;
        }
        Request::CopyIn(copy) => client.source = Some(Source::new(copy.host.as_ref())?),
        Request::CopyOut(copy) => client.target = Some(Target::new(copy.host.as_ref())?),
        Request::SetAcl(acl) => acl.target.take_path(read_path)?,
        Request::DeleteAcl(acl) => acl.target.take_path(read_path)?,
        Request::ListAcl(acl) => acl.target.take_path(read_path)?,
        _ => {}
    }
    let (home, began) = (open_site(options)?, Instant::now());
    loop {
        let result = client.round(&home, &request);
        let result = client.failure.take().map_or(result, Err);
        client.output.finish(&result)?;
        match (result, &mut request) {
            (Ok(Outcome::Pending), Request::AttachLv(attach)) => {
                let is_over = attach.timeout.is_some_and(|timeout| began.elapsed() >= timeout);
                attach.round = if is_over { Round::Last } else { Round::Waiting };
            }
            (Ok(Outcome::LogReadTo(id)), Request::PrintSysLog(log)) => {
                (log.after, log.last) = (id, None);
            }
            (Ok(Outcome::No), _) => return Ok(1),
            (Ok(_), _) => return client.target.map_or(Ok(()), Target::publish).map(|()| 0),
            (Err(_), _) if client.output.rehearsed => return Ok(0),
            (Err(error), _) => return Err(error),
        }
        std::thread::sleep(POLL);
    }
}

struct Client {
    output: Output,
    source: Option<Source>,
    target: Option<Target>,
    dumps: Option<DumpFolder>,
    /// What went wrong on this side, which is the real cause if the call then fails.
    failure: Option<Error>,
}

impl Client {
    fn round(&mut self, home: &Home, request: &Request) -> Result<Outcome> {
        let entry = request.entry();
        let _lock = match reach(home)? {
            Reach::Locked(lock) => lock,
            Reach::Socket(socket) => {
                let outcome = self.converse(&socket, request)?;
                return if entry.has(Mark::Stops) { await_end(&socket) } else { Ok(outcome) };
            }
        };
        let how = if entry.has(Mark::Boots) {
            Start::Boot
        } else if entry.only_reads() {
            Start::Reading
        } else {
            Start::Changing
        };
        let (supervisor, warnings) = Supervisor::start(home, how, None, None)?;
        warnings.iter().for_each(|text| super::output::warn(text));
        let (near, far) = UnixStream::pair()?;
        let site = supervisor.site.clone();
        let gate = std::thread::spawn(move || dispatch::serve(&site, &far));
        let result = self.converse(&near, request);
        drop(near);
        let _ = gate.join();
        // What the command did is durable already, so a failure to stop does not undo it.
        if let (Err(error), Ok(_)) = (supervisor.stop().0, &result) {
            super::output::warn(&format!("the site did not stop cleanly: {error}"));
        }
        result
    }

    fn converse(&mut self, socket: &UnixStream, request: &Request) -> Result<Outcome> {
        // If the gate has hung up already, its reason is still there to be read.
        let sent = match request {
            Request::Restart(_) => wire::send(socket, &RESTART, None, MAX_REQUEST),
            _ => wire::send(socket, &VERSION, None, MAX_REQUEST)
                .and_then(|()| wire::send(socket, request, None, MAX_REQUEST)),
        };
        match sent {
            Err(error) if error.cause != Cause::Cancelled => return Err(error),
            _ => {}
        }
        loop {
            match wire::receive(socket, MAX_REPLY)? {
                (Event::Done(result), _) => return result,
                (Event::Ask(ask), _) => {
                    let (answer, file) = match self.answer(ask) {
                        Ok((answer, file)) => (Ok(answer), file),
                        Err(error) => (Err(self.failure.insert(error).clone()), None),
                    };
                    wire::send(socket, &answer, file.as_ref(), MAX_REQUEST)?;
                }
                (event, _) => self.output.show(event)?,
            }
        }
    }

    fn answer(&mut self, ask: Ask) -> Result<(Answer, Option<File>)> {
        let answer = match (ask, &mut self.source, &mut self.target) {
            (Ask::NextEntry, Some(source), _) => {
                let (entry, piece) = source.next_entry()?;
                Answer::Entry(entry, piece)
            }
            (Ask::NextPiece, Some(source), _) => Answer::Piece(source.next_piece()?),
            (Ask::Take(entry, piece), _, Some(target)) => {
                target.take(entry, piece).map(|()| Answer::Done)?
            }
            (Ask::TakePiece(piece), _, Some(target)) => {
                target.take_piece(piece).map(|()| Answer::Done)?
            }
            (Ask::Folder(request), ..) => {
                return self.dumps.as_mut().ok_or_else(unexpected_answer)?.answer(request);
            }
            (Ask::NextEntry | Ask::NextPiece | Ask::Take(..) | Ask::TakePiece(_), ..) => {
                return Err(unexpected_answer());
            }
            (question, ..) => self.output.ask(question)?,
        };
        if let Some(target) = &self.target {
            self.output.progress("bytes", target.bytes, 0);
        }
        Ok((answer, None))
    }
}

/// Waits for a supervisor to end or to be replaced, and gives its last word.
fn await_end(socket: &UnixStream) -> Result<Outcome> {
    let verdict = wire::receive(socket, MAX_REPLY);
    let _ = (&*socket).read(&mut [0]);
    match verdict {
        Ok((Event::Done(result), _)) => result,
        _ => {
            fail!(Offline, "the supervisor ended without finishing its shutdown"; "see its output; the next start recovers")
        }
    }
}
