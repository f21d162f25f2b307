//! GML, GraphML, Pajek, METIS, KONECT and Gephi's tables.

use crate::graphs::assert_reads;
use crate::support::*;

fn graphml(keys: &str, graph: &str) -> String {
    format!("<?xml version=\"1.0\"?>\n<graphml>{keys}<graph>\n{graph}</graph></graphml>")
}

const AB: &str = "<node id='a'/><node id='b'/>";

#[test]
fn networkx_and_igraph_give_the_same_graph_in_every_format() {
    let expected = "ann-bob:1.5 ann-Zoë & co:0.5 bob-Zoë & co:2 Zoë & co-di:-1";
    for writer in ["networkx", "igraph"] {
        for (end, format) in [("gml", "GML"), ("graphml", "GraphML"), ("net", "Pajek")] {
            let (bytes, notes) = (fixture(&format!("{writer}.{end}")), format!("5 nodes|{format}"));
            let text = String::from_utf8(bytes.clone()).unwrap().replace('\n', "\r\n");
            let utf16 =
                format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
            for bytes in [gzip(&bytes), utf16, bytes] {
                assert_reads(bytes, "", expected, &notes);
            }
        }
    }
}

#[test]
fn gml() {
    let nodes = "node [ id 7 ] node [ id 3 ]";
    for (text, expected, notes) in [
        (format!("graph [ {nodes} edge [ source 3 target 7 value 2 ] ]"), "7-3:2", "`value`"),
        (format!("graph[edge[source 3 target 7 value \"foe\"]{nodes}]"), "7-3:1", "No edge has"),
        (format!("graph [ {nodes} edge [ source 3 target 7 km 4 ] ]"), "7-3:1", "`km`|rename"),
        (
            format!(
                "# a\nCreator \"b [\"\ngraph\n[ directed 1 comment \"two\nlines ]\" {nodes}\n\
                 edge [ graphics [ source 9 weight 9 ] source 3 target 7 value 1 weight 4 ] ]"
            ),
            "7-3:4",
            "direction is ignored",
        ),
        (
            "graph\n[\nCreator Gephi\nnode [ id \"0\" label \"a \\\"b\\\"\"\nModularity Class \"1\" ]\n\
             node [ id \"1\" label \"c\\\"\n]\nedge [ id 0 source \"0\" target \"1\" value 2.0 ] ]"
                .into(),
            "a \"b\"-c\\:2",
            "`label`",
        ),
        (
            "graph [ node [ id 1 label \"x\" ] node [ id 2 label \"x\" ] edge [ source 1 target 2 ] ]".into(),
            "1-2:1",
            "missing or repeated",
        ),
    ] {
        assert_reads(text, "", expected, notes);
    }
    for (inside, phrases) in [
        ("edge [ source 3 target 8 ] ]", "line 2|`8`|not declared"),
        ("node [ id 3 ] ]", "line 2|`3` again"),
        ("edge [ source 3 ] ]", "line 2|`target`"),
        ("edge [ source 3 target 7 weight NAN ] ]", "line 2|`NAN`"),
        ("edge [ source 3 target 7 ]", "ends inside"),
        ("label \"a ]", "line 2 opens a quote"),
        ("] graph [ ]", "second graph"),
    ] {
        assert_refused(file(format!("graph [ {nodes}\n{inside}")).graph(), phrases);
    }
}

#[test]
fn every_parallel_edge_of_a_declared_multigraph_counts() {
    let graph = |keys: &str, edges: &[(u8, u8)]| {
        let edge = |(from, to): &(u8, u8)| format!("edge [ source {from} target {to} key 0 ]");
        let edges: String = edges.iter().map(edge).collect();
        format!("graph [ node [ id 1 ] node [ id 2 ] {edges} {keys} ]")
    };
    let three = [(1, 2), (2, 1), (1, 2)];
    assert_reads(graph("multigraph 1", &three), "", "1-2:3", "summed");
    assert_reads(graph("multigraph 1", &three), "repeated-edges=once", "1-2:1", "once");
    assert_reads(graph("multigraph 0", &three), "", "1-2:1", "once");
    let directed = "multigraph 1 directed 1";
    assert_reads(graph(directed, &[(1, 2), (1, 2)]), "", "1-2:2", "summed");
    assert_reads(graph(directed, &three[..2]), "", "1-2:1", "both directions");
    assert_refused(file(graph(directed, &three)).graph(), "--repeated-edges sum");
    assert_reads(graph(directed, &three), "repeated-edges=sum", "1-2:3", "summed");
}

