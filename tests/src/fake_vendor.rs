//! Installs and steers copies of the vendor library in `tests/fakes/vendor`.

use std::ffi::c_char;
use std::path::{Path, PathBuf};
use std::{env, fs, ptr};

use baton_fake_vendor::Event;
use libloading::Library;

use crate::{Display, scratch, set_env, text};

/// Writes `name` in the scratch folder as a vendor file for `library`.
pub fn vendor_file(name: &str, library: impl AsRef<Path>) -> PathBuf {
    let file = scratch().join(name);
    let json = serde_json::json!({
        "file_format_version": "1.0.0",
        "ICD": { "library_path": library.as_ref() },
    });
    fs::create_dir_all(file.parent().unwrap()).unwrap();
    fs::write(&file, json.to_string()).unwrap();
    file
}

/// A vendor file for Mesa.
pub fn mesa_vendor_file() -> PathBuf {
    vendor_file("mesa.json", "libEGL_mesa.so.0")
}

/// Makes these the vendor files of this process. Call it before any EGL function.
pub fn use_vendor_files(files: &[&Path]) {
    set_env("__EGL_VENDOR_LIBRARY_FILENAMES", env::join_paths(files).unwrap());
}

/// One copy of the fake vendor.
pub struct FakeVendor {
    /// The library.
    pub library: PathBuf,
    /// A vendor file that names it.
    pub file: PathBuf,
}

impl FakeVendor {
    /// Copies the library into the scratch folder. `name` becomes its `EGL_VENDOR`.
    pub fn copy(name: &str) -> Self {
        let built = env::current_exe().unwrap().with_file_name("libbaton_fake_vendor.so");
        let library = scratch().join(format!("{name}.so"));
        fs::copy(built, &library).expect("cargo builds the fake vendor beside the tests");
        Self { file: vendor_file(&format!("{name}.json"), &library), library }
    }

    /// Makes a copy called `fake` the only vendor, and initializes a display on it.
    pub fn alone() -> (Self, Display) {
        let fake = Self::copy("fake");
        use_vendor_files(&[&fake.file]);
        (fake, Display::open(baton_fake_vendor::PLATFORM, ptr::null()))
    }

    /// Makes the vendors a copy with three GPUs, of which the first is broken, and then Mesa.
    pub fn gpus_and_mesa() -> Self {
        let gpus = Self::copy("gpus");
        use_vendor_files(&[&gpus.file, &mesa_vendor_file()]);
        gpus
    }

    /// Signals every sync that the vendor has now.
    pub fn complete_fences(&self) {
        self.call("fake_complete_fences")
    }

    /// Makes each wait for a sync that the vendor has now fail with `EGL_CONTEXT_LOST`.
    pub fn lose_fences(&self) {
        self.call("fake_lose_fences")
    }

    /// How many syncs the vendor has made and not destroyed.
    pub fn live_fences(&self) -> usize {
        self.call("fake_live_fences")
    }

    /// The calls of interest that have reached the vendor since the last time.
    pub fn take_calls(&self) -> Vec<String> {
        // SAFETY: the function returns a C string.
        let calls = unsafe { text(self.call::<*const c_char>("fake_take_calls")) };
        calls.unwrap().lines().map(str::to_owned).collect()
    }

    /// Gives the vendor its one observer, which runs on the thread that causes each event.
    pub fn observe(&self, observer: extern "C" fn(Event)) {
        self.with("fake_observe", |observe: extern "C" fn(extern "C" fn(Event))| observe(observer))
    }

    fn call<T>(&self, name: &str) -> T {
        self.with(name, |function: extern "C" fn() -> T| function())
    }

    fn with<F: Copy, T>(&self, name: &str, call: impl FnOnce(F) -> T) -> T {
        // SAFETY: the library is the project's own, and each caller above gives the right type.
        unsafe {
            let library = Library::new(&self.library).unwrap();
            call(*library.get(name.as_bytes()).unwrap())
        }
    }
}
