//! Looks at the player's X11 window, and does what a window manager would.

use baton_tests::Xvfb;
use x11rb::protocol::xproto::{
    ClientMessageEvent, ConfigureWindowAux, ConnectionExt, EventMask, ImageFormat,
};
use x11rb::xcb_ffi::XCBConnection;

pub struct Window {
    x: &'static XCBConnection,
    id: u32,
}

impl Window {
    /// The widest window on the server.
    pub fn find(server: &Xvfb) -> Self {
        let xcb = server.xcb();
        let ids = xcb.connection.query_tree(xcb.root()).unwrap().reply().unwrap().children;
        ids.into_iter().map(|id| Self { x: xcb.connection, id }).max_by_key(Self::size).unwrap()
    }

    fn size(&self) -> (i16, i16) {
        let geometry = self.x.get_geometry(self.id).unwrap().reply().unwrap();
        (geometry.width as i16, geometry.height as i16)
    }

    /// The colours in the middle of its quarters, in reading order.
    pub fn quarters(&self) -> [[u8; 3]; 4] {
        let (width, height) = self.size();
        [(1, 1), (3, 1), (1, 3), (3, 3)].map(|(column, row)| {
            let (left, top) = (width * column / 4, height * row / 4);
            let image = self.x.get_image(ImageFormat::Z_PIXMAP, self.id, left, top, 1, 1, !0);
            let bytes = image.unwrap().reply().unwrap().data;
            [bytes[2], bytes[1], bytes[0]]
        })
    }

    pub fn resize(&self, width: u32, height: u32) {
        let size = ConfigureWindowAux::new().width(width).height(height);
        self.x.configure_window(self.id, &size).unwrap().check().unwrap();
    }

    /// Presses the close button.
    pub fn close(&self) {
        let [protocols, delete] = ["WM_PROTOCOLS", "WM_DELETE_WINDOW"]
            .map(|name| self.x.intern_atom(false, name.as_bytes()).unwrap().reply().unwrap().atom);
        let event = ClientMessageEvent::new(32, self.id, protocols, [delete, 0, 0, 0, 0]);
        self.x.send_event(false, self.id, EventMask::NO_EVENT, event).unwrap().check().unwrap();
    }
}
