package inject_test

import (
	"math"
	"strings"
	"testing"

	"github.com/eftos-go/eftos/dirnet"
	"github.com/eftos-go/eftos/farm"
	"github.com/eftos-go/eftos/farm/vote"
	"github.com/eftos-go/eftos/inject"
)

func TestCorruptModes(t *testing.T) {
	for _, c := range []struct{ settings, inputs, want string }{
		{`"mode":"offset","amount":0.2`, `20.1 9007199254740993 {"a":[1,"2"]}`, `20.3 9007199254740993.2 {"a":[1.2,"2"]}`},
		{`"mode":"drift","amount":0.1`, `1 1 1`, `1.1 1.2 1.3`},
		{`"mode":"set","value":{"x":null}`, `1 2`, `{"x":null} {"x":null}`},
		{`"mode":"stuck"`, `1 2 3`, `1 1 1`},
	} {
		onFarm(t, "none", func(f target) {
			f.start(spec(f.t, `{"kind":"corrupt","voter":2,`+c.settings+`}`))
			var got []string
			for input := range strings.FieldsSeq(c.inputs) {
				got = append(got, f.vote(input).Ballots[1].Value.String())
			}
			if strings.Join(got, " ") != c.want {
				f.t.Errorf("%s: got %v, want %s", c.settings, got, c.want)
			}
		})
	}
}

func TestNoiseStaysWithinItsAmountAndABitflipFlipsOneBit(t *testing.T) {
	onFarm(t, "none", func(f target) {
		f.start(inject.Spec{Kind: "corrupt", Voter: 1, Mode: "noise", Amount: new(2.0)})
		f.start(inject.Spec{Kind: "corrupt", Voter: 2, Mode: "bitflip"})
		low, high := 7.0, 7.0
		for range 200 {
			b := f.vote("7").Ballots
			noisy, _ := b[0].Value.Float()
			low, high = min(low, noisy), max(high, noisy)
			flipped, _ := b[1].Value.Float()
			if change := math.Float64bits(flipped) ^ math.Float64bits(7); change == 0 || change&(change-1) != 0 {
				f.t.Fatalf("7 became %v", b[1].Value)
			}
		}
		if low < 5 || low > 5.5 || high > 9 || high < 8.5 {
			f.t.Errorf("the noise ran from %v to %v", low, high)
		}
	})
}

func TestFaultsStackInTheOrderTheyWereMade(t *testing.T) {
	onFarm(t, "none", func(f target) {
		f.start(inject.Spec{Kind: "corrupt", Voter: 2, Mode: "set", Value: value("1")})
		f.start(inject.Spec{Kind: "corrupt", Voter: 2, Mode: "offset", Amount: new(1.0)})
		if got := f.vote("7").Ballots[1].Value.String(); got != "2" {
			f.t.Errorf("got %s", got)
		}
	})
}

// With no mode, corrupted inputs agree neither with the original nor with each
// other, on any value under any metric. This also exercises the scanner that
// finds the numbers in a value.
func FuzzCorruptIsSureToDisagree(f *testing.F) {
	for _, text := range []string{`7`, `-1.5e300`, `1e-400`, `1e999`, `1e17`, `"a\"1\\"`, `null`, `[]`, `[1,2]`, `{"id":3}`, `{"1":[-0,"2"],"id":4}`, `359`} {
		f.Add(text, 0.0)
		f.Add(text, 43.75)
	}
	f.Fuzz(func(t *testing.T, text string, epsilon float64) {
		input, err := vote.Parse([]byte(text))
		if err != nil {
			t.Skip()
		}
		for _, named := range []dirnet.Rule{{Metric: "json"}, {Metric: "json", Ignore: []string{"/id"}}, {Metric: "number"}, {Metric: "vector"}, {Metric: "angle"}} {
			named.Algorithm, named.ScalingFactor, named.Epsilon = "majority", 1, &epsilon
			rule, err := named.Build()
			if err != nil {
				t.Skip()
			}
			in := inject.New(inject.Options{Size: 8})
			if _, err := in.Inject(inject.Spec{Kind: "corrupt", Voters: []int{1, 2, 3, 4, 5, 6, 7, 8}}); err != nil {
				t.Fatal(err)
			}
			seen := []vote.Value{input}
			for k := 1; k <= 8; k++ {
				spoilt, _ := in.Input(farm.Site[vote.Value]{Voter: k, Session: 1, Rule: &rule}, input)
				for _, other := range seen {
					if spoilt.IsZero() || rule.Valid(spoilt) && rule.Valid(other) && rule.Agree(spoilt, other) {
						t.Fatalf("%s at %v: voter %d's %v agrees with %v", named.Metric, epsilon, k, spoilt, other)
					}
				}
				seen = append(seen, spoilt)
			}
		}
	})
}
