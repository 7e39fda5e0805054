// Package config describes farms as users write them, in YAML and over HTTP.
package config

import (
	"github.com/eftos-go/eftos/dirnet"
)

// Farm is the definition of one farm.
type Farm struct {
	dirnet.Settings
	Recovery dirnet.Recovery `json:"recovery"`
	Modules  Modules         `json:"modules"`
}

// Modules says where a farm's inputs come from.
type Modules struct {
	// Kind is pushed, signal, csv, http, command or farm.
	Kind string `json:"kind"`
	// Interval is the pace of signal and csv modules, and makes http modules poll.
	Interval dirnet.Duration `json:"interval,omitzero"`

	// Noise is the most that each voter's reading of a signal is off by.
	Noise *float64 `json:"noise,omitempty"`
	Seed  uint64   `json:"seed,omitempty"`

	// Files are the tables that csv modules replay. Data is the text of one
	// table in their place, and is how an upload is kept.
	Files   []string `json:"files,omitempty"`
	Data    string   `json:"data,omitempty"`
	Columns []string `json:"columns,omitempty"`
	Key     []string `json:"key,omitempty"`
	By      string   `json:"by,omitempty"`
	Loop    bool     `json:"loop,omitempty"`

	URLs     []string   `json:"urls,omitempty"`
	Commands [][]string `json:"commands,omitempty"`
	Farm     string     `json:"farm,omitempty"`
}

// Default returns the farm that a definition with only a name describes.
func Default(name string) Farm {
	return Farm{Settings: dirnet.Defaults(name), Recovery: dirnet.Recovery{Preset: "none"}, Modules: Modules{Kind: "pushed"}}
}
