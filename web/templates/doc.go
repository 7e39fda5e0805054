// Package templates lays out the dashboard's pages as HTML and SVG.
//
// A component that a live feed sends is one element with an id. Nothing here
// may use a style attribute or an inline script, which the pages' policy forbids.
package templates

//go:generate go tool templ generate
