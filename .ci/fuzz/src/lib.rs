//! What the fuzz targets share: each reader on some bytes, with a check of what it promises.

use std::io::Write;
use std::path::Path;

use spectraprox::formats::{self, Missing, ReadOptions};

/// Options that the length of an input selects, so that any file is a valid seed.
const FLAGS: &[(&str, &str)] = &[
    ("header", "yes"),
    ("header", "no"),
    ("row-names", "yes"),
    ("row-names", "no"),
    ("skip-columns", "1"),
    ("skip-columns", "a,2-3"),
    ("skip-lines", "1"),
    ("delimiter", "space"),
    ("decimal", "comma"),
    ("encoding", "shift_jis"),
    ("repeated-edges", "sum"),
    ("repeated-edges", "once"),
    ("format", "table"),
    ("format", "edges"),
    ("format", "gset"),
    ("format", "auto"),
    ("transpose", "true"),
    ("angle-unit", "degrees"),
];

/// One of the functions below.
pub type Reader = fn(&Path, &ReadOptions);

/// Runs each reader on `bytes`, without options and with one or two.
pub fn run(bytes: &[u8], readers: &[Reader]) {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let mut flagged = ReadOptions::default();
    for choice in [bytes.len(), bytes.len() / FLAGS.len()] {
        let (name, value) = FLAGS[choice % FLAGS.len()];
        flagged.set(name, value).unwrap();
    }
    for options in [ReadOptions::default(), flagged] {
        readers.iter().for_each(|read| read(file.path(), &options));
    }
}

fn check_names(names: Option<Vec<String>>, count: usize) {
    if let Some(names) = names {
        assert_eq!(names.len(), count);
        assert!(!names.iter().any(|name| name.contains(char::is_control)));
    }
}

pub fn matrix(path: &Path, options: &ReadOptions) {
    for missing in [Missing::Refuse, Missing::Allow] {
        let Ok(loaded) = formats::read_matrix(path, options, missing) else { continue };
        let (found, mut stored) = (loaded.data, 0);
        let n = found.matrix.dimension();
        found.matrix.for_each_lower(|row, column, value| {
            assert!(value.is_finite());
            stored += 1 + u64::from(row != column);
        });
        match missing {
            Missing::Refuse => assert_eq!(found.missing, 0),
            Missing::Allow => assert_eq!(stored + found.missing, (n as u64).pow(2)),
        }
        check_names(found.names, n);
    }
}

pub fn table(path: &Path, options: &ReadOptions) {
    if let Ok(loaded) = formats::read_table(path, options, Missing::Allow) {
        let table = loaded.data;
        let stride = 1 + usize::from(table.complex);
        assert!(table.rows > 0 && table.columns > 0);
        assert_eq!(table.parts.len(), table.rows * table.columns * stride);
        let gaps = table.parts.iter().step_by(stride).filter(|part| !part.is_finite());
        assert_eq!(gaps.count(), table.missing);
        check_names(table.column_names, table.columns);
        check_names(table.row_names, table.rows);
    }
    if let Ok(loaded) = formats::read_vector(path, options) {
        assert!(!loaded.data.is_empty() && loaded.data.iter().all(|value| value.is_finite()));
    }
}

pub fn graph(path: &Path, options: &ReadOptions) {
    let Ok(loaded) = formats::read_graph(path, options) else { return };
    let (graph, mut edges) = (loaded.data, 0);
    graph.weights.for_each_lower(|row, column, weight| {
        assert!(row != column && weight.is_finite());
        edges += 1;
    });
    assert_eq!(edges, graph.edges);
    check_names(graph.names, graph.weights.dimension());
}

pub fn sdpa(path: &Path, options: &ReadOptions) {
    if let Ok(loaded) = formats::read_sdpa(path, options) {
        assert!(!loaded.data.blocks.is_empty() && !loaded.data.blocks.contains(&0));
    }
}

pub fn network(path: &Path, options: &ReadOptions) {
    for format in ["auto", "gml", "graphml", "pajek", "metis", "adjacency-list"] {
        let mut options = options.clone();
        options.set("format", format).unwrap();
        graph(path, &options);
    }
}

pub fn qubo(path: &Path, options: &ReadOptions) {
    let Ok(loaded) = formats::read_qubo(path, options) else { return };
    let found = loaded.data;
    assert!(!found.matrix.is_complex() && found.matrix.is_sparse() != found.dense_file);
    found.matrix.for_each_lower(|_, _, value| assert!(value.is_finite()));
    check_names(found.names, found.matrix.dimension());
}

pub fn angles(path: &Path, options: &ReadOptions) {
    for format in ["auto", "edges", "g2o"] {
        let mut options = options.clone();
        options.set("format", format).unwrap();
        let Ok(loaded) = formats::read_angles(path, &options) else { continue };
        let found = loaded.data;
        found.matrix.for_each_lower(|_, _, value| assert!(value.is_finite()));
        check_names(found.names, found.matrix.dimension());
    }
}

pub fn poses(path: &Path, options: &ReadOptions) {
    let poses = [false, true].map(|translations| formats::read_poses(path, options, translations));
    for found in poses.into_iter().chain([formats::read_angle_graph(path, options)]).flatten() {
        let graph = found.data.graph;
        let relative = graph.edges().iter().map(|edge| edge.relative);
        for pose in relative.chain(graph.fixed().iter().map(|fixed| fixed.1)) {
            let lengths = pose.rotation().map(|row| row.iter().map(|entry| entry * entry).sum());
            assert!(lengths.iter().all(|length: &f64| (length - 1.0).abs() < 1e-12));
            assert!(pose.translation().iter().all(|entry| entry.is_finite()));
        }
        check_names(found.data.names, graph.nodes());
    }
}
