//! For a driver whose libEGL has more than EGL, such as Vivante's `fbGetDisplayByIndex`.
//!
//! Programs ask `libEGL.so.1` for those functions, perhaps before any code has run. So they get a copy
//! of Baton's library that depends on the driver's. `LD_PRELOAD` would load the driver into every
//! child, come before tracers and overlays, and do nothing for `dlsym` on libEGL's handle.

use std::collections::HashSet;
use std::env;
use std::ffi::OsStr;
use std::fs::{self, DirBuilder, File, Permissions};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, ErrorKind, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rustix::fs::{StatVfsMountFlags, statvfs};
use rustix::process::geteuid;

use super::image::Image;
use super::libraries;
use super::programs;

/// What starts the room that Baton's library keeps for the driver's path.
const ROOM: &[u8] = b"__baton_room_for_a_dependency";
/// A child may change its user, and the copy holds no secret.
const COPY_MODE: u32 = 0o644;

/// Whether `program`, or whatever it loads or starts, may want of `driver` what `baton` lacks.
pub fn are_needed(baton: &Path, driver: &Path, program: &OsStr) -> bool {
    // Its dependencies, which may be large, need not be read.
    if libraries::is_glvnd_vendor(driver) {
        return false;
    }
    let parts = parts_of(driver);
    let mut names: HashSet<_> = parts.iter().flat_map(Image::exports).collect();
    if !names.contains("eglGetProcAddress") || names.contains("__egl_Main") {
        return false;
    }
    if names.iter().any(|name| is_boards_own(name)) {
        return true;
    }
    // Its other EGL and GL functions would bypass Baton, so they are only for a program that links them.
    let (Some(program), Some(baton)) =
        (programs::find(program).and_then(|path| Image::read(&path)), Image::read(baton))
    else {
        return false;
    };
    baton.symbols().for_each(|(name, _)| _ = names.remove(name));
    if program.dependencies().any(|name| name.starts_with("libGL") || name.starts_with("libOpenGL"))
    {
        names.retain(|name| !name.starts_with("gl"));
    }
    program.symbols().any(|(name, symbol)| symbol.is_undefined() && names.contains(name))
}

/// The library at `driver`, which may be a stub, and those behind it that are the vendor's too: they
/// implement EGL, or share a folder with it that is not the system's.
pub fn parts_of(driver: &Path) -> Vec<Image> {
    let Some(front) = Image::read(driver) else { return Vec::new() };
    let folder_of = |path: &Path| path.canonicalize().ok()?.parent().map(Path::to_owned);
    let own_folder =
        folder_of(driver).filter(|it| Some(it) != libraries::folder_of_libc().as_ref());
    let behind = libraries::dependencies(driver).into_iter().filter_map(|path| {
        let image = Image::read(&path)?;
        let is_beside = own_folder.is_some() && folder_of(&path) == own_folder;
        let is_part = is_beside || image.exports().any(|name| name == "eglGetProcAddress");
        // Baton will be the one that answers to this name.
        (is_part && !path.ends_with("libEGL.so.1")).then_some(image)
    });
    [front].into_iter().chain(behind).collect()
}

/// Whether a driver's export is for programs, and is neither EGL's nor GL's.
pub fn is_boards_own(name: &str) -> bool {
    let is_of = |api| name.strip_prefix(api).is_some_and(|it| it.starts_with(char::is_uppercase));
    // SwiftShader's libraries find each other by names such as `libEGL_swiftshader`.
    let is_private = ["_", "libEGL_", "libGLES"].iter().any(|start| name.starts_with(start));
    !(is_private || is_of("egl") || is_of("gl"))
}

/// Makes the copy of `baton` that depends on `driver`, unless it is there already.
pub fn library(baton: &Path, driver: &Path) -> Result<PathBuf> {
    let bytes = Image::read(baton)
        .and_then(|image| image.with_dependency(driver.as_os_str().as_bytes(), ROOM))
        .context("Baton's library has no room for the driver's path")?;
    let mut hasher = DefaultHasher::new();
    (baton, driver).hash(&mut hasher);
    let name = format!("baton-{}-{:016x}", geteuid().as_raw(), hasher.finish());
    let in_temporary = || private_folder(env::temp_dir().join(&name));
    let folder = match env::var_os("XDG_RUNTIME_DIR") {
        Some(place) => private_folder(Path::new(&place).join(&name)).or_else(|_| in_temporary()),
        None => in_temporary(),
    }?;

    let copy = folder.join("libEGL.so.1");
    let has_mode = copy.metadata().is_ok_and(|found| found.mode() & 0o777 == COPY_MODE);
    if !has_mode || !fs::read(&copy).is_ok_and(|present| present == bytes) {
        // Programs that are running keep the old file.
        let draft = folder.join(std::process::id().to_string());
        let written = write_readable(&draft, &bytes).and_then(|()| fs::rename(&draft, &copy));
        written.inspect_err(|_| _ = fs::remove_file(&draft)).with_context(|| named(&copy))?;
    }
    fs::set_permissions(&folder, Permissions::from_mode(0o755)).with_context(|| named(&folder))?;
    match symlink("libEGL.so.1", folder.join("libEGL.so")) {
        Err(error) if error.kind() != ErrorKind::AlreadyExists => Err(error.into()),
        _ => Ok(copy),
    }
}

/// Whatever the umask is, there is no moment at which others can open the file for writing.
fn write_readable(path: &Path, bytes: &[u8]) -> io::Result<()> {
    _ = fs::remove_file(path);
    let mut file = File::options().write(true).create_new(true).mode(COPY_MODE).open(path)?;
    file.write_all(bytes)?;
    file.set_permissions(Permissions::from_mode(COPY_MODE))
}

/// Makes a folder that libraries can be loaded from, and that nobody else can write.
fn private_folder(folder: PathBuf) -> Result<PathBuf> {
    let is_listable = !folder.as_os_str().as_bytes().iter().any(|byte| b":; $".contains(byte));
    ensure!(folder.is_absolute() && is_listable, "the loader cannot be given {}", named(&folder));
    match DirBuilder::new().mode(0o700).create(&folder) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
        made => made.with_context(|| named(&folder))?,
    }
    let found = folder.symlink_metadata()?;
    let is_private =
        found.is_dir() && found.uid() == geteuid().as_raw() && found.mode() & 0o22 == 0;
    ensure!(is_private, "others can write {}", named(&folder));
    let is_noexec = statvfs(&folder)?.f_flag.contains(StatVfsMountFlags::NOEXEC);
    ensure!(!is_noexec, "{} is mounted noexec", named(&folder));
    Ok(folder)
}

fn named(path: &Path) -> String {
    path.display().to_string()
}
