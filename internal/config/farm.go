// Package config describes farms as users write them, in YAML and over HTTP.
package config

import (
	"net/url"
	"path/filepath"
	"strings"
	"time"

	"github.com/eftos-go/eftos/dirnet"
)

// Farm is the definition of one farm.
type Farm struct {
	dirnet.Settings
	Recovery dirnet.Recovery `json:"recovery"`
	Modules  Modules         `json:"modules"`
}

// Default returns the farm that a definition with only a name describes.
func Default(name string) Farm {
	return Farm{Settings: dirnet.Defaults(name), Recovery: dirnet.Recovery{Preset: "none"}, Modules: Modules{Kind: KindPushed}}
}

// Demo returns the farm that runs when there is no configuration. Its healthy
// voters differ by at most twice the noise, and so always agree.
func Demo() Farm {
	f := Default("demo")
	f.Spares, f.Metric, f.Epsilon = 1, "number", new(0.5)
	f.Recovery.Preset = "spare"
	f.Modules = Modules{Kind: KindSignal, Interval: dirnet.Duration(signalInterval), Noise: new(0.2), Seed: 1}
	return f
}

// The pace of modules that have to drive their farm and are given no interval.
const (
	signalInterval = 500 * time.Millisecond
	replayInterval = 250 * time.Millisecond
)

// Check returns a [dirnet.FieldError] for the first setting that is wrong. It
// opens no file.
func (f Farm) Check() error {
	if err := f.Settings.Check(); err != nil {
		return err
	}
	if _, err := f.Recovery.Program(f.Size()); err != nil {
		return err
	}
	if err := f.Modules.check(); err != nil {
		return err
	}
	m := f.Modules
	switch {
	case m.Kind == KindHTTP:
		return f.Fit("modules.urls", len(m.URLs), "URLs")
	case m.Kind == KindCommand:
		return f.Fit("modules.commands", len(m.Commands), "commands")
	case m.Kind == KindFarm && m.Farm == f.Name:
		return dirnet.Invalid("modules.farm", "a farm cannot feed itself: that is a cycle")
	}
	return nil
}

// Fit reports an error in the given field unless n sources make one for each
// voter and spare.
func (f Farm) Fit(field string, n int, sources string) error {
	switch {
	case n == f.Size():
		return nil
	case f.Spares == 0:
		return dirnet.Invalid(field, "%d %s for %d voters; each voter needs one", n, sources, f.Voters)
	}
	return dirnet.Invalid(field, "%d %s for %d voters and %d to spare; each voter and each spare needs one", n, sources, f.Voters, f.Spares)
}

// Public returns the definition as it may be shown over HTTP: without uploaded
// data, r-codes, the server's directories, and what may be a credential in a URL.
func (f Farm) Public() Farm {
	f.Recovery.RCode = nil
	if f.Recovery.File != "" {
		f.Recovery.File = filepath.Base(f.Recovery.File)
	}
	m := &f.Modules
	m.Data, m.Dir = "", ""
	m.Files, m.URLs = each(m.Files, filepath.Base), each(m.URLs, PublicURL)
	return f
}

// PublicURL returns a URL without its user, password, query and fragment.
func PublicURL(address string) string {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" {
		address, _, _ = strings.Cut(address[strings.LastIndex(address, "@")+1:], "?")
		return address
	}
	return (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path, RawPath: u.RawPath}).String()
}

// each returns a new list of what f makes of each entry.
func each(list []string, f func(string) string) []string {
	var out []string
	for _, entry := range list {
		out = append(out, f(entry))
	}
	return out
}
