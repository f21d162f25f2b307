//! Sharing BLAS between our threads and the host's.
//!
//! Thin products are slower on several BLAS threads, and oversubscribe beside rayon's. So a call
//! runs on one thread unless [`with_blas_threads`] asks for more. Each build needs its own means:
//!
//! | build | means |
//! |---|---|
//! | pthread | [`SerialBlas`] holds the count of the process at 1 |
//! | OpenMP | each [`BlasCall`] sets the count of its own thread |
//! | serial | each [`BlasCall`] waits for the one before to end |

use std::cell::Cell;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::provider::{self, Build, OpenMpCount};

struct Users {
    count: usize,
    host_threads: i32,
}

static USERS: Mutex<Users> = Mutex::new(Users { count: 0, host_threads: 1 });

/// Held during a call to a build whose calls must not overlap.
static TURN: Mutex<()> = Mutex::new(());

thread_local! {
    /// How many BLAS threads this thread's calls get.
    static THREADS: Cell<i32> = const { Cell::new(1) };
}

fn lock<T>(mutex: &'static Mutex<T>) -> MutexGuard<'static, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Users {
    /// The count of the process while we compute. An OpenMP build frees the buffers of its threads
    /// when that falls, though the host may be using them, so there it stays as the host set it.
    fn resting_threads(&self) -> i32 {
        if OpenMpCount::find().is_some() { self.host_threads } else { 1 }
    }
}

/// The library and the processor core that it chose kernels for.
pub fn describe_blas() -> (String, String) {
    // OpenBLAS builds the text in one static buffer.
    let _users = lock(&USERS);
    provider::describe()
}

/// Keeps BLAS on one thread while it lives. The host's count returns when the last one ends.
pub struct SerialBlas(());

impl SerialBlas {
    pub fn enter() -> Self {
        let mut users = lock(&USERS);
        if users.count == 0 {
            users.host_threads = provider::threads();
            provider::set_threads(users.resting_threads());
        }
        users.count += 1;
        Self(())
    }
}

impl Drop for SerialBlas {
    fn drop(&mut self) {
        let mut users = lock(&USERS);
        users.count -= 1;
        if users.count == 0 {
            provider::set_threads(users.host_threads);
        }
    }
}

/// Must live through every call of BLAS or LAPACK, and through nothing else: two on one thread
/// would wait for each other.
pub(super) enum BlasCall {
    Free,
    InTurn { _turn: MutexGuard<'static, ()> },
    OnOwnCount { openmp: &'static OpenMpCount, before: i32 },
}

impl BlasCall {
    pub fn begin() -> Self {
        match (Build::loaded(), OpenMpCount::find()) {
            (Build::Pthread | Build::Other, _) => Self::Free,
            (Build::OpenMp, Some(openmp)) => {
                let before = (openmp.get)();
                (openmp.set)(THREADS.get());
                Self::OnOwnCount { openmp, before }
            }
            // An OpenMP call whose count is out of reach may take every core.
            (Build::Serial | Build::OpenMp, _) => Self::InTurn { _turn: lock(&TURN) },
        }
    }
}

impl Drop for BlasCall {
    fn drop(&mut self) {
        if let Self::OnOwnCount { openmp, before } = *self {
            (openmp.set)(before);
        }
    }
}

/// Runs another crate's code that calls BLAS as if it were one call of ours.
#[cfg(feature = "clarabel")]
pub fn as_blas_call<R>(call: impl FnOnce() -> R) -> R {
    let _call = BlasCall::begin();
    call()
}

/// A count above 1. It holds the lock, which keeps a new solve from starting on that count.
struct Raised(MutexGuard<'static, Users>);

impl Raised {
    fn to(threads: i32, users: MutexGuard<'static, Users>) -> Self {
        provider::set_threads(threads);
        THREADS.set(threads);
        Self(users)
    }
}

impl Drop for Raised {
    fn drop(&mut self) {
        THREADS.set(1);
        provider::set_threads(self.0.resting_threads());
    }
}

/// Runs one large LAPACK call on `threads` threads, unless another solve is using BLAS too.
pub fn with_blas_threads<R>(threads: usize, call: impl FnOnce() -> R) -> R {
    let may_raise = threads > 1 && matches!(Build::loaded(), Build::Pthread | Build::OpenMp);
    let alone = may_raise.then(|| lock(&USERS)).filter(|users| users.count == 1);
    let _raised = alone.map(|users| Raised::to(threads as i32, users));
    call()
}

/// `scripts/test-blas` runs these on each build.
#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;
    use crate::eigen::fill_random;
    use crate::lapack::{Decomposition, cholesky, divide_by_factor, inner_products, subtract_gram};

    /// Large enough for OpenBLAS to take a buffer, and threads if it may.
    const N: usize = 160;

    /// The outputs of a product, a factorisation, a division, an update and two decompositions.
    fn every_routine(seed: u64) -> Vec<f64> {
        let (mut block, mut gram) = (vec![0.0; N * N], vec![0.0; N * N]);
        fill_random(&mut block, seed);
        inner_products(N, &block, &block, &mut gram);
        let mut factor = gram.clone();
        assert!(cholesky(N, &mut factor, N));
        divide_by_factor(N, N, &factor, &mut block);
        subtract_gram(N, N, &block, &mut gram);
        let mut eigen = Decomposition::<f64>::default();
        eigen.reserve_all(N).unwrap();
        eigen.reserve_top(N, 2).unwrap();
        eigen.matrix[..N * N].copy_from_slice(&gram);
        assert!(eigen.top(N, 2).unwrap());
        eigen.matrix[..N * N].copy_from_slice(&gram);
        eigen.all(N).unwrap();
        [&factor, &eigen.vectors[..2 * N], &eigen.matrix[..N * N]].concat()
    }

    #[test]
    fn calls_from_many_threads_give_the_bits_of_calls_from_one() {
        let (_blas, start) = (SerialBlas::enter(), Barrier::new(4));
        let expected = [0, 1, 2, 3].map(every_routine);
        std::thread::scope(|scope| {
            for (seed, expected) in (0..).zip(&expected) {
                let start = &start;
                scope.spawn(move || {
                    start.wait();
                    (0..25).for_each(|_| assert!(every_routine(seed) == *expected));
                });
            }
        });
    }

    /// The threads that a call from this thread would get.
    fn threads_of_a_call() -> i32 {
        let _call = BlasCall::begin();
        OpenMpCount::find().map_or_else(provider::threads, |openmp| (openmp.get)())
    }

    #[test]
    fn a_new_thread_calls_on_one_thread_and_keeps_its_own_openmp_count() {
        let _blas = SerialBlas::enter();
        // While this lives, no other test can raise the count.
        let _second = SerialBlas::enter();
        assert_eq!(OpenMpCount::find().is_some(), Build::loaded() == Build::OpenMp);
        let worker = std::thread::spawn(|| {
            OpenMpCount::find().inspect(|openmp| (openmp.set)(5));
            assert_eq!(threads_of_a_call(), 1);
            assert_eq!(with_blas_threads(3, threads_of_a_call), 1, "it is not alone");
            assert!(OpenMpCount::find().is_none_or(|openmp| (openmp.get)() == 5));
        });
        worker.join().unwrap();
    }
}
