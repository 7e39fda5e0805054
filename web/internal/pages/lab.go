package pages

import "github.com/go-chi/chi/v5"

// mountLab adds the pages for campaigns and reliability.
func (p *Pages) mountLab(chi.Router) {}
