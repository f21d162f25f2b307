//! Pose graphs: g2o, lists with a header, and what is written back.

use std::f64::consts::FRAC_PI_2;

use spectraprox::formats::write_g2o;
use spectraprox::{Pose, PoseGraph};

use crate::support::*;

/// The information diag(1, 2, 4, 10, 20, 40), as its upper triangle.
const INFORMATION: &str = "1 0 0 0 0 0 2 0 0 0 0 4 0 0 0 10 0 0 20 0 40";

/// A step of (1, 2, 3), and a quarter turn about z.
fn edge(from: i64, to: i64) -> String {
    format!("EDGE_SE3:QUAT {from} {to} 1 2 3 0 0 0.7071068 0.7071068 {INFORMATION}\n")
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let is_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6);
    assert!(is_close && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

#[track_caller]
fn assert_quarter_turn(pose: Pose) {
    assert_close(pose.rotation().as_flattened(), &[0.0, -1.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0]);
}

#[test]
fn g2o_gives_poses_weights_names_and_fixed_nodes() {
    let text = format!(
        "# a map\nVERTEX_SE3:QUAT 70 5 6 7 0 0 0 1\nFIX 70\n{}{}",
        edge(70, -3),
        edge(-3, 8646911284551352320)
    );
    let found = accepted(file(&text).poses(true), &text).data;
    assert_eq!(found.names.unwrap(), ["-3", "70", "8646911284551352320"]);
    let first = found.graph.edges()[0];
    assert_eq!((first.from, first.to, first.relative.translation()), (1, 0, [1.0, 2.0, 3.0]));
    assert_quarter_turn(first.relative);
    assert_close(&[first.translation_weight, first.rotation_weight], &[3.0 / 1.75, 1.5 / 0.175]);
    assert_eq!(found.graph.fixed(), [(1, Pose::IDENTITY.at([5.0, 6.0, 7.0]).unwrap())]);

    let planar = file("EDGE_SE2 1 2 3 4 0.5 2 1 0 2 0 9\n").poses(true).unwrap().data.graph;
    let only = planar.edges()[0];
    assert_close(
        &[only.relative.radians(), only.translation_weight, only.rotation_weight],
        &[0.5, 1.5, 9.0],
    );
    assert_eq!((planar.dimension(), only.relative.translation()), (2, [3.0, 4.0, 0.0]));
}

#[test]
fn a_header_gives_the_order_of_a_list() {
    for text in [
        "i,j,qx,qy,qz,qw\n4,7,0,0,0.7071068,0.7071068\n",
        "qw qx qy qz to from\n0.72 0 0 0.72 7 4\n",
        "Cameras\n\nsource;target;w;x;y;z\n4;7;-0,7071068;0;0;-0,7071068\n",
        "# a b q_x q_y q_z q_w\n4.0e+00 7.0e+00 0 0 0.7071068 0.7071068\n",
        ",i,j,qx,qy,qz,qw,matches\n0,4,7,0,0,0.7071068,0.7071068,31\n",
        "\"i\" \"j\" \"qx\" \"qy\" \"qz\" \"qw\"\n\"1\" 4 7 0 0 0.7071068 0.7071068\n",
        "i,j,r11,r12,r13,r21,r22,r23,r31,r32,r33\n4,7,0,-1.01,0,1.01,0,0,0,0,1.01\n",
        "i,j,degrees\n4,7,90\n",
    ] {
        let found = accepted(file(text).poses(false), text).data;
        let only = found.graph.edges()[0];
        assert_eq!(found.names.unwrap(), ["4", "7"], "{text}");
        assert_eq!((only.from, only.to, only.rotation_weight), (0, 1, 1.0), "{text}");
        assert_quarter_turn(only.relative);
    }
    let planar = file("i,j,x,y,angle_deg,kappa,tau\na,b,1,2,90,3,4\n").poses(true).unwrap().data;
    let only = planar.graph.edges()[0];
    assert_close(
        &[only.relative.radians(), only.rotation_weight, only.translation_weight],
        &[FRAC_PI_2, 3.0, 4.0],
    );
}

#[test]
fn repeated_idle_and_unconnected_edges_are_kept_or_dropped_with_a_note() {
    let text = [edge(0, 1), edge(0, 1), edge(2, 2), edge(3, 4)].concat();
    let all = file(&text).poses(true).unwrap();
    assert_noted(&all, "which all count: 1|to itself");
    assert_eq!((all.data.graph.edges().len(), all.data.graph.parts()), (3, 3));
    let once = file(&text).with("repeated-edges=once").poses(true).unwrap();
    assert_eq!(once.data.graph.edges().len(), 2);
    let idle = file("i,j,qx,qy,qz,qw,weight\n0,1,0,0,0,1,2\n1,2,0,0,0,1,0\n").poses(false).unwrap();
    assert_noted(&idle, "of weight 0");
    // Rotations need no information on the translation.
    assert!(file("EDGE_SE2 0 1 1 0 0.5 0 0 0 0 0 1\n").poses(false).is_ok());
}

#[test]
fn faults_name_their_line() {
    let (good, planar) = (edge(0, 1), "EDGE_SE2 0 1 1 0 0.5 1 0 0 1 0 1\n");
    let second = |from: &str, to: &str| good.clone() + &edge(1, 2).replace(from, to);
    let list = |row: &str| format!("i,j,x,y,z,qx,qy,qz,qw,weight\n0,1,0,0,0,0,0,0,1,1\n{row}\n");
    for (text, flags, phrases) in [
        (second("0.7071068", "0"), "", "line 2|length 0.000"),
        (second("0.7071068", "1"), "", "line 2|length 1.414"),
        (second(INFORMATION, ""), "", "line 2|no information matrix"),
        (second(" 0 40", ""), "", "line 2|28 numbers|cut short"),
        (second(" 40", " -40"), "", "line 2|rotation is not positive definite"),
        (
            second("1 0 0 0 0 0 2", "1 3 0 0 0 0 2"),
            "",
            "line 2|translation is not positive definite",
        ),
        (second("10 0 0 20 0 40", "0 0 0 0 0 0"), "", "line 2|rotation is 0"),
        (second(" 3 ", " nan "), "", "line 2|`nan`"),
        (second(":QUAT", "_PRIOR"), "", "line 2|no measurement that can be used"),
        (good.clone() + planar, "", "lines 1 and 2|mix planar and spatial"),
        (good.clone() + &edge(1, 0), "", "lines 1 and 2|inverse"),
        (good.clone() + &good.replace(" 3 ", " 4 "), "repeated-edges=once", "lines 1 and 2|differ"),
        (good.clone() + "FIX 0\nFIX 1\n", "", "line 3 fixes|line 2"),
        (good.clone() + "FIX 5\n", "", "line 2|`5`|no other line"),
        (
            format!("VERTEX_SE2 0 0 0 0\nVERTEX_SE2 0 1 0 0\n{planar}"),
            "",
            "lines 1 and 2|two different poses",
        ),
        ("VERTEX_SE2 0 0 0 0\n".into(), "", "nothing is measured"),
        ("EDGE3 0 1 0 0 0 0 0 0\n".into(), "", "line 1|TORO"),
        ("0,1,0,0,0,0,0,0,1\n".into(), "", "no header"),
        ("i,j,qx,qy,qz,qw\n0,1,0,0,0,1\n".into(), "", "no translation|rotation-sync"),
        ("node,x,y,z,qx,qy,qz,qw\n0,0,0,0,0,0,0,1\n".into(), "", "two columns of nodes"),
        (list("1,2,0,0,0,0,0,0,1,-1"), "", "line 3|weight"),
        (list("1,2,0,0,0,0,0,1"), "", "line 3|lacks a number"),
        (list("1,2,0,0,0,0,0,0,1,1,1"), "", "line 3|11 cells"),
        (
            "i,j,x,y,z,r00,r01,r02,r10,r11,r12,r20,r21,r22\n0,1,0,0,0,1,0,0,0,1,0,0,0,-1\n".into(),
            "",
            "line 2|reflection",
        ),
    ] {
        assert_refused(file(text).with(flags).poses(true), phrases);
    }
}

#[test]
fn a_written_graph_reads_back_with_definite_information() {
    let figures = |graph: &PoseGraph| -> Vec<f64> {
        let of_edge = |edge: &spectraprox::PoseEdge| {
            let weights =
                [edge.from as f64, edge.to as f64, edge.rotation_weight, edge.translation_weight];
            [&weights[..], &edge.relative.quaternion(), &edge.relative.translation()].concat()
        };
        graph.edges().iter().flat_map(of_edge).collect()
    };
    let indefinite = edge(5, 9).replace("1 0 0 0 0 0 2", "1 0 0 50 0 0 2") + "FIX 9\n";
    assert_noted(&file(&indefinite).poses(true).unwrap(), "indefinite");
    for text in [
        &indefinite,
        "i,j,x,y,z,qx,qy,qz,qw,kappa,tau\na,b,1,2,3,0.6,0,0,0.8,5,7\n",
        "i,j,x,y,radians,weight\n0,1,1,2,3,4\n",
    ] {
        let (given, target) = (file(text).poses(true).unwrap().data, file(""));
        write_g2o(target.path(), &given.graph, &[Pose::IDENTITY; 2], given.names.as_deref())
            .unwrap();
        let back = target.poses(true).unwrap();
        assert!(!back.notes.concat().contains("indefinite"));
        assert_close(&figures(&back.data.graph), &figures(&given.graph));
        assert_eq!(back.data.graph.fixed(), given.graph.fixed());
    }
}
