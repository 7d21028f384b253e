//! A table on paper, in Courier, which every reader has, so that no font need be carried.

use pdf_writer::{Content, Finish, Name, Pdf, Rect, Ref, Str, TextStr};
use serde_json::Value;

use super::{Columns, text_of};

/// A4, landscape, in points.
const PAGE: (f32, f32) = (842.0, 595.0);
const MARGIN: f32 = 32.0;
const FONT_SIZE: f32 = 7.0;
const LINE_HEIGHT: f32 = 9.5;
const LINES_PER_PAGE: usize = 51;

pub fn write(title: &str, columns: Columns, rows: &[Vec<Value>]) -> Vec<u8> {
    let names: Vec<Value> = columns.iter().map(|&(name, _)| name.into()).collect();
    let heading = lines_of(columns, &names).remove(0);
    let lines: Vec<Vec<u8>> = rows.iter().flat_map(|row| lines_of(columns, row)).collect();
    let mut pages: Vec<&[Vec<u8>]> = lines.chunks(LINES_PER_PAGE).collect();
    pages.resize(pages.len().max(1), &[]);

    let [catalog, tree, info, regular, bold] = [1, 2, 3, 4, 5].map(Ref::new);
    let page_id = |index: usize| Ref::new(6 + 2 * index as i32);
    let mut pdf = Pdf::new();
    pdf.catalog(catalog).pages(tree);
    pdf.document_info(info).title(TextStr(title));
    pdf.pages(tree).kids((0..pages.len()).map(page_id)).count(pages.len() as i32);
    for (id, name) in [(regular, "Courier"), (bold, "Courier-Bold")] {
        let mut font = pdf.type1_font(id);
        font.base_font(Name(name.as_bytes())).encoding_predefined(Name(b"WinAnsiEncoding"));
    }
    for (index, lines) in pages.iter().enumerate() {
        let content = Ref::new(page_id(index).get() + 1);
        let mut page = pdf.page(page_id(index));
        page.parent(tree).media_box(Rect::new(0.0, 0.0, PAGE.0, PAGE.1)).contents(content);
        page.resources().fonts().pair(Name(b"R"), regular).pair(Name(b"B"), bold);
        page.finish();
        let title = format!("{title}    {}/{}", index + 1, pages.len());
        pdf.stream(content, &page_text(&printable(&title), &heading, lines));
    }
    pdf.finish()
}

/// A cell that is wider than its column goes on in the next line.
fn lines_of(columns: Columns, row: &[Value]) -> Vec<Vec<u8>> {
    let mut lines = vec![Vec::new()];
    let mut start = 0;
    for (cell, &(_, width)) in row.iter().zip(columns).filter(|(_, (_, width))| *width > 0) {
        for (index, part) in printable(&text_of(cell)).chunks(width).enumerate() {
            lines.resize(lines.len().max(index + 1), Vec::new());
            lines[index].resize(start, b' ');
            lines[index].extend(part);
        }
        start += width + 1;
    }
    lines
}

fn page_text(title: &[u8], heading: &[u8], lines: &[Vec<u8>]) -> Vec<u8> {
    let mut text = Content::new();
    text.begin_text().set_leading(LINE_HEIGHT).next_line(MARGIN, PAGE.1 - MARGIN);
    text.set_font(Name(b"B"), 10.0).show(Str(title)).next_line(0.0, -LINE_HEIGHT);
    text.set_font(Name(b"B"), FONT_SIZE).next_line_show(Str(heading)).next_line(0.0, -4.0);
    text.set_font(Name(b"R"), FONT_SIZE);
    for line in lines {
        text.next_line_show(Str(line));
    }
    text.end_text();
    text.finish().to_vec()
}

/// Windows-1252. Any other character stands as its number, such as `&#23665;`, and is not lost.
fn printable(text: &str) -> Vec<u8> {
    encoding_rs::WINDOWS_1252.encode(&text.replace(char::is_control, " ")).0.into_owned()
}
