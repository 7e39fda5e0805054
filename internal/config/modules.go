package config

import (
	"cmp"
	"fmt"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/eftos-go/eftos/dirnet"
)

// The kinds of modules.
const (
	KindPushed  = "pushed"
	KindSignal  = "signal"
	KindCSV     = "csv"
	KindHTTP    = "http"
	KindCommand = "command"
	KindFarm    = "farm"
)

// Modules says where a farm's inputs come from. The tag "kinds" lists the kinds
// that a setting belongs to.
type Modules struct {
	// Kind is pushed, signal, csv, http, command or farm.
	Kind string `json:"kind"`
	// Interval is the pace of signal and csv modules, and makes http and
	// command modules poll.
	Interval dirnet.Duration `json:"interval,omitzero" kinds:"signal csv http command"`

	// Noise is the most that each voter's reading of a signal is off by.
	Noise *float64 `json:"noise,omitempty" kinds:"signal"`
	Seed  uint64   `json:"seed,omitempty" kinds:"signal"`

	// Files are the tables that csv modules replay. Data is the text of one
	// table in their place, and is how an upload is kept.
	Files   []string `json:"files,omitempty" kinds:"csv"`
	Data    string   `json:"data,omitempty" kinds:"csv"`
	Columns []string `json:"columns,omitempty" kinds:"csv"`
	Key     []string `json:"key,omitempty" kinds:"csv"`
	By      string   `json:"by,omitempty" kinds:"csv"`
	Loop    bool     `json:"loop,omitempty" kinds:"csv"`

	// These settle what a table leaves ambiguous; see package table.
	Delimiter   string   `json:"delimiter,omitempty" kinds:"csv"`
	Decimal     string   `json:"decimal,omitempty" kinds:"csv"`
	Encoding    string   `json:"encoding,omitempty" kinds:"csv"`
	HeaderRow   int      `json:"header_row,omitempty" kinds:"csv"`
	NoHeader    bool     `json:"no_header,omitempty" kinds:"csv"`
	Missing     []string `json:"missing,omitempty" kinds:"csv"`
	DateOrder   string   `json:"date_order,omitempty" kinds:"csv"`
	TimeZone    string   `json:"time_zone,omitempty" kinds:"csv"`
	Round       string   `json:"round,omitempty" kinds:"csv"`
	Duplicates  string   `json:"duplicates,omitempty" kinds:"csv"`
	SkipBadRows bool     `json:"skip_bad_rows,omitempty" kinds:"csv"`

	// URLs has the base URL of each voter's replica.
	URLs []string `json:"urls,omitempty" kinds:"http"`

	// Commands has each voter's program and arguments, and Dir is where they run.
	Commands [][]string `json:"commands,omitempty" kinds:"command"`
	Dir      string     `json:"dir,omitempty" kinds:"command"`
	// Warnings has the programs told of each WARN, by a line of its own.
	Warnings bool `json:"warnings,omitempty" kinds:"command"`

	// Farm is the stage before this one in a pipeline.
	Farm string `json:"farm,omitempty" kinds:"farm"`
}

// Pace returns how often the modules are asked, or 0 if only on request.
func (m Modules) Pace() time.Duration {
	usual := map[string]time.Duration{KindSignal: signalInterval, KindCSV: replayInterval}
	return cmp.Or(time.Duration(m.Interval), usual[m.Kind])
}

func (m Modules) check() error {
	const (
		fastest, slowest = 100 * time.Microsecond, 24 * time.Hour
		maxNoise         = 1e9
	)
	if err := m.checkKind(func(string) bool { return false }); err != nil {
		return err
	}
	switch pace := m.Pace(); {
	case pace != 0 && (pace < fastest || pace > slowest):
		return dirnet.Invalid("modules.interval", "%v is out of range; it must be from %v to %v", pace, fastest, slowest)
	case m.Noise != nil && !(*m.Noise >= 0 && *m.Noise <= maxNoise):
		return dirnet.Invalid("modules.noise", "%v is out of range; it must be from 0 to %v", *m.Noise, maxNoise)
	case m.Kind == KindCSV:
		return m.checkTable()
	case m.Kind == KindHTTP:
		return checkURLs(m.URLs)
	case m.Kind == KindCommand:
		return checkCommands(m.Commands)
	case m.Kind == KindFarm && m.Farm == "":
		return dirnet.Invalid("modules.farm", "farm modules need the name of the farm that feeds them")
	}
	return nil
}

// checkKind refuses a setting of another kind if it has a value or was stated.
func (m Modules) checkKind(stated func(setting string) bool) error {
	kinds := []string{KindPushed, KindSignal, KindCSV, KindHTTP, KindCommand, KindFarm}
	if !slices.Contains(kinds, m.Kind) {
		return dirnet.Invalid("modules.kind", "unknown kind %.40q; the choices are %s", m.Kind, enumerate(kinds))
	}
	for field, value := range reflect.ValueOf(m).Fields() {
		name, owners := jsonName(field), strings.Fields(field.Tag.Get("kinds"))
		if len(owners) > 0 && !slices.Contains(owners, m.Kind) && (stated(name) || !value.IsZero()) {
			return dirnet.Invalid("modules."+name, "this is a setting of %s modules, but modules.kind is %s", enumerate(owners), m.Kind)
		}
	}
	return nil
}

func checkURLs(urls []string) error {
	if len(urls) == 0 {
		return dirnet.Invalid("modules.urls", "http modules need the URL of each voter's replica")
	}
	for i, address := range urls {
		u, err := url.Parse(address)
		if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
			return dirnet.Invalid(fmt.Sprintf("modules.urls[%d]", i), "%.100q is not a URL such as http://localhost:9001/api", PublicURL(address))
		}
	}
	return nil
}

func checkCommands(commands [][]string) error {
	if len(commands) == 0 {
		return dirnet.Invalid("modules.commands", "command modules need a program for each voter")
	}
	for i, command := range commands {
		if len(command) == 0 || command[0] == "" {
			return dirnet.Invalid(fmt.Sprintf("modules.commands[%d]", i), "names no program; write a list such as [python3, sum.py]")
		}
	}
	return nil
}

// enumerate joins words as in "a, b and c".
func enumerate(words []string) string {
	if last := len(words) - 1; last > 0 {
		return strings.Join(words[:last], ", ") + " and " + words[last]
	}
	return strings.Join(words, "")
}
