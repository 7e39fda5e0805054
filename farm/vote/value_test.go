package vote_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/eftos-go/eftos/farm/vote"
)

func TestParseRefuses(t *testing.T) {
	for _, text := range []string{"", " ", "01", "1.", "-", ".5", "+1", "NaN", "1 2", `{"a":}`, "\"\xff\""} {
		if v, err := vote.Parse([]byte(text)); err == nil || errors.Is(err, vote.ErrTooLarge) {
			t.Errorf("%q: got %v, %v", text, v, err)
		}
	}
	nest := func(n int) string { return strings.Repeat("[", n) + `"[\"["` + strings.Repeat("]", n) }
	for limit, c := range map[string]struct{ at, past string }{
		"1 MiB":     {" " + strings.Repeat("7", vote.MaxValueBytes), strings.Repeat("7", vote.MaxValueBytes+1)},
		"64 levels": {nest(64), nest(65)},
		"15 digits": {"1e-00999999999999999", "[1e1000000000000000]"},
	} {
		if _, err := vote.Parse([]byte(c.at)); err != nil {
			t.Errorf("at %s: %v", limit, err)
		}
		if _, err := vote.Parse([]byte(c.past)); !errors.Is(err, vote.ErrTooLarge) || !strings.Contains(err.Error(), limit) {
			t.Errorf("past %s: %v", limit, err)
		}
	}
}

func TestValueSpellings(t *testing.T) {
	for want, v := range map[string]vote.Value{
		"20.1": vote.Float(20.1), "1000000": vote.Float(1e6), "1e+21": vote.Float(1e21), "1e-7": vote.Float(1e-7),
		`"NaN"`: vote.Float(math.NaN()), `"+Inf"`: vote.Float(math.Inf(1)), `"-Inf"`: vote.Float(math.Inf(-1)),
		`"<a\n>"`: vote.Text("<a\n>"), `{"b":[1.50,"x y"]}`: value("{ \"b\": [1.50,\n\"x y\"] }"),
		`{"n":9007199254740993}`: must(vote.ValueOf(map[string]int64{"n": 9007199254740993})),
	} {
		if v != value(want) || v.String() != want {
			t.Errorf("got %#v, want %s", v, want)
		}
	}
	if s, ok := value(`"a\u00e9"`).Text(); !ok || s != "aé" {
		t.Errorf("Text is %q, %v", s, ok)
	}
	if f, ok := value("1e999").Float(); ok {
		t.Errorf("1e999 is the float %v", f)
	}
	var pair struct{ Null, Absent vote.Value }
	if err := json.Unmarshal([]byte(`{"Null":null}`), &pair); err != nil || !pair.Null.IsNull() || !pair.Absent.IsZero() {
		t.Errorf("got %#v, %v", pair, err)
	}
	if got := string(must(json.Marshal(pair))); got != `{"Null":null,"Absent":null}` {
		t.Errorf("got %s", got)
	}
	if err := pair.Null.UnmarshalBinary(must(pair.Absent.MarshalBinary())); err != nil || !pair.Null.IsZero() {
		t.Errorf("the zero Value came back as %#v, %v", pair.Null, err)
	}
}

func TestMegabyteNumbers(t *testing.T) {
	zeros := strings.Repeat("0", 1_000_000)
	one, above := value("1"+zeros+"e-1000000"), value("1."+zeros+"1")
	if f, ok := one.Float(); f != 1 || !ok {
		t.Errorf("a long way to write 1 is %v, %v", f, ok)
	}
	for _, metric := range []string{"json", "number", "angle"} {
		r := rule("median", metric, 0.1)
		if !r.Same(one, value("1")) || r.Same(one, above) || !r.Agree(above, value("1.1")) || r.Agree(above, value("0.9")) {
			t.Errorf("%s lost the last digit", metric)
		}
		if must(poll(r, 3, one, value("2"), above).Decide()) != above {
			t.Errorf("%s picked the wrong median", metric)
		}
	}
}

