// A web application that signs in with go-oidc and golang.org/x/oauth2.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/url"
	"os"
	"sync"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
)

type session struct {
	sync.Mutex
	state, nonce, codeVerifier string
	token                      *oauth2.Token
	idToken, name              string
}

type app struct {
	home     string
	provider *oidc.Provider
	config   oauth2.Config
	sessions sync.Map
}

func main() {
	provider, err := oidc.NewProvider(context.Background(), os.Getenv("ISSUER"))
	if err != nil {
		log.Fatal(err)
	}
	address := "127.0.0.1:" + os.Getenv("PORT")
	a := &app{home: "http://" + address, provider: provider}
	a.config = oauth2.Config{
		ClientID:     "go-oidc",
		ClientSecret: os.Getenv("CLIENT_SECRET"),
		Endpoint:     provider.Endpoint(),
		RedirectURL:  a.home + "/callback",
		Scopes:       []string{oidc.ScopeOpenID, "profile", "email"},
	}

	a.handle("/", a.greet)
	a.handle("/login", a.login)
	a.handle("/callback", a.callback)
	a.handle("/invoices", signedIn(a.invoices))
	a.handle("/refresh", signedIn(a.refresh))
	a.handle("/logout", signedIn(a.logout))

	listener, err := net.Listen("tcp", address)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("running at", a.home)
	log.Fatal(http.Serve(listener, nil))
}

type handler func(http.ResponseWriter, *http.Request, *session) error

// handle runs h with the browser's session, or with an empty one.
func (a *app) handle(path string, h handler) {
	http.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
		s := &session{}
		if cookie, err := r.Cookie("session"); err == nil {
			if found, ok := a.sessions.Load(cookie.Value); ok {
				s = found.(*session)
			}
		}
		s.Lock()
		defer s.Unlock()
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		if err := h(w, r, s); err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
		}
	})
}

func signedIn(h handler) handler {
	return func(w http.ResponseWriter, r *http.Request, s *session) error {
		if s.token == nil {
			return redirect(w, r, "/")
		}
		return h(w, r, s)
	}
}

func redirect(w http.ResponseWriter, r *http.Request, target string) error {
	http.Redirect(w, r, target, http.StatusFound)
	return nil
}

func (a *app) greet(w http.ResponseWriter, _ *http.Request, s *session) error {
	text := "Signed out"
	if s.token != nil {
		text = "Signed in as " + s.name
	}
	_, err := io.WriteString(w, text)
	return err
}

func (a *app) login(w http.ResponseWriter, r *http.Request, _ *session) error {
	random := oauth2.GenerateVerifier
	id, s := random(), &session{state: random(), nonce: random(), codeVerifier: random()}
	a.sessions.Store(id, s)
	http.SetCookie(w, &http.Cookie{Name: "session", Value: id, HttpOnly: true, SameSite: http.SameSiteLaxMode})
	return redirect(w, r, a.config.AuthCodeURL(s.state, oidc.Nonce(s.nonce), oauth2.S256ChallengeOption(s.codeVerifier)))
}

func (a *app) callback(w http.ResponseWriter, r *http.Request, s *session) error {
	if s.state == "" || r.FormValue("state") != s.state {
		return errors.New("this browser began no such sign-in")
	}
	s.state = ""
	token, err := a.config.Exchange(r.Context(), r.FormValue("code"), oauth2.VerifierOption(s.codeVerifier))
	if err != nil {
		return err
	}
	rawIDToken, _ := token.Extra("id_token").(string)
	idToken, err := a.provider.Verifier(&oidc.Config{ClientID: a.config.ClientID}).Verify(r.Context(), rawIDToken)
	if err != nil {
		return err
	}
	info, err := a.provider.UserInfo(r.Context(), oauth2.StaticTokenSource(token))
	if err != nil {
		return err
	}
	// The library leaves these two checks to its caller.
	if idToken.Nonce != s.nonce || info.Subject != idToken.Subject {
		return errors.New("the tokens are of another sign-in")
	}
	var profile struct {
		Name string `json:"name"`
	}
	if err := info.Claims(&profile); err != nil {
		return err
	}
	s.token, s.idToken, s.name = token, rawIDToken, profile.Name
	return redirect(w, r, "/")
}

func (a *app) invoices(w http.ResponseWriter, r *http.Request, s *session) error {
	client := oauth2.NewClient(r.Context(), oauth2.StaticTokenSource(s.token))
	answer, err := client.Get(os.Getenv("BILLING_URL") + "/invoices")
	if err != nil {
		return err
	}
	defer answer.Body.Close()
	_, err = io.Copy(w, answer.Body)
	return err
}

func (a *app) refresh(w http.ResponseWriter, r *http.Request, s *session) error {
	// A source refreshes when its access token has expired, or is missing.
	token, err := a.config.TokenSource(r.Context(), &oauth2.Token{RefreshToken: s.token.RefreshToken}).Token()
	var refusal *oauth2.RetrieveError
	switch {
	case err == nil:
		s.token = token
	case errors.As(err, &refusal) && refusal.ErrorCode == "invalid_grant":
		s.token = nil
	default:
		return err
	}
	return redirect(w, r, "/")
}

func (a *app) logout(w http.ResponseWriter, r *http.Request, s *session) error {
	var metadata struct {
		EndSession string `json:"end_session_endpoint"`
	}
	if err := a.provider.Claims(&metadata); err != nil {
		return err
	}
	s.token = nil
	query := url.Values{"id_token_hint": {s.idToken}, "post_logout_redirect_uri": {a.home + "/"}}
	return redirect(w, r, metadata.EndSession+"?"+query.Encode())
}
