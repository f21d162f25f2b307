//! Opaque handles: how they are made, recognised, locked and freed.

use std::ffi::c_int;
use std::ptr;
use std::sync::{Mutex, MutexGuard, TryLockError};

use super::arguments::{check_pointer, required};
use super::error::{Outcome, guard, refuse};
use crate::memory;

/// A type that C knows only by its address.
pub(super) trait Handle: Send + Sync {
    /// What the header's arguments of this type are called.
    const NAME: &str;
    /// Tells the kinds apart, which Fortran's `c_ptr` and Python's `c_void_p` do not.
    const TAG: [u8; 8];
}

#[repr(C)]
struct Tagged<T> {
    tag: [u8; 8],
    value: T,
}

/// The body of a constructor: `*out` becomes the new handle, or null on an error.
pub(super) unsafe fn create<T: Handle>(
    out: *mut *mut T,
    make: impl FnOnce() -> Outcome<T>,
) -> c_int {
    guard(|| {
        let out = unsafe { required(out, T::NAME) }?;
        *out = ptr::null_mut();
        // `Box::new` would abort where this fails with an error.
        let mut single = memory::with_capacity(1)?;
        single.push(Tagged { tag: T::TAG, value: make()? });
        *out = Box::into_raw(single.into_boxed_slice()).cast();
        Ok(())
    })
}

/// `handle` must be null, or a live handle of any kind.
pub(super) unsafe fn borrow<'a, T: Handle>(handle: *const T) -> Outcome<&'a T> {
    let tag = handle.cast::<[u8; 8]>();
    check_pointer(tag, T::NAME)?;
    if unsafe { *tag } != T::TAG {
        refuse!(
            SPECTRAPROX_ERROR_POINTER,
            "`{0}` is not a live spectraprox_{0}; check the order of the arguments",
            T::NAME
        );
    }
    Ok(unsafe { &(*handle.cast::<Tagged<T>>()).value })
}

/// The body of a destructor. Null, like a handle of another kind, is left alone.
pub(super) unsafe fn free<T: Handle>(handle: *mut T) {
    if !handle.is_null() {
        guard(|| {
            unsafe { borrow(handle) }?;
            drop(unsafe { Box::from_raw(handle.cast::<[Tagged<T>; 1]>()) });
            Ok(())
        });
    }
}

/// Takes a handle's state without waiting: a wait inside the progress callback would never end.
pub(super) fn lock<T>(state: &Mutex<T>) -> Outcome<MutexGuard<'_, T>> {
    match state.try_lock() {
        Ok(state) => Ok(state),
        Err(TryLockError::WouldBlock) => refuse!(
            SPECTRAPROX_ERROR_BUSY,
            "the handle is in use; give each thread its own, and do not use it in its callback"
        ),
        Err(TryLockError::Poisoned(_)) => refuse!(
            SPECTRAPROX_ERROR_INTERNAL,
            "the handle met an internal fault earlier; free it and create another"
        ),
    }
}
