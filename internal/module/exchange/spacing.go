package exchange

import (
	"strconv"
	"strings"
)

// A value has no space between its tokens, but the client should get the very
// bytes that a replica sent. So the space is kept apart: each run of it, after
// the number of tokens since the run before. Counting tokens, not bytes, keeps
// it right for a body whose numbers were changed.

const spaces = " \t\r\n"

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }

// spacingOf returns the spacing of valid JSON.
func spacingOf(text []byte) string {
	var spacing []byte
	for i, tokens := 0, 0; i < len(text); {
		if !isSpace(text[i]) {
			i, tokens = tokenEnd(text, i), tokens+1
			continue
		}
		for spacing = strconv.AppendInt(spacing, int64(tokens), 10); i < len(text) && isSpace(text[i]); i++ {
			spacing = append(spacing, text[i])
		}
		tokens = 0
	}
	return string(spacing)
}

// respaced puts the space back into compact JSON.
func respaced(compact, spacing string) []byte {
	out, at := make([]byte, 0, len(compact)+len(spacing)), 0
	for spacing != "" {
		run := strings.TrimLeft(spacing, "0123456789")
		tokens, err := strconv.Atoi(spacing[:len(spacing)-len(run)])
		if err != nil {
			break
		}
		from := at
		for ; tokens > 0 && at < len(compact); tokens-- {
			at = tokenEnd(compact, at)
		}
		spacing = strings.TrimLeft(run, spaces)
		out = append(append(out, compact[from:at]...), run[:len(run)-len(spacing)]...)
	}
	return append(out, compact[at:]...)
}

// tokenEnd returns where the token that starts at i ends.
func tokenEnd[T string | []byte](text T, i int) int {
	const marks = "{}[],:"
	switch c := text[i]; {
	case c == '"':
		for i++; i < len(text) && text[i] != '"'; i++ {
			if text[i] == '\\' {
				i++
			}
		}
		return min(i+1, len(text))
	case strings.IndexByte(marks, c) >= 0:
		return i + 1
	}
	for i++; i < len(text) && strings.IndexByte(marks+spaces, text[i]) < 0; {
		i++
	}
	return i
}
