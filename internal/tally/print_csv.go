package tally

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	"github.com/eftos-go/eftos/farm/vote"
)

// csvPrinter writes a row per session, with a value and a status per voter.
type csvPrinter struct {
	out    *csv.Writer
	header []string // until it has been written
	row    []string
}

func newCSVPrinter(voters []string, out io.Writer) *csvPrinter {
	header := []string{"session", "key", "outcome", "result", "reason"}
	for _, name := range voters {
		header = append(header, inert(name), inert(name+"_status"))
	}
	return &csvPrinter{out: csv.NewWriter(out), header: header}
}

func (p *csvPrinter) print(batch []round) error {
	if p.header != nil {
		if err := p.out.Write(p.header); err != nil {
			return err
		}
		p.header = nil
	}
	for i := range batch {
		r := &batch[i]
		p.row = append(p.row[:0], strconv.FormatUint(r.session.Number, 10), inert(r.Key), r.session.Outcome.String(), csvCell(r.session.Result), r.reason())
		for _, b := range r.session.Ballots {
			p.row = append(p.row, csvCell(b.Value), b.Status.String())
		}
		if err := p.out.Write(p.row); err != nil {
			return err
		}
	}
	p.out.Flush()
	return p.out.Error()
}

func csvCell(v vote.Value) string {
	if text, ok := v.Text(); ok {
		return inert(text)
	}
	return v.String()
}

// inert keeps a spreadsheet from running text as a formula, and a terminal from
// obeying it. A negative number is no formula.
func inert(text string) string {
	text = printable(text)
	if text == "" || !strings.Contains("=+-@", text[:1]) {
		return text
	}
	if _, err := strconv.ParseFloat(text, 64); err == nil && strings.Trim(text, "+-.0123456789eE") == "" {
		return text
	}
	return "'" + text
}
