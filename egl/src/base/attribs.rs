//! Attribute lists, which come in two widths.

use baton_khronos::egl::{self, types::*};

use super::error::{Error, Result};
use super::form::{Form, Support};

/// The pairs of an attribute list.
#[derive(Clone)]
pub struct Attribs {
    pairs: Vec<(EGLAttrib, EGLAttrib)>,
    /// The form of function that takes such a list.
    pub form: Form,
    /// Drivers tell no list from an empty one: Mesa has a display for each.
    is_null: bool,
}

/// `EGLint` or `EGLAttrib`.
pub trait Element: Copy {
    const FORM: Form;

    fn widen(self) -> EGLAttrib;
}

impl Element for EGLint {
    const FORM: Form = Form::Extension;

    fn widen(self) -> EGLAttrib {
        self as EGLAttrib
    }
}

impl Element for EGLAttrib {
    const FORM: Form = Form::Core;

    fn widen(self) -> EGLAttrib {
        self
    }
}

impl Attribs {
    pub const NONE: Self = Self { pairs: Vec::new(), form: Form::Core, is_null: true };

    /// # Safety
    /// `list` must be null, or point at pairs that end with `EGL_NONE`.
    #[inline]
    pub unsafe fn read<E: Element>(mut list: *const E) -> Self {
        let (mut pairs, is_null) = (Vec::new(), list.is_null());
        // SAFETY: by the caller's promise, each name but `EGL_NONE` has a value and a successor.
        unsafe {
            while !is_null && (*list).widen() != egl::NONE as EGLAttrib {
                pairs.push(((*list).widen(), (*list.add(1)).widen()));
                list = list.add(2);
            }
        }
        Self { pairs, form: E::FORM, is_null }
    }

    pub fn one(name: EGLenum, value: EGLAttrib) -> Self {
        Self { pairs: vec![(name as EGLAttrib, value)], form: Form::Core, is_null: false }
    }

    pub fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    pub fn pairs(&self) -> &[(EGLAttrib, EGLAttrib)] {
        &self.pairs
    }

    pub fn has(&self, name: EGLenum) -> bool {
        self.pairs.iter().any(|pair| pair.0 == name as EGLAttrib)
    }

    /// Removes the attribute `name`, and returns its last value.
    #[inline]
    pub fn take(&mut self, name: EGLenum) -> Option<EGLAttrib> {
        let pair = self.pairs.iter().rfind(|pair| pair.0 == name as EGLAttrib).copied()?;
        self.pairs.retain(|other| other.0 != pair.0);
        Some(pair.1)
    }

    /// Removes `EGL_SYNC_STATUS`, and returns whether it asks for a signaled sync.
    #[inline]
    pub fn take_signaled(&mut self) -> Result<bool> {
        match self.take(egl::SYNC_STATUS).map(EGLenum::try_from) {
            None | Some(Ok(egl::UNSIGNALED)) => Ok(false),
            Some(Ok(egl::SIGNALED)) => Ok(true),
            Some(_) => Err(Error::BAD_ATTRIBUTE),
        }
    }

    /// The list, with `value` for `name` unless it has that attribute.
    pub fn with_default(mut self, name: EGLenum, value: EGLAttrib) -> Self {
        if !self.has(name) {
            self.pairs.push((name as EGLAttrib, value));
        }
        Self { is_null: false, ..self }
    }

    /// The same pairs, or no list at all in place of an empty one.
    pub fn or_none(&self) -> Self {
        Self { is_null: self.is_empty(), ..self.clone() }
    }

    /// A longer list that means the same, unless this one is empty.
    pub fn with_a_repetition(&self) -> Option<Self> {
        let mut longer = self.clone();
        longer.pairs.push(*self.pairs.last()?);
        Some(longer)
    }

    /// Fails if any attribute has not been taken.
    #[inline]
    pub fn finish(&self) -> Result<()> {
        if self.is_empty() { Ok(()) } else { Err(Error::BAD_ATTRIBUTE) }
    }

    /// The form to give this list to: as [`Form::or_surer`], but only a wide one if it must be.
    pub fn form_in(&self, core: Support, extension: Support) -> Option<Form> {
        match self.form.or_surer(core, extension)? {
            Form::Extension if core != Support::Absent && !self.fits_narrow() => Some(Form::Core),
            form => Some(form),
        }
    }

    /// The same for the functions of EGL_EXT_platform_base, with the support for the chosen form.
    /// Baton does not list that extension itself, so a program that calls it means the driver's.
    pub fn platform_form(&self, core: Support, extension: Support) -> Option<(Form, Support)> {
        let is_meant = self.form == Form::Extension && extension != Support::Absent;
        match self.form_in(core, extension)? {
            Form::Core if !is_meant => Some((Form::Core, core)),
            _ => Some((Form::Extension, extension)),
        }
    }

    /// Whether no word would be cut short as an `EGLint`. Halves of DRM modifiers use all 32 bits,
    /// and come without a sign.
    pub fn fits_narrow(&self) -> bool {
        self.words().all(|word| EGLint::try_from(word).is_ok() || u32::try_from(word).is_ok())
    }

    fn words(&self) -> impl Iterator<Item = EGLAttrib> {
        self.pairs.iter().flat_map(|&(name, value)| [name, value]).chain([egl::NONE as _])
    }

    /// Gives `call` the list as EGL 1.5 functions take it.
    pub fn wide<T>(&self, call: impl FnOnce(*const EGLAttrib) -> T) -> T {
        if self.is_null {
            return call(std::ptr::null());
        }
        call(Vec::from_iter(self.words()).as_ptr())
    }

    /// Gives `call` the list as older functions take it, unless it does not fit.
    pub fn narrow<T>(&self, call: impl FnOnce(*const EGLint) -> T) -> Result<T> {
        if self.is_null {
            return Ok(call(std::ptr::null()));
        }
        if !self.fits_narrow() {
            return Err(Error::BAD_ATTRIBUTE);
        }
        Ok(call(Vec::from_iter(self.words().map(|word| word as EGLint)).as_ptr()))
    }
}
