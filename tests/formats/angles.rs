//! Lists of angles and g2o files, and how they are told from a matrix.

use spectraprox::Complex64;

use crate::support::*;

/// The matrix of measurements (i, j, θⱼ − θᵢ, weight), row by row.
fn measured(n: usize, measurements: &[(usize, usize, f64, f64)]) -> Vec<Complex64> {
    let mut all = vec![Complex64::ZERO; n * n];
    for &(i, j, angle, weight) in measurements {
        all[j * n + i] += Complex64::from_polar(weight, angle);
        all[i * n + j] += Complex64::from_polar(weight, -angle);
    }
    all
}

#[track_caller]
fn assert_reads(text: &str, flags: &str, expected: &[Complex64], notes: &str) {
    let loaded = accepted(file(text).with(flags).angles(), text);
    let found = entries(&loaded.data.matrix);
    assert!(loaded.data.matrix.is_complex() && found.len() == expected.len(), "{text:?}");
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).norm() < 1e-9), "{text:?}: {found:?}");
    assert_noted(&loaded, notes);
}

#[test]
fn every_layout_gives_the_same_matrix() {
    let triangle = measured(3, &[(0, 1, 0.5, 1.0), (1, 2, 0.7, 1.0), (0, 2, 1.2, 1.0)]);
    let degrees = [0.5f64, 0.7, 1.2].map(f64::to_degrees);
    let degrees = format!("1,2,{}\n2,3,{}\n1,3,{}\n", degrees[0], degrees[1], degrees[2]);
    let poses = String::from_utf8(fixture("poses.g2o")).unwrap();
    let weighted = |names: &str| format!("i,j,{names}\n1,2,0.5,1\n2,3,0.7,1\n1,3,1.2,1\n");
    for (text, flags, notes) in [
        ("1,2,0.5\n2,3,0.7\n1,3,1.2\n", "", "3 angles between 3 nodes|`2` less that of `1` is 0.5"),
        ("# survey\n0 1 0.5 1\n2 1 -0.7 1\n0 2 1.2\n", "", "without a weight"),
        ("i;j;angle\n1;2;0,5\n2;3;0,7\n3;1;-1,2\n3;3;0\n", "", "header|to itself"),
        ("ann bob 0.5\nbob cy 0.7\nann cy 1.2\n", "", "`bob` less that of `ann`"),
        (",from,to,theta\n0,1,2,0.5\n1,2,3,0.7\n2,1,3,1.2\n", "", "radians"),
        ("weight,angle,j,i,note\n1,0.5,2,1,a\n1,0.7,3,2,b\n1,1.2,3,1,c\n", "", "note"),
        (
            "1.0e+00 2.0e+00 5.0e-01\n2.0e+00 3.0e+00 7.0e-01\n1.0e+00 3.0e+00 1.2e+00\n",
            "",
            "3 nodes",
        ),
        ("1,2,0.5\n2,1,-0.5\n2,3,0.7\n1,3,1.2\n", "repeated-edges=once", "count once"),
        ("i,j,angle,by\n1,2,0.5,ann\n2,3,0.7,bob\n1,3,1.2,ann\n", "", "hold text"),
        (&format!("i,j,angle (°)\n{degrees}"), "", "degrees"),
        (&format!("a,b,yaw_deg\n{degrees}"), "", "degrees"),
        (
            &format!("a,b,Relative turn between the stations in degrees (measured)\n{degrees}"),
            "",
            "degrees",
        ),
        (&format!("# i j angleDeg\n{}", degrees.replace(',', " ")), "", "header|degrees"),
        (
            "# survey\n# i j weight angle\n1 2 1 0.5\n2 3 1 0.7\n1 3 1 1.2\n",
            "",
            "Line 2 is the header",
        ),
        (
            "i,j,quality,turn_rad\n1,2,1,0.5\n2,3,1,0.7\n1,3,1,1.2\n",
            "",
            "`quality` was read as the weight",
        ),
        ("i,j,angle,inverse variance\n1,2,0.5,1\n2,3,0.7,1\n1,3,1.2,1\n", "", "as the weight"),
        ("0,1,2\n0,1,0.5\n1,2,0.7\n0,2,1.2\n", "header=yes", "3 angles"),
        (
            "# Edges with measured angles\n0 1 0.5 1\n1 2 0.7 1\n0 2 1.2 1\n",
            "format=edges",
            "3 nodes",
        ),
        ("# from i to j\n0 1 0.5 1\n1 2 0.7 1\n0 2 1.2 1\n", "format=edges", "3 nodes"),
        (&weighted("dphase,phase_coherence"), "", "`phase_coherence` was read as the weight"),
        (&weighted("phase_error,node_degree"), "", "`node_degree` was read as the weight"),
        (&weighted("angular_distance,signal_to_noise"), "", "as the weight"),
        (&weighted("degree_of_rotation_rad,view_coverage"), "", "radians"),
        (&degrees, "angle-unit=degrees", "degrees"),
        ("1,2,0.5\n2,3,0.7\n1,3,7.483185307179586\n", "", "1 of 3|--angle-unit degrees"),
        (&poses, "", "g2o|rotational information"),
        (&format!("{poses}FIX 0\nEDGE_SE2_XY 0 9 1 1 1 0 1\n"), "", "`FIX`, `EDGE_SE2_XY`|: 2"),
    ] {
        assert_reads(text, flags, &triangle, notes);
    }
}

