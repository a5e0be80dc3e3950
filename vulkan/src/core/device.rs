//! The Vulkan core's device.

use std::ffi::CStr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use ash::{khr, vk};
use baton_process::{Gate, exit};
use baton_timeline::Unparks;

/// How long `exit` waits for threads to come out of the driver.
const EXIT_PATIENCE: Duration = Duration::from_millis(100);

/// What Baton calls on an instance. For a function that is missing, ash has one that aborts.
const INSTANCE_FUNCTIONS: [&CStr; 7] = [
    c"vkCreateDevice",
    c"vkDestroyInstance",
    c"vkEnumerateDeviceExtensionProperties",
    c"vkEnumeratePhysicalDevices",
    c"vkGetDeviceProcAddr",
    c"vkGetPhysicalDeviceProperties",
    c"vkGetPhysicalDeviceProperties2",
];

/// A device that is never destroyed.
pub(super) struct Device {
    name: String,
    device: ash::Device,
    signal: vk::PFN_vkSignalSemaphore,
    wait: vk::PFN_vkWaitSemaphores,
    broken: AtomicBool,
    gate: Gate,
}

impl Device {
    /// Opens the first device that `suits` and has timeline semaphores, or says why there is none.
    pub fn open(
        entry: &ash::Entry,
        suits: impl Fn(&ash::Instance, vk::PhysicalDevice) -> bool,
    ) -> Result<Self, String> {
        // SAFETY: the instance is null or alive, and the name is terminated.
        let has = |instance, name: &CStr| unsafe {
            entry.get_instance_proc_addr(instance, name.as_ptr()).is_some()
        };
        if !has(vk::Instance::null(), c"vkCreateInstance") {
            return Err("the Vulkan driver has no vkCreateInstance".to_owned());
        }
        exit::precede_driver();
        let application =
            vk::ApplicationInfo::default().engine_name(c"Baton").api_version(vk::API_VERSION_1_2);
        let info = vk::InstanceCreateInfo::default().application_info(&application);
        // SAFETY: `info` and what it points at outlive the call.
        let instance = unsafe { entry.create_instance(&info, None) }
            .map_err(|error| format!("vkCreateInstance: {error:?}"))?;
        exit::precede_driver();
        if let Some(name) = INSTANCE_FUNCTIONS.iter().find(|name| !has(instance.handle(), name)) {
            return Err(format!("the Vulkan driver has no {}", name.to_string_lossy()));
        }
        // SAFETY: the instance is alive.
        let mut candidates = unsafe { instance.enumerate_physical_devices() }.unwrap_or_default();
        candidates.retain(|&one| suits(&instance, one));
        let opened = candidates.iter().find_map(|&one| Self::open_on(&instance, one));
        opened.ok_or_else(|| {
            // SAFETY: nothing that was made from the instance is left.
            unsafe { instance.destroy_instance(None) };
            match candidates.is_empty() {
                true => "Vulkan lists no suitable device".to_owned(),
                false => "no Vulkan device with timeline semaphores could be opened".to_owned(),
            }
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
        if !is_core && !has_extension(instance, physical, extension) {
            return None;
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
        if names.into_iter().chain([c"vkCreateSemaphore"]).any(|name| find(name).is_none()) {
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
            broken: AtomicBool::new(false),
            gate: Gate::default(),
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn is_broken(&self) -> bool {
        self.broken.load(Ordering::Relaxed)
    }

    /// Waits a little for the calls under way, and makes later ones do nothing.
    pub fn close(&self) {
        self.gate.close_within(EXIT_PATIENCE);
    }

    /// Sends every waiter to the host core. No sync is lost, since none lives on this device.
    #[cold]
    fn give_up(&self, call: &str, error: impl std::fmt::Debug) {
        if !self.broken.swap(true, Ordering::Relaxed) {
            log::warn!("{call}: {error:?}; going on with the host core");
        }
    }

    /// A timeline semaphore at zero, which is never destroyed.
    pub fn create_semaphore(&self) -> Option<vk::Semaphore> {
        let mut timeline =
            vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let info = vk::SemaphoreCreateInfo::default().push_next(&mut timeline);
        // SAFETY: the device is never destroyed, and has timeline semaphores enabled.
        let created = self.gate.pass(|| unsafe { self.device.create_semaphore(&info, None) })?;
        created.map_err(|error| self.give_up("vkCreateSemaphore", error)).ok()
    }

    /// Raises `semaphore` by one.
    ///
    /// # Safety
    /// `semaphore` must come from this device, and `count` be all that has raised it.
    #[inline]
    pub unsafe fn raise(&self, semaphore: vk::Semaphore, count: &Unparks) {
        let signal = |value| {
            let info = vk::SemaphoreSignalInfo::default().semaphore(semaphore).value(value);
            // SAFETY: the caller's promise. The values rise, one at a time, and no queue uses the semaphore.
            match unsafe { (self.signal)(self.device.handle(), &info) } {
                vk::Result::SUCCESS => {}
                error => self.give_up("vkSignalSemaphore", error),
            }
        };
        // One pass for all, so that `close` waits for the signals that others leave to this thread.
        self.gate.pass(|| count.raise(signal));
    }

    /// Sleeps until `semaphore` reaches `value`, for at most `time`.
    ///
    /// # Safety
    /// `semaphore` must come from this device.
    #[inline]
    pub unsafe fn wait(&self, semaphore: vk::Semaphore, value: u64, time: Duration) {
        let (semaphores, values) = ([semaphore], [value]);
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        // SAFETY: the caller's promise, and `info` outlives the call.
        let wait = || unsafe { (self.wait)(self.device.handle(), &info, time.as_nanos() as u64) };
        match self.gate.pass(wait) {
            None | Some(vk::Result::SUCCESS | vk::Result::TIMEOUT) => {}
            Some(error) => self.give_up("vkWaitSemaphores", error),
        }
    }
}

/// Whether `physical`, which is a device of `instance`, has the extension `name`.
pub(super) fn has_extension(
    instance: &ash::Instance,
    physical: vk::PhysicalDevice,
    name: &CStr,
) -> bool {
    // SAFETY: `physical` came from `instance`.
    let offered = unsafe { instance.enumerate_device_extension_properties(physical) };
    offered.iter().flatten().any(|one| one.extension_name_as_c_str() == Ok(name))
}
