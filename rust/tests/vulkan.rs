//! Vulkan points, on lavapipe and under the validation layer.

use std::time::Duration;
use std::{ptr, slice};

use ash::vk::{self, Handle};
use baton::{Display, Error, VulkanDevice, VulkanPoint};
use baton_tests::{Test, egl};
use pollster::block_on;

const SHORT: Duration = Duration::from_millis(20);

/// The application's device, with one semaphore of its own.
struct Application {
    display: Display,
    instance: ash::Instance,
    device: ash::Device,
    semaphore: vk::Semaphore,
}

fn with_device(body: impl FnOnce(&Application)) {
    Test::new().each_core().validated().run(|| {
        let version = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
        let mut features = vk::PhysicalDeviceVulkan12Features::default().timeline_semaphore(true);
        let queue = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let mut kind =
            vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        // SAFETY: the layer checks each call.
        unsafe {
            let loader = ash::Entry::load().unwrap();
            let info = vk::InstanceCreateInfo::default().application_info(&version);
            let instance = loader.create_instance(&info, None).unwrap();
            let info = vk::DeviceCreateInfo::default().queue_create_infos(&queue);
            let first = instance.enumerate_physical_devices().unwrap()[0];
            let device = instance.create_device(first, &info.push_next(&mut features), None);
            let (device, display) = (device.unwrap(), Display::headless().unwrap());
            let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
            let semaphore = device.create_semaphore(&info, None).unwrap();
            let application = Application { display, instance, device, semaphore };
            body(&application);
            // The layer reports any semaphore that Baton has left on the device.
            application.device.destroy_semaphore(semaphore, None);
            application.device.destroy_device(None);
        }
    });
}

impl Application {
    fn attach(&self) -> baton::Result<VulkanDevice> {
        let (device, get) = (self.device.handle(), self.instance.fp_v1_0().get_device_proc_addr);
        // SAFETY: the device outlives the test's body, which lets the queue drain before a drop.
        unsafe { self.display.attach_vulkan(device.as_raw() as _, get as _) }
    }

    fn point(&self, value: u64) -> VulkanPoint {
        VulkanPoint { semaphore: self.semaphore.as_raw(), value }
    }

    fn submit(&self, after: VulkanPoint, then: VulkanPoint) {
        let [first, second] = [after, then].map(|point| [vk::Semaphore::from_raw(point.semaphore)]);
        let mut values = vk::TimelineSemaphoreSubmitInfo::default()
            .wait_semaphore_values(slice::from_ref(&after.value))
            .signal_semaphore_values(slice::from_ref(&then.value));
        let batch = vk::SubmitInfo::default().push_next(&mut values).signal_semaphores(&second);
        let batch =
            batch.wait_semaphores(&first).wait_dst_stage_mask(&[vk::PipelineStageFlags::TRANSFER]);
        // SAFETY: only this thread uses the queue.
        unsafe {
            self.device.queue_submit(
                self.device.get_device_queue(0, 0),
                &[batch],
                vk::Fence::null(),
            )
        }
        .unwrap();
    }

    fn drain(&self) {
        // SAFETY: only this thread uses the queue.
        unsafe { self.device.device_wait_idle() }.unwrap();
    }
}

#[test]
fn a_queue_waits_for_one_sync_and_signals_another() {
    with_device(|application| {
        let device = application.attach().unwrap();
        let [ready, done] = [(); 2].map(|()| application.display.reusable().unwrap());
        for _ in 0..3 {
            let points = (device.wait_point(&ready), device.signal_point(&done));
            application.submit(points.0.unwrap(), points.1.unwrap());
            let finished = done.signaled();
            assert_eq!(done.wait(SHORT), Err(Error::TimedOut));
            ready.signal().unwrap();
            assert_eq!(block_on(finished), Ok(()));
            assert_eq!(device.signal_point(&done), Err(Error::Egl(egl::BAD_ACCESS)));
            ready.unsignal().and_then(|()| done.unsignal()).unwrap();
        }
        application.drain();
    });
}

#[test]
fn a_semaphore_is_a_sync_for_one_value_after_another() {
    with_device(|application| {
        let device = application.attach().unwrap();
        // SAFETY: the semaphore outlives `device`.
        let reached = unsafe { device.sync(application.point(1)) }.unwrap();
        for value in 1..=3 {
            assert_eq!(reached.wait(SHORT), Err(Error::TimedOut));
            application.submit(application.point(value - 1), application.point(value));
            assert_eq!(block_on(reached.signaled()), Ok(()));
            assert_eq!(reached.rearm(), Err(Error::Egl(egl::BAD_ATTRIBUTE)));
            // SAFETY: as above.
            unsafe { device.rearm(&reached, application.point(value + 1)) }.unwrap();
        }
        assert_eq!(device.signal_point(&reached), Err(Error::Egl(egl::BAD_MATCH)));
        application.drain();
    });
}

#[test]
fn dropping_the_device_detaches_it_and_fails_what_waits_for_it() {
    with_device(|application| {
        let device = application.attach().unwrap();
        assert_eq!(application.attach().err(), Some(Error::Egl(egl::BAD_ACCESS)));
        // SAFETY: the semaphore outlives `device`.
        let never = unsafe { device.sync(application.point(1)) }.unwrap().into_future();
        drop(device);
        assert_eq!(block_on(never), Err(Error::Lost));
        assert!(application.attach().is_ok());
        // SAFETY: Baton refuses null pointers.
        let refused = unsafe { application.display.attach_vulkan(ptr::null_mut(), ptr::null()) };
        assert_eq!(refused.err(), Some(Error::Egl(egl::BAD_PARAMETER)));
    });
}
