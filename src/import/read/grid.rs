//! Rows of cells as records: finds the header under any title, and names each cell by it.

use serde_json::Value;

use super::{Sink, names_a_login};
use crate::error::Result;
use crate::import::{Options, Product, columns, refusal};
use crate::users::Login;

/// The header is among this many of the first rows that are not empty.
pub const HEADER_ROWS: usize = 30;
pub const MAX_COLUMNS: usize = 500;

pub struct Grid<'a> {
    options: &'a Options,
    sink: Sink<'a>,
    waiting: Vec<(u64, Vec<Value>)>,
    names: Option<Vec<String>>,
}

/// How much a row looks like the header: whether it names the address, and how much else.
pub fn likeness(cells: &[Value], options: &Options) -> (bool, usize, usize) {
    let names = || cells.iter().filter_map(Value::as_str).map(str::trim);
    let known = names().filter(|name| columns::field_of(name, options).is_some()).count();
    let filled = names().filter(|name| !name.is_empty()).count();
    (names().any(|name| names_a_login(name, options)), known, filled)
}

impl<'a> Grid<'a> {
    pub fn new(options: &'a Options, sink: Sink<'a>) -> Self {
        // Firebase writes no header, so its cells go by their numbers.
        let names = (options.from == Some(Product::Firebase))
            .then(|| (0..MAX_COLUMNS).map(|index| index.to_string()).collect());
        Self { options, sink, waiting: Vec::new(), names }
    }

    pub fn push(&mut self, number: u64, mut cells: Vec<Value>) -> Result<()> {
        while cells.pop_if(|cell| is_blank(cell)).is_some() {}
        if cells.len() > MAX_COLUMNS {
            let fault = format!("row {number} has more columns than the limit of {MAX_COLUMNS}");
            return Err(refusal(fault));
        }
        if cells.is_empty() {
            return Ok(());
        }
        let Some(names) = &self.names else {
            self.waiting.push((number, cells));
            return if self.waiting.len() < HEADER_ROWS { Ok(()) } else { self.finish() };
        };
        // Files that were joined, and printed lists, repeat it.
        if cells.len() == names.len()
            && cells.iter().map(name_in).eq(names.iter().map(String::as_str))
        {
            return Ok(());
        }
        if cells.len() > names.len() {
            let fault = "it has more cells than the header; put a value with a comma in quotes";
            return (self.sink)(number, Err(refusal(fault)));
        }
        cells.resize(names.len().min(cells.len() + 64), Value::Null);
        let named = names.iter().zip(cells).enumerate().filter_map(|(index, (name, cell))| {
            match name.is_empty() {
                true => (!is_blank(&cell)).then(|| (format!("column {}", index + 1), cell)),
                false => Some((name.clone(), cell)),
            }
        });
        (self.sink)(number, Ok(named.collect()))
    }

    /// Settles the header, and passes on the rows that waited for that.
    pub fn finish(&mut self) -> Result<()> {
        let mut rows = std::mem::take(&mut self.waiting);
        let rank = |(_, cells): &(u64, Vec<Value>)| match likeness(cells, self.options) {
            // A value may happen to be a field's name, and only the address makes that a header.
            (false, _, filled) => (0, filled.min(2)),
            (true, known, filled) => (known, filled),
        };
        // The header is above the first user, or a later one would lose the users before it.
        let names_login = |row: &(u64, Vec<Value>)| likeness(&row.1, self.options).0;
        let first_header = rows.iter().position(names_login).unwrap_or(rows.len());
        let first_user = (first_header + 1..rows.len()).find(|&index| has_address(&rows[index].1));
        let Some(index) =
            (0..first_user.unwrap_or(rows.len())).rev().max_by_key(|&index| rank(&rows[index]))
        else {
            return Ok(());
        };
        let below = rows.split_off(index + 1);
        let (number, header) = &rows[index];
        if has_address(header) {
            return Err(refusal(format!(
                "row {number} has an address, but no row above it names the columns; add one"
            )));
        }
        header.iter().try_for_each(|cell| columns::check_name(name_in(cell)))?;
        self.names = Some(header.iter().map(|cell| name_in(cell).to_owned()).collect());
        below.into_iter().try_for_each(|(number, cells)| self.push(number, cells))
    }
}

fn has_address(cells: &[Value]) -> bool {
    cells.iter().any(|cell| Login::email(name_in(cell)).is_ok())
}

fn name_in(cell: &Value) -> &str {
    cell.as_str().unwrap_or_default().trim().trim_start_matches('\u{feff}')
}

fn is_blank(cell: &Value) -> bool {
    cell.is_null() || cell.as_str().is_some_and(|text| text.trim().is_empty())
}
