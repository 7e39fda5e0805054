// Package campaigns holds the example campaigns, for the dashboard to offer.
package campaigns

import "embed"

// Files are the examples.
//
//go:embed *.yaml
var Files embed.FS
