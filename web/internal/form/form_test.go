package form_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/eftos-go/eftos/dirnet"
	"github.com/eftos-go/eftos/web/internal/form"
)

func TestReadsWhatPeopleType(t *testing.T) {
	f := form.New("f", "n", " 3 ", "x", "0.5", "d", "250 ms", "list", "a, b c,,")
	if *f.Int("n") != 3 || *f.Float("x") != 0.5 || *f.Duration("d") != dirnet.Duration(250*time.Millisecond) ||
		!slices.Equal(f.List("list"), []string{"a", "b c"}) || f.Uint("empty") != nil || f.Err != nil {
		t.Errorf("misread %v: %v", f.Values, f.Err)
	}
}

func TestTheFirstMistakeIsKeptWithItsField(t *testing.T) {
	f := form.New("f", "x", "0,5", "n", "many")
	if f.Float("x") != nil || f.Int("n") != nil || !f.Blames("x") || f.Blames("n") || !strings.Contains(f.Err.Error(), `"0,5"`) {
		t.Errorf("got %v", f.Err)
	}
}

func TestValues(t *testing.T) {
	for typed, want := range map[string]string{
		"9007199254740993": "9007199254740993", "open": `"open"`, `{"a": 1}`: `{"a":1}`, "<b>": `"<b>"`,
		"20,5": "", `{"a":`: "", ".5": "",
	} {
		f := form.New("f", "v", typed)
		if got := f.Value("v").String(); got != want || f.Blames("v") != (want == "") {
			t.Errorf("%s gave %s and %v, want %s", typed, got, f.Err, want)
		}
	}
}

func FuzzFieldsGiveAValueOrAMistake(f *testing.F) {
	for _, seed := range []string{"1", "NaN", "1e999", "[1,", "é", " "} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, typed string) {
		number, value := form.New("f", "v", typed), form.New("f", "v", typed)
		filled := strings.TrimSpace(typed) != ""
		if x := number.Float("v"); x == nil && filled != number.Blames("v") || x != nil && (math.IsNaN(*x) || math.IsInf(*x, 0)) {
			t.Errorf("as a number: %v, %v", x, number.Err)
		}
		if v := value.Value("v"); v.IsZero() && filled != value.Blames("v") {
			t.Errorf("as a value: %v, %v", v, value.Err)
		}
	})
}
