//! Questions to the X server in `DISPLAY`. They do not go through Xlib, whose errors end the program.

use std::sync::OnceLock;

use tandem_core::wgl::{
    Error,
    outputs::{DesktopOutput, Identity},
};
use x11rb::{
    connection::Connection,
    protocol::{
        randr::{self, ConnectionExt as _},
        xproto::{AtomEnum, ConnectionExt as _, Window, WindowClass},
    },
    rust_connection::RustConnection,
};

struct Server {
    connection: RustConnection,
    root: Window,
}

/// The connection is kept open, since a server resets when its last client leaves.
#[derive(Default)]
pub struct Desktop(OnceLock<Option<Server>>);

impl Desktop {
    fn server(&self) -> Option<&Server> {
        self.0.get_or_init(Server::connect).as_ref()
    }

    pub fn exists(&self) -> bool {
        self.server().is_some()
    }

    /// Whether there is such a window, and it can show the pixel formats.
    pub fn check_window(&self, window: Window) -> Result<(), Error> {
        match self.server().and_then(|server| server.depth(window)) {
            Some(24 | 32) => Ok(()),
            Some(_) => Err(Error::InvalidPixelFormat),
            None => Err(Error::InvalidWindowHandle),
        }
    }

    /// None without RandR 1.3.
    pub fn outputs(&self) -> Vec<DesktopOutput> {
        self.server().and_then(Server::outputs).unwrap_or_default()
    }
}

impl Server {
    fn connect() -> Option<Self> {
        let connected = RustConnection::connect(None);
        let (connection, screen) = connected.inspect_err(|error| log::info!("WGL has no X server: {error}")).ok()?;
        Some(Self { root: connection.setup().roots.get(screen)?.root, connection })
    }

    /// A pixmap has a geometry too, but no attributes.
    fn depth(&self, window: Window) -> Option<u8> {
        let x = &self.connection;
        let (attributes, geometry) = (x.get_window_attributes(window).ok()?, x.get_geometry(window).ok()?);
        let (class, depth) = (attributes.reply().map(|it| it.class), geometry.reply().map(|it| it.depth));
        (class.ok()? == WindowClass::INPUT_OUTPUT).then_some(depth.ok()?)
    }

    fn outputs(&self) -> Option<Vec<DesktopOutput>> {
        let x = &self.connection;
        x.randr_query_version(1, 3).ok()?.reply().ok()?;
        let resources = x.randr_get_screen_resources_current(self.root).ok()?.reply().ok()?;
        let primary = x.randr_get_output_primary(self.root).ok()?.reply().ok()?.output;
        let describe = |&output: &randr::Output| {
            let info = x.randr_get_output_info(output, resources.config_timestamp).ok()?.reply().ok()?;
            let crtc = Some(info.crtc).filter(|&crtc| crtc != x11rb::NONE)?;
            let crtc = x.randr_get_crtc_info(crtc, resources.config_timestamp).ok()?.reply().ok()?;
            let (left, top) = (i32::from(crtc.x), i32::from(crtc.y));
            let connector_id = self.property(output, "CONNECTOR_ID").and_then(|bytes| bytes.first_chunk().copied());
            Some(DesktopOutput {
                identity: Identity {
                    name: String::from_utf8_lossy(&info.name).into_owned(),
                    connector_id: connector_id.map(u32::from_ne_bytes),
                    edid: self.property(output, "EDID").unwrap_or_default(),
                },
                rectangle: [left, top, left + i32::from(crtc.width), top + i32::from(crtc.height)],
                primary: output == primary,
            })
        };
        Some(resources.outputs.iter().filter_map(describe).collect())
    }

    /// Its first 128 bytes.
    fn property(&self, output: randr::Output, name: &str) -> Option<Vec<u8>> {
        let x = &self.connection;
        let atom = x.intern_atom(true, name.as_bytes()).ok()?.reply().ok()?.atom;
        let property = x.randr_get_output_property(output, atom, AtomEnum::ANY, 0, 32, false, false);
        Some(property.ok()?.reply().ok()?.data)
    }
}
