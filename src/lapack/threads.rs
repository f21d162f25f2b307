//! OpenBLAS's thread count, which is one setting for the whole process.
//!
//! Thin products are slower on several BLAS threads, and oversubscribe beside rayon's. So BLAS is
//! serial while any call of ours is under way, and the host's count returns when the last ends.

use std::sync::{Mutex, MutexGuard, PoisonError};

#[cfg(not(other_blas))]
mod provider {
    use std::ffi::{CStr, c_char, c_int};

    unsafe extern "C" {
        safe fn openblas_get_num_threads() -> c_int;
        safe fn openblas_set_num_threads(count: c_int);
        safe fn openblas_get_config() -> *const c_char;
        safe fn openblas_get_corename() -> *const c_char;
    }

    pub fn threads() -> i32 {
        openblas_get_num_threads()
    }

    pub fn set_threads(count: i32) {
        if count != threads() {
            openblas_set_num_threads(count);
        }
    }

    pub fn describe() -> (String, String) {
        // SAFETY: both calls return static, terminated strings.
        let text = |pointer| unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned();
        (text(openblas_get_config()), text(openblas_get_corename()))
    }
}

#[cfg(other_blas)]
mod provider {
    pub fn threads() -> i32 {
        1
    }

    pub fn set_threads(_: i32) {}

    pub fn describe() -> (String, String) {
        (env!("SPECTRAPROX_BLAS_LIBS").into(), "unknown".into())
    }
}

struct Users {
    count: usize,
    host_threads: i32,
}

static USERS: Mutex<Users> = Mutex::new(Users { count: 0, host_threads: 1 });

fn users() -> MutexGuard<'static, Users> {
    USERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The library and the processor core that it chose kernels for.
pub fn describe_blas() -> (String, String) {
    // OpenBLAS builds the text in one static buffer.
    let _users = users();
    provider::describe()
}

/// Keeps BLAS on one thread while it lives.
pub struct SerialBlas(());

impl SerialBlas {
    pub fn enter() -> Self {
        let mut users = users();
        if users.count == 0 {
            users.host_threads = provider::threads();
            provider::set_threads(1);
        }
        users.count += 1;
        Self(())
    }
}

impl Drop for SerialBlas {
    fn drop(&mut self) {
        let mut users = users();
        users.count -= 1;
        if users.count == 0 {
            provider::set_threads(users.host_threads);
        }
    }
}

/// Runs one large LAPACK call on `threads` threads, unless another solve is using BLAS too.
pub fn with_blas_threads<R>(threads: usize, call: impl FnOnce() -> R) -> R {
    // Holding the lock keeps a new solve from starting on the raised count.
    let alone = (threads > 1).then(users).filter(|users| users.count == 1);
    if alone.is_none() {
        return call();
    }
    provider::set_threads(threads as i32);
    let result = call();
    provider::set_threads(1);
    result
}
