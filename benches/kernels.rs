//! Each kernel against its plain loop: `cargo bench --bench kernels`.

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use spectraprox::benchmark::{Kernel, Workload};

fn kernels(criterion: &mut Criterion) {
    for n in [400, 4000] {
        let mut workload = Workload::new(n).expect("memory for the workload");
        for (name, kernel) in Kernel::ALL {
            let mut group = criterion.benchmark_group(name);
            group.bench_function(BenchmarkId::new("vectorised", n), |timer| {
                timer.iter(|| workload.run_vectorised(kernel))
            });
            group.bench_function(BenchmarkId::new("plain", n), |timer| {
                timer.iter(|| workload.run_plain(kernel))
            });
        }
    }
}

fn quick() -> Criterion {
    Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_millis(800))
}

criterion_group! { name = benches; config = quick(); targets = kernels }
criterion_main!(benches);
