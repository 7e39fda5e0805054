package tally

import (
	"fmt"
	"io"

	"github.com/eftos-go/eftos/farm/vote"
)

// printer writes batches of sessions in one format.
type printer interface {
	print(batch []round) error
}

func newPrinter(format string, voters []string, out io.Writer) (printer, error) {
	switch format {
	case "table":
		return &tablePrinter{out: out, voters: voters}, nil
	case "csv":
		return newCSVPrinter(voters, out), nil
	case "jsonl":
		return newJSONPrinter(voters, out), nil
	case "none":
		return silence{}, nil
	}
	return nil, fmt.Errorf("unknown format %q: choose from table, csv, jsonl, none", format)
}

type silence struct{}

func (silence) print([]round) error { return nil }

// bare returns a value as a cell shows it: text without its quotes.
func bare(v vote.Value) string {
	if text, ok := v.Text(); ok {
		return text
	}
	return v.String()
}