#[test]
fn each_entity_of_a_label_is_read_on_its_own() {
    for (label, name) in [
        ("&Scaron;koda &alpha;&euro;", "Škoda α€"),
        ("R&D &amp; &#xE9;t&#233;", "R&D & été"),
        ("&amp;uuml; &nothing; &; &#0; &sup2;&sup;&", "&uuml; &nothing; &; &#0; ²⊃&"),
    ] {
        let text = format!(
            "graph [ node [ id 1 label \"{label}\" ] node [ id 2 label \"b\" ] edge [ source 1 target 2 ] ]"
        );
        assert_reads(text, "", &format!("{name}-b:1"), "");
    }
}

#[test]
fn the_labels_that_yed_draws_name_the_nodes() {
    let keys = "<key id='g' yfiles.type='nodegraphics'/><key id='l' attr.name='NodeLabels'/>";
    let drawn = |text: &str| {
        format!(
            "<data key='g'><y:ShapeNode><y:Fill/><y:NodeLabel hasText='false'/><y:NodeLabel>{text}\
             <y:LabelModel>\n<y:Smart/></y:LabelModel></y:NodeLabel><y:NodeLabel>other</y:NodeLabel>\
             </y:ShapeNode></data>"
        )
    };
    let live = |label: &str| format!("<data key='l'><x:List>{label}</x:List></data>");
    let named = |name: &str| format!("{}<data key='name'>{name}</data>", drawn(&name.repeat(2)));
    for (outer, inner, expected) in [
        (drawn("A &amp; B"), drawn("two\nlines"), "two lines-A & B:1"),
        (
            live("<y:Label Text='a'/>"),
            live("<y:Label><y:Label.Text>b</y:Label.Text></y:Label>"),
            "b-a:1",
        ),
        (drawn("a"), drawn("a"), "n0::n0-n0:1"),
        (named("a"), named("b"), "b-a:1"),
    ] {
        let graph = format!(
            "<node id='n0'>{outer}<graph><node id='n0::n0'>{inner}</node></graph></node>\
             <edge source='n0' target='n0::n0'/>"
        );
        assert_reads(graphml(keys, &graph), "", expected, "");
    }
}

#[test]
fn konect() {
    for (text, flags, expected, notes) in [
        ("% bip unweighted\n1 1\n2 1\n", "", "left 1-right 1:1 left 2-right 1:1", "3 nodes"),
        ("%bip weighted\n% 1 2 3\n2\t1\t4.5\n", "format=edges", "left 2-right 1:4.5", "5 nodes"),
        ("% bip positive\n1 1 1\t1246573330\n1 1 2\t1246573399\n", "", "left 1-right 1:3", "time"),
        ("% sym positive\n3 2\n2 3\n3 7\n", "", "2-3:2 3-7:1", "3 nodes"),
        ("% asym unweighted\n% 3 2 2\n1 2\n2 1\n", "", "1-2:1", "direction|cut short"),
        ("% sym signed\n1,2,-1\n", "skip-columns=3", "1-2:1", "KONECT"),
        ("% sym metric data\n1 2\n", "", "1-2:1", "edge list"),
        ("% bip unweighted\nann tea\n", "", "ann-tea:1", "edge list"),
    ] {
        assert_reads(text, flags, expected, notes);
    }
    assert_refused(file("% bip unweighted\n1 1\n2\n").graph(), "line 3|two nodes");
    assert_refused(file("% bip unweighted\n% 1 900000000 1\n1 1\n").graph(), "only 1");
}

#[test]
fn the_columns_of_a_gephi_table_may_come_in_any_order() {
    let columns = [
        ["Source", "1", "2"],
        ["Target", "2", "3"],
        ["Type", "Undirected", "Undirected"],
        ["Id", "100", "101"],
        ["Label", "7", "8"],
        ["timeset", "", ""],
        ["Weight", "2.5", "4.0"],
    ];
    for (count, expected) in [(4, "1-2:1 2-3:1"), (6, "1-2:1 2-3:1"), (7, "1-2:2.5 2-3:4")] {
        for first in 0..count {
            let cell = |at: usize, row: usize| columns[(first + at) % count][row];
            let line = |row| (0..count).map(|at| cell(at, row)).collect::<Vec<_>>().join(",");
            assert_reads([0, 1, 2].map(line).join("\n"), "", expected, "");
        }
    }
    assert_reads("Source,Target,Id\na,b,7\n", "", "a-b:1", "`Id`");
    assert_reads("Source,Target,km\na,b,7\n", "", "a-b:7", "column `km`|--skip-columns 3");
    assert_reads("Source,Target,Id\nhub,2,7\n2,3,8\n3,4,9\n", "", "hub-2:1 2-3:1 3-4:1", "");
    let doubtful = "Source,Target,Type,Year\na,b,Directed,1999\n";
    assert_refused(file(doubtful).graph(), "`Year`|rename|--skip-columns 4");
    assert_reads(doubtful, "skip-columns=4", "a-b:1", "");
}

