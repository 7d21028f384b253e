//! Lists that come in pages. A cursor is the sort key of the last item that was returned.

use serde::Serialize;
use utoipa::ToSchema;

use crate::error::{Error, Result};
use crate::input;

const DEFAULT_LIMIT: usize = 50;
pub const MAX_LIMIT: usize = 500;

#[derive(Clone, Debug)]
pub struct PageRequest {
    pub limit: usize,
    /// Empty for the first page.
    pub cursor: String,
    /// Search text, folded with [`input::fold`]. Empty matches everything.
    pub search: String,
}

impl PageRequest {
    pub fn new(limit: Option<&str>, cursor: Option<&str>, search: Option<&str>) -> Result<Self> {
        let limit = limit
            .map_or(Some(DEFAULT_LIMIT), |text| text.parse().ok())
            .filter(|limit| (1..=MAX_LIMIT).contains(limit))
            .ok_or_else(|| {
                Error::invalid("limit", format!("must be a number from 1 to {MAX_LIMIT}"))
            })?;
        let (cursor, search) = (cursor.unwrap_or_default(), search.unwrap_or_default());
        // It may hold an email address as well as an id.
        cursor.split(' ').try_for_each(|part| input::check_text("cursor", part))?;
        input::check_text("q", search)?;
        Ok(Self { limit, cursor: cursor.to_owned(), search: input::fold(search) })
    }

    /// The first so many items, for Wardkey's own use.
    pub fn first(limit: usize) -> Self {
        Self { limit, cursor: String::new(), search: String::new() }
    }

    /// How many items to fetch: one more than fits shows that a next page exists.
    pub fn fetch_count(&self) -> i64 {
        self.limit as i64 + 1
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Page<T> {
    pub items: Vec<T>,
    /// The `cursor` of the next page, or null on the last one.
    #[schema(required)]
    pub next: Option<String>,
}

impl<T> Page<T> {
    /// Takes a page from `items`, which start after the cursor and are sorted by `key`.
    pub fn take(
        items: impl IntoIterator<Item = T>,
        request: &PageRequest,
        key: impl Fn(&T) -> &str,
    ) -> Self {
        Self::take_by(items, request, |item| key(item).to_owned())
    }

    /// As [`Page::take`], for a key that has to be made.
    pub fn take_by(
        items: impl IntoIterator<Item = T>,
        request: &PageRequest,
        key: impl Fn(&T) -> String,
    ) -> Self {
        let mut rest = items.into_iter();
        let items: Vec<T> = rest.by_ref().take(request.limit).collect();
        let next = rest.next().and(items.last()).map(key);
        Self { items, next }
    }

    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> Page<U> {
        Page { items: self.items.into_iter().map(convert).collect(), next: self.next }
    }
}

/// Fills a page from a list of which some items are hidden, so that its cursor betrays none of them.
pub struct Scan<'a, T> {
    request: &'a PageRequest,
    batch: Option<PageRequest>,
    kept: Vec<T>,
}

impl<'a, T> Scan<'a, T> {
    pub fn new(request: &'a PageRequest) -> Self {
        let batch = PageRequest { limit: request.limit + 1, ..request.clone() };
        Self { request, batch: Some(batch), kept: Vec::new() }
    }

    pub fn next_batch(&self) -> Option<&PageRequest> {
        self.batch.as_ref().filter(|_| self.kept.len() <= self.request.limit)
    }

    pub fn keep(&mut self, batch: Page<T>, is_visible: impl Fn(&T) -> bool) {
        self.kept.extend(batch.items.into_iter().filter(is_visible));
        let after = |cursor| PageRequest { limit: MAX_LIMIT, cursor, ..self.request.clone() };
        self.batch = batch.next.map(after);
    }

    pub fn page(self, key: impl Fn(&T) -> String) -> Page<T> {
        Page::take_by(self.kept, self.request, key)
    }
}
