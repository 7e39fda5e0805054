// Package pages serves the dashboard.
package pages

import (
	"log/slog"
	"net/http"

	"github.com/go-chi/chi/v5"

	"github.com/eftos-go/eftos/web/internal/control"
)

// Options are the dashboard's surroundings.
type Options struct {
	// Farms takes its commands.
	Farms control.Farms
	Log   *slog.Logger
	// OpenAPI returns the JSON document that the API reference is made from.
	OpenAPI func() []byte
	// Login checks a token and sets the cookie, and Logout clears it. Both are
	// nil on a server without a token.
	Login  func(w http.ResponseWriter, r *http.Request, token string) error
	Logout func(w http.ResponseWriter, r *http.Request)
}

// Pages is the dashboard: its pages, their live feeds and /static/.
type Pages struct {
	options Options
	router  chi.Router
}

// New returns the dashboard. It must be closed.
func New(o Options) *Pages {
	p := &Pages{options: o, router: chi.NewRouter()}
	p.mountLab(p.router)
	return p
}

func (p *Pages) ServeHTTP(w http.ResponseWriter, r *http.Request) { p.router.ServeHTTP(w, r) }

// Close disconnects all viewers and waits for their feeds to stop.
func (p *Pages) Close() {}
