package textfile

import (
	"bytes"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestEveryEncodingAndLineEndingGivesTheSameText(t *testing.T) {
	want := strings.Repeat("name: café €\n\nunit: °C\n", 400)
	for name, enc := range map[string]encoding.Encoding{
		"UTF-8":           unicode.UTF8,
		"UTF-8 marked":    unicode.UTF8BOM,
		"UTF-16LE":        unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":        unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-16LE marked": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE marked": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-32LE":        utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM),
		"UTF-32BE":        utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
		"UTF-32LE marked": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"UTF-32BE marked": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
		"Windows-1252":    charmap.Windows1252,
	} {
		for _, ending := range []string{"\n", "\r\n", "\r"} {
			data, err := enc.NewEncoder().Bytes([]byte(strings.ReplaceAll(want, "\n", ending)))
			if err != nil {
				t.Fatal(err)
			}
			if got, err := Decode(data); got != want || err != nil {
				t.Errorf("%s with %q: got %.40q, %v", name, ending, got, err)
			}
		}
	}
}

func TestNamedEncoding(t *testing.T) {
	for name, want := range map[string]string{"": "Èas", "windows-1250": "Čas", "cp850": "╚as", "latin-1": "Èas"} {
		r, err := NewReader(strings.NewReader("\xc8as"), name)
		if err != nil {
			t.Fatal(err)
		}
		if got, _ := io.ReadAll(r); string(got) != want || r.Guessed() != (name == "") {
			t.Errorf("%q: got %q, guessed %v", name, got, r.Guessed())
		}
	}
	if _, err := NewReader(strings.NewReader("a"), "klingon"); err == nil || !strings.Contains(err.Error(), "klingon") {
		t.Errorf("got %v", err)
	}
}

func TestWhatIsNotTextIsRefused(t *testing.T) {
	for data, want := range map[string]string{"PK\x03\x04abc": "spreadsheet", "\x1f\x8b\x08": "compressed", "\x7fELF\x02\x01\x01": "not a text"} {
		if _, err := Decode([]byte(data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v", data, err)
		}
	}
}

// FuzzDecode checks that the text is clean, however the bytes arrive.
func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a\r\nb\r", "\xff\xfea\x00", "caf\xe9", "\xef\xbb\xbf€\x1a"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := Decode(data)
		if err != nil {
			return
		}
		if !utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00") {
			t.Fatalf("unclean text %q", text)
		}
		r, err := NewReader(iotest.OneByteReader(bytes.NewReader(data)), "")
		if err != nil {
			t.Fatal(err)
		}
		if streamed, _ := io.ReadAll(r); string(streamed) != text {
			t.Fatalf("streamed %q, whole %q", streamed, text)
		}
	})
}
