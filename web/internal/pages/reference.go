package pages

import (
	"net/http"

	"github.com/a-h/templ"

	"github.com/eftos-go/eftos/web/internal/reference"
	"github.com/eftos-go/eftos/web/internal/view"
	"github.com/eftos-go/eftos/web/templates"
)

func (p *Pages) reference(r *http.Request, frame view.Page) (templ.Component, error) {
	caller := reference.Caller{Origin: "http://" + r.Host, Token: frame.SignedIn}
	if r.TLS != nil {
		caller.Origin = "https://" + r.Host
	}
	manual, err := reference.Read(p.options.OpenAPI(), caller)
	frame.Title = "API"
	return templates.Reference(frame, manual), err
}
