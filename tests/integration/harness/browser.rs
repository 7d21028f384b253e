//! A browser without JavaScript: it keeps cookies, submits forms, and follows Wardkey's own redirects.

use reqwest::{ClientBuilder, RequestBuilder};
use scraper::{ElementRef, Html, Selector};

use super::{PASSWORD, Reply, Send};

#[derive(Clone)]
pub struct Browser {
    pub http: reqwest::Client,
    origin: String,
}

impl Browser {
    pub fn new(builder: ClientBuilder, origin: &str) -> Self {
        Self { http: builder.cookie_store(true).build().unwrap(), origin: origin.to_owned() }
    }

    pub async fn open(&self, url: &str) -> Reply {
        self.follow(self.http.get(url)).await
    }

    /// Stops at a page, or at a redirect that leaves Wardkey.
    pub async fn follow(&self, request: RequestBuilder) -> Reply {
        let mut reply = request.reply().await;
        for _ in 0..10 {
            if reply.status != 303 || reply.location().origin().ascii_serialization() != self.origin
            {
                return reply;
            }
            reply = self.http.get(reply.location()).reply().await;
        }
        panic!("a loop of redirects: {reply:?}");
    }

    /// The request of a click on `button`, after `typed` was put into its form.
    pub fn form(&self, page: &Reply, button: &str, typed: &[(&str, &str)]) -> RequestBuilder {
        let html = Html::parse_document(&page.body);
        let button = html
            .select(&Selector::parse(button).unwrap())
            .next()
            .unwrap_or_else(|| panic!("no {button}: {page:?}"));
        let form = button
            .ancestors()
            .filter_map(ElementRef::wrap)
            .find(|element| element.value().name() == "form")
            .unwrap();
        let sent = Selector::parse("input[type=hidden], input[checked]").unwrap();
        let given = form
            .select(&sent)
            .chain([button])
            .filter_map(|field| Some((field.attr("name")?, field.attr("value").unwrap_or("on"))));
        let mut fields: Vec<(&str, &str)> =
            given.filter(|(name, _)| typed.iter().all(|(typed, _)| typed != name)).collect();
        fields.extend(typed);
        let action = button.attr("formaction").or(form.attr("action")).unwrap();
        self.http.post(page.url.join(action).unwrap()).header("origin", &self.origin).form(&fields)
    }

    pub async fn submit(&self, page: &Reply, button: &str, typed: &[(&str, &str)]) -> Reply {
        self.follow(self.form(page, button, typed)).await
    }

    /// Follows the link that `selector` finds.
    pub async fn follow_link(&self, page: &Reply, selector: &str) -> Reply {
        self.open(page.url.join(&page.attribute(selector, "href")).unwrap().as_str()).await
    }

    pub async fn click(&self, page: &Reply, button: &str) -> Reply {
        self.submit(page, button, &[]).await
    }

    pub async fn try_password(&self, page: &Reply, login: &str, password: &str) -> Reply {
        self.submit(page, "#sign-in", &[("login", login), ("password", password)]).await
    }

    /// Opens a set-password link, and sends its form.
    pub async fn set_password(&self, link: &str, password: &str) -> Reply {
        self.submit(&self.open(link).await, "#set-password", &[("password", password)]).await
    }

    /// Opens `url`, which must lead to the login page, and signs in there.
    pub async fn sign_in(&self, url: &str, login: &str) -> Reply {
        self.try_password(&self.open(url).await, login, PASSWORD).await
    }
}
