package view

import "github.com/eftos-go/eftos/web/internal/form"

// List is one page of the history.
type List[Row any] struct {
	// Rows are newest first.
	Rows   []Row
	Filter *form.Form
	Paging Paging
}

// Paging is the addresses around a page of a list. Those that lead nowhere are
// empty.
type Paging struct {
	// Path is that of the list.
	Path                 string
	Newest, Newer, Older string
	// API gives the same rows, and ends in a query.
	API string
}

// Export returns the address of all matching rows as a file.
func (p Paging) Export(format string) string {
	if p.API == "" {
		return ""
	}
	return p.API + "&format=" + format
}
