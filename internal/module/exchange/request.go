// Package exchange writes HTTP requests and replies as values, so that they can
// travel to a farm's nodes and be voted on.
package exchange

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"unicode/utf8"

	"github.com/eftos-go/eftos/farm/vote"
)

// requestStart opens every request. The number is the format's version.
const (
	requestMark  = `{"http_request":`
	requestStart = requestMark + `1,`
)

// Request is a client's request on its way to the replicas.
type Request struct {
	Method string
	// Path is empty or starts with a slash. It and Query are escaped as in a URL.
	Path, Query string
	Header      http.Header
	Body        []byte
}

// Value returns the request as a value, or a [vote.ErrTooLarge].
func (r Request) Value() (vote.Value, error) {
	b := make([]byte, 0, 512+len(r.Body))
	b = appendOctets(append(b, requestStart+`"method":`...), r.Method)
	b = appendOctets(append(b, `,"path":`...), r.Path)
	b = appendOctets(append(b, `,"query":`...), r.Query)
	b = appendHeader(append(b, headersField...), r.Header)
	return vote.Parse(append(appendBytes(b, r.Body), '}'))
}

// IsRequest reports whether a value claims to be what [Request.Value] made.
func IsRequest(v vote.Value) bool { return strings.HasPrefix(v.String(), requestMark) }

// ParseRequest is the inverse of [Request.Value]. It also makes the request's
// [Request.Check], as anyone who may open a session can write such a value.
func ParseRequest(v vote.Value) (Request, error) {
	if !strings.HasPrefix(v.String(), requestStart) {
		return Request{}, errors.New("the request is not of version 1, the only one that this build reads")
	}
	f, ok := readFields(v.String()[len(requestStart)-1:])
	if !ok {
		return Request{}, errors.New("the request has a field that is unknown or not text")
	}
	r := Request{f.method, f.path, f.query, f.header, f.body}
	return r, r.Check()
}

// Errors of [Request.Check].
var (
	ErrMethod = errors.New("this method is not passed on to replicas")
	ErrPath   = errors.New("it could lead out of a replica's base URL")
)

// Check refuses a request that could leave a replica's base URL, open a tunnel,
// or have its credentials echoed into the history.
func (r Request) Check() error {
	if strings.EqualFold(r.Method, http.MethodConnect) || strings.EqualFold(r.Method, http.MethodTrace) {
		return fmt.Errorf("%s: %w", r.Method, ErrMethod)
	}
	if _, err := url.PathUnescape(r.Path); err != nil || r.Path != "" && r.Path[0] != '/' || climbs(r.Path) {
		return fmt.Errorf("%.100q is refused: %w", r.Path, ErrPath)
	}
	if strings.ContainsFunc(r.Query, func(c rune) bool { return c <= ' ' }) {
		return fmt.Errorf("a query with a space or a control character is refused: %w", ErrPath)
	}
	return nil
}

// climbs reports whether some server could read a segment of the path as "..".
// Servers differ in how often they unescape, and in what ends a segment.
func climbs(path string) bool {
	const mostRounds = 4
	for range mostRounds {
		for segment := range strings.FieldsFuncSeq(path, func(c rune) bool { return c == '/' || c == '\\' }) {
			if rest, ok := strings.CutPrefix(segment, ".."); ok && (rest == "" || rest[0] <= ' ' || strings.IndexByte(";?#", rest[0]) >= 0) {
				return true
			}
		}
		plainer := unescapeLoosely(path)
		if plainer == path {
			return false
		}
		path = plainer
	}
	return true
}

// unescapeLoosely leaves a percent sign that starts no escape as it is.
func unescapeLoosely(path string) string {
	if !strings.Contains(path, "%") {
		return path
	}
	var out strings.Builder
	for i := 0; i < len(path); i++ {
		if path[i] == '%' && i+3 <= len(path) {
			if c, err := url.PathUnescape(path[i : i+3]); err == nil {
				out.WriteString(c)
				i += 2
				continue
			}
		}
		out.WriteByte(path[i])
	}
	return out.String()
}

// appendBytes appends the field "text" or "base64" for a body that is not empty.
func appendBytes(b, body []byte) []byte {
	switch {
	case len(body) == 0:
		return b
	case legible(body):
		return append(append(b, `,"text":`...), vote.Text(string(body)).String()...)
	}
	return append(base64.StdEncoding.AppendEncode(append(b, `,"base64":"`...), body), '"')
}

func legible(body []byte) bool {
	for _, c := range body {
		if c < ' ' && !isSpace(c) {
			return false
		}
	}
	return utf8.Valid(body)
}
