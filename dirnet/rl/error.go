package rl

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"

	"github.com/alecthomas/participle/v2/lexer"
)

// Error is a mistake in a program or in one of its headers.
type Error struct {
	File    string
	Line    int // from 1; 0 if the mistake is the whole file's
	Column  int // in characters, from 1; 0 if unknown
	Message string
	Source  string // the line itself
	Hint    string // how to mend it
}

// Error gives the place, the message, the line with a caret under it, and the
// hint. The text is safe to print on a terminal.
func (e *Error) Error() string {
	place := cmp.Or(e.File, "program")
	for _, n := range []int{e.Line, e.Column} {
		if n > 0 {
			place += fmt.Sprintf(":%d", n)
		}
	}
	lines := []string{place + ": " + e.Message}
	if e.Source != "" {
		shown, before := excerpt(e.Source, e.Column)
		lines = append(lines, "    "+shown, "    "+strings.Repeat(" ", before)+"^")
	}
	if e.Hint != "" {
		lines = append(lines, "hint: "+e.Hint)
	}
	for i, line := range lines {
		lines[i] = strings.Map(printable, line)
	}
	return strings.Join(lines, "\n")
}

// excerpt cuts a long line down to the part around a column, and counts the
// characters that then stand before that column.
func excerpt(line string, column int) (shown string, before int) {
	const reach = 80
	runes := []rune(line)
	at := min(max(column-1, 0), len(runes))
	from, to := max(at-reach, 0), min(at+reach, len(runes))
	shown, before = string(runes[from:to]), at-from
	if from > 0 {
		shown, before = "..."+shown, before+3
	}
	if to < len(runes) {
		shown += "..."
	}
	return shown, before
}

func printable(r rune) rune {
	switch {
	case unicode.IsSpace(r):
		return ' '
	case !unicode.IsPrint(r):
		return unicode.ReplacementChar
	}
	return r
}

// sourceFile is the text of a program or header, with \n for every line end.
type sourceFile struct{ name, text string }

func newSourceFile(name, text string) (*sourceFile, *Error) {
	if len(text) > MaxSource {
		return nil, &Error{File: name, Message: fmt.Sprintf("the text is larger than the limit of %d KiB", MaxSource>>10), Hint: hintUseGroups}
	}
	lineEnds := strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\u0085", "\n", "\u2028", "\n", "\u2029", "\n")
	text = strings.TrimSuffix(strings.TrimLeft(text, "\ufeff"), "\x1a") // the marks of start and end that Windows tools add
	return &sourceFile{name, lineEnds.Replace(text)}, nil
}

func (f *sourceFile) errorAt(at lexer.Position, hint, format string, args ...any) *Error {
	e := &Error{File: f.name, Line: at.Line, Column: at.Column, Message: fmt.Sprintf(format, args...), Hint: hint}
	if lines := strings.Split(f.text, "\n"); at.Line >= 1 && at.Line <= len(lines) {
		e.Source = lines[at.Line-1]
	}
	return e
}

// origin ties each r-code of a program to its place in the source.
type origin struct {
	file   *sourceFile
	places []lexer.Position
}

func (o *origin) explain(f *flaw) *Error {
	return o.file.errorAt(o.places[f.at], f.hint, "%s", f.message)
}
