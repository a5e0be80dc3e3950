//! Servers without SYNC 3.1. Xvfb cannot turn it off, so a relay edits the conversation.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::unix::net::UnixStream;
use std::thread;

use baton_tests::gl::types::GLintptr;
use baton_tests::*;
use x11rb::connection::RequestConnection;
use x11rb::protocol::sync::{self, ConnectionExt as _};

use crate::scene::*;

#[derive(Clone, Copy, PartialEq)]
enum Age {
    NoSync,
    Sync3_0,
}

/// Puts a relay between `xvfb` and the clients that connect from now on.
fn age(xvfb: &mut Xvfb, age: Age) {
    let path = format!("/tmp/.X11-unix/X{}", &xvfb.name[1..]);
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    xvfb.name = format!("127.0.0.1:{}", listener.local_addr().unwrap().port() - 6000);
    thread::spawn(move || {
        for client in listener.incoming().map(Result::unwrap) {
            client.set_nodelay(true).unwrap();
            let server = UnixStream::connect(&path).unwrap();
            let (from, to) = (client.try_clone().unwrap(), server.try_clone().unwrap());
            thread::spawn(move || relay_requests(from, to, age));
            thread::spawn(move || relay_answers(server, client, age));
        }
    });
}

fn relay_requests(mut client: TcpStream, mut server: UnixStream, age: Age) -> io::Result<()> {
    let mut bytes = vec![0; 1 << 16];
    while let count @ 1.. = client.read(&mut bytes)? {
        let name = bytes[..count].windows(4).position(|name| name == b"SYNC");
        if let (Some(at), Age::NoSync) = (name, age) {
            bytes[at] = b'?';
        }
        server.write_all(&bytes[..count])?;
    }
    Ok(())
}

fn relay_answers(mut server: UnixStream, mut client: TcpStream, age: Age) -> io::Result<()> {
    const REPLY: u8 = 1;
    const GENERIC_EVENT: u8 = 35;
    let mut read = |count| {
        let mut bytes = vec![0; count];
        server.read_exact(&mut bytes).map(|()| bytes)
    };
    let greeting = read(8)?;
    let setup = read(4 * usize::from(u16::from_ne_bytes([greeting[6], greeting[7]])))?;
    client.write_all(&[greeting, setup].concat())?;
    loop {
        let mut head = read(32)?;
        let words = match head[0] {
            REPLY | GENERIC_EVENT => u32::from_ne_bytes(head[4..8].try_into().unwrap()),
            _ => 0,
        };
        // Only the reply to SYNC's Initialize looks like this.
        if age == Age::Sync3_0 && (head[0], words) == (REPLY, 0) && head[8..12] == [3, 1, 0, 0] {
            head[9] = 0;
        }
        client.write_all(&[head, read(4 * words as usize)?].concat())?;
    }
}

#[test]
fn a_server_without_sync_3_1_has_frames_but_no_fences() {
    for old in [Age::NoSync, Age::Sync3_0] {
        quiet().run(|| {
            let mut xvfb = Xvfb::start();
            let fence = Fence::new(xvfb.xcb(), true);
            round_trip(fence.xcb);
            age(&mut xvfb, old);
            let xvfb = xvfb.exported();
            let xcb = xvfb.xcb();
            let x = xcb.connection;
            let minor = x.extension_information(sync::X11_EXTENSION_NAME).unwrap();
            let minor =
                minor.map(|_| x.sync_initialize(3, 1).unwrap().reply().unwrap().minor_version);
            assert_eq!(minor, (old == Age::Sync3_0).then_some(0));

            let default = Display::get(egl::DEFAULT_DISPLAY).unwrap().initialized();
            for display in [xcb.egl_display(), xvfb.xlib().egl_display(), default] {
                display.context(Api::Gl).current();
                assert!(display.extensions().contains("EGL_BATON_frame_sync"));
                assert!(!gl_extensions().contains(EXTENSION));
                let imported = import(gl::SYNC_X11_FENCE_EXT, fence.id as GLintptr, 0);
                assert_eq!(imported, Err(gl::INVALID_ENUM));
            }
        });
    }
}
