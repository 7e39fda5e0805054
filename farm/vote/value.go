package vote

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Value is one immutable JSON value that keeps all its digits. It is cheap to
// copy and safe for concurrent use. Two Values are == when their text is the
// same; [Rule.Same] looks past spelling. The zero Value means "no value".
type Value struct {
	text     string  // valid JSON with no space between tokens
	f        float64 // the nearest float64, for a number
	isNumber bool
	long     bool // f may not say all that text does
}

// ValueOf returns x as encoding/json encodes it.
func ValueOf(x any) (Value, error) {
	var buf bytes.Buffer
	enc := json.NewEncoder(&buf)
	enc.SetEscapeHTML(false)
	if err := enc.Encode(x); err != nil {
		return Value{}, fmt.Errorf("value cannot be written as JSON: %w", err)
	}
	return Parse(buf.Bytes())
}

// Float returns f in its shortest spelling. JSON has no NaN or infinity, so
// these become the strings "NaN", "+Inf" and "-Inf".
func Float(f float64) Value {
	if !finite(f) {
		return Text(strconv.FormatFloat(f, 'g', -1, 64))
	}
	var buf [32]byte
	return Value{text: string(appendFloat(buf[:0], f)), f: f, isNumber: true}
}

// Text returns s as a JSON string, with U+FFFD for bytes that are not UTF-8.
// It does not enforce [MaxValueBytes]; use [ValueOf] for text of unknown size.
func Text(s string) Value {
	var buf strings.Builder
	enc := json.NewEncoder(&buf)
	enc.SetEscapeHTML(false)
	_ = enc.Encode(s) // a string always encodes
	return Value{text: strings.TrimSuffix(buf.String(), "\n")}
}

// IsZero reports whether v is "no value".
func (v Value) IsZero() bool { return v.text == "" }

// IsNull reports whether v is the JSON value null.
func (v Value) IsNull() bool { return v.text == "null" }

// Float returns the float64 nearest to v, if v is a number within its range.
func (v Value) Float() (float64, bool) {
	if !v.isNumber || !finite(v.f) {
		return 0, false
	}
	return v.f, true
}

// Text returns the content of v, if v is a string.
func (v Value) Text() (string, bool) {
	if !strings.HasPrefix(v.text, `"`) {
		return "", false
	}
	return unquote(v.text), true
}

// String returns the JSON text, which is empty for the zero Value.
func (v Value) String() string { return v.text }

// MarshalJSON returns the JSON text, or null for the zero Value.
func (v Value) MarshalJSON() ([]byte, error) {
	if v.IsZero() {
		return []byte("null"), nil
	}
	return []byte(v.text), nil
}

// UnmarshalJSON is [Parse]: null gives a null Value, not the zero Value.
func (v *Value) UnmarshalJSON(text []byte) error {
	parsed, err := Parse(text)
	if err != nil {
		return err
	}
	*v = parsed
	return nil
}

// AppendBinary appends the JSON text to b, and nothing for the zero Value.
func (v Value) AppendBinary(b []byte) ([]byte, error) { return append(b, v.text...), nil }

// MarshalBinary returns what [Value.AppendBinary] appends.
func (v Value) MarshalBinary() ([]byte, error) { return v.AppendBinary(nil) }

// UnmarshalBinary reads and checks what [Value.MarshalBinary] wrote.
func (v *Value) UnmarshalBinary(data []byte) error {
	if len(data) == 0 {
		*v = Value{}
		return nil
	}
	return v.UnmarshalJSON(data)
}

func finite(f float64) bool { return f-f == 0 }

// appendFloat appends the shortest spelling of f, with an exponent only where
// JavaScript and encoding/json would use one.
func appendFloat(b []byte, f float64) []byte {
	if abs := math.Abs(f); abs == 0 || 1e-6 <= abs && abs < 1e21 {
		return strconv.AppendFloat(b, f, 'f', -1, 64)
	}
	b = strconv.AppendFloat(b, f, 'e', -1, 64)
	if n := len(b); b[n-3] == '-' && b[n-2] == '0' {
		return append(b[:n-2], b[n-1])
	}
	return b
}

// unquote returns the content of a valid JSON string.
func unquote(quoted string) string {
	if !strings.Contains(quoted, `\`) {
		return quoted[1 : len(quoted)-1]
	}
	var s string
	_ = json.Unmarshal([]byte(quoted), &s) // checked when the Value was made
	return s
}
