//! The Vulkan core: sleepers sleep in `vkWaitSemaphores`, on a timeline semaphore.

use std::ffi::CStr;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use ash::{khr, vk};

use super::Bell;
use super::alarm::Alarm;
use crate::cancellation::without_cancellation;
use crate::deadline::Deadline;
use crate::primitives::{Mutex, lock};
use crate::watch::Watcher;

/// A sleeper looks at its timelines this often, so a `vkSignalSemaphore` that fails only delays it.
const LONGEST_SLEEP: Duration = Duration::from_secs(1);

/// A device that is never closed: threads may still sleep in it when the process exits.
pub(super) struct Device {
    name: String,
    device: ash::Device,
    signal: vk::PFN_vkSignalSemaphore,
    wait: vk::PFN_vkWaitSemaphores,
    spare: Mutex<Vec<Arc<Semaphore>>>,
    broken: AtomicBool,
    alarm: Alarm,
}

impl Device {
    /// Opens the first device that has timeline semaphores, or says why there is none.
    pub fn open() -> Result<Self, String> {
        // SAFETY: this is the system's Vulkan loader, whose initialisers are safe to run.
        let loader =
            unsafe { ash::Entry::load() }.map_err(|error| format!("no Vulkan: {error}"))?;
        // Drivers keep state past `vkDestroyInstance`, so the loader is never unloaded.
        static LOADER: OnceLock<ash::Entry> = OnceLock::new();
        let loader = LOADER.get_or_init(|| loader);
        let application =
            vk::ApplicationInfo::default().engine_name(c"Baton").api_version(vk::API_VERSION_1_2);
        let info = vk::InstanceCreateInfo::default().application_info(&application);
        // SAFETY: `info` and what it points at outlive the call.
        let instance = unsafe { loader.create_instance(&info, None) }
            .map_err(|error| format!("vkCreateInstance: {error:?}"))?;
        // SAFETY: the instance is alive.
        let candidates = unsafe { instance.enumerate_physical_devices() }.unwrap_or_default();
        let opened = candidates.into_iter().find_map(|one| Self::open_on(&instance, one));
        opened.ok_or_else(|| {
            // SAFETY: nothing that was made from the instance is left.
            unsafe { instance.destroy_instance(None) };
            "no Vulkan device with timeline semaphores could be opened".to_owned()
        })
    }

