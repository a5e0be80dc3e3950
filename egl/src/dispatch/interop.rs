//! Joining each context to the GL interop layer.

use std::sync::{Arc, OnceLock};

use baton_driver::Driver;
use baton_gl_interop::{self as interop, Failed, Groups};
use baton_khronos::egl::{self, types::*};
use baton_timeline::{Source, Timeline};

use super::{drivers, gl};
use crate::base::attribs::Attribs;
use crate::state::context::{Context, Contexts};
use crate::state::display::Display;
use crate::state::gate::{self, Gate};
use crate::state::session::{Session, SessionData};
use crate::sync::{self, fence, server_wait};
use crate::window;

impl SessionData for Groups {
    fn end(&self) {
        Groups::end(self);
    }
}

/// Records a context of the driver's, which shares objects with `share`.
pub fn add_context(
    display: &'static Display,
    session: &Arc<Session>,
    handle: EGLContext,
    share: Option<&Context>,
) -> Arc<Context> {
    let host = Box::new(SessionHost { display, session: session.clone() });
    let share = share.map(|share| &*share.gl);
    let gl =
        Arc::new(interop::Context::new(functions_of(display.driver), host, &session.data(), share));
    let gate = Gate::new(gl::tables_of(display.driver));
    let context = Arc::new(Context { session: session.clone(), stream: Arc::default(), gate, gl });
    session.data::<Contexts>().insert(handle, context.clone());
    context
}

fn functions_of(driver: &'static Driver) -> &'static interop::Driver {
    static FUNCTIONS: OnceLock<Vec<OnceLock<interop::Driver>>> = OnceLock::new();
    let all = FUNCTIONS.get_or_init(|| drivers::all().iter().map(|_| OnceLock::new()).collect());
    // SAFETY: a driver answers with its own functions, and is never unloaded.
    all[driver.index]
        .get_or_init(|| unsafe { interop::Driver::load(|name| gl::beneath(driver, name)) })
}

/// A display's syncs and fences, as the interop layer uses them.
struct SessionHost {
    display: &'static Display,
    session: Arc<Session>,
}

impl interop::Host for SessionHost {
    fn sees_every_call(&self) -> bool {
        gate::obstacle(self.display.driver).is_none()
    }

    fn insert_fence(&self) -> Result<Option<Arc<dyn Source>>, Failed> {
        fence::insert("glFenceSync", self.display, egl::SYNC_FENCE, &Attribs::NONE)
            .map_err(|_| Failed)
    }

    fn server_wait(&self, timeline: &Timeline) -> Result<(), Failed> {
        server_wait::begin(timeline, 0).map_err(|_| Failed)
    }

    fn find_egl_sync(&self, handle: usize) -> Option<Timeline> {
        sync::find(self.display.handle(), handle as EGLSync).ok()
    }

    fn catch_up(&self, timeline: &Timeline) {
        if sync::type_of(timeline.kind()).is_none() {
            fence::look_again(timeline);
        }
    }

    fn has_x11_fences(&self) -> bool {
        window::has_fences(&self.session)
    }

    fn import_x11_fence(&self, id: u32) -> Option<Arc<dyn Source>> {
        window::import_fence(&self.session, id)
    }
}
