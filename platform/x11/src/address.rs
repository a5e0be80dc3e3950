//! Finding the application's X server again. An XCB connection does not know its display name, and
//! `DISPLAY` may name another server, so the socket is asked who is at its other end.

use std::net::{SocketAddr, TcpStream, ToSocketAddrs};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;
use std::{fs, io};

use rustix::net::{self, AddressFamily, SocketAddrUnix, SocketFlags, SocketType};
use x11rb::reexports::x11rb_protocol::parse_display::{
    ConnectAddress, ParsedDisplay, parse_display,
};
use x11rb::reexports::x11rb_protocol::xauth::{Family, get_auth};
use x11rb::rust_connection::DefaultStream;

const FIRST_PORT: u16 = 6000;

/// The name and data of an entry in the authority file; empty if there is none.
pub(crate) type Authorization = (Vec<u8>, Vec<u8>);

type Dialled = (DefaultStream, (Family, Vec<u8>));

#[derive(Clone)]
pub(crate) struct Address {
    /// The other end of the application's socket. The default display has none.
    peer: Option<Peer>,
    /// `DISPLAY`, as it was when the server was first needed.
    named: Option<ParsedDisplay>,
}

#[derive(Clone)]
enum Peer {
    Local { socket: SocketAddrUnix, process: libc::pid_t },
    Remote(SocketAddr),
}

/// Whether `DISPLAY` may lead to a server. This does not connect: a server resets when its last
/// client leaves.
pub(crate) fn default_may_exist() -> bool {
    let Ok(name) = parse_display(None) else {
        return false;
    };
    let Some(ConnectAddress::Socket(path)) = name.connect_instruction().next() else {
        return true;
    };
    let is_abstract = |table: Vec<u8>| {
        let entry = format!(" @{path}");
        table.split(|&byte| byte == b'\n').any(|line| line.ends_with(entry.as_bytes()))
    };
    Path::new(&path).exists() || fs::read("/proc/net/unix").map_or(true, is_abstract)
}

impl Address {
    pub fn new(application: Option<BorrowedFd>) -> Option<Self> {
        let peer = match application {
            Some(socket) => Some(Peer::of(socket)?),
            None => None,
        };
        Some(Self { peer, named: parse_display(None).ok() })
    }

    /// Whether the application is known to reach the server without a network.
    pub fn is_local(&self) -> bool {
        if let Some(peer) = &self.peer {
            return matches!(peer, Peer::Local { .. });
        }
        let first = self.named.as_ref().and_then(|name| name.connect_instruction().next());
        matches!(first, Some(ConnectAddress::Socket(_)))
    }

    /// Opens a socket to the server, and looks up the authorization for it.
    pub fn dial(&self, timeout: Duration) -> io::Result<(DefaultStream, Authorization)> {
        let direct = self.peer.iter().map(|peer| (peer.dial(timeout), peer.display()));
        // In a sandbox the socket is mounted under another name than the one the server gave it.
        let named = self.named.iter().flat_map(|name| {
            name.connect_instruction().map(|at| (dial_named(&at, timeout), Some(name.display)))
        });
        let mut failure = None;
        for (dialled, display) in direct.chain(named) {
            match dialled {
                Ok((stream, (family, host))) if self.is_reached_by(stream.as_fd()) => {
                    let entry = display.and_then(|number| get_auth(family, &host, number).ok()?);
                    return Ok((stream, entry.unwrap_or_default()));
                }
                Ok(_) => {}
                // A stopped server's backlog is full.
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    return Err(io::ErrorKind::TimedOut.into());
                }
                Err(error) => failure = failure.or(Some(error)),
            }
        }
        Err(failure.unwrap_or(io::ErrorKind::NotFound.into()))
    }

    fn is_reached_by(&self, socket: BorrowedFd) -> bool {
        let Some(wanted) = &self.peer else {
            return true;
        };
        Peer::of(socket).is_some_and(|reached| match (wanted, &reached) {
            (Peer::Local { process, .. }, Peer::Local { process: other, .. }) => {
                process == other && wanted.display() == reached.display()
            }
            (Peer::Remote(address), Peer::Remote(other)) => address == other,
            _ => false,
        })
    }
}

impl Peer {
    fn of(socket: BorrowedFd) -> Option<Self> {
        let address = net::getpeername(socket).ok()??;
        if address.address_family() != AddressFamily::UNIX {
            return address.try_into().ok().map(Self::Remote);
        }
        // Not through rustix, which has no room for the 0 of a process in another namespace.
        let mut peer = libc::ucred { pid: 0, uid: 0, gid: 0 };
        let mut size = size_of_val(&peer) as libc::socklen_t;
        let (socket, place) = (socket.as_raw_fd(), (&raw mut peer).cast());
        // SAFETY: `place` has room for `size` bytes.
        unsafe { libc::getsockopt(socket, libc::SOL_SOCKET, libc::SO_PEERCRED, place, &mut size) };
        Some(Self::Local { socket: address.try_into().ok()?, process: peer.pid })
    }

    /// The display number, which the authority file is indexed by.
    fn display(&self) -> Option<u16> {
        match self {
            Self::Local { socket, .. } => {
                let name = socket.path_bytes().or(socket.abstract_name())?;
                str::from_utf8(name).ok()?.rsplit_once("/X")?.1.parse().ok()
            }
            Self::Remote(address) => address.port().checked_sub(FIRST_PORT),
        }
    }

    fn dial(&self, timeout: Duration) -> io::Result<Dialled> {
        match self {
            Self::Local { socket, .. } => dial_local(socket),
            Self::Remote(address) => dial_remote(address, timeout),
        }
    }
}

fn dial_local(address: &SocketAddrUnix) -> io::Result<Dialled> {
    let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
    let socket = net::socket_with(AddressFamily::UNIX, SocketType::STREAM, flags, None)?;
    rustix::io::retry_on_intr(|| net::connect(&socket, address))?;
    DefaultStream::from_unix_stream(UnixStream::from(socket))
}

fn dial_remote(address: &SocketAddr, timeout: Duration) -> io::Result<Dialled> {
    let stream = TcpStream::connect_timeout(address, timeout)?;
    stream.set_nodelay(true)?;
    DefaultStream::from_tcp_stream(stream)
}

/// Not through x11rb, which would block for as long as a stopped server's backlog is full.
fn dial_named(place: &ConnectAddress, timeout: Duration) -> io::Result<Dialled> {
    match place {
        ConnectAddress::Socket(path) => dial_local(&SocketAddrUnix::new(path.as_str())?),
        ConnectAddress::Hostname(host, port) => {
            let mut dialled = Err(io::ErrorKind::NotFound.into());
            for address in (*host, *port).to_socket_addrs()? {
                dialled = dialled.or_else(|_| dial_remote(&address, timeout));
            }
            dialled
        }
        _ => Err(io::ErrorKind::Unsupported.into()),
    }
}
