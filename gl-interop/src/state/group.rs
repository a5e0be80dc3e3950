//! Share groups, which own sync names and memory objects.

use std::any::Any;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, Weak};

use baton_khronos::gl::types::GLuint;
use baton_process::lock;
use baton_timeline::Timeline;

use super::objects::{Memory, SyncObject};
use crate::base::error::{Error, Result};

/// The share groups of one initialized display.
#[derive(Default)]
pub struct Groups(Mutex<Vec<Weak<Group>>>);

pub(crate) struct Group {
    /// The owner of the timelines behind its sync names. It is no display, so EGL refuses them.
    pub owner: usize,
    /// `None` once the display is terminated.
    objects: Mutex<Option<Objects>>,
    /// What the host keeps for the group, one of each type.
    of_host: Mutex<Vec<Arc<dyn Any + Send + Sync>>>,
}

#[derive(Default)]
pub(crate) struct Objects {
    pub syncs: HashMap<usize, Arc<SyncObject>>,
    /// The memory objects that have memory.
    pub memories: HashMap<GLuint, Memory>,
}

impl Groups {
    fn owner(&self) -> usize {
        std::ptr::from_ref(self) as usize
    }

    pub(crate) fn create(&self) -> Arc<Group> {
        let objects = Mutex::new(Some(Objects::default()));
        let group = Arc::new(Group { owner: self.owner(), objects, of_host: Mutex::default() });
        let mut groups = lock(&self.0);
        groups.retain(|group| group.strong_count() > 0);
        groups.push(Arc::downgrade(&group));
        group
    }

    /// Deletes every group's objects and releases their waiters, as the display is terminated.
    pub fn end(&self) {
        let groups = std::mem::take(&mut *lock(&self.0));
        for group in groups.iter().filter_map(Weak::upgrade) {
            let objects = lock(&group.objects).take();
            drop(objects);
        }
        if !groups.is_empty() {
            Timeline::destroy_all(self.owner());
        }
    }
}

impl Group {
    /// Runs `action` under the group's lock. It should return what it removes: dropping an object
    /// may enter a driver.
    pub fn with<T>(&self, action: impl FnOnce(&mut Objects) -> T) -> Result<T> {
        let mut objects = lock(&self.objects);
        objects.as_mut().map(action).ok_or(&Error::TERMINATED)
    }

    pub fn of_host<T: Default + Any + Send + Sync>(&self) -> Arc<T> {
        let mut all = lock(&self.of_host);
        if let Some(known) = all.iter().find_map(|data| data.clone().downcast().ok()) {
            return known;
        }
        let fresh = Arc::<T>::default();
        all.push(fresh.clone());
        fresh
    }
}

impl Drop for Objects {
    fn drop(&mut self) {
        self.syncs.values().for_each(|sync| sync.unname());
    }
}
