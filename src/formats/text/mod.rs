//! What all text formats share: lines in any encoding, rows of cells, and numbers. Workbooks and
//! GEO's tables become such lines too.

pub mod columns;
pub mod entities;
pub mod geo;
pub mod lines;
pub mod number;
pub mod problem_line;
pub mod rows;
pub mod workbook;
pub mod xml;
