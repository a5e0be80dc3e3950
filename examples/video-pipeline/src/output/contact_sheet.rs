//! A PNG of frames from all through the video, as GL drew them.

use std::path::Path;

use anyhow::Result;

use super::Output;
use crate::gl::{Canvas, Painter, Texture};
use crate::report::Line;
use crate::size::Size;
use crate::video::{Frame, Pixels, Shape, save_png};

const COLUMNS: usize = 4;
const CELLS: usize = 12;
/// The sheet is drawn at twice its size and then halved, which keeps thin lines smooth.
const LARGEST_CELL: Size = Size::new(640, 640);
const GAP: u32 = 12;
/// The grey between the cells.
const PAPER: u8 = 0xee;

/// Collects evenly spaced thumbnails without knowing how long the video is.
pub struct ContactSheet<'a> {
    painter: &'a Painter<'a>,
    canvas: Canvas<'a>,
    path: &'a Path,
    thumbnails: Vec<Vec<u8>>,
    /// The number of frames from one thumbnail to the next.
    step: u64,
}

impl<'a> ContactSheet<'a> {
    pub fn new(painter: &'a Painter, shape: Shape, path: &'a Path) -> Result<Self> {
        let canvas = Canvas::new(painter.gl, LARGEST_CELL.inscribe(shape.aspect))?;
        Ok(Self { painter, canvas, path, thumbnails: Vec::new(), step: 1 })
    }

    fn lay_out(&self) -> Pixels {
        let (cell, count) = (self.canvas.size, self.thumbnails.len().min(CELLS));
        let left = |column: usize| GAP + column as u32 * (cell.width + GAP);
        let top = |row: usize| GAP + row as u32 * (cell.height + GAP);
        let mut sheet =
            Pixels::new(Size::new(left(count.min(COLUMNS)), top(count.div_ceil(COLUMNS))));
        sheet.rows_mut().for_each(|row| row.fill(PAPER));
        for index in 0..count {
            let thumbnail =
                &self.thumbnails[index * (self.thumbnails.len() - 1) / (count - 1).max(1)];
            let (x, y) = (left(index % COLUMNS) as usize, top(index / COLUMNS) as usize);
            for (to, from) in sheet.rows_mut().skip(y).zip(thumbnail.chunks(cell.row_bytes())) {
                to[4 * x..][..from.len()].copy_from_slice(from);
            }
        }
        sheet
    }
}

impl Output for ContactSheet<'_> {
    fn show(&mut self, texture: Texture, frame: Frame) -> Result<()> {
        if frame.number.is_multiple_of(self.step) {
            self.painter.fit_in_canvas(texture, frame.shape, &self.canvas);
            self.thumbnails.push(self.canvas.read()?.to_vec());
        }
        if self.thumbnails.len() == 2 * CELLS {
            self.thumbnails = self.thumbnails.drain(..).step_by(2).collect();
            self.step *= 2;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Vec<Line>> {
        if self.thumbnails.is_empty() {
            return Ok(vec![Line("sheet", "none, as no frame was drawn".into())]);
        }
        let sheet = self.lay_out();
        save_png(&sheet, Size::new(sheet.size().width / 2, sheet.size().height / 2), self.path)?;
        Ok(vec![Line("sheet", self.path.display().to_string())])
    }
}
