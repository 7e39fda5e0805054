package table

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/eftos-go/eftos/internal/textfile"
)

// The layout of a file is worked out from a sample of its first lines.
const (
	sampleLines = 1000
	sampleBytes = 2 << 20
)

// sheet is one source whose layout is known.
type sheet struct {
	name  string
	set   *settings
	notes *notes
	text  *textfile.Reader
	cut   *cutter

	preamble []record // title, header and units, which recur where files were joined
	sample   []record // the first rows of data, until they have been read
	columns  []*column
	cutTimes bool           // spaces have cut one column's date from its time
	rows     int            // of data, so far
	rowsOf   map[string]int // the same for each voter, where there is no key to join on

	voted, keys []*column
	by          *column
	numeric     bool // the voted columns hold numbers
}

func openSheet(source Source, set *settings, n *notes) (*sheet, error) {
	text, err := textfile.NewReader(source.Reader, set.Encoding)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source.Name, err)
	}
	s := &sheet{name: source.Name, set: set, notes: n, text: text}
	s.cut = &cutter{delimiter: set.delimiter, more: s.lines()}
	for size := 0; len(s.cut.ahead) < sampleLines && size < sampleBytes; {
		line, err := s.cut.peek(len(s.cut.ahead))
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		size += len(line)
	}
	head := s.cut.ahead
	if strings.TrimSpace(strings.Join(head, "")) == "" {
		return nil, fmt.Errorf("%s is empty", s.name)
	}
	if declared, ok := declaredDelimiter(head[0]); ok {
		head[0] = ""
		if set.delimiter == "" {
			s.cut.delimiter = declared
		}
	}
	if s.cut.delimiter == "" {
		s.cut.delimiter = sniffDelimiter(head)
	}
	records, err := s.cut.take(len(head))
	if err != nil {
		return nil, err
	}
	return s, s.layOut(records)
}

// lines returns a function that gives the file's lines one by one.
func (s *sheet) lines() func() (string, error) {
	scanner := bufio.NewScanner(s.text)
	scanner.Buffer(make([]byte, 64<<10), maxRecord)
	count := 0
	var failed error
	return func() (string, error) {
		if failed == nil && scanner.Scan() && scanner.Err() == nil {
			if count++; strings.HasPrefix(scanner.Text(), "```") { // pasted from Markdown
				return "", nil
			}
			return scanner.Text(), nil
		}
		switch err := scanner.Err(); {
		case errors.Is(err, bufio.ErrTooLong):
			failed = fmt.Errorf("%s: the line is longer than %d MiB", s.place(count+1, nil), maxRecord>>20)
		case err != nil:
			failed = fmt.Errorf("%s: %w", s.name, err)
		default:
			failed = io.EOF
		}
		return "", failed
	}
}

// record returns the next record below the header.
func (s *sheet) record() (record, error) {
	if len(s.sample) > 0 {
		rec := s.sample[0]
		s.sample = s.sample[1:]
		return rec, nil
	}
	rec, err := s.cut.next()
	if s.cutTimes {
		rec.cells = rejoinTimes(rec.cells)
	}
	return rec, err
}

// row returns the next row of data.
func (s *sheet) row() (record, error) {
	for {
		rec, err := s.record()
		if err != nil {
			return record{}, err
		}
		if rec.filled() == 0 {
			if len(s.keys) == 0 && len(s.columns) == 1 {
				s.rows++ // in a bare list, a blank line is a gap
			}
			continue
		}
		if why := s.notData(rec); why != "" {
			s.remark(nil, rec.line, rec.text, "was skipped as "+why)
			continue
		}
		if problem := s.misfit(rec); problem != "" {
			if err := s.badRow(rec, problem); err != nil {
				return record{}, err
			}
			continue
		}
		if len(rec.cells) <= s.lastVoted() {
			s.remark(nil, rec.line, rec.text, "is short; the cells it lacks are missing")
		}
		s.rows++
		return rec, nil
	}
}

func (s *sheet) lastVoted() int {
	last := 0
	for _, c := range s.voted {
		last = max(last, c.index)
	}
	return last
}

// misfit says why a row's cells cannot be matched to the columns, if so.
func (s *sheet) misfit(rec record) string {
	switch {
	case rec.reach() > len(s.columns):
		return fmt.Sprintf("has more cells than the table's %d columns: a decimal comma without quotes, or a wrong --delimiter or --header-row", len(s.columns))
	case s.cut.delimiter == " " && len(rec.cells) <= s.lastVoted():
		return "lacks a cell, and spaces do not show which: write NA in the gap"
	}
	return ""
}

// badRow returns the error for a row that cannot be read, or nil if it is to be skipped.
func (s *sheet) badRow(rec record, problem string) error {
	if s.set.SkipBadRows {
		problem, _, _ = strings.Cut(problem, ":")
		s.remark(nil, rec.line, rec.text, "was skipped: it "+problem)
		return nil
	}
	return fmt.Errorf("%s: %s %s (--skip-bad-rows skips such rows)", s.place(rec.line, nil), quote(rec.text), problem)
}

// notData says what a record among the data is, if it is not data.
func (s *sheet) notData(rec record) string {
	at, first := rec.first()
	if at >= len(s.columns) {
		return ""
	}
	lead := s.columns[at]
	if isDigit(first[0]) && lead.kind != kindText && (len(s.preamble) == 0 || lead.kind == kindTime || lead.name != first) && !s.hasTotal(rec) {
		return "" // nearly every row
	}
	if slices.ContainsFunc(s.preamble, func(above record) bool { return slices.Equal(above.cells, rec.cells) }) {
		return "a repeat of the header"
	}
	if s.hasTotal(rec) {
		return "a row of totals"
	}
	prose := kindOf(first) == kindText
	switch {
	case prose && first[0] == '#' && (lead.kind != kindText || rec.filled()*2 <= len(s.columns)):
		return "a comment"
	case prose && rec.filled() == 1 && len(s.columns) > 1 && (lead.kind == kindTime || lead.kind == kindNumber && len(rec.cells) == 1):
		return "a line of text"
	}
	return ""
}

// hasTotal reports whether a row is labelled as a sum or a mean of the others.
func (s *sheet) hasTotal(rec record) bool {
	for i, cell := range rec.cells[:min(len(rec.cells), len(s.columns))] {
		c := s.columns[i]
		if cell == "" || cell[0] < 'A' || len(cell) > 12 || i > 0 && c.kind != kindTime {
			continue
		}
		switch strings.ToLower(strings.TrimSuffix(cell, ":")) {
		case "total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "totaal", "totale":
			return s.numeric || c.kind != kindText
		case "average", "avg", "mean", "median", "min", "max", "minimum", "maximum", "count", "std", "stdev":
			return c.kind != kindText
		}
	}
	return false
}

// key returns a row's key as it is written.
func (s *sheet) key(rec record) string {
	if len(s.keys) == 0 {
		return strconv.Itoa(s.rows)
	}
	key := rec.cell(s.keys[0].index)
	for _, c := range s.keys[1:] {
		key += " " + rec.cell(c.index)
	}
	return key
}