#[test]
fn graphml_as_its_writers_vary() {
    let default = "<key id='w' for='edge' attr.name='Weight'><default>3</default></key>";
    let edge = "<edge source='a' target='b'/>";
    for (keys, graph, expected, notes) in [
        (default, format!("{edge}{AB}"), "a-b:3", "`weight`"),
        (default, format!("{AB}<edge source='a' target='b'><data key='w'>\n<![CDATA[2]]>\n</data></edge>"), "a-b:2", ""),
        (&default.replace("edge", "node"), format!("{AB}{edge}"), "a-b:1", "No edge has"),
        ("", format!("<!-- <node id='c'/> -->{AB}<edge source='a' target='b' directed='true'/>"), "a-b:1", "2 nodes|direction"),
        ("", format!("<node id='g'><graph>{AB}</graph></node>{edge}"), "a-b:1", "3 nodes|merged"),
        (
            "<key id='label' for='node'/>",
            "<node id='0'><data key='label'>x&#233;</data></node><node id='1'><data key='label'>&lt;y</data></node>\
             <edge source='0' target='1'/>"
                .into(),
            "xé-<y:1",
            "`label`",
        ),
    ] {
        assert_reads(graphml(keys, &graph), "", expected, notes);
    }
    let latin = b"<?xml version='1.0' encoding='ISO-8859-2'?><graphml><graph><node id='\xb3'/>\
                  <node id='b'/><edge source='\xb3' target='b'/></graph></graphml>";
    assert_reads(latin, "", "ł-b:1", "ISO-8859-2");
    for (graph, phrases) in [
        (format!("{AB}<hyperedge/>"), "line 3|hyperedge"),
        (format!("{AB}<edge source='a' target='c'/>"), "line 3|`c`"),
        (format!("{AB}<edge source='a'/>"), "line 3|`target`"),
        (format!("{AB}</graph><graph>"), "second graph"),
        (format!("{AB}</node>"), "line 3 is not valid XML"),
    ] {
        assert_refused(file(graphml("", &graph)).graph(), phrases);
    }
    assert_refused(file(format!("<graphml><graph>{AB}")).graph(), "ends inside");
    assert_refused(file("<?xml version='1.0'?><gexf/>").graph(), "`gexf`|as GraphML");
    assert_refused(file(graphml("", AB)).table(), "XML|CSV");
}

#[test]
fn pajek() {
    for (text, expected, notes) in [
        ("*Vertices 3\n*Arcs\n*Edges\n1 2\n2 3 c Blue\n", "1-2:1 2-3:1", "Pajek"),
        (
            "% a\n*Network n\n*Vertices 3\n2 \"b c\" 0.1 0.2\n*Arcs :1 \"r\"\n1 2 4 w 2\n",
            "1-b c:4",
            "direction",
        ),
        (
            "My 5\" network\n*Title t\n*Network n\n*Description \"a\nb\"\n*Vertices 2\n*Description c\n\
             1 \"&Aring;s\"\n*Edges\n1 2\n",
            "Ås-2:1",
            "description skipped: 5",
        ),
        ("*Partition p\n*Vertices 2\n1\n2\n*Network n\n*Vertices 2\n*Edges\n1 2\n", "1-2:1", ""),
        ("*Vertices 3\n*Edgeslist\n1 2 3\n2 3\n", "1-2:1 1-3:1 2-3:1", ""),
        ("*Vertices 3\n*Matrix\n0 2 0\n2 0\n1\n0 1 0\n", "1-2:2 2-3:1", ""),
        ("*Vertices 3 1\n*Matrix\n4 5\n", "1-2:4 1-3:5", ""),
        (
            "*Vertices 2\n1 a\n2 a\n*Edges\n1 2\n*Partition p\n*Vertices 2\n1\n2\n",
            "1-2:1",
            "same label",
        ),
    ] {
        assert_reads(text, "", expected, notes);
    }
    for (rest, phrases) in [
        ("*Edges\n1 3\n", "line 3|`3`|1 to 2"),
        ("*Edges\n1 2 nan\n", "line 3|`nan`"),
        ("*Matrix\n0 1 1\n", "3 cells|2 × 2"),
        ("*Arcs :1 \"a\"\n1 2\n*Arcs :2 \"b\"\n1 2\n", "line 4|second relation"),
        ("*Edges\n1 2\n*Network b\n", "line 4|second graph"),
    ] {
        assert_refused(file(format!("*Vertices 2\n{rest}")).graph(), phrases);
    }
}

