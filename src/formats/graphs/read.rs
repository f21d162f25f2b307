//! The reader of graphs, which sends a file to the parser of its format.

use std::path::Path;

use super::edge_layout::is_adjacency;
use super::edges::Edges;
use super::graph::Graph;
use super::lookalikes::IF_NEIGHBOURS;
use super::{adjacency_list, dimacs, edge_list, gml, graphml, konect, metis, pajek};
use crate::error::{Error, ErrorKind, Result};
use crate::fail;
use crate::formats::loaded::Loaded;
use crate::formats::options::{Format, ReadOptions};
use crate::formats::reading::{Reading, counted};
use crate::formats::source::{Content, load};
use crate::formats::tables::delimited;
use crate::formats::tables::read::{Array, read_array};
use crate::formats::tables::shape::{Missing, Shape};
use crate::formats::text::lines::Lines;
use crate::formats::text::rows::Rows;

/// Reads a graph from an edge list, an adjacency list or matrix, Gset, DIMACS, METIS, KONECT, Pajek,
/// GML or GraphML.
pub fn read_graph(path: &Path, options: &ReadOptions) -> Result<Loaded<Graph>> {
    load(path, options, |content, reading| {
        if options.transpose {
            fail!(Option, "a graph has no rows of variables; leave out --transpose");
        }
        if options.format == Some(Format::G2o) {
            fail!(Option, "a g2o file holds angles, not weights; solve phase-sync on it");
        }
        let edges = match content {
            Content::Xml(lines) => graphml::read(lines, reading)?,
            Content::Text(lines) if options.format != Some(Format::Sdpa) => {
                from_text(lines, reading)?
            }
            content => match read_array(content, Shape::Square(Missing::Allow), reading)? {
                Array::Dense(sheet) => Edges::from_adjacency(sheet, reading)?,
                Array::Sparse(listed) => Edges::from_coordinates(listed)?,
            },
        };
        let graph = edges.into_graph(reading)?;
        let what = format!(
            "a graph of {} and {}",
            counted(graph.weights.dimension(), "node"),
            counted(graph.edges, "edge")
        );
        Ok((graph, what))
    })
}

fn from_text(lines: &mut Lines, reading: &mut Reading) -> Result<Edges> {
    let format = reading.options.format;
    let is = |named: Format, seems: bool| format.map_or(seems, |format| format == named);
    if is(Format::Gml, gml::begins(lines.sample()?)) {
        return gml::read(lines, reading);
    }
    if is(Format::Pajek, pajek::begins(lines.sample()?)) {
        return pajek::read(lines, reading);
    }
    if reading.options.delimiter.is_none() {
        lines.drop_terminator(reading)?;
    }
    if matches!(format, None | Some(Format::Edges))
        && let Some(banner) = konect::banner(lines.sample()?)
    {
        return konect::read(Rows::new(lines, reading)?, banner, reading);
    }
    if format == Some(Format::Metis) {
        return metis::read(lines, reading);
    }
    if let Some(size) = dimacs::size(lines)? {
        return dimacs::read(lines, size, reading);
    }
    if format.is_none()
        && let Some(edges) = metis::recognise(lines, reading)?
    {
        return Ok(edges);
    }
    from_rows(Rows::new(lines, reading)?, reading)
}

fn from_rows(rows: Rows, reading: &mut Reading) -> Result<Edges> {
    match reading.options.format {
        Some(Format::AdjacencyList) => return adjacency_list::read(rows, reading),
        None if adjacency_list::is_likely(&rows) => return adjacency_list::refuse(),
        _ => {}
    }
    if !is_adjacency(&rows, reading)? {
        return edge_list::read(rows, reading);
    }
    let detected = reading.options.format.is_none();
    let sheet = delimited::read(rows, Shape::Square(Missing::Allow), reading);
    sheet.and_then(|sheet| Edges::from_adjacency(sheet, reading)).map_err(|error| {
        match error.kind() {
            ErrorKind::Memory => error,
            kind if detected => Error::new(kind, format!("{error}\n  Or, {IF_NEIGHBOURS}.")),
            _ => error,
        }
    })
}
