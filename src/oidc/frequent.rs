//! The endpoints that are called for each token. The server calls them directly, since the router
//! and its layers would take a tenth of their time. The router has them too, for other methods.

use axum::extract::{FromRequest, Request, State};
use axum::http::Method;
use axum::response::{IntoResponse, Response};

use super::client_auth::ClientRequest;
use super::{INTROSPECT, TOKEN, USERINFO, introspect, token, userinfo};
use crate::app::App;

#[derive(Clone, Copy)]
pub enum Frequent {
    Token,
    Userinfo,
    Introspection,
}

impl Frequent {
    pub fn of(method: &Method, route: &str) -> Option<Self> {
        match (route, method) {
            (TOKEN, &Method::POST) => Some(Self::Token),
            (USERINFO, &Method::GET | &Method::POST) => Some(Self::Userinfo),
            (INTROSPECT, &Method::POST) => Some(Self::Introspection),
            _ => None,
        }
    }

    pub fn route(self) -> &'static str {
        match self {
            Self::Token => TOKEN,
            Self::Userinfo => USERINFO,
            Self::Introspection => INTROSPECT,
        }
    }

    pub async fn answer(self, app: &App, request: Request) -> Response {
        let answer = match self {
            Self::Token => token::issue(State(app.clone()), request).await,
            Self::Userinfo => Box::pin(userinfo::answer(State(app.clone()), request)).await,
            Self::Introspection => {
                let answering = async {
                    introspect::answer(ClientRequest::from_request(request, app).await?).await
                };
                Box::pin(answering).await
            }
        };
        let mut response = answer.unwrap_or_else(IntoResponse::into_response);
        crate::web::add_cors_headers(response.headers_mut());
        response
    }
}