    fn open_on(instance: &ash::Instance, physical: vk::PhysicalDevice) -> Option<Self> {
        // SAFETY: `physical` came from `instance`.
        let properties = unsafe { instance.get_physical_device_properties(physical) };
        // The feature is mandatory in Vulkan 1.2, and with the extension that came before it.
        let is_core = properties.api_version >= vk::API_VERSION_1_2;
        let extension = khr::timeline_semaphore::NAME;
        if properties.api_version < vk::API_VERSION_1_1 {
            // There the extension needs another, on the instance.
            return None;
        }
        if !is_core {
            // SAFETY: as above.
            let offered =
                unsafe { instance.enumerate_device_extension_properties(physical) }.ok()?;
            offered.iter().find(|one| one.extension_name_as_c_str() == Ok(extension))?;
        }
        let extensions = [extension.as_ptr()];
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[0.0])];
        let mut feature =
            vk::PhysicalDeviceTimelineSemaphoreFeatures::default().timeline_semaphore(true);
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(if is_core { &[] } else { &extensions })
            .push_next(&mut feature);
        // SAFETY: every device has queue family 0, and `info` outlives the call.
        let device = unsafe { instance.create_device(physical, &info, None) }.ok()?;
        let names = match is_core {
            true => [c"vkSignalSemaphore", c"vkWaitSemaphores"],
            false => [c"vkSignalSemaphoreKHR", c"vkWaitSemaphoresKHR"],
        };
        // SAFETY: the device is alive, and the names are terminated.
        let find =
            |name: &CStr| unsafe { instance.get_device_proc_addr(device.handle(), name.as_ptr()) };
        // For a function that is missing, ash has one that aborts.
        if names.into_iter().any(|name| find(name).is_none()) {
            // SAFETY: nothing has been made from the device.
            unsafe { device.destroy_device(None) };
            return None;
        }
        let (signal, wait) = if is_core {
            (device.fp_v1_2().signal_semaphore, device.fp_v1_2().wait_semaphores)
        } else {
            let functions = khr::timeline_semaphore::Device::new(instance, &device);
            (functions.fp().signal_semaphore_khr, functions.fp().wait_semaphores_khr)
        };
        let name = properties.device_name_as_c_str().unwrap_or_default();
        Some(Self {
            name: name.to_string_lossy().into_owned(),
            device,
            signal,
            wait,
            spare: Mutex::default(),
            broken: AtomicBool::new(false),
            alarm: Alarm::default(),
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn is_broken(&self) -> bool {
        self.broken.load(Ordering::Relaxed)
    }

    /// Sends every sleeper to the host core. No sync is lost, since none lives on this device.
    fn give_up(&self, call: &str, error: impl std::fmt::Debug) {
        if !self.broken.swap(true, Ordering::Relaxed) {
            log::warn!("{call}: {error:?}; going on with the host core");
        }
    }

    pub fn take_bell(&'static self) -> Option<Arc<Semaphore>> {
        if self.is_broken() {
            return None;
        }
        if let Some(spare) = lock(&self.spare).pop() {
            return Some(spare);
        }
        let mut timeline =
            vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let info = vk::SemaphoreCreateInfo::default().push_next(&mut timeline);
        // SAFETY: the device is never closed, and has timeline semaphores enabled.
        let created = unsafe { self.device.create_semaphore(&info, None) };
        let handle = created.map_err(|error| self.give_up("vkCreateSemaphore", error)).ok()?;
        let (rings, ringing) = Default::default();
        Some(Arc::new_cyclic(|this| Semaphore {
            this: this.clone(),
            device: self,
            handle,
            rings,
            ringing,
        }))
    }
}

/// A timeline semaphore whose value is the count of rings. There are as many as there have been
/// sleepers at one time.
pub(super) struct Semaphore {
    this: Weak<Self>,
    device: &'static Device,
    handle: vk::Semaphore,
    rings: AtomicU64,
    /// `vkSignalSemaphore` needs strictly rising values, also from threads that race.
    ringing: Mutex<()>,
}

impl Watcher for Semaphore {
    fn signaled(&self, _failed: bool) {
        let _ringing = lock(&self.ringing);
        let value = self.rings.fetch_add(1, Ordering::Release) + 1;
        let info = vk::SemaphoreSignalInfo::default().semaphore(self.handle).value(value);
        // SAFETY: the semaphore is never destroyed, no queue uses it, and `value` is its highest.
        match unsafe { (self.device.signal)(self.device.device.handle(), &info) } {
            vk::Result::SUCCESS => {}
            error => self.device.give_up("vkSignalSemaphore", error),
        }
    }
}

impl Bell for Semaphore {
    fn rings(&self) -> u64 {
        self.rings.load(Ordering::Acquire)
    }

    fn sleep(&self, rings: u64, deadline: Deadline) -> bool {
        let (semaphores, values) = ([self.handle], [rings + 1]);
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        let time = deadline.remaining_up_to(LONGEST_SLEEP);
        let wait = || {
            // SAFETY: the semaphore is never destroyed, and `info` outlives the call.
            without_cancellation(|| unsafe {
                (self.device.wait)(self.device.device.handle(), &info, time.as_nanos() as u64)
            })
        };
        let waited = match deadline.remaining().and_then(|_| self.this.upgrade()) {
            Some(this) => self.device.alarm.during(time, this, wait),
            None => Ok(wait()),
        };
        match waited {
            Ok(vk::Result::SUCCESS | vk::Result::TIMEOUT) => {}
            Ok(error) => self.device.give_up("vkWaitSemaphores", error),
            Err(error) => self.device.give_up("starting a thread", error),
        }
        !self.device.is_broken()
    }

    fn put_back(self: Arc<Self>) {
        lock(&self.device.spare).push(self);
    }
}