#[test]
fn metis_is_told_from_an_edge_list_by_listing_each_edge_twice() {
    let ring = "1-2:1 2-3:1 1-4:1 3-4:1";
    assert_reads(fixture("weighted.metis"), "", "1-2:5 2-4:7", "4 nodes|METIS");
    for (text, expected) in [
        ("4 4\n2 4\n1 3\n2 4\n1 3\n", ring),
        ("4 4\n\n2 4\n\n1 3\n\n2 4\n\n1 3\n", ring),
        ("4 4 0\n2 4\n% half\n1 3\n2 4\n1 3\n", ring),
        ("4 4 110 2\n1 5 5 2 4\n1 5 5 1 3\n1 5 5 2 4\n1 5 5 1 3\n", ring),
        ("4 6\n2 3 4\n1 3 4\n1 2 4\n1 2 3\n", "1-2:1 1-3:1 2-3:1 1-4:1 2-4:1 3-4:1"),
        ("5 1\n\n4\n\n2\n", "2-4:1"),
        ("2 1 11\n9 2 3\n9 1 3\n", "1-2:3"),
    ] {
        assert_reads(text, "", expected, "METIS");
    }
    for (text, phrases) in [
        ("3 2\n2\n1 3\n", "claims 2 edges|3 neighbours"),
        ("3 2\n2\n1 3\n1\n", "once from each"),
        ("3 2\n2\n1 4\n2\n", "line 3|`4`"),
        ("2 1 1\n2 5\n1\n", "line 3 lacks a weight"),
        ("2 1\n2\n1\n1\n", "more lines"),
    ] {
        assert_refused(file(text).with("format=metis").graph(), phrases);
        assert_refused(file(text).graph(), "--format");
    }
}

#[test]
fn a_long_file_that_begins_like_metis_loses_no_line() {
    let n = 3000;
    let ring = (0..n).map(|i| format!("{} {}\n", (i + n - 1) % n + 1, (i + 1) % n + 1));
    let loaded = file(format!("{n} {n}\n{}", ring.collect::<String>())).graph().unwrap();
    assert_noted(&loaded, "3000 nodes and 3000 edges from a METIS");
    let path: String = (1..n).map(|i| format!("{i} {}\n", i + 1)).collect();
    assert_noted(&file(format!("{n} 1\n{path}")).graph().unwrap(), "3000 edges from an edge list");
}

#[test]
fn the_size_limits_hold() {
    assert_refused(file("*Vertices 900000000\n1 a\n*Edges\n1 2\n").graph(), "line 1|only 1");
    assert_refused(file("*Vertices 99999999999\n*Matrix\n").graph(), "line 1|99999999999");
    assert_refused(file("900000000 1\n2\n1\n").with("format=metis").graph(), "line 1|only 1");
    let deep =
        format!("graph [ node [ id 1 {}{} ] ]", "a [ ".repeat(200_000), "] ".repeat(200_000));
    assert_noted(&file(deep).graph().unwrap(), "1 node");
    for nest in ["<a>", "<node id='a'><graph>"] {
        assert_refused(file(graphml("", &nest.repeat(100_000))).graph(), "256 nested");
    }
    let entities =
        "<!DOCTYPE graphml [<!ENTITY a 'aaaa'><!ENTITY b '&a;&a;&a;'>]>\n<graphml><graph>";
    for node in ["<node id='&b;'/>", "<node id='a'><data key='label'>&b;</data></node>"] {
        assert_refused(
            file(format!("{entities}{node}</graph></graphml>")).graph(),
            "line 2|entity",
        );
    }
    let lines = gzip(format!("{}\n", "x".repeat(1 << 20)).as_bytes()).repeat(80);
    assert_refused(file([gzip(b"<graphml><!--"), lines.clone()].concat()).graph(), "64 MiB");
    assert_refused(file([gzip(b"graph [ a \""), lines].concat()).graph(), "opens a quote");
}