func TestDifferences(t *testing.T) {
	for _, c := range []struct {
		a, b, ignore string
		limit        int
		want         string
	}{
		{`{"a":1,"b":"x"}`, `{"b":"\u0078","\u0061":1.0}`, "", 0, "[]"},
		{`{"a":1,"a":2}`, `{"a":2}`, "", 0, "[]"},
		{`"\ud800"`, `"\ud801"`, "", 0, `[{ "\ud800" "\ud801"}]`},
		{`["a,b"]`, `["a","b"]`, "", 1, `[{/0 "a,b" "a"}]`},
		{`{"a":[1,2],"c":{}}`, `{"a":[1,3,4],"b":null,"c":[]}`, "", 0, "[{/a/1 2 3} {/a/2  4} {/b  null} {/c {} []}]"},
		{`{"a/b":1,"m~":{"":1}}`, `{"a/b":2,"m~":{"":2}}`, "", 0, "[{/a~1b 1 2} {/m~0/ 1 2}]"},
		{`{"a/b":1,"m~":{"":1}}`, `{"a/b":2,"m~":{"":2}}`, "/a~1b /m~0/", 0, "[]"},
		{`[{"id":1,"x":1},{"id":1}]`, `[{"x":1},{"id":2}]`, "/0/id", 0, "[{/1/id 1 2}]"},
		{`{"m":{"a":1,"b":1}}`, `{"m":7}`, "/m/a /m /m/b", 0, "[]"},
	} {
		a, b, ignore := value(c.a), value(c.b), strings.Fields(c.ignore)
		if got := fmt.Sprint(vote.Differences(a, b, ignore, c.limit)); got != c.want {
			t.Errorf("%s and %s: got %s, want %s", c.a, c.b, got, c.want)
		}
		if same := rule("majority", "json", 0, ignore...).Same(a, b); same != (c.want == "[]") {
			t.Errorf("%s and %s: Same is %v", c.a, c.b, same)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, metric := range []string{"number", "angle", "vector", "json"} {
		for _, palette := range palettes[metric] {
			f.Add([]byte(palette[0]), []byte(palette[len(palette)-1]), "/a")
		}
	}
	f.Add([]byte(`[1e999999999, {"\"":"\\"}]`), []byte(`[-1E-999999999,{"\"":[]}]`), "/1/\"")
	f.Fuzz(func(t *testing.T, textA, textB []byte, pointer string) {
		a, err := vote.Parse(textA)
		if valid := json.Valid(textA) && utf8.Valid(textA); valid != (err == nil) && !errors.Is(err, vote.ErrTooLarge) {
			t.Fatalf("valid is %v, but the error is %v", valid, err)
		}
		b, errB := vote.Parse(textB)
		if err != nil || errB != nil {
			return
		}
		var compact bytes.Buffer
		var back vote.Value
		if err := errors.Join(json.Compact(&compact, textA), back.UnmarshalBinary(must(a.MarshalBinary()))); err != nil || back != a || a.String() != compact.String() {
			t.Fatalf("%v came back as %v, %v", a, back, err)
		}
		if m, err := vote.NamedMetric("json", []string{pointer}); err == nil {
			if found := vote.Differences(a, b, []string{pointer}, 1); (m.Distance(a, b) == 0) != (len(found) == 0) {
				t.Fatalf("distance %v, but differences %v", m.Distance(a, b), found)
			}
		}
		for _, metric := range []string{"number", "angle", "vector", "json"} {
			for _, algorithm := range algorithms {
				r := rule(algorithm, metric, 0.1)
				for _, p := range []*vote.Poll[vote.Value]{poll(r, 2, a, b), poll(r, 3, b, a, a)} {
					if result, err := p.Decide(); err == nil && (!r.Valid(result) || !json.Valid([]byte(result.String()))) {
						t.Fatalf("%s by %s gave the invalid %v", algorithm, metric, result)
					}
				}
			}
		}
	})
}