#[test]
fn weights_multiply_and_repeats_add_up() {
    let expected = measured(3, &[(0, 1, 0.5, 2.0), (1, 0, -0.4, 3.0), (1, 2, 3.0, 7.0)]);
    assert_reads("1 2 0.5 2\n2 1 -0.4 3\n2 3 3 7\n", "", &expected, "all count: 1");
    let poses = "EDGE_SE2 4 7 1 1 0.5 9 8 6 5 4 2\nEDGE_SE2 7 4 1 1 -0.4 9 8 6 5 4 3\n\
                 EDGE_SE2 7 10 1 1 3 9 8 6 5 4 7\n";
    assert_reads(poses, "", &expected, "all count: 1");
    let with_lone_pose = file(format!("VERTEX_SE2 8 0 0 0\n{poses}")).angles().unwrap();
    assert_eq!(with_lone_pose.data.names.unwrap(), ["4", "7", "8", "10"]);
}

#[test]
fn a_matrix_stays_a_matrix() {
    for text in [
        "1,2,3\n2,4,5\n3,5,6\n",
        "0 1 1\n1 0 -1\n1 -1 0\n",
        ",a,b\na,1,2\nb,2,1\n",
        "x,y,z\nx,0,1,2\ny,1,0,3\nz,2,3,0\n",
        "1\n2,1\n3,4,1\n5,6,7,1\n",
        "0,1,1i\n1,0,2\n-1i,2,0\n",
        &(0..9).map(|row| ["1"; 9][..=row].join(" ") + "\n").collect::<String>(),
    ] {
        let (found, expected) = (accepted(file(text).angles(), text), file(text).matrix().unwrap());
        assert_eq!(entries(&found.data.matrix), entries(&expected.data.matrix), "{text:?}");
    }
    let both = "1,2,3\n2,4,5\n3,5,6\n";
    assert_noted(&file(both).angles().unwrap(), "as a matrix|--format edges");
    assert_eq!(file(both).with("format=edges").angles().unwrap().data.matrix.dimension(), 5);
}

#[test]
fn faults_are_named_with_their_cure() {
    let edge = "EDGE_SE2 0 1 1 0 0.5 1 0 0 1 0 1\n";
    for (text, flags, phrases) in [
        ("1,2,30\n2,3,45\n3,4,-90\n4,1,15\n", "", "--angle-unit degrees"),
        ("i,j,angle\n1,2,0.5\n2,1,0.5\n", "", "lines 2 and 3|opposite sign"),
        ("i,j,angle\n1,2,0.5\n1,2,0.6\n", "repeated-edges=once", "lines 2 and 3|differ"),
        ("i,j,angle\n1,2,0.5\n2,3\n3,4,1\n4,5,1\n", "", "line 3|no angle"),
        ("i,j,angle\n1,2,0.5\n2,3,NaN\n", "", "line 3|not a number"),
        ("i,j,angle\n", "", "no measurement"),
        ("1,2,0.5,1\n2,3,0.5,-1\n", "", "line 2|negative"),
        ("i,j,angle,sigma\n1,2,0.5,0.1\n", "", "`sigma`|1 / variance"),
        ("i,j,angle,angle_std\n1,2,0.5,0.1\n", "", "`angle_std`|1 / variance"),
        ("i,j,sigma,turn\n1,2,0.1,0.5\n", "format=edges", "`sigma`|1 / variance"),
        ("from,to,distance,bearing_deg\n1,2,5.5,31\n", "", "`distance`|--skip-columns"),
        ("i,j,angle (grad)\n1,2,50\n", "", "in grad|degrees or radians"),
        ("i,j,angle_mRad\n1,2,50\n", "", "in mrad|degrees or radians"),
        ("0,1,2\n0,1,0.5\n1,2,0.7\n2,3,0.1\n3,4,0.2\n", "", "line 1|--header yes"),
        ("0 1 {'angle': 0.5}\n1 2 {'angle': 0.7}\n2 3 {'angle': 0.1}\n", "", "no column of angles"),
        ("i,j,angle\n1,2,0.5\n", "transpose=true", "--transpose"),
        ("1,0.5,2\n0.4,1,3\n2,3,1\n", "", "--format edges"),
        ("1,0.5\n0.5,1\n", "angle-unit=degrees", "as a matrix"),
        ("VERTEX_SE3:QUAT 0 0 0 0 0 0 0 1\n", "", "line 1|in space"),
        (&format!("{edge}EDGE_SE3:QUAT 0 1 0 0 0 0 0 0 1\n"), "", "line 2|in space"),
        ("EDGE2 0 1 1 0 0.5 1 0 1 1 0 0\n", "", "TORO"),
        ("VERTEX_SE2 0 0 0 0\n", "", "no line EDGE_SE2"),
        (&format!("{edge}EDGE_SE2 1 2 1 0 0.5 1 0"), "", "line 2|7 numbers|cut short"),
        (&format!("{edge}EDGE_S"), "", "line 2|no record"),
        (&edge.replace(" 0 1 1", " 0 1.5 1"), "", "`1.5` is not a whole number"),
    ] {
        assert_refused(file(text).with(flags).angles(), phrases);
    }
}
