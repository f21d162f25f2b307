//! GraphML.

use std::collections::HashMap;

use super::declared::{self, DRAWN_LABEL, Declared, Item};
use super::edges::Edges;
use crate::error::Result;
use crate::fail;
use crate::formats::options::Decimal;
use crate::formats::reading::{Reading, shown};
use crate::formats::text::lines::Lines;
use crate::formats::text::number::Numbers;
use crate::formats::text::rows::BLANKS;
use crate::formats::text::xml::{Element, Xml};

struct Parser<'a, 'b> {
    xml: Xml<'a, 'b>,
    numbers: Numbers,
    /// The name of the attribute that each key stands for.
    keys: HashMap<String, String>,
    /// Values for the edges that give none, by attribute.
    defaults: HashMap<String, String>,
    graph: Declared,
    nested: usize,
}

pub fn read(lines: &mut Lines, reading: &mut Reading) -> Result<Edges> {
    let mut parser = Parser {
        xml: Xml::new(lines),
        numbers: Numbers::new(reading.options.decimal.or(Some(Decimal::Point)), BLANKS),
        keys: HashMap::new(),
        defaults: HashMap::new(),
        graph: Declared::default(),
        nested: 0,
    };
    parser.document(reading)?;
    let Parser { graph, nested, numbers, .. } = parser;
    reading.format = "a GraphML file".into();
    reading.tally(nested, "Graphs inside a node or an edge, which were merged into the whole");
    numbers.finish(reading);
    lines.vouch_for_names(reading)?;
    graph.into_edges(reading)
}

impl Parser<'_, '_> {
    fn document(&mut self, reading: &mut Reading) -> Result<()> {
        match self.xml.child()? {
            Some(root) if root.name() == "graphml" => {}
            Some(root) => fail!(
                Input,
                "this is XML of the kind {}, not GraphML; export the graph as GraphML",
                shown(root.name())
            ),
            None => fail!(Input, "there is no <graphml> element; check the file and --format"),
        }
        let mut seen = false;
        while let Some(element) = self.xml.child()? {
            match element.name() {
                "key" => self.key(&element, reading)?,
                "graph" if !seen => {
                    seen = true;
                    self.graph(&element, reading)?;
                }
                "graph" => return second_graph(&element),
                _ => self.xml.skip()?,
            }
        }
        self.xml.child()?.as_ref().map_or(Ok(()), second_graph)
    }

    fn key(&mut self, key: &Element, reading: &mut Reading) -> Result<()> {
        let id = key.required("id")?;
        let mut name = key.attribute("attr.name")?.unwrap_or_else(|| id.clone());
        // The first is from yEd, and the second from yEd Live.
        if key.attribute("yfiles.type")?.as_deref() == Some("nodegraphics") || name == "NodeLabels"
        {
            name = DRAWN_LABEL.into();
        }
        let for_edges = key.attribute("for")?.is_none_or(|kind| kind == "edge" || kind == "all");
        while let Some(child) = self.xml.child()? {
            if child.name() == "default" && for_edges && declared::is_used(&name) {
                self.defaults.insert(name.to_lowercase(), self.xml.text()?);
            } else {
                self.xml.skip()?;
            }
        }
        reading.charge(id.len() + name.len() + 8 * size_of::<String>())?;
        self.keys.insert(id, name);
        Ok(())
    }

    fn graph(&mut self, graph: &Element, reading: &mut Reading) -> Result<()> {
        self.graph.directed |= graph.attribute("edgedefault")?.as_deref() == Some("directed");
        while let Some(element) = self.xml.child()? {
            let mut item = Item::on(element.line);
            match element.name() {
                "node" => {
                    while let Some((attribute, value)) = self.datum(reading)? {
                        item.describe_node(&attribute, &value);
                    }
                    self.graph.add_node(&element.required("id")?, item, reading)?;
                }
                "edge" => {
                    for (attribute, value) in &self.defaults {
                        self.graph.describe_edge(&mut item, attribute, value);
                    }
                    while let Some((attribute, value)) = self.datum(reading)? {
                        self.graph.describe_edge(&mut item, &attribute, &value);
                    }
                    self.graph.directed |=
                        element.attribute("directed")?.as_deref() == Some("true");
                    let (from, to) = (element.required("source")?, element.required("target")?);
                    self.graph.add_edge([&from, &to], item, &self.numbers, reading)?;
                }
                "hyperedge" => fail!(
                    Input,
                    "line {} has a hyperedge; replace it with edges of two nodes",
                    element.line
                ),
                _ => self.xml.skip()?,
            }
        }
        Ok(())
    }

    /// The next attribute of the open node or edge, with its value.
    fn datum(&mut self, reading: &mut Reading) -> Result<Option<(String, String)>> {
        while let Some(child) = self.xml.child()? {
            match child.name() {
                "data" => {
                    let key = child.required("key")?;
                    // Enough to know or to show a name, however often a long one is used.
                    let name = self.keys.get(&key).unwrap_or(&key).chars().take(50).collect();
                    let value =
                        if name == DRAWN_LABEL { self.drawn_label()? } else { self.xml.text()? };
                    return Ok(Some((name, value)));
                }
                "graph" => {
                    self.nested += 1;
                    self.graph(&child, reading)?;
                }
                _ => self.xml.skip()?,
            }
        }
        Ok(None)
    }

    /// Closes the open element, and returns the first text that it draws, at any depth.
    fn drawn_label(&mut self) -> Result<String> {
        let mut first = String::new();
        while let Some(child) = self.xml.child()? {
            let text = match child.name() {
                "NodeLabel" | "Label.Text" => self.xml.text()?,
                _ => child.attribute("Text")?.unwrap_or(self.drawn_label()?),
            };
            if first.is_empty() {
                first = text;
            }
        }
        Ok(first)
    }
}

fn second_graph(element: &Element) -> Result<()> {
    fail!(Input, "line {} begins a second graph; keep one graph to a file", element.line)
}
