//! An HTTP response, read whole.

use reqwest::RequestBuilder;
use reqwest::header::HeaderMap;
use scraper::{Html, Selector};
use serde_json::Value;
use url::Url;

#[derive(Clone, Debug)]
pub struct Reply {
    pub status: u16,
    pub url: Url,
    pub headers: HeaderMap,
    pub body: String,
}

pub trait Send {
    async fn reply(self) -> Reply;
}

impl Send for RequestBuilder {
    async fn reply(self) -> Reply {
        let response = self.send().await.unwrap();
        let (status, url, headers) =
            (response.status().as_u16(), response.url().clone(), response.headers().clone());
        Reply { status, url, headers, body: response.text().await.unwrap() }
    }
}

impl Reply {
    /// Empty if it is absent.
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }

    /// The JSON of a 200.
    #[track_caller]
    pub fn ok(&self) -> Value {
        assert_eq!(self.status, 200, "{self:?}");
        self.json()
    }

    /// Such as `400 invalid_grant`.
    #[track_caller]
    pub fn oauth_error(&self) -> String {
        format!("{} {}", self.status, self.json()["error"].as_str().unwrap_or("(no error)"))
    }

    /// The status of a problem document and the field that it names, such as `422 email`.
    #[track_caller]
    pub fn problem(&self) -> String {
        assert_eq!(self.header("content-type"), "application/problem+json", "{self:?}");
        assert_eq!(self.json()["status"], self.status);
        format!("{} {}", self.status, self.json()["field"].as_str().unwrap_or_default())
            .trim()
            .to_owned()
    }

    #[track_caller]
    pub fn location(&self) -> Url {
        assert_eq!(self.status, 303, "{self:?}");
        self.url.join(self.header("location")).unwrap()
    }

    /// A parameter of the redirect to the application.
    #[track_caller]
    pub fn param(&self, name: &str) -> Option<String> {
        self.location()
            .query_pairs()
            .find(|(key, _)| key == name)
            .map(|(_, value)| value.into_owned())
    }

    #[track_caller]
    pub fn code(&self) -> String {
        self.param("code").unwrap_or_else(|| panic!("no code: {self:?}"))
    }

    /// The `error` of the redirect to the application.
    #[track_caller]
    pub fn redirected_error(&self) -> String {
        self.param("error").unwrap_or_else(|| panic!("no error: {self:?}"))
    }

    /// The status and path of a page, such as `200 /login`.
    pub fn page(&self) -> String {
        format!("{} {}", self.status, self.url.path())
    }

    /// The status and the message above a form that is shown again.
    #[track_caller]
    pub fn refusal(&self) -> String {
        format!("{} {}", self.status, self.text("#error"))
    }

    #[track_caller]
    pub fn assert_refused(&self, status: u16, words: &str) {
        let refusal = self.refusal();
        assert!(self.status == status && refusal.contains(words), "{refusal}");
    }

    pub fn has(&self, selector: &str) -> bool {
        Html::parse_document(&self.body)
            .select(&Selector::parse(selector).unwrap())
            .next()
            .is_some()
    }

    #[track_caller]
    pub fn text(&self, selector: &str) -> String {
        let page = Html::parse_document(&self.body);
        let Some(element) = page.select(&Selector::parse(selector).unwrap()).next() else {
            panic!("no {selector}: {self:?}")
        };
        element.text().flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
    }

    /// The attribute of every element that matches.
    pub fn attributes(&self, selector: &str, name: &str) -> Vec<String> {
        let (page, selector) =
            (Html::parse_document(&self.body), Selector::parse(selector).unwrap());
        page.select(&selector).filter_map(|element| element.attr(name)).map(str::to_owned).collect()
    }

    #[track_caller]
    pub fn attribute(&self, selector: &str, name: &str) -> String {
        self.attributes(selector, name)
            .pop()
            .unwrap_or_else(|| panic!("no {name} on {selector}: {self:?}"))
    }
}
