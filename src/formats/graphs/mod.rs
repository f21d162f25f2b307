//! Graphs. Each parser gives `edges` as the file lists them, which then become a `graph`.
//! Edges that carry `angles` become a Hermitian matrix instead, and those with `poses` a pose graph.

mod adjacency_list;
mod angle_headings;
mod angle_list;
pub mod angles;
mod declared;
mod dimacs;
mod edge_cells;
mod edge_layout;
mod edge_list;
mod edge_marks;
mod edges;
mod g2o;
mod g2o_poses;
pub mod g2o_writer;
mod gml;
pub mod graph;
mod graphml;
mod konect;
mod lookalikes;
mod metis;
mod pajek;
mod pose_columns;
pub mod pose_list;
pub mod poses;
pub mod read;
