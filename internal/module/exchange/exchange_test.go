package exchange

import (
	"bytes"
	"math"
	"net/http"
	"net/url"
	"path"
	"reflect"
	"strings"
	"testing"

	"github.com/eftos-go/eftos/dirnet"
	"github.com/eftos-go/eftos/farm/vote"
)

func parse(t testing.TB, text string) vote.Value {
	t.Helper()
	v, err := vote.Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func TestVersionOneIsRead(t *testing.T) {
	request, err := ParseRequest(parse(t, `{"http_request":1,"method":"PUT","path":"/a","query":"b=1","headers":{"X":"1\n2"},"base64":"AP8="}`))
	if want := (Request{"PUT", "/a", "b=1", http.Header{"X": {"1", "2"}}, []byte{0, 255}}); err != nil || !reflect.DeepEqual(request, want) {
		t.Errorf("got %+v, %v", request, err)
	}
	if _, err := ParseRequest(parse(t, `{"http_request":2,"method":"GET"}`)); err == nil || !strings.Contains(err.Error(), "version 1") {
		t.Errorf("a newer request gave %v", err)
	}
	reply, ok := ParseReply(parse(t, `{"http":"201 Created","body":{"sum":3},"headers":{"X":"é"},"spacing":"3 2\n"}`))
	if want := (Reply{Status: 201, Header: http.Header{"X": {"\xe9"}}, Body: []byte("{\"sum\": 3}\n"), JSON: true}); !ok || !reflect.DeepEqual(reply, want) {
		t.Errorf("got %+v", reply)
	}
}

func TestJSONTooDeepForAValueIsVotedOnAsBytes(t *testing.T) {
	body := []byte(strings.Repeat("[", vote.MaxDepth) + strings.Repeat("]", vote.MaxDepth))
	v, err := Reply{Status: 200, Body: body, JSON: true}.Value()
	if got, _ := ParseReply(v); err != nil || got.JSON || !bytes.Equal(got.Body, body) {
		t.Fatalf("got %s, %v", v, err)
	}
}

func adapted(t testing.TB, algorithm string) vote.Rule[vote.Value] {
	rule, err := dirnet.Rule{Algorithm: algorithm, ScalingFactor: 1}.Build()
	if err != nil {
		t.Fatal(err)
	}
	Adapt(&rule)
	return rule
}

// FuzzRoundTrip checks that no byte of a request or a reply is lost, and that
// only equal bodies agree where they are not JSON.
func FuzzRoundTrip(f *testing.F) {
	f.Add([]byte(" {\"a\\\"\" : [1 ,true],\r\n\"headers\":{}}\t"), []byte("1"), "caf\xe9 \"\\\t", true)
	f.Add([]byte("\xff\x00"), []byte("\xfe\x00"), `,"headers":{`, false)
	rule := adapted(f, "majority")
	f.Fuzz(func(t *testing.T, body, other []byte, line string, isJSON bool) {
		header := http.Header{"Headers": strings.Split(line, "\n")}
		v, err := Reply{Status: 200, Header: header, Body: body, JSON: isJSON}.Value()
		if got, ok := ParseReply(v); err != nil || !ok || !bytes.Equal(got.Body, body) || !reflect.DeepEqual(got.Header, header) {
			t.Fatalf("the reply %s came back as %+v, %v", v, got, err)
		}
		w, _ := Reply{Status: 200, Header: nil, Body: other, JSON: isJSON}.Value()
		if same := bytes.Equal(body, other); rule.Same(v, w) != same && (same || !isJSON) {
			t.Fatalf("%s against %s", v, w)
		}
		v, _ = Request{"POST", "", "", header, body}.Value()
		if got, err := ParseRequest(v); err != nil || !bytes.Equal(got.Body, body) || !reflect.DeepEqual(got.Header, header) {
			t.Fatalf("the request %s came back as %+v, %v", v, got, err)
		}
	})
}

// FuzzLookalikes gives the readers values that a user or a fault may make up.
func FuzzLookalikes(f *testing.F) {
	f.Add(`{"http":"200 OK","body":1,"headers":{},"spacing":"9 x"}`, `{"http":"200 OK","body":{"a":1,"headers":{}}}`)
	f.Add(`{"http":"2\"0","text":"a","headers":{}}`, `{"http_request":1,"path":"x"}`)
	rules := []vote.Rule[vote.Value]{adapted(f, "majority"), adapted(f, "median"), adapted(f, "weighted_average")}
	f.Fuzz(func(t *testing.T, x, y string) {
		a, _ := vote.Parse([]byte(x))
		b, _ := vote.Parse([]byte(y))
		_, _ = ParseRequest(a)
		if reply, ok := ParseReply(a); ok && (reply.Status < 200 || reply.Status > 999) {
			t.Fatalf("%s has a status that cannot be sent", a)
		}
		for _, rule := range rules {
			if !rule.Valid(a) || !rule.Valid(b) {
				continue
			}
			if d := rule.Metric.Distance(a, b); d != rule.Metric.Distance(b, a) || math.IsNaN(d) || !rule.Same(a, a) {
				t.Fatalf("no metric between %s and %s", a, b)
			}
			_, _ = (&vote.Poll[vote.Value]{Rule: &rule, Members: 2, Inputs: []vote.Input[vote.Value]{{Voter: 1, Value: a}, {Voter: 2, Value: b}}}).Decide()
		}
	})
}

func FuzzPath(f *testing.F) {
	f.Add("/a/%2e%2e/%2E./b")
	f.Add("/a.b/..c/%25")
	f.Fuzz(func(t *testing.T, escaped string) {
		if (Request{Method: "GET", Path: escaped}).Check() != nil {
			return
		}
		for text, err := escaped, error(nil); err == nil; {
			if resolved := path.Clean("/base" + strings.ReplaceAll(text, `\`, "/")); !strings.HasPrefix(resolved+"/", "/base/") {
				t.Fatalf("%q leads to %q", escaped, resolved)
			}
			if !strings.Contains(text, "%") {
				break
			}
			text, err = url.PathUnescape(text)
		}
	})
}
