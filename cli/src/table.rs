//! Aligned columns and short figures for a terminal.

/// One line a row.
pub fn render(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let cells: String = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        cells.trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

pub fn seconds(value: f64) -> String {
    quantity(value, [(1e-9, "ns"), (1e-6, "us"), (1e-3, "ms"), (1.0, "s")])
}

pub fn bytes(value: f64) -> String {
    quantity(value, [(1.0, "B"), (1024.0, "KiB"), (1024f64.powi(2), "MiB"), (1024f64.powi(3), "GiB")])
}

/// About three digits, in the unit that fits.
fn quantity(value: f64, scales: [(f64, &str); 4]) -> String {
    let (scale, name) = scales.into_iter().rfind(|&(scale, _)| value >= scale).unwrap_or(scales[0]);
    let scaled = value / scale;
    format!("{scaled:.0$} {name}", usize::from(scaled < 100.0) + usize::from(scaled < 10.0))
}
